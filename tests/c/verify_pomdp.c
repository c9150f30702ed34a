/* Corrupts the two proofs of the bounds on a POMDP: the relaxation over beliefs, and the controller's chain. */
#include "verify_support.h"

#include "result/belief_bounds.h"

/* The controller must guess whether it is in l or r. The relaxation has one more state, the first belief. */
#define GUESS(options)                                                                                                 \
  "return solve_reach(pomdp{ init = { l = 0.5, r = 0.5 },"                                                             \
  "  observations = { l = 'dark', r = 'dark', won = 'won', lost = 'lost' }, states = { won = {}, lost = {},"           \
  "  l = { a = 'won', b = 'lost', wait = 'l' }, r = { a = 'lost', b = 'won', wait = 'r' } } }, 'won', " options ")"
enum { L, LOST, R, WON, BELIEF };

static Model *relaxed(const Result *result) {
  return result->witness.relaxation->solved->question.model;
}

/* The first transition of the first action in the belief. */
static Transition *first_guess(const Result *result) {
  const Rows *rows = &relaxed(result)->rows;
  return &rows->transitions[rows->first_transition[rows->first_choice[BELIEF]]];
}

static void refuses_a_wrong_relaxation(void **state) {
  (void)state;
  Result *result = result_of(GUESS("{}"));
  CHANGE(relaxed(result)->initial.items[0].target, L);
  assert_refused("the beliefs misplace the probability of state");
  CHANGE(first_guess(result)->probability, NUMBER_ONE);
  assert_refused("the beliefs misplace the probability of state");
  CHANGE(result->question.model->observation[R], result->question.model->observation[WON]);
  assert_refused("a belief mixes observations, or lacks an action");
  change_member(&result->witness.relaxation->cut_off, 0, true);
  assert_refused("a belief mixes observations, or lacks an action");
  change_bounds(&result->witness.relaxation->solved->values, BELIEF, "0.4", "0.4");
  assert_refused("nothing proves the upper bound 0.4");
  result = result_of(GUESS("{ horizon = 1 }"));
  CHANGE(first_guess(result)->target, BELIEF);
  assert_refused("a belief lies beyond the horizon");
}

static void refuses_a_wrong_controller(void **state) {
  (void)state;
  Result *result = result_of(GUESS("{}"));
  Move *guess = result->strategy->table.moves.items;
  CHANGE(result->strategy->table.sees_observations, false);
  assert_refused("this is not the controller that was evaluated");
  CHANGE(result->witness.played->values.count, result->witness.played->values.count - 1);
  assert_refused("the controller's chain is not the one that was solved");
  CHANGE(guess->choice, 1 - guess->choice);
  assert_refused("bound");
}

static void refuses_wrong_bounds(void **state) {
  (void)state;
  Result *result = result_of(GUESS("{}"));
  change_bounds(&result->values, 0, "0.6", "1");
  assert_refused("nothing proves the lower bound");
  change_bounds(&result->values, 0, "0", "0.4");
  assert_refused("nothing proves the upper bound");
}

static void refuses_a_replaced_controller(void **state) {
  (void)state;
  Result *result = result_of(GUESS("{}"));
  Strategy copy = *result->strategy;
  assert_call_refused(verify(result, &copy, &context), "this is not the controller that was evaluated");
}

int main(void) {
  const struct CMUnitTest tests[] = {
      VERIFIER_TEST(refuses_a_wrong_relaxation),
      VERIFIER_TEST(refuses_a_wrong_controller),
      VERIFIER_TEST(refuses_wrong_bounds),
      VERIFIER_TEST(refuses_a_replaced_controller),
  };
  return cmocka_run_group_tests(tests, NULL, NULL);
}
