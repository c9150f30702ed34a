/* A slice takes components for as long as their states number at most SLICE. The problem's own loader fills in its
 * rows. */
#include "numeric/slices.h"

AleaStatus stopping_problem_load(StoppingProblem *problem, uint32_t first, uint32_t end, Context *ctx) {
  if (!problem->load || (problem->loaded_first == first && problem->loaded_end == end)) return ALEA_OK;
  problem->loaded_end = 0;
  TRY(problem->load(problem, first, end, ctx));
  problem->loaded_first = first;
  problem->loaded_end = end;
  return ALEA_OK;
}

AleaStatus slice_load_next(StoppingProblem *problem, Slice *slice, Context *ctx) {
  const uint32_t *first = problem->first_component.items;
  slice->first = slice->end++;
  while (slice->end < component_count(problem) && first[slice->end + 1] - first[slice->first] <= SLICE) slice->end++;
  return stopping_problem_load(problem, first[slice->first], first[slice->end], ctx);
}

void slice_rebase_policy(const StoppingProblem *problem, Slice slice, int sign, uint32_t *policy) {
  const uint32_t *first = problem->first_component.items;
  for (uint32_t state = first[slice.first]; state < first[slice.end]; state++)
    policy[state] += (uint32_t)sign * problem->rows.first_choice[state];
}
