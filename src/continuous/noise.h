/* The distribution of the noise on one axis: a shift, plus independent terms that are each a standard distribution
 * (normal, uniform, exponential or finite) times a scale. This file samples it, and gives the mean, the range and the
 * probabilities of intervals for each term, from which the kernel is made. */
#pragma once

#include "base/memory.h"
#include "base/random.h"
#include "base/rational.h"

typedef enum { NOISE_NORMAL, NOISE_UNIFORM, NOISE_EXPONENTIAL, NOISE_FINITE } NoiseKind;

typedef struct {
  double value, probability;
} NoiseOutcome;

typedef struct {
  NoiseKind kind;
  double scale;
  Interval range; /* of the standard distribution; a normal one is truncated to it */
  NoiseOutcome *outcomes;
  uint32_t outcome_count;
} NoiseTerm;

typedef struct {
  double shift;
  VECTOR(NoiseTerm) terms;
  double shift_error; /* a bound on the rounding error of the shift */
  double error;       /* and on how far rounding has moved a value of the sum of the terms */
} NoiseDistribution;

void noise_free(NoiseDistribution *noise);
double noise_sample(const NoiseDistribution *noise, Random *random);

/* All values that it can take, rounded outwards. */
Interval noise_support(const NoiseDistribution *noise);

/* The functions below speak of the scaled term. */
double term_mean(const NoiseTerm *term);

/* With `tail` = 0 all values that it can take; otherwise without about that much probability at each end. */
Interval term_range(const NoiseTerm *term, double tail);

/* The probability between two values, for a term with a density. */
long double term_mass(const NoiseTerm *term, long double from, long double to);

/* Its greatest density between two values, less its least. */
long double term_density_change(const NoiseTerm *term, long double from, long double to);
