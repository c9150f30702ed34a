/* An operation that is monotone in each operand is evaluated at the ends of the intervals. The others first look for a
 * zero, a pole or a peak inside. */
#include "continuous/interval_arithmetic.h"

#include <float.h>
#include <math.h>

static const Interval WHOLE_LINE = {-INFINITY, INFINITY};

/* Four units in the last place cover one operation, and one call of the maths library. Rounding keeps the sign, and a
 * 0 is exact: see `nonzero`. */
static double rounded_up(double x) {
  if (x == 0 || !(fabs(x) < DBL_MIN)) return x + fabs(x) * 0x1p-50;
  return x > 0 ? x + 4 * DBL_TRUE_MIN : fmin(x + 4 * DBL_TRUE_MIN, 0);
}

static Interval widened(double lower, double upper) {
  lower = -rounded_up(-lower);
  upper = rounded_up(upper);
  return isnan(lower) || isnan(upper) ? WHOLE_LINE : (Interval){lower, upper};
}

double reading_error(double constant) {
  bool is_exact = constant == floor(constant) && (fabs(constant) <= 0x1p53 || isinf(constant));
  return is_exact ? 0 : 0x1p-53 * fabs(constant) + DBL_TRUE_MIN;
}

CellValue cell_value_of(double constant) {
  return (CellValue){constant,
                     reading_error(constant) == 0 ? (Interval){constant, constant} : widened(constant, constant),
                     isnan(constant)};
}

/* A result that has underflowed to 0 becomes the least double of its sign. */
static double nonzero(double result) {
  return result == 0 ? copysign(DBL_TRUE_MIN, result) : result;
}

static double times(double a, double b) {
  return a == 0 || b == 0 ? a * b : nonzero(a * b);
}

static double over(double a, double b) {
  return a == 0 ? a / b : nonzero(a / b);
}

static double raised(double a, double b) {
  return a == 0 ? pow(a, b) : nonzero(pow(a, b));
}

static Interval hull(double a, double b, double c, double d) {
  if (isnan(a + b + c + d)) return WHOLE_LINE;
  return widened(fmin(fmin(a, b), fmin(c, d)), fmax(fmax(a, b), fmax(c, d)));
}

static inline Interval at_corners(double operation(double, double), Interval x, Interval y) {
  return hull(operation(x.lower, y.lower), operation(x.lower, y.upper), operation(x.upper, y.lower),
              operation(x.upper, y.upper));
}

static bool holds_zero(Interval x) {
  return x.lower <= 0 && 0 <= x.upper;
}

static Interval magnitude(Interval x) {
  return (Interval){holds_zero(x) ? 0 : fmin(fabs(x.lower), fabs(x.upper)), fmax(fabs(x.lower), fabs(x.upper))};
}

static bool is_whole_number(Interval x) {
  return x.lower == x.upper && x.lower == floor(x.lower);
}

static Interval power(Interval x, Interval y) {
  bool is_whole = is_whole_number(y);
  if (is_whole && fmod(y.lower, 2) == 0) x = magnitude(x);
  if (is_whole && y.lower < 0 && holds_zero(x)) return WHOLE_LINE;
  if (!is_whole && x.lower < 0 && ceil(y.lower) <= y.upper) return WHOLE_LINE;
  if (!is_whole) x.lower = fmax(x.lower, 0);
  return at_corners(raised, x, y);
}

static Interval modulo(Interval x, Interval y) {
  if (y.lower <= 0) return WHOLE_LINE;
  Interval quotient = at_corners(over, x, y);
  double turns = floor(quotient.lower);
  if (turns != floor(quotient.upper)) return (Interval){0, y.upper};
  Interval taken = hull(turns * y.lower, turns * y.upper, turns * y.lower, turns * y.upper);
  return widened(x.lower - taken.upper, x.upper - taken.lower);
}

static bool meets_period(Interval x, double phase) {
  double slack = 1e-12 * (1 + fabs(x.lower) + fabs(x.upper));
  return floor((x.upper + slack - phase) / (2 * M_PI)) >= ceil((x.lower - slack - phase) / (2 * M_PI));
}

/* For a sine or cosine whose maximum is at `peak`. */
static Interval wave(Interval x, double at_lower, double at_upper, double peak) {
  if (!isfinite(x.upper - x.lower)) return (Interval){-1, 1};
  Interval ends = widened(fmin(at_lower, at_upper), fmax(at_lower, at_upper));
  return (Interval){meets_period(x, peak + M_PI) ? -1 : ends.lower, meets_period(x, peak) ? 1 : ends.upper};
}

/* As Lua computes it. */
static double floored_modulo(double x, double y) {
  double rest = fmod(x, y);
  return rest != 0 && (rest < 0) != (y < 0) ? rest + y : rest;
}

static CellValue evaluate(Operation operation, const CellValue *left, const CellValue *right) {
  Interval x = left->range, y = right->range;
  double a = left->at, b = right->at;
  switch (operation) {
  case OPERATION_ADD: return (CellValue){a + b, widened(x.lower + y.lower, x.upper + y.upper)};
  case OPERATION_SUBTRACT: return (CellValue){a - b, widened(x.lower - y.upper, x.upper - y.lower)};
  case OPERATION_MULTIPLY:
    if (left == right) x = y = magnitude(x);
    return (CellValue){a * b, at_corners(times, x, y)};
  case OPERATION_DIVIDE:
    if (holds_zero(y)) return (CellValue){a / b, WHOLE_LINE};
    return (CellValue){a / b, at_corners(over, x, y)};
  case OPERATION_POWER: return (CellValue){b == 2 ? a * a : pow(a, b), power(x, y)};
  case OPERATION_MODULO: return (CellValue){floored_modulo(a, b), modulo(x, y)};
  case OPERATION_ABS: return (CellValue){fabs(a), magnitude(x)};
  case OPERATION_SQRT: return (CellValue){sqrt(a), widened(sqrt(fmax(x.lower, 0)), sqrt(x.upper))};
  case OPERATION_EXP: return (CellValue){exp(a), widened(exp(x.lower), nonzero(exp(x.upper)))};
  case OPERATION_LOG: return (CellValue){log(a), widened(log(fmax(x.lower, 0)), log(x.upper))};
  case OPERATION_SIN: return (CellValue){sin(a), wave(x, sin(x.lower), sin(x.upper), M_PI / 2)};
  case OPERATION_COS: return (CellValue){cos(a), wave(x, cos(x.lower), cos(x.upper), 0)};
  case OPERATION_ATAN: return (CellValue){atan(a), widened(atan(x.lower), atan(x.upper))};
  case OPERATION_FLOOR: return (CellValue){floor(a), {floor(x.lower), floor(x.upper)}};
  case OPERATION_CONSTANT: break;
  }
  return *left;
}

/* Where zeros and infinities meet, the range is the whole line. These are the other ways to get a NaN. */
static bool may_leave_domain(Operation operation, Interval x, Interval y) {
  switch (operation) {
  case OPERATION_SQRT:
  case OPERATION_LOG: return x.lower < 0;
  case OPERATION_POWER: return x.lower < 0 && !is_whole_number(y);
  case OPERATION_MODULO:
  case OPERATION_SIN:
  case OPERATION_COS: return isinf(x.lower) || isinf(x.upper);
  default: return false;
  }
}

CellValue cell_value_apply(Operation operation, const CellValue *left, const CellValue *right) {
  CellValue value = evaluate(operation, left, right);
  value.may_be_nan = left->may_be_nan || right->may_be_nan || may_leave_domain(operation, left->range, right->range) ||
                     (value.range.lower == -INFINITY && value.range.upper == INFINITY);
  return value;
}
