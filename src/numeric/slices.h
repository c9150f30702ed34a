/* Divides the components of a StoppingProblem into slices: runs of consecutive components whose rows are in memory
 * together. Components are solved in topological order, so one slice at a time suffices, and the problem need not hold
 * a second copy of a large model. */
#pragma once

#include "numeric/optimal_stopping.h"

enum { SLICE = 4096 /* states whose rows fit a cache */ };

typedef struct {
  size_t first, end; /* components */
} Slice;

static inline size_t component_count(const StoppingProblem *problem) {
  return problem->first_component.count - 1;
}

/* Makes the rows of these states available. */
AleaStatus stopping_problem_load(StoppingProblem *problem, uint32_t first, uint32_t end, Context *ctx);

/* Moves on to the next slice, which is a single component if that is large. */
AleaStatus slice_load_next(StoppingProblem *problem, Slice *slice, Context *ctx);

/* Renumbers the policy of a slice. With a `sign` of 1, a choice that counted from its state's first one then counts
 * from the slice's first one; -1 undoes that. */
void slice_rebase_policy(const StoppingProblem *problem, Slice slice, int sign, uint32_t *policy);
