/* Affine arithmetic (Comba and Stolfi 1993) with a single error term. A form encloses a function on a cell by a plane
 * and a radius around it. A smooth operation is replaced by its tangent, and Taylor's theorem bounds the rest by an
 * interval of its second derivative. So the radius falls with the square of the cell's width. */
#pragma once

#include "continuous/interval_arithmetic.h"

enum { MOST_FORM_AXES = 8 };

/* At the point of the cell whose coordinates, scaled to [-1, 1], are t, the value is within `radius` of
 * centre + slopes * t. The radius is infinite where nothing is known. */
typedef struct {
  double centre, radius, slopes[MOST_FORM_AXES];
} AffineForm;

AffineForm affine_of_interval(Interval range);

/* The coordinate of an axis, whose rounding errors come to at most `error`. */
AffineForm affine_of_axis(uint32_t axis, double centre, double half_width, double error);

/* `x` and `y` enclose the operands as intervals, and `result` what the operation makes of those. */
AffineForm affine_apply(Operation operation, const AffineForm *left, const AffineForm *right, Interval x, Interval y,
                        Interval result);

/* Encloses both. */
AffineForm affine_join(const AffineForm *a, const AffineForm *b);
