/* Corrupts results on MDPs in the ways that verify.c does not: their form, their memory, their bias and their stops. */
#include "verify_support.h"

/* Falling costs 1 at each step from then on. */
#define LEDGE "mdp{ init = 's', states = { s = { fall = 't', idle = 's' }, t = {} }, rewards = { x = { t = -1 } } }"
enum { S, T };
enum { FALL, IDLE };

static const char NO_PROOF[] = "the strategy uses memory that this question has no proof for";

static void refuses_a_missing_or_foreign_strategy(void **state) {
  (void)state;
  const Result *other = result_of("return solve_reach(" LEDGE ", 't')");
  const Result *result = result_of("return solve_reach(" LEDGE ", 't')");
  assert_call_refused(verify(result, NULL, &context), "the result has no strategy");
  assert_call_refused(verify(result, other->strategy, &context), "the strategy belongs to another model");
}

static void refuses_doubles_that_do_not_enclose(void **state) {
  (void)state;
  Result *result = result_of("return solve_discounted(" LEDGE ", 'x', { discount = 0.7, exact = true })");
  CHANGE(result->values.bounds[T].lower, result->values.bounds[T].upper);
  assert_refused("in state t the bounds");
  CHANGE(result->values.bounds[T].upper, result->values.bounds[T].lower);
  assert_refused("in state t the bounds");
  result = result_of("return solve_total(" LEDGE ", 'x')");
  CHANGE(result->values.bounds[T].upper, 0);
  assert_refused("in state t the bounds [-inf, 0] do not enclose the value");
}

static void refuses_another_payoff(void **state) {
  (void)state;
  Result *result = result_of("return solve_reach(" LEDGE ", 't')");
  for (uint32_t i = S; i <= T; i++) change_bounds(&result->values, i, "1/2", "1/2");
  assert_refused("in state t nothing proves the upper bound 0.5: the run ends there with another payoff");
}

static void refuses_memory_without_a_proof(void **state) {
  (void)state;
  const StrategyKind kinds[] = {STRATEGY_TIMED, STRATEGY_TABLE, STRATEGY_TIME_SHARING, STRATEGY_COUNTING};
  Strategy *strategy = result_of("return solve_reach(" LEDGE ", 't')")->strategy;
  for (size_t i = 0; i < COUNT_OF(kinds); i++) {
    CHANGE(strategy->kind, kinds[i]);
    CHANGE(strategy->memory, 2);
    assert_refused(NO_PROOF);
  }
  uint32_t pump[] = {IDLE, NONE};
  CHANGE(strategy->kind, STRATEGY_PUMPING);
  CHANGE(strategy->pump, pump);
  assert_refused(NO_PROOF);
  strategy = result_of("return solve_reach(" LEDGE ", 't', { horizon = 2 })")->strategy;
  CHANGE(strategy->kind, STRATEGY_TABLE);
  CHANGE(strategy->memory, 2);
  assert_refused(NO_PROOF);
}

static void refuses_a_wrong_bias(void **state) {
  (void)state;
  const char *reason = "the bias does not bound the average of circling there";
  Result *result = result_of("return solve_mean_payoff(library.two_averages(), 'x', { exact = true })");
  for (uint32_t i = 0; i < 2; i++) change_bounds(&result->values, i, "1/2", "1/2");
  assert_refused(reason);
  for (uint32_t i = 0; i < 2; i++) change_bounds(&result->values, i, "2", "2");
  assert_refused(reason);
  change_bounds(&result->witness.bias, 1, "100", "100");
  assert_refused(reason);
}

/* Idling is an end component of the strategy's choices, so the graph alone does not show that it falls in the end. */
static void refuses_a_strategy_that_may_fall(void **state) {
  (void)state;
  const Result *result = result_of("return solve_total(" LEDGE ", 'x')");
  SCOPED(strategy_release) Strategy *coin = NULL;
  assert_int_equal(strategy_new(result->question.model, &coin, &context), ALEA_OK);
  assert_int_equal(strategy_make_randomised(coin, &context), ALEA_OK);
  coin->weight[FALL] = coin->weight[IDLE] = number_in(&coin->weights, "1/2");
  assert_call_refused(verify(result, coin, &context), "the run may go on to a state of infinite value");
}

int main(void) {
  const struct CMUnitTest tests[] = {
      VERIFIER_TEST(refuses_a_missing_or_foreign_strategy),
      VERIFIER_TEST(refuses_doubles_that_do_not_enclose),
      VERIFIER_TEST(refuses_another_payoff),
      VERIFIER_TEST(refuses_memory_without_a_proof),
      VERIFIER_TEST(refuses_a_wrong_bias),
      VERIFIER_TEST(refuses_a_strategy_that_may_fall),
  };
  return cmocka_run_group_tests(tests, NULL, NULL);
}
