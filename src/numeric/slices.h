/* A Problem's components in runs whose rows are held together. */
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

/* Turns the policy of a slice from counting in each state to counting in the slice, or with -1 the other way. */
void slice_rebase_policy(const StoppingProblem *problem, Slice slice, int sign, uint32_t *policy);
