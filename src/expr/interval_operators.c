/* An operator is first tried on exact fractions, and otherwise applied to the ends of the intervals. */
#include "expr/interval_operators.h"

#include "base/interval_vector.h"
#include "expr/bytecode.h"

static const Interval UNKNOWN = {-INFINITY, INFINITY};

static bool is_point(Interval a) {
  return a.lower == a.upper;
}

static Interval truth(bool surely, bool possibly) {
  return (Interval){surely, possibly};
}

static Interval compare_bounds(ExprKind kind, Interval a, Interval b) {
  bool possible[3] = {a.lower < b.upper, a.lower <= b.upper && b.lower <= a.upper, a.upper > b.lower};
  bool surely = true, possibly = false;
  for (int order = -1; order <= 1; order++) {
    surely &= !possible[order + 1] || relation_holds(kind, order);
    possibly |= possible[order + 1] && relation_holds(kind, order);
  }
  return truth(surely, possibly);
}

__attribute__((noinline)) static Pair round_outwards(ExprKind kind, const volatile Interval *a,
                                                     const volatile Interval *b) {
  Pair x = {a->lower, -a->upper};
  if (kind == EXPR_SUM) return x + (Pair){b->lower, -b->upper};
  if (kind == EXPR_INVERT) return (Pair){1 / a->upper, -1 / a->lower};
  Pair least = pair_of(NAN);
  for (int corner = 0; corner < 4; corner++) {
    double left = corner % 2 ? a->lower : a->upper;
    Pair product = (Pair){left, -left} * (corner / 2 ? b->lower : b->upper);
    least = (Pair){fmin(least[0], product[0]), fmin(least[1], product[1])};
  }
  return least;
}

/* libm is within a few units in the last place, and both functions are monotone in each argument. */
static Interval function_bounds(ExprKind kind, Interval a, Interval b) {
  bool whole_power = kind == EXPR_POWER && is_point(b) && b.lower == floor(b.lower);
  bool has_zero = a.lower <= 0 && a.upper >= 0;
  if (kind == EXPR_POWER ? (a.lower < 0 && !whole_power) || (has_zero && b.lower < 0)
                         : a.lower <= 0 || b.lower <= 0 || (b.lower <= 1 && b.upper >= 1))
    return UNKNOWN;
  Interval range = has_zero && b.upper > 0 ? (Interval){0, 0} : (Interval){INFINITY, -INFINITY};
  for (int corner = 0; corner < 4; corner++) {
    double x = corner % 2 ? a.lower : a.upper, y = corner / 2 ? b.lower : b.upper;
    double value = kind == EXPR_POWER ? pow(x, y) : log(x) / log(y);
    double slack = isfinite(value) && (kind == EXPR_POWER ? x != 0 : x != 1) ? fabs(value) * 1e-15 + 1e-320 : 0;
    range = (Interval){fmin(range.lower, value - slack), fmax(range.upper, value + slack)};
  }
  return range;
}

static double to_integer(ExprKind kind, double x) {
  return kind == EXPR_CEIL ? ceil(x) : floor(x) + (kind == EXPR_ROUND && x - floor(x) >= 0.5);
}

/* The remainder grows with the number until it wraps round. */
static Interval remainder_bounds(Interval a, Interval b) {
  if (b.lower <= 0) return UNKNOWN;
  double least = fmod(a.lower, b.lower), most = fmod(a.upper, b.lower);
  least += least < 0 ? b.lower : 0;
  most += most < 0 ? b.lower : 0;
  bool is_whole = is_point(b) && fmax(fabs(a.lower), fabs(a.upper)) + b.lower <= 0x1p52;
  if (is_point(b) && (is_point(a) || (is_whole && a.upper - a.lower < b.lower && least <= most)))
    return (Interval){least, most};
  return (Interval){0, b.upper};
}

static Interval apply_to_bounds(ExprKind kind, Interval a, Interval b) {
  switch (kind) {
  case EXPR_TO_REAL: return a;
  case EXPR_NOT: return (Interval){1 - a.upper, 1 - a.lower};
  case EXPR_NEGATE: return (Interval){0 - a.upper, 0 - a.lower};
  case EXPR_AND:
  case EXPR_MIN: return (Interval){fmin(a.lower, b.lower), fmin(a.upper, b.upper)};
  case EXPR_OR:
  case EXPR_MAX: return (Interval){fmax(a.lower, b.lower), fmax(a.upper, b.upper)};
  case EXPR_FLOOR:
  case EXPR_CEIL:
  case EXPR_ROUND: return (Interval){to_integer(kind, a.lower), to_integer(kind, a.upper)};
  case EXPR_MOD: return remainder_bounds(a, b);
  case EXPR_POWER:
  case EXPR_LOG: return function_bounds(kind, a, b);
  case EXPR_INVERT:
  case EXPR_SUM:
  case EXPR_PRODUCT: {
    if (kind == EXPR_INVERT && a.lower <= 0 && a.upper >= 0) return UNKNOWN;
    ROUND_DOWN();
    return pair_bounds(round_outwards(kind, &a, &b), 1);
  }
  default: return compare_bounds(kind, a, b);
  }
}

/* Returns false if the result is not a fraction. */
static bool apply_to_fractions(ExprKind kind, mpq_ptr a, mpq_srcptr b) {
  switch (kind) {
  case EXPR_TO_REAL: return true;
  case EXPR_NEGATE: mpq_neg(a, a); return true;
  case EXPR_SUM: mpq_add(a, a, b); return true;
  case EXPR_PRODUCT: mpq_mul(a, a, b); return true;
  case EXPR_INVERT: return rational_power(a, a, -1);
  case EXPR_MIN:
  case EXPR_MAX: mpq_set(a, (mpq_cmp(a, b) < 0) == (kind == EXPR_MIN) ? a : b); return true;
  case EXPR_FLOOR:
  case EXPR_CEIL:
  case EXPR_ROUND: rational_to_integer(kind, a, a); return true;
  case EXPR_MOD:
    if (mpq_sgn(b) > 0) mpz_mod(mpq_numref(a), mpq_numref(a), mpq_numref(b));
    return mpq_sgn(b) > 0;
  case EXPR_POWER:
  case EXPR_LOG: return rational_function(kind, a, a, b);
  default: return false;
  }
}

static bool is_unknown(Interval a) {
  return a.lower == -INFINITY && a.upper == INFINITY;
}

/* Bounds that coincide are as good as a fraction. */
static mpq_srcptr as_fraction(const Quantity *a, mpq_ptr scratch) {
  if (a->is_exact) return a->exact;
  if (!is_point(a->bounds) || isinf(a->bounds.lower)) return NULL;
  mpq_set_d(scratch, a->bounds.lower);
  return scratch;
}

static bool apply_exactly(ExprKind kind, Quantity *a, const Quantity *b) {
  bool compares = kind >= EXPR_EQUAL && kind <= EXPR_GREATER_EQUAL;
  if (!a->is_exact && !b->is_exact) return false;
  if ((kind == EXPR_MIN || kind == EXPR_MAX) && (interval_is_infinite(a->bounds) || interval_is_infinite(b->bounds))) {
    if (!a->is_exact && (a->bounds.lower > 0) == (kind == EXPR_MIN)) quantity_set_exact(a, b->exact);
    if (a->is_exact && interval_is_infinite(b->bounds) && (b->bounds.lower > 0) != (kind == EXPR_MIN)) return false;
    return true;
  }
  FRACTION(scratch);
  mpq_srcptr x = as_fraction(a, a->exact), y = as_fraction(b, scratch);
  if (!x || !y) return false;
  if (compares) {
    bool holds = relation_holds(kind, mpq_cmp(x, y));
    a->bounds = truth(holds, holds);
    a->is_exact = false;
    return true;
  }
  if (!apply_to_fractions(kind, a->exact, y)) return false;
  quantity_set_exact(a, a->exact);
  return true;
}

static Interval bounds_apply(ExprKind kind, Interval a, Interval b) {
  bool compares = kind >= EXPR_EQUAL && kind <= EXPR_GREATER_EQUAL;
  Interval bounds = !is_unknown(a) && !is_unknown(b) ? apply_to_bounds(kind, a, b)
                    : compares                       ? truth(false, true)
                                                     : UNKNOWN;
  return bounds.lower <= bounds.upper ? bounds : UNKNOWN;
}

void quantity_apply(ExprKind kind, Quantity *a, const Quantity *b) {
  if (apply_exactly(kind, a, b)) return;
  a->bounds = bounds_apply(kind, a->bounds, b->bounds);
  a->is_exact = false;
}

Interval integer_bounds(int64_t low, int64_t high) {
  Interval bounds = {(double)low, (double)high};
  if (fabs(bounds.lower) >= 0x1p53) bounds.lower = nextafter(bounds.lower, -INFINITY);
  if (fabs(bounds.upper) >= 0x1p53) bounds.upper = nextafter(bounds.upper, INFINITY);
  return bounds;
}

static Interval choice_bounds(const Expr *expr, const Numbers *numbers, const Interval *variables) {
  Interval hull = {INFINITY, -INFINITY}, condition = {0, 0};
  for (uint32_t i = 0, last = expr->operands.count - 1; condition.lower == 0; i += 2) {
    condition = i == last ? truth(true, true) : expr_bounds(operand(expr, i), numbers, variables);
    if (condition.upper == 0) continue;
    Interval value = expr_bounds(operand(expr, i == last ? i : i + 1), numbers, variables);
    hull = (Interval){fmin(hull.lower, value.lower), fmax(hull.upper, value.upper)};
  }
  return hull;
}

Interval expr_bounds(const Expr *expr, const Numbers *numbers, const Interval *variables) {
  if (expr->kind == EXPR_VARIABLE) return variables[expr->value];
  if (expr->kind == EXPR_LITERAL)
    return expr->type == TYPE_REAL ? numbers_bounds(numbers, (uint32_t)expr->value)
                                   : integer_bounds(expr->value, expr->value);
  if (expr->kind == EXPR_CHOOSE) return choice_bounds(expr, numbers, variables);
  Interval bounds = expr_bounds(operand(expr, 0), numbers, variables);
  if (expr->operands.count == 1) return bounds_apply(expr->kind, bounds, bounds);
  for (uint32_t i = 1; i < expr->operands.count; i++)
    bounds = bounds_apply(expr->kind, bounds, expr_bounds(operand(expr, i), numbers, variables));
  return bounds;
}

void quantity_join(Quantity *a, const Quantity *b) {
  a->is_exact = a->is_exact && b->is_exact && mpq_equal(a->exact, b->exact);
  a->bounds = (Interval){fmin(a->bounds.lower, b->bounds.lower), fmax(a->bounds.upper, b->bounds.upper)};
}
