/* Corrupts results that were found on a product with automata: the values, the controller, and what ties the two to the
 * product. */
#include "verify_support.h"

#define GAMBLE                                                                                                         \
  "mdp{ init = 's', states = { s = { go = { t = 0.5, u = 0.5 }, idle = 's', quit = 'u' },"                             \
  "  t = { out = 'u', stay = 't' }, u = {} } }"
#define LOOPS "mdp{ init = 's', states = { s = { go = 't', idle = 's' }, t = { back = 's' } } }"

/* The model's states and choices come first in the product, and the controller's first moves are those in s and t. */
enum { S, T };
enum { GO, IDLE, QUIT, OUT };

static const char RECURRENCE[] = "return solve_ltl(" GAMBLE ", 'GF t')";
static const char TWICE[] = "return solve_ltl(" GAMBLE ", 'F (t & X t)', { exact = true })";
static const char DEPARTS[] = "the strategy does not move as its proof says";

static Move *move_of(const Result *result, uint32_t move) {
  return &result->strategy->table.moves.items[move];
}

/* In the controller and in its proof alike. */
static void change_move(Result *result, uint32_t move, uint32_t choice) {
  CHANGE(move_of(result, move)->choice, choice);
  CHANGE(result->witness.omega->move_choice.items[move], choice);
}

/* The stopping problem is then solved correctly, but it is not the right one. */
static void forget_payoffs(Result *result) {
  Result *inner = result->witness.omega->inner;
  CHANGE(inner->question.payoff, NULL);
  CHANGE(inner->question.stop.words[0], 0);
  for (uint32_t state = 0; state < inner->values.count; state++) change_bounds(&inner->values, state, "0", "0");
  for (uint32_t state = 0; state < result->values.count; state++) change_bounds(&result->values, state, "0", "0");
}

static void refuses_wrong_values(void **state) {
  (void)state;
  const char *reason = "in state s, the value is not the one that is proved for the product";
  Result *result = result_of(RECURRENCE);
  change_bounds(&result->values, S, "0.6", "1");
  assert_refused(reason);
  change_bounds(&result->values, S, "0", "0.4");
  assert_refused(reason);
  CHANGE(result->witness.omega->position_state.items[S], T);
  assert_refused(reason);
  CHANGE(result->strategy->table.positions, (Interner){0});
  assert_refused(reason);
  change_bounds(&result->values, S, "0.4", "0.4");
  change_bounds(&result->witness.omega->inner->values, S, "0.4", "0.4");
  assert_refused("nothing proves the upper bound 0.4");
  result = result_of(TWICE);
  change_bounds(&result->values, S, "0.50000000000000000000001", "0.50000000000000000000001");
  assert_refused(reason);
}

static void refuses_a_forgotten_end_component(void **state) {
  (void)state;
  forget_payoffs(result_of(RECURRENCE));
  assert_refused("in state t, staying in an end component does better than the bounds allow");
  forget_payoffs(result_of(TWICE));
  assert_refused("once every event is decided, staying in an end component does better than the bounds allow");
}

static void refuses_another_question_on_the_product(void **state) {
  (void)state;
  const char *reason = "the question on the product is not the one that was asked";
  Question *inner = &result_of(RECURRENCE)->witness.omega->inner->question;
  CHANGE(inner->payoff, NULL);
  assert_refused("what was solved is not the probability of reaching a good component");
  CHANGE(inner->maximise, false);
  assert_refused(reason);
  inner = &result_of("return solve_ltl(" GAMBLE ", 'F t', { horizon = 3 })")->witness.omega->inner->question;
  CHANGE(inner->payoff, NULL);
  assert_refused(reason);
  CHANGE(inner->horizon, 1);
  assert_refused(reason);
  Result *result =
      result_of("return solve_ltl(game{ init = 's', states = { s = { a = { t = '1/3', u = '2/3' } }, t = {},"
                " u = {} }, opponent = { 'u' } }, 'GF t', { exact = true })");
  CHANGE(result->witness.omega->inner->question.objective, OBJECTIVE_REACH);
  assert_refused(reason);
  CHANGE(result->values.sharp[S], (Sharp){NUMBER_ONE, NUMBER_ONE});
  assert_refused("the bounds are not those proved on the product");
}

static void refuses_a_controller_without_moves(void **state) {
  (void)state;
  Result *result = result_of(RECURRENCE);
  CHANGE(result->strategy->table.first_move.items[1], 0);
  assert_refused("the strategy lacks a move");
  result = result_of("return solve_reach(" GAMBLE ", 't')");
  CHANGE(result->strategy->choice[S], OUT);
  assert_refused("takes a choice of another state");
}

static void refuses_a_controller_that_falls_short(void **state) {
  (void)state;
  const char *reason = "in state s, the strategy takes a step that does not attain the bound";
  Result *result = result_of(RECURRENCE);
  change_move(result, S, QUIT);
  assert_refused(reason);
  CHANGE(result->witness.omega->move_choice.items[S], NONE);
  assert_refused(reason);
  change_move(result, S, IDLE);
  assert_refused("in state s, the strategy can circle for ever without satisfying what its value promises");
  /* Only a probability may be given up, even where nothing is left to win. */
  result = result_of("return solve_events(" GAMBLE ", { 'GF t' }, { weights = { 2 } })");
  CHANGE(result->witness.omega->move_choice.items[result->strategy->table.first_move.items[2]], NONE);
  assert_refused("in state u, the strategy takes a step that does not attain the bound");
}

static void refuses_a_controller_that_leaves_its_proof(void **state) {
  (void)state;
  Result *result = result_of(TWICE);
  CHANGE(move_of(result, S)->choice, QUIT);
  assert_refused(DEPARTS);
  CHANGE(move_of(result, T)->memory, 0);
  assert_refused(DEPARTS);
  CHANGE(move_of(result, T)->memory, result->strategy->memory);
  assert_refused(DEPARTS);
  result = result_of(RECURRENCE);
  change_move(result, S, result->witness.omega->move_choice.items[T]);
  assert_refused(DEPARTS);
  result = result_of("return solve_ltl(" GAMBLE ", 'F (t & X t)', { horizon = 3 })");
  CHANGE(result->witness.omega->position_step
             .items[move_table_find(&result->strategy->table, T, move_of(result, S)->memory)],
         2);
  assert_refused(DEPARTS);
  change_move(result, S, QUIT);
  assert_refused(DEPARTS);
}

static void refuses_an_unfair_controller(void **state) {
  (void)state;
  Result *result = result_of("return solve_ltl(" LOOPS ", 'GF s', { fair = { 's' } })");
  change_move(result, IDLE, GO);
  assert_refused("the strategy can circle for ever without being fair");
  /* Once the event is decided, the controller must leave its table for the moves that are fair. */
  result = result_of("return solve_ltl(" LOOPS ", 'F t', { fair = { 's' } })");
  CHANGE(move_of(result, result->strategy->table.first_move.items[T])->memory, 0);
  assert_refused(DEPARTS);
}

static void refuses_a_replaced_controller(void **state) {
  (void)state;
  Result *result = result_of(RECURRENCE);
  Strategy copy = *result->strategy;
  assert_call_refused(verify(result, &copy, &context), "the strategy is not the one that the proof is about");
}

int main(void) {
  const struct CMUnitTest tests[] = {
      VERIFIER_TEST(refuses_wrong_values),
      VERIFIER_TEST(refuses_a_forgotten_end_component),
      VERIFIER_TEST(refuses_another_question_on_the_product),
      VERIFIER_TEST(refuses_a_controller_without_moves),
      VERIFIER_TEST(refuses_a_controller_that_falls_short),
      VERIFIER_TEST(refuses_a_controller_that_leaves_its_proof),
      VERIFIER_TEST(refuses_an_unfair_controller),
      VERIFIER_TEST(refuses_a_replaced_controller),
  };
  return cmocka_run_group_tests(tests, NULL, NULL);
}
