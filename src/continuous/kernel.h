/* Discretises the noise of one axis into a convolution kernel with one bin for each cell. Bin k is the noise, less its
 * mean, that lies within half a cell of k cells. A bin has an estimate of its probability, and a lower bound that
 * leaves out the tails and all rounding. An expectation of values from 0 to 1 under the lower bounds is therefore a
 * lower bound too. */
#pragma once

#include "continuous/noise.h"

typedef struct {
  double estimate;
  double sure;    /* at least this much lies in the bin */
  double between; /* and at least this much more lies in it or in the next */
} Bin;

typedef struct {
  double mean;
  double mean_error; /* a bound on its rounding error */
  int32_t first;
  VECTOR(Bin) bins; /* none if there is no noise */
  bool has_between;
  bool has_atoms;
  bool is_window;    /* it has no bins, and a step may end in exactly the cells of `possible` */
  Interval spread;   /* where the noise lies but for its tails, in cells */
  Interval used;     /* the first and the last bin with an estimate */
  Interval possible; /* the bins outside these have the probability 0; the ends may be infinite */
  Interval certain;  /* those within have a positive one, however small; this may be empty */
} Kernel;

/* The lines of the grid lie within `line_error` of where the doubles put them. */
AleaStatus kernel_init(Kernel *kernel, const NoiseDistribution *noise, double cell_width, double line_error,
                       Context *ctx);
void kernel_free(Kernel *kernel);
