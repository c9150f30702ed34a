/* Merges the bisimilar states of a StoppingProblem (Larsen and Skou 1991), which shrinks symmetric models by orders of
 * magnitude. Merged states have the same Bellman equations, so bounds and policies carry over as they are. */
#pragma once

#include "graph/bisimulation.h"
#include "numeric/optimal_stopping.h"

typedef struct {
  Bisimulation classes;
  StoppingProblem problem;
  uint32_t *slot; /* by class: its state in `problem` */
} Lumping;

/* All rows must be loaded. Gives up if that takes long, or if it would not halve the states. */
AleaStatus lumping_find(const StoppingProblem *problem, Lumping *lumping, bool *found, Context *ctx);
void lumping_free(Lumping *lumping);

/* Turns a solution of the lumped problem into one of the original. */
AleaStatus lumping_lift(const Lumping *lumping, const StoppingProblem *problem, const StoppingSolution *lumped,
                        StoppingSolution *solution, Context *ctx);
