/* Solves the strongly connected components in topological order, and picks a method for each. The first pass finds
 * bounds in doubles. If an exact answer is wanted, or those bounds are too wide, a second pass starts from its policy
 * and works in fractions. */
#include "numeric/optimal_stopping.h"

#include <inttypes.h>

#include "numeric/direct_bounds.h"
#include "numeric/interval_iteration.h"
#include "numeric/lp/bellman.h"
#include "numeric/lumping.h"
#include "numeric/multigrid/bounds.h"
#include "numeric/slices.h"
#include "numeric/value_iteration.h"

enum {
  SMALL_PROBLEM = 2000, /* states; up to here the last digits that elimination gives come free */
  SMALL_COMPONENT = 100,
  FEW_CYCLES = 32,
  PROBE_SWEEPS = 120,
  SMALL_SHARE = 8,     /* a component is a small part if the cyclic states are this many times more */
  MULTIGRID_SHARE = 6, /* its allowance, as a multiple of the others' */
  FIRST_SWEEPS = 400,
  MOST_SWEEPS = 1 << 22 /* when value iteration is all that may be used */
};

void stopping_problem_free(StoppingProblem *problem) {
  rows_free(&problem->rows);
  free(problem->reward);
  free(problem->estimate);
  free(problem->first_component.items);
  *problem = (StoppingProblem){0};
}

void stopping_solution_free(StoppingSolution *solution) {
  values_free(&solution->values);
  free(solution->policy);
  *solution = (StoppingSolution){0};
}

typedef enum { START_AFRESH, START_FROM_POLICY, START_FROM_SIMPLEX } Start;

static AleaStatus prepare_system(BellmanSystem *system, const Component *component, Start start, Context *ctx) {
  TRY(system_init(system, component, ctx));
  if (start == START_FROM_POLICY) system_read_policy(system);
  TRY(system_make_proper(system, start == START_FROM_POLICY, ctx));
  bool proposed = false;
  if (start == START_FROM_SIMPLEX) TRY(linear_program_policy(system, NONE, &proposed, ctx));
  return proposed ? system_make_proper(system, true, ctx) : ALEA_OK;
}

static AleaStatus eliminate(const Component *component, Start start, double allowance, SolveOutcome *outcome,
                            Context *ctx) {
  SCOPED(system_free) BellmanSystem system = {0};
  TRY(prepare_system(&system, component, start, ctx));
  TRY(direct_solve_bounds(&system, allowance, outcome, ctx));
  component->stats->by_elimination += *outcome == OUTCOME_SOLVED;
  return ALEA_OK;
}

typedef struct {
  StoppingProblem *problem;
  const SolveOptions *options;
  Component component;
  uint32_t cycles, cyclic_states; /* in the components of several states that are yet to be solved */
  size_t bounded;                 /* the components before this one have their bounds in doubles */
  int lumpings;                   /* the attempts that are left: a quick one, and then a thorough one */
  uint32_t probed;                /* the first state of a component that iteration has not solved, or NONE */
  bool wants_lumping;
} StoppingSolver;

/* Bisimulation costs dozens of sweeps over everything, so it is tried when iteration is slow on a component, and much
 * is left that may be as slow. */
static bool is_worth_lumping(const StoppingSolver *solver) {
  return solver->lumpings > 0 && solver->cyclic_states >= SMALL_PROBLEM &&
         solver->cyclic_states >= solver->problem->rows.state_count / 4;
}

static AleaStatus iterate(ValueIteration *iteration, const Component *component, uint64_t sweeps, SolveOutcome *outcome,
                          Context *ctx) {
  TRY(value_iteration_run(iteration, component, sweeps, outcome, ctx));
  component->stats->by_iteration += *outcome == OUTCOME_SOLVED;
  return ALEA_OK;
}

static AleaStatus only_iterate(const Component *component, Context *ctx) {
  SCOPED(value_iteration_free) ValueIteration iteration = {0};
  SolveOutcome outcome;
  TRY(iterate(&iteration, component, MOST_SWEEPS, &outcome, ctx));
  if (outcome == OUTCOME_SOLVED) return ALEA_OK;
  return FAIL(ALEA_LIMIT,
              "value iteration cannot prove bounds this tight: it stalls on a component of %s after %" PRIu64
              " sweeps; the default method switches to elimination there",
              phrase_count(component_size(component), "state").text, iteration.sweeps);
}

/* After a few sweeps that show whether iteration is fast, the methods take turns with growing allowances. So the cost
 * stays near that of the best one. */
static AleaStatus take_turns(StoppingSolver *solver, Context *ctx) {
  const Component *component = &solver->component;
  SCOPED(value_iteration_free) ValueIteration iteration = {0};
  SCOPED(multigrid_bounds_free) MultigridBounds multigrid = {0};
  SolveOutcome outcome = OUTCOME_UNFINISHED;
  bool has_multigrid = component_size(component) >= LEAST_MULTIGRID_STATES;
  uint64_t probe_sweeps = solver->problem->estimate && has_multigrid ? PROBE_SWEEPS / 4 : PROBE_SWEEPS;
  bool may_lump = solver->lumpings == 2 && is_worth_lumping(solver);
  /* Sweeps of a small part cost little beside lumping the whole, so it gets all of them. */
  bool is_small_part = may_lump && component_size(component) < solver->cyclic_states / SMALL_SHARE;
  if (component->first != solver->probed)
    TRY(value_iteration_probe(&iteration, component, is_small_part ? probe_sweeps : 0, probe_sweeps, &outcome, ctx));
  component->stats->by_iteration += outcome == OUTCOME_SOLVED;
  solver->probed = component->first;
  solver->wants_lumping = outcome != OUTCOME_SOLVED && may_lump;
  if (solver->wants_lumping) return ALEA_OK;
  for (uint64_t sweeps = FIRST_SWEEPS; outcome != OUTCOME_SOLVED; sweeps *= 2) {
    double allowance = (double)sweeps * component_transitions(component);
    if (has_multigrid) {
      TRY(multigrid_bounds_run(&multigrid, component, MULTIGRID_SHARE * allowance, &outcome, ctx));
      component->stats->by_multigrid += outcome == OUTCOME_SOLVED;
      has_multigrid = outcome != OUTCOME_IMPRECISE;
      if (outcome == OUTCOME_SOLVED) break;
      if (!has_multigrid) multigrid_bounds_free(&multigrid);
    }
    TRY(iterate(&iteration, component, sweeps, &outcome, ctx));
    if (outcome == OUTCOME_SOLVED) break;
    solver->wants_lumping = is_worth_lumping(solver);
    if (solver->wants_lumping) break;
    bellman_certify(component);
    TRY(eliminate(component, START_FROM_POLICY, outcome == OUTCOME_IMPRECISE ? INFINITY : allowance, &outcome, ctx));
    if (outcome != OUTCOME_UNFINISHED) break;
  }
  return ALEA_OK;
}

static AleaStatus bound_cycles(StoppingSolver *solver, Context *ctx) {
  Component *component = &solver->component;
  Method method = solver->options->method;
  component_prepare(component);
  bool small = component->problem->rows.state_count <= SMALL_PROBLEM && component_size(component) <= SMALL_COMPONENT;
  if (method == METHOD_VALUE_ITERATION) return only_iterate(component, ctx);
  if (method == METHOD_AUTO && !small) return take_turns(solver, ctx);
  SolveOutcome outcome;
  return eliminate(component, method == METHOD_LINEAR_PROGRAMMING ? START_FROM_SIMPLEX : START_AFRESH, INFINITY,
                   &outcome, ctx);
}

/* Gaps add up along a path, so each component gets a share of the precision: one over this count. */
static AleaStatus longest_chain_of_cycles(const StoppingSolver *solver, uint32_t *longest, Context *ctx) {
  StoppingProblem *problem = solver->problem;
  const Rows *rows = &problem->rows;
  const uint32_t *first = problem->first_component.items;
  OWNED uint32_t *chain = NULL;
  bool count_suffices = solver->cycles <= 1 || (solver->cycles <= FEW_CYCLES && rows->state_count > SLICE);
  *longest = count_suffices && solver->cycles ? solver->cycles : 1;
  if (count_suffices) return ALEA_OK;
  NEW(chain, (size_t)rows->state_count + numbers_count(problem->amounts));
  for (Slice slice = {0}; slice.end < component_count(problem);) {
    TRY(slice_load_next(problem, &slice, ctx));
    for (size_t i = slice.first; i < slice.end; i++) {
      uint32_t length = 0, start = rows->first_transition[rows->first_choice[first[i]]];
      for (uint32_t t = start, end = start + rows_transitions_of(rows, first[i], first[i + 1]); t < end; t++)
        if (chain[rows->transitions[t].target] > length) length = chain[rows->transitions[t].target];
      length += first[i + 1] - first[i] > 1;
      for (uint32_t state = first[i]; state < first[i + 1]; state++) chain[state] = length;
      if (length > *longest) *longest = length;
    }
  }
  return ALEA_OK;
}

static bool is_finite(Pair value) {
  return fabs(value[0]) < 1e300 && fabs(value[1]) < 1e300;
}

/* Clears `tight` if a value overflows the doubles, or if a component has a positive cycle. */
__attribute__((noinline)) static AleaStatus bound_slice(StoppingSolver *solver, Slice slice, bool *tight,
                                                        Context *ctx) {
  Component *component = &solver->component;
  const uint32_t *first = solver->problem->first_component.items;
  uint32_t cyclic_states = solver->cyclic_states;
  for (size_t i = slice.first; i < slice.end; i++) {
    component->first = first[i];
    component->end = first[i + 1];
    if (component_size(component) == 1) {
      bellman_solve_single(component);
      component->stats->by_substitution++;
    } else {
      TRY(bound_cycles(solver, ctx));
      solver->cyclic_states -= component_size(component);
    }
    if (solver->wants_lumping) solver->cyclic_states = cyclic_states;
    if (solver->wants_lumping) return ALEA_OK;
    for (uint32_t state = component->first; state < component->end; state++)
      *tight &= is_finite(component->value[state]) && component->solution->positive_cycle == NONE;
    if (!*tight) return ALEA_OK;
    solver->bounded = i + 1;
  }
  return context_tick(ctx, 8 * (slice.end - slice.first));
}

__attribute__((noinline)) static AleaStatus prepare_bounds(StoppingSolver *solver, bool *tight, Context *ctx) {
  const StoppingProblem *problem = solver->problem;
  Pair *constants = solver->component.value + problem->rows.state_count;
  uint32_t chain;
  TRY(longest_chain_of_cycles(solver, &chain, ctx));
  solver->component.budget = fmax(0.9 * solver->options->precision / chain, 2e-15);
  for (uint32_t id = 0; id < numbers_count(problem->amounts); id++) {
    constants[id] = pair_from(numbers_bounds(problem->amounts, id), problem->direction);
    *tight &= is_finite(constants[id]);
  }
  return ALEA_OK;
}

/* Goes on after `slice`, and stops early if that is no use or if `wants_lumping` is set. */
static AleaStatus bound_slices(StoppingSolver *solver, Slice *slice, bool *tight, Context *ctx) {
  StoppingProblem *problem = solver->problem;
  ROUND_DOWN();
  if (slice->end == 0) TRY(prepare_bounds(solver, tight, ctx));
  while (*tight && !solver->wants_lumping && slice->end < component_count(problem)) {
    TRY(slice_load_next(problem, slice, ctx));
    slice_rebase_policy(problem, *slice, 1, solver->component.solution->policy);
    TRY(bound_slice(solver, *slice, tight, ctx));
    slice_rebase_policy(problem, *slice, -1, solver->component.solution->policy);
  }
  if (solver->wants_lumping) solver->bounded = slice->end = slice->first;
  return ALEA_OK;
}

/* The pairs become the solution's bounds in place. */
__attribute__((noinline)) static bool adopt_values(StoppingSolver *solver, Pair **value) {
  Component *component = &solver->component;
  Values *values = &component->solution->values;
  component->first = 0;
  component->end = values->count;
  if (!(component_gap(component) <= solver->options->precision)) return false;
  for (uint32_t state = 0; state < values->count; state++) {
    Interval bounds = pair_bounds((*value)[state], solver->problem->direction);
    memcpy(&(*value)[state], &bounds, sizeof bounds);
  }
  free(values->bounds);
  values->bounds = (Interval *)*value;
  *value = NULL;
  return true;
}

static AleaStatus solve_component_exactly(const Component *component, Context *ctx) {
  if (component_size(component) == 1) return direct_solve_single_exactly(component, ctx);
  SCOPED(system_free) BellmanSystem system = {0};
  TRY(prepare_system(&system, component, START_FROM_POLICY, ctx));
  return direct_solve_exactly(&system, ctx);
}

static AleaStatus solve_all_exactly(StoppingSolver *solver, Context *ctx) {
  StoppingProblem *problem = solver->problem;
  Component *component = &solver->component;
  StoppingSolution *solution = component->solution;
  TRY(values_init(&solution->values, problem->rows.state_count, ctx));
  component->stats->in_fractions = component_count(problem);
  for (Slice slice = {0}; slice.end < component_count(problem) && solution->positive_cycle == NONE;) {
    TRY(slice_load_next(problem, &slice, ctx));
    slice_rebase_policy(problem, slice, 1, solution->policy);
    for (size_t i = slice.first; i < slice.end && solution->positive_cycle == NONE; i++) {
      component->first = problem->first_component.items[i];
      component->end = problem->first_component.items[i + 1];
      TRY(solve_component_exactly(component, ctx));
    }
    slice_rebase_policy(problem, slice, -1, solution->policy);
  }
  return ALEA_OK;
}

static void count_components(StoppingSolver *solver, Stats *stats) {
  const uint32_t *first = solver->problem->first_component.items;
  stats->unknowns = solver->problem->rows.state_count;
  stats->components = component_count(solver->problem);
  for (size_t i = 0; i < stats->components; i++) {
    uint32_t size = first[i + 1] - first[i];
    if (size > stats->largest_component) stats->largest_component = size;
    solver->cycles += size > 1;
    solver->cyclic_states += size > 1 ? size : 0;
  }
}

static AleaStatus solve_lumping(StoppingProblem *problem, const SolveOptions *options, bool may_lump,
                                StoppingSolution *solution, Stats *stats, Context *ctx);

static AleaStatus try_lumping(StoppingSolver *solver, bool *solved, Context *ctx) {
  Stats *stats = solver->component.stats, inner = {.sweeps = stats->sweeps};
  SCOPED(lumping_free) Lumping lumping = {0};
  SCOPED(stopping_solution_free) StoppingSolution lumped = {0};
  solver->wants_lumping = false;
  solver->lumpings--;
  TRY(stopping_problem_load(solver->problem, 0, solver->problem->rows.state_count, ctx));
  TRY(lumping_find(solver->problem, solver->lumpings == 0, &lumping, solved, ctx));
  if (!*solved) return ALEA_OK;
  AleaStatus status = solve_lumping(&lumping.problem, solver->options, false, &lumped, &inner, ctx);
  if (!lumped.is_partial) TRY(status);
  inner.classes = inner.unknowns;
  inner.unknowns = stats->unknowns;
  inner.components = stats->components;
  inner.largest_component = stats->largest_component;
  *stats = inner;
  TRY(lumping_lift(&lumping, solver->problem, &lumped, solver->component.solution, ctx));
  solver->component.solution->is_partial = lumped.is_partial;
  return status;
}

static AleaStatus solve_components(StoppingSolver *solver, Pair **value, Context *ctx) {
  Slice slice = {0};
  bool tight = true, solved = false;
  TRY(bound_slices(solver, &slice, &tight, ctx));
  while (solver->wants_lumping) {
    TRY(try_lumping(solver, &solved, ctx));
    if (!solved) TRY(bound_slices(solver, &slice, &tight, ctx));
  }
  if (solved || solver->component.solution->positive_cycle != NONE) return ALEA_OK;
  return tight && !solver->options->exact && adopt_values(solver, value) ? ALEA_OK : solve_all_exactly(solver, ctx);
}

static AleaStatus solve_lumping(StoppingProblem *problem, const SolveOptions *options, bool may_lump,
                                StoppingSolution *solution, Stats *stats, Context *ctx) {
  uint32_t size = problem->rows.state_count;
  OWNED Pair *value = NULL;
  NEW(value, (size_t)size + numbers_count(problem->amounts));
  TRY(values_init(&solution->values, size, ctx));
  NEW(solution->policy, size);
  solution->positive_cycle = NONE;
  StoppingSolver solver = {
      problem, options, {problem, solution, stats, value}, .probed = NONE, .lumpings = may_lump ? 2 : 0};
  count_components(&solver, stats);
  AleaStatus status = solve_components(&solver, &value, ctx);
  if (status == ALEA_TIMEOUT && !solution->is_partial)
    interval_iteration_after_timeout(problem, solver.bounded, &solver.component, ctx);
  return status;
}

AleaStatus optimal_stopping_solve(StoppingProblem *problem, const SolveOptions *options, StoppingSolution *solution,
                                  Stats *stats, Context *ctx) {
  return solve_lumping(problem, options, options->method == METHOD_AUTO, solution, stats, ctx);
}
