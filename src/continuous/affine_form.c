/* Every result gets a radius that covers its own rounding. Where the plane is no better than the interval, or there is
 * none, the interval is the form. */
#include "continuous/affine_form.h"

#include <float.h>
#include <math.h>

static double reach_of(const AffineForm *form) {
  double reach = form->radius;
  for (int d = 0; d < MOST_FORM_AXES; d++) reach += fabs(form->slopes[d]);
  return reach;
}

static double size_of(const AffineForm *form) {
  return fabs(form->centre) + reach_of(form);
}

/* `size` bounds the sum of the terms that were rounded. */
static AffineForm rounded(AffineForm form, double size) {
  form.radius = form.radius * (1 + 0x1p-48) + 0x1p-50 * size + 32 * DBL_TRUE_MIN;
  return form;
}

AffineForm affine_of_interval(Interval range) {
  if (!isfinite(range.upper - range.lower)) return (AffineForm){0, INFINITY};
  if (range.lower == range.upper) return (AffineForm){range.lower};
  double centre = range.lower / 2 + range.upper / 2;
  return rounded((AffineForm){centre, fmax(range.upper - centre, centre - range.lower)}, 0);
}

AffineForm affine_of_axis(uint32_t axis, double centre, double half_width, double error) {
  AffineForm form = {centre, error};
  form.slopes[axis] = half_width;
  return form;
}

static AffineForm combination(double a, const AffineForm *x, double b, const AffineForm *y) {
  AffineForm sum = {a * x->centre + b * y->centre, fabs(a) * x->radius + fabs(b) * y->radius};
  for (int d = 0; d < MOST_FORM_AXES; d++) sum.slopes[d] = a * x->slopes[d] + b * y->slopes[d];
  return rounded(sum, fabs(a) * size_of(x) + fabs(b) * size_of(y));
}

/* (a + s)(b + t) = ab + at + bs + st, and a square st is not negative. */
static AffineForm product(const AffineForm *x, const AffineForm *y) {
  AffineForm result = combination(y->centre, x, x->centre, y);
  double rest = reach_of(x) * reach_of(y);
  result.centre = x->centre * y->centre + (x == y ? rest / 2 : 0);
  result.radius += x == y ? rest / 2 : rest;
  return rounded(result, size_of(x) * size_of(y));
}

static CellValue exactly(double x) {
  return (CellValue){x, {x, x}};
}

static CellValue applied(Operation operation, CellValue x, CellValue y) {
  return cell_value_apply(operation, &x, &y);
}

static CellValue times(double factor, CellValue x) {
  return applied(OPERATION_MULTIPLY, exactly(factor), x);
}

/* A whole exponent must stay exact, or a negative base would have no power. */
static CellValue less(CellValue p, double whole) {
  bool is_exact = p.range.lower == p.range.upper && p.at == floor(p.at) && fabs(p.at) < 0x1p52;
  return is_exact ? exactly(p.at - whole) : applied(OPERATION_SUBTRACT, p, exactly(whole));
}

/* The first or the second derivative of a function of one operand. A power has the exponent `p`. */
static CellValue derivative(Operation operation, int order, CellValue x, CellValue p) {
  CellValue one = exactly(1);
  switch (operation) {
  case OPERATION_EXP: return applied(OPERATION_EXP, x, x);
  case OPERATION_SIN: return order == 1 ? applied(OPERATION_COS, x, x) : times(-1, applied(OPERATION_SIN, x, x));
  case OPERATION_COS: return times(-1, applied(order == 1 ? OPERATION_SIN : OPERATION_COS, x, x));
  case OPERATION_LOG: return times(order == 1 ? 1 : -1, applied(OPERATION_POWER, x, exactly(-order)));
  case OPERATION_ATAN: {
    CellValue below = applied(OPERATION_ADD, one, applied(OPERATION_POWER, x, exactly(2)));
    return applied(OPERATION_DIVIDE, order == 1 ? one : times(-2, x), applied(OPERATION_POWER, below, exactly(order)));
  }
  default:
    return applied(OPERATION_MULTIPLY, applied(OPERATION_MULTIPLY, p, order == 1 ? one : less(p, 1)),
                   applied(OPERATION_POWER, x, less(p, order)));
  }
}

/* Taylor's theorem, about the centre of the form. The operand lies in `range`. */
static AffineForm tangent(Operation operation, const AffineForm *x, Interval range, Interval exponent) {
  CellValue centre = exactly(x->centre), p = {exponent.lower, exponent};
  CellValue between = {x->centre, {fmin(range.lower, x->centre), fmax(range.upper, x->centre)}};
  double reach = reach_of(x) * (1 + 0x1p-48);
  if (!isfinite(reach) || applied(operation, between, p).may_be_nan) return (AffineForm){0, INFINITY};
  /* The step is taken twice, since its square alone may underflow. */
  CellValue step = {0, {0, reach}};
  CellValue rest =
      applied(OPERATION_MULTIPLY, applied(OPERATION_MULTIPLY, derivative(operation, 2, between, p), step), step);
  AffineForm value = affine_of_interval(applied(OPERATION_ADD, applied(operation, centre, p), times(0.5, rest)).range);
  AffineForm slope = affine_of_interval(derivative(operation, 1, centre, p).range), offset = *x;
  offset.centre = 0;
  value.radius += slope.radius * reach;
  return combination(1, &value, slope.centre, &offset);
}

static bool is_constant(Interval y) {
  return y.upper - y.lower <= 0x1p-40 * fabs(y.lower);
}

static AffineForm plane_of(Operation operation, const AffineForm *left, const AffineForm *right, Interval x,
                           Interval y) {
  AffineForm none = {0, INFINITY}, inner;
  switch (operation) {
  case OPERATION_ADD: return combination(1, left, 1, right);
  case OPERATION_SUBTRACT: return combination(1, left, -1, right);
  case OPERATION_MULTIPLY: return product(left, right);
  case OPERATION_DIVIDE:
    inner = is_constant(y) ? affine_of_interval(applied(operation, exactly(1), (CellValue){y.lower, y}).range)
                           : tangent(OPERATION_POWER, right, y, (Interval){-1, -1});
    return product(left, &inner);
  case OPERATION_POWER:
    if (y.lower == 2 && y.upper == 2) return product(left, left);
    if (is_constant(y)) return tangent(operation, left, x, y);
    if (!(x.lower > 0)) return none;
    inner = tangent(OPERATION_LOG, left, x, x);
    inner = product(&inner, right);
    x = applied(OPERATION_MULTIPLY, applied(OPERATION_LOG, (CellValue){0, x}, exactly(0)), (CellValue){0, y}).range;
    return tangent(OPERATION_EXP, &inner, x, x);
  case OPERATION_MODULO:
    x = applied(OPERATION_DIVIDE, (CellValue){0, x}, (CellValue){0, y}).range;
    return floor(x.lower) == floor(x.upper) && y.lower > 0 ? combination(1, left, -floor(x.lower), right) : none;
  case OPERATION_ABS: return x.lower >= 0 ? *left : x.upper <= 0 ? combination(-1, left, 0, left) : none;
  case OPERATION_SQRT: return tangent(OPERATION_POWER, left, x, (Interval){0.5, 0.5});
  case OPERATION_FLOOR:
  case OPERATION_CONSTANT: return none;
  default: return tangent(operation, left, x, x);
  }
}

AffineForm affine_apply(Operation operation, const AffineForm *left, const AffineForm *right, Interval x, Interval y,
                        Interval result) {
  AffineForm plane = plane_of(operation, left, right, x, y), flat = affine_of_interval(result);
  return isfinite(size_of(&plane)) && plane.radius < flat.radius ? plane : flat;
}

AffineForm affine_join(const AffineForm *a, const AffineForm *b) {
  AffineForm mean = combination(0.5, a, 0.5, b), half = combination(0.5, a, -0.5, b);
  mean.radius += size_of(&half);
  return isfinite(size_of(&mean)) ? rounded(mean, 0) : (AffineForm){0, INFINITY};
}
