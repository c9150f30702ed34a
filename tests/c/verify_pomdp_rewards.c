/* Corrupts the witnesses of a POMDP with rewards: alpha vectors, belief points, and the claim that no controller is
 * proper. */
#include "verify_support.h"

#include "verify/pomdp.h"

static const char TIGER[] = "return solve_discounted(library.tiger{ discount = 0.75 })";

/* The controller must guess whether it is in l or r. Waiting makes l likelier, but never sure. */
#define GUESS(wrong)                                                                                                   \
  "return solve_ssp(pomdp{ init = { l = 0.5, r = 0.5 },"                                                               \
  "  observations = { l = 'dark', r = 'dark', won = 'won', lost = 'lost' }, states = { won = {}, lost = " wrong ","    \
  "  l = { a = 'won', b = 'lost', wait = 'l' }, r = { a = 'lost', b = 'won', wait = { l = 0.5, r = 0.5 } } } }, "      \
  "'won')"

static void refuses_wrong_vectors(void **state) {
  (void)state;
  Result *result = result_of(TIGER);
  AlphaVectors *vectors = result->witness.vectors;
  double *start = vectors->values.items, *last = start + vectors->values.count - 1;
  CHANGE(*start, *start + 1e-6);
  assert_refused("alpha vector 0 promises more than its action and its successors give, at the start");
  CHANGE(*last, *last + 1e-3);
  assert_refused("promises more than its action and its successors give, in state right");
  CHANGE(*last, NAN);
  assert_refused("promises more than its action and its successors give");
  CHANGE(vectors->graph.nodes.items[1].action, (vectors->graph.nodes.items[1].action + 1) % 3);
  assert_refused("the strategy does not take the action of alpha vector 1");
  CHANGE(result->question.discount, NUMBER_ONE);
  assert_refused("alpha vectors prove a bound only under a discount");
  CHANGE(result->witness.vectors, NULL);
  assert_refused("nothing proves the lower bound");
}

static void refuses_wrong_points(void **state) {
  (void)state;
  Result *result = result_of(TIGER);
  BeliefPoints *points = result->witness.points;
  CHANGE(points->values.items[0], points->values.items[0] - 1e-3);
  assert_refused("the bound at belief point 0 is not above its backup");
  CHANGE(points->values.items[1], -1000);
  assert_refused("the bound at belief point 1 is not above its backup");
  CHANGE(points->shares.items[0].weight, -0.5);
  assert_refused("point 1 is not a belief with a bound for each action");
  CHANGE(points->terms.items[0].point, 0);
  assert_refused("a term has no belief point, or no positive weight");
  CHANGE(points->terms.items[0].weight, -1);
  assert_refused("a term has no belief point, or no positive weight");
  CHANGE(points->terms.items[0].weight, 2);
  assert_refused("the belief points take more than the probability of state");
  CHANGE(points->informed[1], -1000); /* opening the tiger's door, which no point's best action depends on */
  assert_refused("the informed bound in state left is not above its backup");
  CHANGE(result->witness.observed, NULL);
  assert_refused("belief points prove a bound only without a horizon");
  CHANGE(result->witness.points, NULL);
  assert_refused("nothing proves the upper bound");
}

static void refuses_a_cost_that_is_not_infinite(void **state) {
  (void)state;
  assert_true(result_of(GUESS("{}"))->witness.has_no_proper_strategy);
  Result *result = result_of(GUESS("{ back = 'won' }"));
  CHANGE(result->witness.has_no_proper_strategy, true);
  assert_refused("nothing shows that every controller may miss the target");
}

static void refuses_a_relaxation_with_other_rewards(void **state) {
  (void)state;
  Result *result = result_of("return solve_total(library.tiger(), { horizon = 2 })");
  Question *relaxed = &result->witness.relaxation->solved->question;
  CHANGE(relaxed->reward[relaxed->model->rows.choice_count - 1], NUMBER_ONE);
  assert_refused("the question on the beliefs is not the one that was asked");
}

static void refuses_frequencies_that_were_not_counted(void **state) {
  (void)state;
  ValueOneResult *answer = witness_of("return value_one(library.tiger{ once = true }, 'free')");
  assert_int_equal(answer->argument, BY_FREQUENCIES);
  CHANGE(answer->extended, NULL);
  assert_refused("counting the observations does not tell what the strategy needs");
  CHANGE(answer->argument, BY_ALMOST_SURE);
  assert_refused("");
}

int main(void) {
  const struct CMUnitTest tests[] = {
      VERIFIER_TEST(refuses_wrong_vectors),
      VERIFIER_TEST(refuses_wrong_points),
      VERIFIER_TEST(refuses_a_cost_that_is_not_infinite),
      VERIFIER_TEST(refuses_a_relaxation_with_other_rewards),
      VERIFIER_TEST(refuses_frequencies_that_were_not_counted),
  };
  return cmocka_run_group_tests(tests, NULL, NULL);
}
