/* Solves the components in topological order and picks a method for each. */
#include "numeric/problem.h"

#include <inttypes.h>

#include "numeric/direct.h"
#include "numeric/iteration.h"
#include "numeric/linear_program.h"

enum {
  SMALL_PROBLEM = 2000, /* states; up to here the last digits that elimination gives come free */
  SMALL_COMPONENT = 100,
  FIRST_SWEEPS = 400,
  MOST_SWEEPS = 1 << 22 /* when value iteration is all that may be used */
};

void problem_free(Problem *problem) {
  rows_free(&problem->rows);
  free(problem->reward);
  free(problem->first_component.items);
  *problem = (Problem){0};
}

void solution_free(Solution *solution) {
  values_free(&solution->values);
  free(solution->policy);
  *solution = (Solution){0};
}

typedef enum { START_AFRESH, START_FROM_POLICY, START_FROM_SIMPLEX } Start;

static AleaStatus prepare_system(System *system, const Component *component, Start start, Context *ctx) {
  TRY(system_init(system, component, ctx));
  if (start == START_FROM_POLICY) system_read_policy(system);
  TRY(system_make_proper(system, start == START_FROM_POLICY, ctx));
  bool proposed = false;
  if (start == START_FROM_SIMPLEX) TRY(linear_program_policy(system, NONE, &proposed, ctx));
  return proposed ? system_make_proper(system, true, ctx) : ALEA_OK;
}

static AleaStatus eliminate(const Component *component, Start start, double allowance, Outcome *outcome, Context *ctx) {
  SCOPED(system_free) System system = {0};
  TRY(prepare_system(&system, component, start, ctx));
  TRY(direct_bound(&system, allowance, outcome, ctx));
  component->stats->by_elimination += *outcome == OUTCOME_SOLVED;
  return ALEA_OK;
}

/* Iteration and elimination take turns with growing allowances, so the cost stays near that of the better one. */
static AleaStatus iterate(const Component *component, bool may_eliminate, Context *ctx) {
  SCOPED(iteration_free) Iteration iteration = {0};
  Outcome outcome = OUTCOME_UNFINISHED;
  for (uint64_t sweeps = may_eliminate ? FIRST_SWEEPS : MOST_SWEEPS; outcome == OUTCOME_UNFINISHED; sweeps *= 2) {
    TRY(iteration_run(&iteration, component, sweeps, &outcome, ctx));
    component->stats->by_iteration += outcome == OUTCOME_SOLVED;
    if (outcome == OUTCOME_SOLVED) break;
    if (!may_eliminate)
      return FAIL(ALEA_LIMIT,
                  "value iteration cannot prove bounds this tight: it stalls on a component of %s after %" PRIu64
                  " sweeps; the default method switches to elimination there",
                  phrase_count(component_size(component), "state").text, iteration.sweeps);
    double allowance = outcome == OUTCOME_IMPRECISE ? INFINITY : (double)sweeps * component_transitions(component);
    bellman_certify(component);
    TRY(eliminate(component, START_FROM_POLICY, allowance, &outcome, ctx));
  }
  return ALEA_OK;
}

static AleaStatus bound_component(Component *component, Method method, Context *ctx) {
  if (component_size(component) == 1) {
    bellman_solve_single(component);
    component->stats->by_substitution++;
    return context_tick(ctx, 8);
  }
  component_prepare(component);
  bool small = component->problem->rows.state_count <= SMALL_PROBLEM && component_size(component) <= SMALL_COMPONENT;
  if (method == METHOD_VALUE_ITERATION || (method == METHOD_AUTO && !small))
    return iterate(component, method == METHOD_AUTO, ctx);
  Outcome outcome;
  return eliminate(component, method == METHOD_LINEAR_PROGRAMMING ? START_FROM_SIMPLEX : START_AFRESH, INFINITY,
                   &outcome, ctx);
}

/* Gaps add up along a path, so each component gets a share of the precision: one over this count. */
static AleaStatus longest_chain_of_cycles(const Problem *problem, uint32_t *longest, Context *ctx) {
  const Rows *rows = &problem->rows;
  const uint32_t *first = problem->first_component.items;
  OWNED uint32_t *chain = NULL;
  *longest = 1;
  if (problem->first_component.count + 1 >= rows->state_count + (size_t)2) return ALEA_OK;
  NEW(chain, (size_t)rows->state_count + numbers_count(problem->amounts));
  for (size_t i = 0; i + 1 < problem->first_component.count; i++) {
    uint32_t length = 0, start = rows->first_transition[rows->first_choice[first[i]]];
    for (uint32_t t = start, end = start + rows_transitions_of(rows, first[i], first[i + 1]); t < end; t++)
      if (chain[rows->transitions[t].target] > length) length = chain[rows->transitions[t].target];
    length += first[i + 1] - first[i] > 1;
    for (uint32_t state = first[i]; state < first[i + 1]; state++) chain[state] = length;
    if (length > *longest) *longest = length;
  }
  return ALEA_OK;
}

static bool is_finite(Pair value) {
  return fabs(value[0]) < 1e300 && fabs(value[1]) < 1e300;
}

/* Leaves `tight` false if doubles do not suffice: a value overflows, or rounding alone exceeds the precision. */
__attribute__((noinline)) static AleaStatus bound_all(Component *component, const SolveOptions *options, bool *tight,
                                                      Context *ctx) {
  const Problem *problem = component->problem;
  Solution *solution = component->solution;
  uint32_t size = problem->rows.state_count, chain;
  TRY(longest_chain_of_cycles(problem, &chain, ctx));
  component->budget = fmax(0.9 * options->precision / chain, 2e-15);
  for (uint32_t id = 0; id < numbers_count(problem->amounts); id++) {
    component->value[size + id] = pair_from(numbers_bounds(problem->amounts, id), problem->direction);
    if (!is_finite(component->value[size + id])) return ALEA_OK;
  }
  for (size_t i = 0; i + 1 < problem->first_component.count; i++) {
    component->first = problem->first_component.items[i];
    component->end = problem->first_component.items[i + 1];
    TRY(bound_component(component, options->method, ctx));
    for (uint32_t state = component->first; state < component->end; state++)
      if (!is_finite(component->value[state]) || solution->gain_cycle != NONE) return ALEA_OK;
  }
  for (uint32_t state = 0; state < size; state++)
    solution->values.bounds[state] = pair_bounds(component->value[state], problem->direction);
  component->first = 0;
  *tight = component_gap(component) <= options->precision;
  return ALEA_OK;
}

static AleaStatus solve_all_exactly(Component *component, Context *ctx) {
  const Indices *first = &component->problem->first_component;
  TRY(values_init(&component->solution->values, component->problem->rows.state_count, ctx));
  component->stats->in_fractions = first->count - 1;
  for (size_t i = 0; i + 1 < first->count && component->solution->gain_cycle == NONE; i++) {
    component->first = first->items[i];
    component->end = first->items[i + 1];
    if (component_size(component) == 1) {
      TRY(direct_solve_single_exactly(component, ctx));
      continue;
    }
    SCOPED(system_free) System system = {0};
    TRY(prepare_system(&system, component, START_FROM_POLICY, ctx));
    TRY(direct_solve_exactly(&system, ctx));
  }
  return ALEA_OK;
}

static void count_components(const Problem *problem, Stats *stats) {
  const Indices *first = &problem->first_component;
  stats->unknowns = problem->rows.state_count;
  stats->components = first->count - 1;
  for (size_t i = 0; i + 1 < first->count; i++)
    if (first->items[i + 1] - first->items[i] > stats->largest_component)
      stats->largest_component = first->items[i + 1] - first->items[i];
}

AleaStatus problem_solve(const Problem *problem, const SolveOptions *options, Solution *solution, Stats *stats,
                         Context *ctx) {
  uint32_t size = problem->rows.state_count;
  OWNED Pair *value = NULL;
  NEW(value, (size_t)size + numbers_count(problem->amounts));
  TRY(values_init(&solution->values, size, ctx));
  TRY_POINTER(solution->policy = memory_duplicate(problem->rows.first_choice, size, sizeof(uint32_t)));
  solution->gain_cycle = NONE;
  count_components(problem, stats);
  Component component = {.problem = problem, .solution = solution, .stats = stats, .value = value};
  bool tight = false;
  {
    ROUND_DOWN();
    TRY(bound_all(&component, options, &tight, ctx));
  }
  if (solution->gain_cycle != NONE || (tight && !options->exact)) return ALEA_OK;
  return solve_all_exactly(&component, ctx);
}
