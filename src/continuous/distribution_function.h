/* Encloses the distribution function of the noise on one axis, in units of a cell. It is held as a fine histogram,
 * whose distribution function is piecewise linear, with a bound for each bin on the distance from the true one. Where
 * there is a density, that bound falls with the square of the bin's width. The terms of a sum are convolved. */
#pragma once

#include "continuous/noise.h"

typedef struct {
  Interval density; /* of the histogram */
  double mass;      /* likewise */
  double error;     /* the greatest distance from the true distribution function */
} Stretch;

typedef struct {
  double origin, spacing; /* bin i starts at origin + i * spacing */
  size_t count;
  double *masses, *errors; /* by bin */
  double *above;           /* by bin and then one more: the mass from its start on */
  Stretch *blocks;         /* of bins, so that a long stretch takes few steps */
  double deviation;        /* the root of its mean square */
  double lost;             /* the true noise differs from the one that is enclosed with at most this probability */
  double shift_error;      /* or else by at most this much */
} DistributionFunction;

/* Of the noise less `mean`. About `tail` of the probability at each end is moved inwards. */
AleaStatus distribution_init(DistributionFunction *function, const NoiseDistribution *noise, double mean,
                             double cell_width, double tail, Context *ctx);
void distribution_free(DistributionFunction *function);

/* The histogram's mass above a value. */
double distribution_above(const DistributionFunction *function, double value);

Stretch distribution_between(const DistributionFunction *function, double from, double to);
