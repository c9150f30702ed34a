/* An improvement step passes over the states forwards and, if any has switched, backwards as well. */
#include "numeric/policy_iteration.h"

/* Rounding can make inexact policies cycle. The next arithmetic then carries on from here. */
enum { MOST_INEXACT_ROUNDS = 500 };

enum { SCRATCH_PRODUCT, SCRATCH_BEST, SCRATCH_CANDIDATE, SCRATCH_THRESHOLD, SCRATCH_FLOOR };

AleaStatus policy_iteration_init(PolicyIteration *run, BellmanSystem *system, uint32_t bits, Context *ctx) {
  *run = (PolicyIteration){.system = system, .allowance = INFINITY, .stuck = NONE};
  TRY(equations_init(&run->equations, system, bits, ctx));
  if (bits != FRACTION_BITS)
    run->equations.arithmetic.set_double(number_at(&run->equations.scratch, SCRATCH_FLOOR),
                                         component_floor(system->component));
  return number_array_grow(&run->tolerance, &run->equations.arithmetic, 1, ctx);
}

void policy_iteration_free(PolicyIteration *run) {
  number_array_free(&run->tolerance);
  equations_free(&run->equations);
  partition_free(&run->order.blocks);
}

void policy_iteration_margin(PolicyIteration *run, void *x, const void *value) {
  const Arithmetic *arithmetic = &run->equations.arithmetic;
  (arithmetic->sign(value) < 0 ? arithmetic->negate : arithmetic->set)(x, value);
  arithmetic->add(x, x, number_at(&run->equations.scratch, SCRATCH_FLOOR));
  arithmetic->multiply(x, x, number_at(&run->tolerance, 0));
}

static void evaluate_choice(PolicyIteration *run, uint32_t state, uint32_t choice, void *sum) {
  const Rows *rows = &run->system->rows;
  Equations *equations = &run->equations;
  equations->arithmetic.add(sum, number_at(&equations->constant, choice), number_at(&equations->shift, state));
  EACH_TRANSITION (t, rows, choice)
    if (t->target != run->system->size)
      arithmetic_add_product(&equations->arithmetic, sum,
                             number_at(&equations->weight, (size_t)(t - rows->transitions)),
                             number_at(&equations->value, t->target), number_at(&equations->scratch, SCRATCH_PRODUCT));
}

/* Once a state has switched, the pass updates the values as it goes, so that an improvement travels along a whole path
 * in one step. */
static void improve_state(PolicyIteration *run, uint32_t state, bool both, bool *switched) {
  const Arithmetic *arithmetic = &run->equations.arithmetic;
  const NumberArray *scratch = &run->equations.scratch;
  void *best = number_at(scratch, SCRATCH_BEST), *candidate = number_at(scratch, SCRATCH_CANDIDATE);
  void *threshold = number_at(scratch, SCRATCH_THRESHOLD);
  uint32_t current = run->system->policy[state];
  bool minimises = run->minimisers && bitset_has(run->minimisers, state);
  bool may_switch = rows_choices_at(&run->system->rows, state) > 1 && (both || !minimises);
  if (!*switched && !may_switch) return;
  evaluate_choice(run, state, current, best);
  policy_iteration_margin(run, threshold, best);
  if (minimises) arithmetic->negate(threshold, threshold);
  arithmetic->add(threshold, threshold, best);
  EACH_CHOICE (choice, &run->system->rows, state) {
    if (choice == current || !may_switch) continue;
    evaluate_choice(run, state, choice, candidate);
    if ((minimises ? arithmetic->compare(threshold, candidate) : arithmetic->compare(candidate, threshold)) <= 0)
      continue;
    arithmetic->set(best, candidate);
    arithmetic->set(threshold, candidate);
    run->system->policy[state] = choice;
    *switched = true;
  }
  if (*switched) arithmetic->set(number_at(&run->equations.value, state), best);
}

static AleaStatus improve(PolicyIteration *run, bool both, bool *switched, Context *ctx) {
  uint32_t size = run->system->size;
  *switched = false;
  for (uint64_t i = 0; i < size || (*switched && i < 2 * (uint64_t)size); i++) {
    uint32_t state = (uint32_t)(i < size ? i : 2 * (uint64_t)size - 1 - i);
    improve_state(run, state, both, switched);
    TRY(context_tick(ctx, (uint64_t)rows_transitions_of(&run->system->rows, state, state + 1) *
                              run->equations.arithmetic.work));
  }
  return ALEA_OK;
}

AleaStatus policy_iteration_run(PolicyIteration *run, SolveOutcome *outcome, Context *ctx) {
  bool exact = run->equations.arithmetic.bits == FRACTION_BITS;
  *outcome = OUTCOME_IMPRECISE;
  for (uint32_t round = 0; exact || round < MOST_INEXACT_ROUNDS; round++) {
    if (!run->order_is_current) {
      TRY(elimination_order(run->system, &run->order, ctx));
      run->system->component->stats->policies++;
    }
    run->allowance -= run->order.operations;
    if (run->allowance < 0) {
      *outcome = OUTCOME_UNFINISHED;
      break;
    }
    TRY(elimination_solve(run->system, &run->order, &run->equations, &run->stuck, ctx));
    if (run->stuck != NONE) break;
    bool switched;
    TRY(improve(run, false, &switched, ctx));
    if (!switched && run->minimisers) TRY(improve(run, true, &switched, ctx));
    run->order_is_current = !switched;
    if (!switched) {
      *outcome = OUTCOME_SOLVED;
      break;
    }
  }
  return ALEA_OK;
}
