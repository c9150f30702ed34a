/* The Bellman operator B on one strongly connected component of a StoppingProblem, whose successors are all solved. It
 * works on a lower and an upper bound at once, with each rounded outwards. B has a single fixed point, so B(l) >= l and
 * B(u) <= u prove that l and u are bounds; bellman_certify tests that.
 *
 * Inside src/numeric a minimum is the maximum of the negated values. A Pair holds (lower, -upper), so rounding down
 * serves both bounds. */
#pragma once

#include "base/interval_vector.h"
#include "numeric/optimal_stopping.h"

typedef struct {
  const StoppingProblem *problem;
  StoppingSolution *solution;
  Stats *stats;
  Pair *value; /* by state, then by constant */
  uint32_t first, end;
  Pair prior;       /* a priori bounds on every value here; may be infinite */
  double inherited; /* the widest gap among the successors */
  double budget;    /* how much wider the gap may get here */
} Component;

typedef enum {
  OUTCOME_SOLVED,
  OUTCOME_UNFINISHED, /* the allowance of work ran out */
  OUTCOME_IMPRECISE   /* this arithmetic cannot certify bounds that are tight enough */
} SolveOutcome;

static inline uint32_t component_size(const Component *component) {
  return component->end - component->first;
}

static inline bool component_has(const Component *component, uint32_t state) {
  return state - component->first < component_size(component);
}

static inline uint32_t component_transitions(const Component *component) {
  return rows_transitions_of(&component->problem->rows, component->first, component->end);
}

/* Shifts and tolerances are relative to a value's magnitude plus this. */
static inline double component_floor(const Component *component) {
  return component->problem->signed_scale + SMALLEST_MAGNITUDE;
}

/* Sets `prior` and `inherited`, and gives every state a first estimate. */
void component_prepare(Component *component);

/* The widest gap among its states. */
double component_gap(const Component *component);

static inline bool component_is_tight(const Component *component) {
  return component_gap(component) <= component->inherited + component->budget;
}

/* Solves a component of one state, whose loops have a closed form. */
void bellman_solve_single(const Component *component);

/* One sweep of interval iteration: narrows values which are bounds already. Returns whether any moved. */
bool bellman_narrow(const Component *component);

/* Whether the current values are bounds. Either way, sets the policy that is greedy for the lower ones. */
bool bellman_certify(const Component *component);
