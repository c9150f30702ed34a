/* Builds and solves the belief MDP of a POMDP, or a finite relaxation of it. Beliefs are explored breadth first and in
 * fractions. With a resolution, each is replaced by a convex combination of the grid beliefs around it (Lovejoy 1991).
 * Once the work is spent, the remaining beliefs are cut off, and reveal the state. Both only tell the controller more,
 * so the optimum bounds that of the POMDP; if neither happens, it is that optimum. */
#pragma once

#include "numeric/options.h"
#include "result/belief_bounds.h"

typedef struct {
  uint32_t resolution; /* beliefs are split onto the multiples of its inverse; 0 keeps them whole */
  double work;         /* once this is spent, the remaining beliefs are cut off */
  uint32_t limit;      /* with a horizon, more beliefs than this are an error */
} RelaxationSettings;

/* The model must have no sensor. `is_closed` says whether no belief that matters was cut off. Revealing the state takes
 * a step, which a discount would charge for, so there a relaxation that is not closed is left unsolved. */
AleaStatus relaxation_solve(const Question *question, RelaxationSettings settings, const SolveOptions *options,
                            Relaxation **relaxation, bool *is_closed, Context *ctx);

/* A controller that follows the relaxation's optimal strategy. It takes the likeliest term of a split belief for the
 * whole. */
AleaStatus relaxation_controller(const Relaxation *relaxation, Model *model, Strategy **strategy, Context *ctx);
