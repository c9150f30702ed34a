/* Builds the MDP of a relaxation, breadth first and in fractions. */
#pragma once

#include "numeric/options.h"
#include "result/belief_bounds.h"

typedef struct {
  uint32_t resolution; /* beliefs are split onto the multiples of its inverse; 0 keeps them whole */
  double work;         /* once this is spent, the remaining beliefs are cut off */
  uint32_t limit;      /* with a horizon, more beliefs than this are an error */
} RelaxationSettings;

/* `is_closed` says whether no belief that matters was cut off. */
AleaStatus relaxation_solve(const Question *question, RelaxationSettings settings, const SolveOptions *options,
                            Relaxation **relaxation, bool *is_closed, Context *ctx);

/* A controller that follows its strategy, and takes the heaviest part of a split belief for the whole. */
AleaStatus relaxation_controller(const Relaxation *relaxation, Model *model, Strategy **strategy, Context *ctx);
