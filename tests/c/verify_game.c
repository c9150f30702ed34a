/* Corrupts the strategies of both players of a game, and the certificate of parity with a positive average. */
#include "verify_support.h"

/* The opponent keeps the run from c by going back. */
#define SMALL_GAME                                                                                                     \
  "game{ init = 'a', opponent = { 'b' }, states = { a = { go = 'b', idle = 'a' }, b = { back = 'a', on = 'c' },"       \
  "  c = {} } }"
enum { SMALL_GO, SMALL_IDLE, SMALL_BACK, SMALL_ON };

/* The first subgame has c, e and o and the top priority 2. It lies within the second, which has all states but d. */
static const char NESTED[] =
    "return solve_parity_avg(game{ init = 'a', opponent = { 'o' },"
    "  priority = { a = 1, b = 4, c = 2, d = 1, e = 1, o = 1 },"
    "  rewards = { pay = { a = 1, b = -9, c = -9, d = -1, e = 1, o = 1 } },"
    "  states = { a = { go = 'b', idle = 'a', quit = 'd' }, b = { back = 'a', on = 'c' }, c = { on = 'o' }, d = {},"
    "    e = { back = 'c', idle = 'e' }, o = { on = 'e', out = 'b' } } }, 'pay')";
enum { A, B, C, D, E, O };
enum { A_GO, A_IDLE, A_QUIT, B_BACK, B_ON, C_ON, D_LOOP, E_BACK };

static MeanPayoffMove *move_in(Certificate *certificate, uint32_t subgame, uint32_t state) {
  return (MeanPayoffMove *)certificate_move(certificate, subgame, state);
}

static void refuses_wrong_strategies(void **state) {
  (void)state;
  const Result *other = result_of("return solve_reach(" SMALL_GAME ", 'b')");
  Result *result = result_of("return solve_reach(" SMALL_GAME ", 'c')");
  assert_call_refused(verify_game(result, result->strategy, NULL, &context),
                      "the counter-strategy does not hold its bound: there is none");
  assert_call_refused(verify_game(result, other->strategy, result->counter, &context),
                      "the strategy does not hold its bound: it belongs to another model");
  assert_call_refused(verify_game(result, result->counter, result->counter, &context), "it is another player's");
  CHANGE(result->counter->memory, 2);
  assert_refused("it uses memory that this question has no proof for");
  CHANGE(result->counter->choice[B], SMALL_ON);
  assert_refused("the counter-strategy does not hold its bound: in state b nothing proves the upper bound 0");
  result = result_of("return solve_reach(" SMALL_GAME ", 'b')");
  CHANGE(result->strategy->choice[A], SMALL_IDLE);
  assert_refused("the strategy does not hold its bound: in state a nothing proves the lower bound 1");
}

static void refuses_what_is_not_proved_on_the_product(void **state) {
  (void)state;
  const char *departs = "in state a it departs from the strategy that is proved on the product";
  Result *result = result_of("return solve_ltl(" SMALL_GAME ", 'F (b & X c)')");
  MoveTable *table = &result->strategy->table;
  change_bounds(&result->values, A, "1/2", "1");
  assert_refused("in state a the bounds are not those proved on the product");
  CHANGE(result->strategy->memory, MEMORY_UNBOUNDED);
  assert_refused("its memory is unbounded");
  CHANGE(table->moves.items[0].choice, table->moves.items[0].choice == SMALL_GO ? SMALL_IDLE : SMALL_GO);
  assert_refused(departs);
  CHANGE(table->first_move.items[1], 2);
  assert_refused(departs);
  result = result_of("return solve_ltl(" SMALL_GAME ", 'F b')");
  change_bounds(&result->values, A, "0", "1/2");
  assert_refused("in state a the bounds are not those proved on the product");
}

static void refuses_the_certificate_of_another_question(void **state) {
  (void)state;
  Result *result = result_of(NESTED);
  CHANGE(result->witness.certificate, NULL);
  assert_refused("it uses memory that this question has no proof for");
  CHANGE(result->question.averaged, NULL);
  assert_refused("it uses memory that this question has no proof for");
  change_member(&result->witness.certificate->even, O, true);
  assert_refused("in state o: the state is the other player's");
}

static void refuses_wrong_subgames(void **state) {
  (void)state;
  Certificate *certificate = result_of(NESTED)->witness.certificate;
  Subgame *subgames = certificate->subgames.items;
  CHANGE(subgames[0].parent, NONE);
  assert_refused("the zones are not nested");
  change_member(&certificate->covered, A, false);
  assert_refused("in state a: the zones are not nested");
  CHANGE(subgames[0].top, 3);
  assert_refused("its zone does not have an even highest priority");
  CHANGE(subgames[1].top, 2);
  assert_refused("in state b: its zone does not have an even highest priority");
  CHANGE(certificate->innermost[E], 1);
  assert_refused("in state e: the strategy takes another zone for the innermost");
}

static void refuses_malformed_subgames(void **state) {
  (void)state;
  const char *reason = "a zone of the certificate is malformed";
  Certificate *certificate = result_of(NESTED)->witness.certificate;
  Subgame *subgames = certificate->subgames.items;
  CHANGE(subgames[0].parent, 2);
  assert_refused(reason);
  CHANGE(subgames[1].parent, 0);
  assert_refused(reason);
  CHANGE(subgames[1].end, subgames[1].end + 1);
  assert_refused(reason);
  MeanPayoffMove *first = move_in(certificate, 0, C), *second = move_in(certificate, 0, E), saved = *first;
  CHANGE(*first, *second);
  CHANGE(*second, saved);
  assert_refused(reason);
  CHANGE(first->state, NONE - 1);
  assert_refused(reason);
  CHANGE(first->bias, NONE);
  assert_refused(reason);
  CHANGE(second->choice, C_ON);
  assert_refused(reason);
  CHANGE(move_in(certificate, 0, O)->choice, NONE);
  assert_refused(reason);
}

static void refuses_a_wrong_attractor(void **state) {
  (void)state;
  const char *circles = "the run can circle there without meeting the top priority of a zone";
  Result *result = result_of(NESTED);
  Certificate *certificate = result->witness.certificate;
  CHANGE(certificate->attractor[A], A_IDLE);
  assert_refused(circles);
  CHANGE(certificate->subgames.count, 0);
  assert_refused(circles);
  CHANGE(certificate->attractor[A], C_ON);
  assert_refused("in state a: it heads by a choice of another state");
  assert_int_equal(verify_almost_sure(&result->question, certificate, &context), ALEA_OK);
  CHANGE(certificate->attractor[A], A_QUIT);
  assert_call_refused(verify_almost_sure(&result->question, certificate, &context),
                      "in state a: the run can leave the region from there");
}

static void refuses_a_wrong_bias(void **state) {
  (void)state;
  const char *reason = "the bias does not show an average above the threshold";
  Result *result = result_of(NESTED);
  CHANGE(move_in(result->witness.certificate, 0, E)->choice, E_BACK);
  CHANGE(move_in(result->witness.certificate, 1, E)->choice, E_BACK);
  assert_refused(reason);
  /* An average of exactly the threshold does not win. */
  CHANGE(result->question.averaged[A_IDLE], NUMBER_ZERO);
  assert_refused(reason);
}

int main(void) {
  const struct CMUnitTest tests[] = {
      VERIFIER_TEST(refuses_wrong_strategies),
      VERIFIER_TEST(refuses_what_is_not_proved_on_the_product),
      VERIFIER_TEST(refuses_the_certificate_of_another_question),
      VERIFIER_TEST(refuses_wrong_subgames),
      VERIFIER_TEST(refuses_malformed_subgames),
      VERIFIER_TEST(refuses_a_wrong_attractor),
      VERIFIER_TEST(refuses_a_wrong_bias),
  };
  return cmocka_run_group_tests(tests, NULL, NULL);
}
