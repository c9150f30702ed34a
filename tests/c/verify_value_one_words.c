/* Corrupts the arguments about an automaton's value 1 that rest on Boolean matrices. A set of states is written as a
 * bit mask, and an element of the extended Markov monoid as the rows of its two matrices. */
#include "verify_support.h"

#include "partial/markov_monoid.h"

#define AUTOMATON(fields, method) "return value_one(pautomaton{ " fields " }, { method = '" method "' })"

/* Half of the runs are rejected, whatever the word. */
#define FLIP(method)                                                                                                   \
  AUTOMATON("init = { p = 0.5, q = 0.5 }, accepting = { 'p' }, states = { p = { a = 'q' }, q = { a = 'p' } }", method)

/* Its value is 1, by the limit word a♯. */
static const char DRIFT[] = AUTOMATON(
    "init = 'p', accepting = { 'q' }, states = { p = { a = { p = 0.5, q = 0.5 } }, q = { a = 'q' } }", "monoid");

enum { P = 1, Q = 2, R = 4 };

static const char UNBOUNDED_LOSS[] = "the sure preimages do not bound what a word loses";
static const char NO_MONOID[] = "the limit words are not closed, or one accepts or leaks";

static ValueOneResult *answer;

static void solve(const char *code, Argument argument) {
  answer = witness_of(code);
  assert_int_equal(answer->argument, argument);
}

/* Puts the family in place of the result's argument. All ranks are `rank`, and the second member is the generator. */
static void expect_family_refused(Argument argument, uint32_t rank, size_t rows, const uint64_t *words, size_t count,
                                  int line) {
  SCOPED(interner_free) Interner family = {0};
  uint32_t ranks[] = {rank, rank, rank}, generator = 1, id;
  for (size_t at = 0; at < count; at += rows)
    assert_int_equal(interner_add(&family, (Key){0, words + at, rows * sizeof *words}, &id, &context), ALEA_OK);
  CHANGE(answer->argument, argument);
  CHANGE(answer->family, family);
  CHANGE(answer->rank, (Indices){ranks, COUNT_OF(ranks)});
  CHANGE(answer->generators, (Indices){&generator, interner_count(&family) > 1});
  expect_reason(refusal(), argument == BY_MONOID ? NO_MONOID : UNBOUNDED_LOSS, __FILE__, line);
}

#define WORDS(...) (uint64_t[]){__VA_ARGS__}, COUNT_OF(((uint64_t[]){__VA_ARGS__}))
#define assert_preimages_refused(rank, ...) expect_family_refused(BY_PREIMAGES, rank, 1, WORDS(__VA_ARGS__), __LINE__)
#define assert_monoid_refused(size, ...) expect_family_refused(BY_MONOID, 0, 2 * (size), WORDS(__VA_ARGS__), __LINE__)

static void refuses_a_wrong_word(void **state) {
  (void)state;
  const char *malformed = "the witness is not a word over the automaton's letters";
  solve(DRIFT, BY_LIMIT_WORD);
  CHANGE(answer->word.items->times, 100);
  assert_refused("the witness may end in a rejecting state");
  CHANGE(answer->word.items->letter, 1);
  assert_refused(malformed);
  CHANGE(answer->word.items->span, 1);
  assert_refused(malformed);
  CHANGE(*answer->word.items, (WordItem){NONE, 1, SHARP});
  assert_refused(malformed);
  Word iterated = answer->word;
  solve(FLIP("monoid"), BY_MONOID);
  CHANGE(answer->argument, BY_LIMIT_WORD);
  CHANGE(answer->word, iterated);
  assert_refused("the witness iterates a periodic word");
}

static void refuses_wrong_preimages(void **state) {
  (void)state;
  solve(FLIP("auto"), BY_PREIMAGES);
  CHANGE(answer->rank.items[0], answer->rank.items[1] + 1);
  assert_refused(UNBOUNDED_LOSS);
  CHANGE(answer->rank, (Indices){0});
  assert_refused(UNBOUNDED_LOSS);
  assert_preimages_refused(0, 0);           /* lacks the accepting states */
  assert_preimages_refused(0, P);           /* lacks a preimage */
  assert_preimages_refused(0, P, Q, P | Q); /* has the initial states */
  assert_preimages_refused(0, P, Q, P | R); /* has a state that does not exist */
  /* Runs enter q by chance again and again, so its rank would have to fall for ever. */
  solve(DRIFT, BY_LIMIT_WORD);
  assert_preimages_refused(0, Q);
  assert_preimages_refused(UINT32_MAX, Q);
}

static void refuses_a_wrong_monoid(void **state) {
  (void)state;
  solve(FLIP("monoid"), BY_MONOID);
  CHANGE(answer->generators.count, 0);
  assert_refused(NO_MONOID);
  CHANGE(answer->generators.items[0], NONE - 1);
  assert_refused(NO_MONOID);
  change_member(&answer->goal, 1, true);
  assert_refused(NO_MONOID);
  assert_monoid_refused(2, P, Q, P, Q);                         /* lacks the letter */
  assert_monoid_refused(2, Q, P, Q, P, P, Q, P, Q);             /* does not start with the identity */
  assert_monoid_refused(2, P, Q, P, Q, Q, P, Q, P, R, R, R, R); /* has a state that does not exist */
  assert_monoid_refused(1, P, Q, Q, P);                         /* has matrices of another size */
  solve(DRIFT, BY_LIMIT_WORD);
  assert_monoid_refused(2, P, Q, P, Q, P | Q, Q, P | Q, Q); /* lacks the iteration */
  solve(AUTOMATON("init = { p = 0.5, q = 0.5 }, accepting = { 'p' },"
                  "states = { p = { a = 'q' }, q = { a = 'r' }, r = { a = 'p' } }",
                  "monoid"),
        BY_MONOID);
  assert_monoid_refused(3, P, Q, R, P, Q, R, Q, R, P, Q, R, P); /* lacks the letter's square */
}

/* No limit word accepts, and yet the value is 1. */
static void refuses_a_monoid_that_leaks(void **state) {
  (void)state;
  SCOPED(monoid_free) Monoid monoid = {.is_extended = true};
  solve("return value_one(library.threshold_automaton('2/3'), { method = 'monoid' })", BY_NOTHING);
  assert_int_equal(relations_init(&monoid.relations, answer->model, &answer->goal, NULL, true, &context), ALEA_OK);
  assert_int_equal(monoid_build(&monoid, 100000, &context), ALEA_OK);
  assert_true(monoid.is_complete && monoid.witness == NONE);
  CHANGE(answer->argument, BY_MONOID);
  CHANGE(answer->merges_losing, false);
  CHANGE(answer->family, monoid.elements);
  CHANGE(answer->generators, monoid.generators);
  assert_refused(NO_MONOID);
}

int main(void) {
  const struct CMUnitTest tests[] = {
      VERIFIER_TEST(refuses_a_wrong_word),
      VERIFIER_TEST(refuses_wrong_preimages),
      VERIFIER_TEST(refuses_a_wrong_monoid),
      VERIFIER_TEST(refuses_a_monoid_that_leaks),
  };
  return cmocka_run_group_tests(tests, NULL, NULL);
}
