/* Corrupts the arguments for and against value 1 that rest on supports, or on a relaxation. */
#include "verify_support.h"

/* The controller must guess whether it is in l or r, and may wait first. */
#define GUESS(l_waits, r_waits, options)                                                                               \
  "return value_one(pomdp{ init = { l = 0.5, r = 0.5 },"                                                               \
  "  observations = { l = 'dark', r = 'dark', won = 'won', lost = 'lost' }, states = { won = {}, lost = {},"           \
  "  l = { a = 'won', b = 'lost', wait = " l_waits " }, r = { a = 'lost', b = 'won', wait = " r_waits " } } },"        \
  "  'won', " options ")"
enum { L, LOST };
enum { A, B };

static const char STILL[] = GUESS("'l'", "'r'", "{}");
static const char DRIFTING[] = GUESS("'l'", "{ l = 0.5, r = 0.5 }", "{}");
static const char SWAPPING[] = GUESS("'r'", "'l'", "{ limit = 2 }");

/* Its ♯-path is a a♯ b. */
static const char PATIENCE[] = "return value_one(pautomaton{ init = 'p', accepting = { 'r' }, states = {"
                               "  p = { a = { p = 0.5, q = 0.5 }, b = 'z' }, q = { a = 'q', b = 'r' },"
                               "  r = { a = 'z', b = 'z' }, z = {} } })";

static ValueOneResult *decided(const char *code, Argument argument) {
  ValueOneResult *answer = witness_of(code);
  assert_int_equal(answer->argument, argument);
  return answer;
}

static void refuses_a_wrong_sharp_path(void **state) {
  (void)state;
  const char *malformed = "the witness is not made of letters and their iterations";
  ValueOneResult *answer = decided(PATIENCE, BY_SHARP_PATH);
  WordItem *word = answer->word.items;
  CHANGE(word[1].times, 1);
  assert_refused("the witness risks a state from which acceptance is not sure");
  CHANGE(answer->word.count, 2);
  assert_refused("the witness may end in state q");
  CHANGE(word[2].times, SHARP);
  assert_refused("the witness iterates a letter that changes the support");
  CHANGE(word[2].times, 2);
  assert_refused(malformed);
  CHANGE(word[0].letter, B + 1);
  assert_refused(malformed);
  CHANGE(word[0].span, 1);
  assert_refused(malformed);
}

/* The moves are to wait for long, and then to guess l. */
static void refuses_wrong_moves(void **state) {
  (void)state;
  ValueOneResult *answer = decided(DRIFTING, BY_KNOWLEDGE_GAME);
  SupportMove *moves = answer->moves.items;
  CHANGE(moves[1].action, B);
  assert_refused("the strategy risks a state from which the goal is not sure");
  CHANGE(moves[0].is_sharp, false);
  assert_refused("under the strategy a run can get stuck");
  CHANGE(answer->moves.count, 1);
  assert_refused("under the strategy a run can get stuck");
  CHANGE(answer->argument, BY_ALMOST_SURE);
  assert_refused("an iteration is not sure to end well");
}

static void refuses_wrong_ranks(void **state) {
  (void)state;
  const char *unordered = "the ranks do not put supports of the model in order";
  ValueOneResult *answer = decided(STILL, BY_ACYCLICITY);
  Indices *rank = &answer->rank;
  CHANGE(rank->items[0], rank->items[1]);
  assert_refused(unordered);
  CHANGE(rank->items[0], (uint32_t)rank->count);
  assert_refused(unordered);
  CHANGE(answer->supports.table, (Interner){0});
  assert_refused(unordered);
  for (size_t word = 0; word < 2; word++) {
    char *key = (char *)interner_key(&answer->supports.table, 1).bytes;
    CHANGE(key[word * sizeof(uint64_t)], 0x7f);
    assert_refused(unordered);
  }
  CHANGE(rank->items[0], 0);
  CHANGE(rank->count, 1);
  assert_refused("the supports are not closed, or have a cycle");
  change_member(&answer->goal, LOST, true);
  assert_refused("the verifier wins the knowledge game");
}

/* Both models have the same supports, but where waiting swaps l and r, no order of them will do. */
static void refuses_a_cycle_of_supports(void **state) {
  (void)state;
  const ValueOneResult *swapping = decided(SWAPPING, BY_RELAXATION), *drifting = decided(DRIFTING, BY_KNOWLEDGE_GAME);
  ValueOneResult *answer = decided(STILL, BY_ACYCLICITY);
  CHANGE(answer->model, swapping->model);
  assert_refused("the supports are not closed, or have a cycle");
  /* Here only an iteration leads upwards. */
  CHANGE(answer->model, drifting->model);
  for (uint32_t support = 0; support < answer->rank.count; support++) CHANGE(answer->rank.items[support], support);
  assert_refused("the supports are not closed, or have a cycle");
}

static void refuses_a_relaxation_that_shows_nothing(void **state) {
  (void)state;
  const char *reason = "with more information the goal is reached almost surely";
  ValueOneResult *answer = decided(DRIFTING, BY_KNOWLEDGE_GAME);
  CHANGE(answer->argument, BY_OBSERVED_MODEL);
  assert_refused(reason);
  CHANGE(answer->argument, BY_RELAXATION);
  assert_refused("there is no bound");
  answer = decided("return value_one(library.threshold_automaton('2/3'))", BY_NOTHING);
  CHANGE(answer->argument, BY_RELAXATION);
  assert_refused(reason);
}

static void refuses_the_bounds_of_another_model(void **state) {
  (void)state;
  Result *bounds = decided(SWAPPING, BY_RELAXATION)->bounds;
  ValueOneResult *answer = decided(DRIFTING, BY_KNOWLEDGE_GAME);
  CHANGE(answer->argument, BY_RELAXATION);
  CHANGE(answer->bounds, bounds);
  assert_refused("the beliefs misplace the probability");
  answer = decided(PATIENCE, BY_SHARP_PATH);
  CHANGE(answer->argument, BY_RELAXATION);
  CHANGE(answer->bounds, bounds);
  assert_refused("the bounds are about another model");
}

static void refuses_an_argument_for_another_kind_of_model(void **state) {
  (void)state;
  const Argument on_words[] = {BY_SHARP_PATH, BY_LIMIT_WORD, BY_PREIMAGES, BY_MONOID};
  ValueOneResult *answer = decided(STILL, BY_ACYCLICITY);
  for (size_t i = 0; i < COUNT_OF(on_words); i++) {
    CHANGE(answer->argument, on_words[i]);
    assert_refused("the argument is for another kind of model");
  }
  answer = decided(PATIENCE, BY_SHARP_PATH);
  CHANGE(answer->argument, BY_KNOWLEDGE_GAME);
  assert_refused("the argument is for another kind of model");
}

int main(void) {
  const struct CMUnitTest tests[] = {
      VERIFIER_TEST(refuses_a_wrong_sharp_path),
      VERIFIER_TEST(refuses_wrong_moves),
      VERIFIER_TEST(refuses_wrong_ranks),
      VERIFIER_TEST(refuses_a_cycle_of_supports),
      VERIFIER_TEST(refuses_a_relaxation_that_shows_nothing),
      VERIFIER_TEST(refuses_the_bounds_of_another_model),
      VERIFIER_TEST(refuses_an_argument_for_another_kind_of_model),
  };
  return cmocka_run_group_tests(tests, NULL, NULL);
}
