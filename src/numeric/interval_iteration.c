/* Each unsolved component gets a share of the time in proportion to its size, under a context of its own. */
#include "numeric/interval_iteration.h"

#include "numeric/slices.h"

static const double SHARE_OF_TIMEOUT = 0.1, LEAST_SECONDS = 0.02, MOST_SECONDS = 0.5;

static AleaStatus narrow_component(Component *component, double seconds, Context *ctx) {
  if (component_size(component) == 1) {
    bellman_solve_single(component);
    return context_tick(ctx, 8);
  }
  component_prepare(component);
  for (uint32_t state = component->first; state < component->end; state++) component->value[state] = component->prior;
  for (double end = clock_seconds() + seconds; clock_seconds() < end && bellman_narrow(component);)
    TRY(context_tick(ctx, component_transitions(component)));
  return context_tick(ctx, component_transitions(component));
}

/* An infinite bound times a probability that rounds to 0 would be no number. */
static bool has_tiny_probability(const Numbers *numbers) {
  for (uint32_t id = NUMBER_ONE; id < numbers_count(numbers); id++)
    if (numbers_bounds(numbers, id).lower == 0) return true;
  return false;
}

__attribute__((noinline)) static AleaStatus narrow_all(StoppingProblem *problem, size_t bounded, Component *component,
                                                       double seconds, Context *ctx) {
  const uint32_t *first = problem->first_component.items;
  uint32_t size = problem->rows.state_count;
  for (uint32_t id = 0; id < numbers_count(problem->amounts); id++)
    component->value[size + id] = pair_from(numbers_bounds(problem->amounts, id), problem->direction);
  for (Slice slice = {bounded, bounded}; slice.end < component_count(problem);) {
    TRY(slice_load_next(problem, &slice, ctx));
    if (has_tiny_probability(problem->probabilities)) return ALEA_LIMIT;
    for (size_t i = slice.first; i < slice.end; i++) {
      component->first = first[i];
      component->end = first[i + 1];
      TRY(narrow_component(component, seconds * component_size(component) / (size - first[bounded]), ctx));
    }
  }
  Values *values = &component->solution->values;
  TRY(values_init(values, size, ctx));
  for (uint32_t state = 0; state < size; state++)
    values->bounds[state] = pair_bounds(component->value[state], problem->direction);
  return ALEA_OK;
}

void interval_iteration_after_timeout(StoppingProblem *problem, size_t bounded, Component *component,
                                      const Context *expired) {
  double seconds = fmin(fmax(SHARE_OF_TIMEOUT * expired->timeout, LEAST_SECONDS), MOST_SECONDS);
  Context grace = {0};
  context_set_timeout(&grace, 3 * seconds);
  ROUND_DOWN();
  component->solution->is_partial = narrow_all(problem, bounded, component, seconds, &grace) == ALEA_OK;
}
