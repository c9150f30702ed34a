/* Estimates a probability or an expected reward under a strategy by Monte Carlo simulation. The result is a confidence
 * interval, and not a guaranteed bound. */
#pragma once

#include "strategy/strategy.h"

typedef struct {
  const Strategy *strategy, *counter; /* the latter may be NULL */
  const Bitset *target, *avoid;       /* either may be NULL */
  const Reward *reward;               /* NULL estimates the probability of the target */
  const Numbers *numbers;             /* of the reward */
  uint64_t runs, seed;
  uint64_t steps;
  bool steps_are_horizon; /* otherwise a run that uses them up is undecided */
  double confidence;
} Experiment;

typedef struct {
  double value, lower, upper;
  uint64_t undecided;
} Estimate;

/* The runs that neither win nor lose are undecided. */
Estimate estimate_of_counts(uint64_t runs, uint64_t wins, uint64_t losses, double confidence);

/* A probability gets the interval of Clopper and Pearson (1934), whose coverage is at least the confidence; undecided
 * runs count as losses in the lower end and as wins in the upper. A reward gets the normal approximation. */
AleaStatus estimate_run(const Experiment *experiment, Estimate *estimate, Context *ctx);
