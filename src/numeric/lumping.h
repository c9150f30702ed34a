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

/* All rows must be loaded. Gives up if it would not halve the states, or if it takes long: unless `is_thorough`,
 * already after a few dozen passes, or at signs that the states have no symmetries. */
AleaStatus lumping_find(const StoppingProblem *problem, bool is_thorough, Lumping *lumping, bool *found, Context *ctx);
void lumping_free(Lumping *lumping);

/* Turns a solution of the lumped problem into one of the original. */
AleaStatus lumping_lift(const Lumping *lumping, const StoppingProblem *problem, const StoppingSolution *lumped,
                        StoppingSolution *solution, Context *ctx);
