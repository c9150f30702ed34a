/* Applies one operator to exact values, with the meaning that it has in PRISM. An overflow of 64-bit integers is an
 * error. Reals are fractions; only a power or logarithm that is irrational, or too long to hold, is rounded. */
#include <inttypes.h>
#include <math.h>

#include "expr/bytecode.h"

bool relation_holds(ExprKind relation, int order) {
  switch (relation) {
  case EXPR_EQUAL: return order == 0;
  case EXPR_NOT_EQUAL: return order != 0;
  case EXPR_LESS: return order < 0;
  case EXPR_LESS_EQUAL: return order <= 0;
  case EXPR_GREATER: return order > 0;
  default: return order >= 0;
  }
}

void rational_to_integer(ExprKind function, mpq_ptr result, mpq_srcptr number) {
  FRACTION(half);
  mpq_set_ui(half, function == EXPR_ROUND, function == EXPR_ROUND ? 2 : 1);
  mpq_add(result, number, half);
  (function == EXPR_CEIL ? mpz_cdiv_q : mpz_fdiv_q)(mpq_numref(result), mpq_numref(result), mpq_denref(result));
  mpz_set_ui(mpq_denref(result), 1);
}

static bool exact_power(mpq_ptr result, mpq_srcptr base, mpq_srcptr exponent) {
  if (mpq_sgn(base) == 0 && mpq_sgn(exponent) > 0) return mpq_set_ui(result, 0, 1), true;
  if (!mpz_fits_slong_p(mpq_numref(exponent)) || mpz_cmp_ui(mpq_denref(exponent), 1000) > 0) return false;
  unsigned long degree = mpz_get_ui(mpq_denref(exponent));
  FRACTION(root);
  if (degree > 1 && mpq_sgn(base) < 0) return false;
  return mpz_root(mpq_numref(root), mpq_numref(base), degree) && mpz_root(mpq_denref(root), mpq_denref(base), degree) &&
         rational_power(result, root, mpz_get_si(mpq_numref(exponent)));
}

static double approximate(ExprKind function, mpq_srcptr a, mpq_srcptr b) {
  double x = rational_nearest(a), y = rational_nearest(b);
  return function == EXPR_POWER ? pow(x, y) : y > 0 ? log(x) / log(y) : NAN;
}

bool rational_function(ExprKind function, mpq_ptr result, mpq_srcptr a, mpq_srcptr b) {
  if (function == EXPR_POWER) return exact_power(result, a, b);
  double guess = round(approximate(function, a, b));
  FRACTION(power);
  if (!(fabs(guess) < 1e6) || !rational_power(power, b, (int64_t)guess) || !mpq_equal(power, a)) return false;
  mpq_set_d(result, guess);
  return true;
}

static AleaStatus overflow(Context *ctx) {
  return FAIL(ALEA_BAD_INPUT, "the result does not fit a 64-bit integer");
}

static AleaStatus integer_power(int64_t base, int64_t exponent, int64_t *value, Context *ctx) {
  if (exponent < 0)
    return FAIL(ALEA_BAD_INPUT, "an int cannot be raised to the negative power %" PRId64 "; make one of them a double",
                exponent);
  for (*value = 1; exponent > 0; exponent /= 2) {
    if (exponent % 2 && __builtin_mul_overflow(*value, base, value)) return overflow(ctx);
    if (exponent > 1 && __builtin_mul_overflow(base, base, &base)) return overflow(ctx);
  }
  return ALEA_OK;
}

static AleaStatus apply_to_integers(ExprKind kind, int64_t a, int64_t b, int64_t *value, Context *ctx) {
  switch (kind) {
  case EXPR_NOT: *value = !a; return ALEA_OK;
  case EXPR_NEGATE: return __builtin_sub_overflow(0, a, value) ? overflow(ctx) : ALEA_OK;
  case EXPR_SUM: return __builtin_add_overflow(a, b, value) ? overflow(ctx) : ALEA_OK;
  case EXPR_PRODUCT: return __builtin_mul_overflow(a, b, value) ? overflow(ctx) : ALEA_OK;
  case EXPR_POWER: return integer_power(a, b, value, ctx);
  case EXPR_MIN:
  case EXPR_MAX: *value = (a < b) == (kind == EXPR_MIN) ? a : b; return ALEA_OK;
  case EXPR_MOD:
    if (b <= 0) return FAIL(ALEA_BAD_INPUT, "mod needs a positive divisor, not %" PRId64, b);
    *value = a % b < 0 ? a % b + b : a % b;
    return ALEA_OK;
  default: *value = relation_holds(kind, (a > b) - (a < b)); return ALEA_OK;
  }
}

/* A power that is too long to be exact and too small or large for a double, rounded to a double's digits. */
static bool power_beyond_doubles(mpq_ptr result, mpq_srcptr base, mpq_srcptr exponent) {
  long double bits = log2l(fabs(rational_nearest(base))) * rational_nearest(exponent), whole = floorl(bits);
  bool is_negative = mpq_sgn(base) < 0;
  if (!(fabsl(bits) < 1e7) || (is_negative && mpz_cmp_ui(mpq_denref(exponent), 1) != 0)) return false;
  mpq_set_d(result, (double)exp2l(bits - whole));
  (whole < 0 ? mpq_div_2exp : mpq_mul_2exp)(result, result, (mp_bitcnt_t)fabsl(whole));
  if (is_negative && mpz_odd_p(mpq_numref(exponent))) mpq_neg(result, result);
  return true;
}

static AleaStatus apply_function(Numbers *numbers, ExprKind kind, uint32_t a, uint32_t b, uint32_t *id, Context *ctx) {
  FRACTION(result);
  mpq_srcptr x = numbers_exact(numbers, a), y = numbers_exact(numbers, b);
  if (rational_function(kind, result, x, y)) return numbers_intern(numbers, result, id, ctx);
  double rounded = approximate(kind, x, y);
  if (kind == EXPR_LOG ? isfinite(rounded) : isnormal(rounded)) return numbers_from_double(numbers, rounded, id, ctx);
  if (kind == EXPR_POWER && power_beyond_doubles(result, x, y)) return numbers_intern(numbers, result, id, ctx);
  return FAIL(ALEA_BAD_INPUT, "%s(%g, %g) is undefined or out of range", kind == EXPR_LOG ? "log" : "pow", mpq_get_d(x),
              mpq_get_d(y));
}

static AleaStatus real_to_integer(const Numbers *numbers, ExprKind kind, uint32_t a, int64_t *value, Context *ctx) {
  FRACTION(result);
  rational_to_integer(kind, result, numbers_exact(numbers, a));
  *value = mpz_get_si(mpq_numref(result));
  return mpz_fits_slong_p(mpq_numref(result)) ? ALEA_OK : overflow(ctx);
}

static AleaStatus apply_to_reals(Numbers *numbers, ExprKind kind, uint32_t a, uint32_t b, uint32_t *id, Context *ctx) {
  /* A few definitions that square each other would fill the memory, in calls of GMP that nothing interrupts. */
  if ((kind == EXPR_SUM || kind == EXPR_PRODUCT) &&
      rational_admit(numbers_exact(numbers, a), numbers_exact(numbers, b), ctx) != ALEA_OK)
    return ALEA_BAD_INPUT; /* which gets its place in the source */
  switch (kind) {
  case EXPR_NEGATE: return numbers_combine(numbers, NUMBER_DIFFERENCE, NUMBER_ZERO, a, id, ctx);
  case EXPR_SUM: return numbers_combine(numbers, NUMBER_SUM, a, b, id, ctx);
  case EXPR_PRODUCT: return numbers_combine(numbers, NUMBER_PRODUCT, a, b, id, ctx);
  case EXPR_INVERT:
    if (a == NUMBER_ZERO) return FAIL(ALEA_BAD_INPUT, "division by zero");
    return numbers_combine(numbers, NUMBER_QUOTIENT, NUMBER_ONE, a, id, ctx);
  case EXPR_MIN:
  case EXPR_MAX: *id = (numbers_compare(numbers, a, b) < 0) == (kind == EXPR_MIN) ? a : b; return ALEA_OK;
  case EXPR_POWER:
  case EXPR_LOG: return apply_function(numbers, kind, a, b, id, ctx);
  default: *id = relation_holds(kind, numbers_compare(numbers, a, b)); return ALEA_OK;
  }
}

AleaStatus operation_apply(Numbers *numbers, const Expr *expr, int64_t a, int64_t b, int64_t *value, Context *ctx) {
  ExprKind kind = expr->kind;
  uint32_t id = NUMBER_ZERO;
  if (kind == EXPR_TO_REAL)
    TRY(numbers_from_integer(numbers, a, &id, ctx));
  else if (operand(expr, 0)->type != TYPE_REAL)
    return apply_to_integers(kind, a, b, value, ctx);
  else if (kind >= EXPR_FLOOR && kind <= EXPR_ROUND)
    return real_to_integer(numbers, kind, (uint32_t)a, value, ctx);
  else
    TRY(apply_to_reals(numbers, kind, (uint32_t)a, (uint32_t)b, &id, ctx));
  *value = id;
  return ALEA_OK;
}
