/* The verifier must reject what a faulty solver could produce, so these tests corrupt results from the inside. */
#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <string.h>

#include <cmocka.h>

#include "check/check.h"
#include "formats/prism/load.h"
#include "verify/verify.h"

/* States are numbered as x is. State 0 can idle, or gamble on the goal 2 at once or by way of state 1. */
static const char MODEL[] = "mdp module m x : [0..3];"
                            "[idle] x=0 -> true;"
                            "[far] x=0 -> (x'=1);"
                            "[near] x=0 -> 0.5 : (x'=2) + 0.5 : (x'=3);"
                            "[on] x=1 -> 0.6 : (x'=2) + 0.3 : (x'=3) + 0.1 : (x'=0);"
                            "endmodule rewards [far] true : 1; [near] true : 5; endrewards";

enum { IDLE, FAR, NEAR };

static Context context;

static Result *solved(const char *property, bool exact) {
  SCOPED(program_release) Program *source = NULL, *properties = NULL;
  SCOPED(model_release) Model *model = NULL;
  SCOPED(verdict_free) Verdict verdict;
  SolveOptions options = {.precision = 1e-6, .exact = exact};
  verdict_init(&verdict);
  assert_int_equal(program_parse(GRAMMAR_MODEL, "model", MODEL, strlen(MODEL), &source, &context), ALEA_OK);
  assert_int_equal(program_parse(GRAMMAR_PROPERTIES, "p", property, strlen(property), &properties, &context), ALEA_OK);
  assert_int_equal(prism_build(source, NULL, NULL, &model, &context), ALEA_OK);
  assert_int_equal(check_property(model, properties->definitions, properties->definitions->entries.items, &options,
                                  false, &verdict, &context),
                   ALEA_OK);
  assert_int_equal(verify(verdict.main, verdict.main->strategy, &context), ALEA_OK);
  return result_retain(verdict.main);
}

static void assert_refuted(Result *result, const char *reason) {
  assert_int_equal(verify(result, result->strategy, &context), ALEA_REFUTED);
  if (!strstr(context.message, reason)) fail_msg("'%s' is not in '%s'", reason, context.message);
  result_release(&result);
}

static Result *with_bounds(const char *property, uint32_t state, double lower, double upper) {
  Result *result = solved(property, false);
  result->values.bounds[state] = (Interval){lower, upper};
  return result;
}

static Result *with_choice(const char *property, uint32_t choice) {
  Result *result = solved(property, false);
  result->strategy->choice[0] = choice;
  return result;
}

static void rejects_wrong_bounds(void **state) {
  (void)state;
  assert_refuted(with_bounds("Pmax=? [ F x=2 ]", 0, 0.6, 0.666666), "nothing proves the upper bound");
  assert_refuted(with_bounds("Pmax=? [ F x=2 ]", 0, 0.666667, 0.666667), "bound");
  assert_refuted(with_bounds("Pmax=? [ F x=2 ]", 0, 0.7, 0.6), "do not enclose");
  assert_refuted(with_bounds("Pmax=? [ F x=2 ]", 0, NAN, 1), "do not enclose");
  assert_refuted(with_bounds("Pmax=? [ F x=3 ]", 3, 0.5, 0.5), "bound");
  assert_refuted(with_bounds("Rmin=? [ F x>1 ]", 0, 1.2, 1.2), "nothing proves the lower bound");
  assert_refuted(with_bounds("Pmax=? [ F<=2 x=2 ]", 0, 0.5, 0.55), "some strategy yields 0.6");
  assert_refuted(with_bounds("Pmax=? [ F<=2 x=2 ]", 0, 0.61, 0.7), "the strategy yields 0.6");
}

/* These satisfy the Bellman equations, and are wrong only because of an end component. */
static void rejects_a_false_fixed_point(void **state) {
  (void)state;
  assert_refuted(with_bounds("Pmin=? [ F x=2 ]", 0, 0.5, 0.5), "circle there for ever, which yields 0");
  assert_refuted(with_bounds("Pmax=? [ G x!=2 ]", 3, 0.999, 0.999), "bound");
  assert_refuted(with_bounds("Pmax=? [ G F x=0 ]", 0, 0.9, 0.9), "circle there for ever, which yields 1");
}

static void rejects_wrong_infinities(void **state) {
  (void)state;
  assert_refuted(with_bounds("Rmin=? [ F x>1 ]", 0, INFINITY, INFINITY), "the value is finite");
  assert_refuted(with_bounds("Rmin=? [ F x=2 ]", 3, 0, 0), "the value is inf");
  assert_refuted(with_bounds("Rmax=? [ F x>1 ]", 0, 5, 5), "the value is inf");
}

static void rejects_a_wrong_fraction(void **state) {
  (void)state;
  Result *result = solved("Pmax=? [ F x=2 ]", true);
  FRACTION(wrong);
  assert_true(rational_parse(wrong, "0.6666666666666666666666666667", 30));
  assert_int_equal(values_set_exact(&result->values, 0, wrong, &context), ALEA_OK);
  assert_refuted(result, "bound");
}

static void rejects_a_wrong_strategy(void **state) {
  (void)state;
  assert_refuted(with_choice("Pmax=? [ F x=2 ]", NEAR), "action near yields 0.5");
  assert_refuted(with_choice("Pmax=? [ F x=2 ]", IDLE), "circle there for ever");
  assert_refuted(with_choice("Pmax=? [ G F x=0 ]", FAR), "attain the lower bound");
  assert_refuted(with_choice("Rmin=? [ F x>1 ]", IDLE), "the states where the strategy is proper");
  assert_refuted(with_choice("Rmin=? [ F x>1 ]", NEAR), "action near yields 5");
  assert_refuted(with_choice("Rmax=? [ F x>1 ]", NEAR), "the strategy's value is finite");
  assert_refuted(with_choice("Pmax=? [ X x=2 ]", FAR), "the strategy yields 0");
}

int main(void) {
  const struct CMUnitTest tests[] = {
      cmocka_unit_test(rejects_wrong_bounds),     cmocka_unit_test(rejects_a_false_fixed_point),
      cmocka_unit_test(rejects_wrong_infinities), cmocka_unit_test(rejects_a_wrong_fraction),
      cmocka_unit_test(rejects_a_wrong_strategy),
  };
  return cmocka_run_group_tests(tests, NULL, NULL);
}
