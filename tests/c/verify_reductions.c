/* Results that rest on another one or on a further witness: products with a memory, replayed strategies, cycles that
 * pay, parity in a formula of averages, and the question on a POMDP's beliefs. */
#include "result/average_formula.h"
#include "result/belief_bounds.h"
#include "verify_support.h"

#define LOOP                                                                                                           \
  "mdp{ init = 'a', states = { a = { on = 'b', stay = 'a' }, b = { back = 'a', out = 'g' }, g = {} },"                 \
  " priority = { a = 1, b = 2, g = 1 }, rewards = { c = { a = { on = -2, stay = 1 }, b = 1 } } }"

enum { A, B, G };
enum { ON, STAY };

static void refuses_values_that_the_product_does_not_have(void **state) {
  (void)state;
  Result *result =
      result_of("return check(chain{ init = 'a', rewards = { c = 1 },"
                " states = { a = { a = 0.5, g = 0.25, t = 0.25 }, g = {}, t = {} } }, 'R=? [ F0 \"g\" ]')");
  change_bounds(&result->values, A, "2", "2");
  assert_refused("in state a the value is not the one that is proved for the reduced question");
  change_bounds(&result->values, A, "2", "2");
  change_bounds(&result->witness.reduced->values, A, "2", "2");
  assert_refused("bound");
  change_bounds(&result->witness.premises.items[result->witness.premises.count - 1]->values, A, "2", "2");
  assert_refused("bound");
}

static void refuses_a_strategy_that_falls_short(void **state) {
  (void)state;
  load_lua("local m = " LOOP
           " local r = solve_reach(m, 'g') r.strategy = strategy(m, { a = 'stay' }) return r:verify()");
  call_lua(0, 2);
  assert_false(lua_toboolean(lua, -2));
  assert_non_null(
      strstr(lua_tostring(lua, -1), "in state a the strategy yields 0, and does not attain the lower bound 1"));
}

static void refuses_a_cycle_that_does_not_pay(void **state) {
  (void)state;
  Result *result = result_of("return solve_ssp(" LOOP ", 'g', { reward = 'c' })");
  change_bounds(&result->witness.bias, B, "100", "100");
  assert_refused("in state a the value is finite, but the result says that it is -inf");
  CHANGE(result->strategy->pump[A], STAY);
  assert_refused("the strategy's value is finite");
  change_member(&result->proper, A, false);
  assert_refused("the states with a proper strategy are not those that the result lists");
}

static void refuses_parity_that_is_not_met(void **state) {
  (void)state;
  Result *result = result_of("return solve_avg(" LOOP ", 'parity')");
  Candidates *even = &result->witness.averages->candidates[PARITY_EVEN];
  CHANGE(result->strategy->choice[A], STAY);
  assert_refused("from state a the strategy does not visit the priority that decides");
  change_member(&even->top_priority, A, true);
  assert_refused("not every end component has been judged");
  CHANGE(even->results.count, 0);
  assert_refused("not every end component has been judged");
  CHANGE(result->witness.averages->reachability->question.payoff, NULL);
  assert_refused("what was solved is not the probability of reaching a good component");
  even = &result_of("return solve_avg(" LOOP ", 'parity & liminf(c) > 0')")->witness.averages->candidates[PARITY_EVEN];
  change_member(&even->results.items[0].flows->marks, STAY, true);
  assert_refused("nothing proves what staying with state");
}

static void refuses_another_question_on_the_beliefs(void **state) {
  (void)state;
  Result *result =
      result_of("return solve_reach(pomdp{ init = { l = 0.5, r = 0.5 }, states = { l = { a = 'g', b = 't' },"
                " r = { a = 't', b = 'g' }, g = {}, t = {} }, observations = { l = 1, r = 1, g = 2, t = 3 } },"
                " 'g')");
  CHANGE(result->witness.relaxation->solved->question.payoff, NULL);
  assert_refused("the question on the beliefs is not the one that was asked");
  CHANGE(result->values.bounds[0].upper, NAN);
  assert_refused("do not enclose the value");
}

int main(void) {
  const struct CMUnitTest tests[] = {
      VERIFIER_TEST(refuses_values_that_the_product_does_not_have),
      VERIFIER_TEST(refuses_a_strategy_that_falls_short),
      VERIFIER_TEST(refuses_a_cycle_that_does_not_pay),
      VERIFIER_TEST(refuses_parity_that_is_not_met),
      VERIFIER_TEST(refuses_another_question_on_the_beliefs),
  };
  return cmocka_run_group_tests(tests, NULL, NULL);
}
