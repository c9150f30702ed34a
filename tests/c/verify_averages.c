/* Corrupts the witnesses of solve_avg: which clause each maximal end component is said to meet, and the way there. */
#include "verify_support.h"

#include "result/average_formula.h"
#include "solve/stationary.h"

/* A run may stay in p, where x is 1 and y is -1, or in q, where it is the other way round, or move. */
#define AVERAGES(formula) "return solve_avg(library.two_averages(), '" formula "')"
enum { P_MOVE, P_STAY, Q_MOVE, Q_STAY };

/* Each end component earns the same at every step. */
static const char CONSTANT[] = "return solve_avg(mdp{ init = 's', rewards = { x = { t = 1 } }, states = {"
                               "  s = { left = 't', right = 'u' }, t = { out = 'u', stay = 't' }, u = {} } },"
                               "  'liminf(x) > 0')";
enum { S, T, U };
enum { LEFT, RIGHT, OUT };

static const char UNPROVED[] = "nothing proves what staying with state";

static ComponentResult *component_at(const Result *result, uint32_t state) {
  const Candidates *maximal = &result->witness.averages->candidates[PARITY_ANY];
  return &maximal->results.items[mec_of(&maximal->components, state)];
}

static void refuses_a_wrong_refutation(void **state) {
  (void)state;
  const char *reason = "a clause of the formula is not refuted";
  Result *result = result_of(AVERAGES("(liminf(x) > 0 & limsup(y) > 0) | liminf(x) > 2"));
  ComponentResult *component = component_at(result, 0);
  Feasibility *refutations = component->refutations.items;
  CHANGE(refutations[0].is_feasible, true);
  assert_refused(reason);
  CHANGE(refutations[0], refutations[1]);
  assert_refused(reason);
  /* Two conditions on a limsup can be met at different times. */
  EACH_ITEM (condition, result->witness.averages->conditions) CHANGE(condition->is_limsup, true);
  assert_refused(reason);
  CHANGE(refutations[0].duals.items[0], NUMBER_ZERO);
  assert_refused("the prices do not show that the constraints conflict");
  CHANGE(component->refutations.count, 1);
  assert_refused(UNPROVED);
  CHANGE(component->is_left, true);
  assert_refused(UNPROVED);
  CHANGE(component->flows, NULL);
  assert_refused(UNPROVED);
}

static void refuses_a_wrong_clause(void **state) {
  (void)state;
  Result *result = result_of(CONSTANT);
  CHANGE(component_at(result, U)->clause, 0);
  assert_refused("nothing proves what staying with state u is worth");
  CHANGE(component_at(result, T)->clause, NONE);
  assert_refused("nothing proves what staying with state t is worth");
}

static void refuses_a_strategy_that_misses_its_clause(void **state) {
  (void)state;
  Result *result = result_of(AVERAGES("limsup(x) > 0 & limsup(y) > 0"));
  ComponentResult *component = component_at(result, 0);
  Strategy *inner = component->flow_strategy.strategy;
  CHANGE(component->flows->forms.items[0].constant, number_in(&component->flows->numbers, "-1"));
  assert_refused(UNPROVED);
  CHANGE(result->witness.averages->conditions.items[0].is_limsup, false);
  assert_refused(UNPROVED);
  /* Conditions on a liminf hold vacuously in mixes that are left out. */
  EACH_ITEM (condition, result->witness.averages->conditions) CHANGE(condition->is_limsup, false);
  CHANGE(component->flow_strategy.occupations.count, 0);
  assert_refused("the strategy has not been evaluated in full");
  CHANGE(component->flow_strategy.occupations.count, 1);
  assert_refused("the strategy has not been evaluated in full");
  CHANGE(inner->table.shares.items[0], number_in(&inner->weights, "2"));
  CHANGE(inner->table.shares.items[1], number_in(&inner->weights, "-1"));
  assert_refused("the shares of the strategies that take turns are not a distribution");
}

/* Staying wherever the run starts has the expected average 0, but a run from q has -1. */
static void refuses_a_strategy_whose_runs_differ(void **state) {
  (void)state;
  Result *result = result_of(AVERAGES("liminf(x) > -0.5"));
  FlowStrategy *flow_strategy = &component_at(result, 0)->flow_strategy;
  SCOPED(strategy_release) Strategy *staying = NULL;
  SCOPED(occupation_free) Occupation occupation = {0};
  assert_int_equal(result->strategy->kind, STRATEGY_POSITIONAL);
  assert_int_equal(strategy_new(flow_strategy->strategy->model, &staying, &context), ALEA_OK);
  CHANGE(result->strategy->choice[0], staying->choice[0] = P_STAY);
  CHANGE(result->strategy->choice[1], staying->choice[1] = Q_STAY);
  assert_int_equal(occupation_unfold(staying, 0, &occupation, &context), ALEA_OK);
  assert_int_equal(occupation_solve(&occupation, 0, &context), ALEA_OK);
  CHANGE(flow_strategy->strategy, staying);
  CHANGE(flow_strategy->occupations.items, &occupation);
  assert_refused(UNPROVED);
}

static void refuses_a_wrong_way_to_the_components(void **state) {
  (void)state;
  Result *result = result_of(CONSTANT);
  CHANGE(result->strategy->choice[S], RIGHT);
  assert_refused("in state s the strategy is not the one that was evaluated");
  CHANGE(result->strategy->choice[T], OUT);
  assert_refused("in state t the strategy is not the one that was evaluated");
  CHANGE(result->strategy->memory, 2);
  assert_refused("in state s the strategy is not the one that was evaluated");
  change_member(&result->witness.averages->reachability->question.stop, U, true);
  assert_refused("in state u the strategy is not the one that was evaluated");
  CHANGE(result->strategy->choice[S], RIGHT);
  CHANGE(result->witness.averages->reachability->strategy->choice[S], RIGHT);
  assert_refused("action right yields 0");
}

int main(void) {
  const struct CMUnitTest tests[] = {
      VERIFIER_TEST(refuses_a_wrong_refutation),
      VERIFIER_TEST(refuses_a_wrong_clause),
      VERIFIER_TEST(refuses_a_strategy_that_misses_its_clause),
      VERIFIER_TEST(refuses_a_strategy_whose_runs_differ),
      VERIFIER_TEST(refuses_a_wrong_way_to_the_components),
  };
  return cmocka_run_group_tests(tests, NULL, NULL);
}
