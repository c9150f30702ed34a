/* Runs Gauss-Seidel sweeps in strides. If plain sweeps do not converge soon, Anderson acceleration follows each stride;
 * the stride doubles whenever that stops helping. */
#include "numeric/value_iteration.h"

enum { PLAIN_SWEEPS = 24, HUGE_COMPONENT = 1 << 18, FIRST_STRIDE = 6, LONGEST_STRIDE = 1 << 20 };

/* Below this, rounding drowns the shift. */
static const double LEAST_SHIFT = 2e-15;

void value_iteration_free(ValueIteration *iteration) {
  anderson_free(&iteration->history);
  sweep_plan_free(&iteration->plan);
}

/* The gap is about twice the shift times the expected number of steps in the component, which the gap itself reveals.
 */
static SolveOutcome check_convergence(ValueIteration *iteration, const Component *component) {
  double own_gap = component_gap(component) - component->inherited;
  if (own_gap <= component->budget) return bellman_certify(component) ? OUTCOME_SOLVED : OUTCOME_UNFINISHED;
  if (iteration->shift <= LEAST_SHIFT) return OUTCOME_IMPRECISE;
  iteration->shift = fmax(iteration->shift * component->budget / own_gap / 4, LEAST_SHIFT);
  return OUTCOME_UNFINISHED;
}

static double norm_of(const Component *component) {
  double sum = 0;
  for (uint32_t state = component->first; state < component->end; state++) sum += fabs(component->value[state][0]);
  return sum;
}

AleaStatus value_iteration_probe(ValueIteration *iteration, const Component *component, uint64_t least, uint64_t most,
                                 SolveOutcome *outcome, Context *ctx) {
  /* Other methods need a copy of the component, so a huge one gets longer to do without. */
  if (component_size(component) >= HUGE_COMPONENT && least / 2 < PLAIN_SWEEPS) least = (uint64_t)2 * PLAIN_SWEEPS;
  double last_norm = norm_of(component), last_change = INFINITY;
  bool is_slow;
  do {
    double shift = iteration->shift;
    TRY(value_iteration_run(iteration, component, iteration->sweeps + 1, outcome, ctx));
    double norm = norm_of(component), change = fabs(norm - last_norm);
    is_slow = change > last_change / 2 && change > 1e3 * iteration->shift * norm;
    last_norm = norm;
    /* A smaller shift moves the values once more, which says nothing about the speed. */
    last_change = iteration->shift < shift ? INFINITY : change;
  } while (*outcome == OUTCOME_UNFINISHED && iteration->sweeps < most && !(is_slow && iteration->sweeps >= least));
  return ALEA_OK;
}

AleaStatus value_iteration_run(ValueIteration *iteration, const Component *component, uint64_t sweeps,
                               SolveOutcome *outcome, Context *ctx) {
  if (iteration->sweeps == 0) {
    iteration->shift = fmax(component->budget / 256, LEAST_SHIFT);
    iteration->stride = FIRST_STRIDE;
    TRY(sweep_plan_init(&iteration->plan, component, ctx));
  }
  /* Extrapolation takes several times the memory of a sparse component, so a huge one gets longer to do without. */
  uint64_t plain_sweeps = component_size(component) < HUGE_COMPONENT ? PLAIN_SWEEPS : 4 * PLAIN_SWEEPS;
  *outcome = OUTCOME_UNFINISHED;
  while (*outcome == OUTCOME_UNFINISHED && iteration->sweeps < sweeps) {
    bool extrapolates = iteration->sweeps >= plain_sweeps, converged = false;
    if (extrapolates && !iteration->history.best) TRY(anderson_init(&iteration->history, component, ctx));
    if (extrapolates) anderson_begin(&iteration->history, component);
    for (uint32_t i = 0; i < iteration->stride && !converged; i++) {
      double before = ctx->wants_report ? norm_of(component) : 0;
      converged = sweep_component(&iteration->plan, component, iteration->shift);
      REPORT("%s, gap between sweeps %.1e", phrase_count(component->stats->sweeps, "sweep").text,
             fabs(norm_of(component) - before) / (norm_of(component) + component_floor(component)));
      iteration->sweeps++;
      component->stats->sweeps++;
      TRY(context_tick(ctx, component_transitions(component)));
    }
    double noise = ANDERSON_DEPTH * iteration->shift * iteration->stride; /* what the shift alone changes */
    if (converged) {
      anderson_forget(&iteration->history);
      *outcome = check_convergence(iteration, component);
    } else if (extrapolates && !anderson_end(&iteration->history, component, noise)) {
      if (iteration->stride < LONGEST_STRIDE) iteration->stride *= 2;
    }
  }
  return ALEA_OK;
}
