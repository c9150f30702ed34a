/* Sound value iteration on one component. Like optimistic value iteration (Hartmanns and Kaminski 2020), it guesses
 * bounds and then proves them. The guesses are the fixed points of the Bellman operator B with its result shifted
 * slightly down and slightly up. Near them the true operator moves each guess inwards, B(l) > l and B(u) < u, which
 * proves that they are bounds. The shift shrinks until the two are close enough. */
#pragma once

#include "numeric/anderson.h"
#include "numeric/sweep.h"

typedef struct {
  double shift;
  uint64_t sweeps;
  uint32_t stride; /* sweeps between two extrapolations */
  Anderson history;
  SweepPlan plan;
} ValueIteration;

void value_iteration_free(ValueIteration *iteration);

/* Sweeps `least` times, and then for as long as that converges fast, but not past `most` sweeps in all. */
AleaStatus value_iteration_probe(ValueIteration *iteration, const Component *component, uint64_t least, uint64_t most,
                                 SolveOutcome *outcome, Context *ctx);

/* Sweeps until the component is solved or has had `sweeps` in all. An unfinished iteration can be resumed. */
AleaStatus value_iteration_run(ValueIteration *iteration, const Component *component, uint64_t sweeps,
                               SolveOutcome *outcome, Context *ctx);
