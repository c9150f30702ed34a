/* What the noise of one axis makes of a unit step, and of a ramp that rises by 1 over one cell. A function that is
 * linear on each cell is a constant plus such steps and ramps, so its expectation is the same sum of these responses.
 *
 * They are sampled at the means on the lattice. Between two of those, a response is close to the chord plus the
 * parabola that the second differences give, and the residual bounds the rest. For a smooth density it is of third
 * order. It is greater where the density jumps, and at an atom. It also covers the errors of the samples. */
#pragma once

#include "continuous/distribution_function.h"

typedef struct {
  double step, ramp;
} Response;

/* Entry k is for a step or a ramp that starts first + k cells above the mean. Before the entries a response is 1, and
 * after them it is 0. */
typedef struct {
  int64_t first;
  size_t count;
  Response *samples;
  Response *residuals; /* for the means from this one to `stride` cells above it */
  size_t stride;
} StepResponse;

typedef struct {
  double scale;     /* multiplies the noise */
  double neighbour; /* if not 0, the residuals also cover linear interpolation to the scales that far to each side */
  double blur;      /* each value of the noise may be moved by so many cells */
  Interval needed;  /* the entries outside are never read */
} ResponseSettings;

AleaStatus step_response_init(StepResponse *response, const DistributionFunction *noise, ResponseSettings settings,
                              Context *ctx);
void step_response_free(StepResponse *response);
