#include "numeric/multigrid/bounds.h"

/* Below this, rounding drowns the shift. */
static const double LEAST_SHIFT = 1e-14;

/* The first run only has to find the policy's expected times. */
static const double ROUGH_TOLERANCE = 1e-5;

void multigrid_bounds_free(MultigridBounds *bounds) {
  newton_free(&bounds->newton);
  free(bounds->lower_constant);
  free(bounds->upper);
  free(bounds->sensitivity);
  *bounds = (MultigridBounds){0};
}

static AleaStatus copy_component(MultigridBounds *bounds, const Component *component, Context *ctx) {
  const StoppingProblem *problem = component->problem;
  const Rows *rows = &problem->rows;
  PlainMdp *mdp = &bounds->newton.mdp;
  uint32_t choices = rows->first_choice[component->end] - rows->first_choice[component->first];
  TRY(plain_mdp_init(mdp, component_size(component), choices, component_transitions(component), ctx));
  NEW(bounds->lower_constant, choices);
  for (uint32_t state = component->first; state < component->end; state++) {
    EACH_CHOICE (choice, rows, state) {
      Pair constant = component->value[rows->state_count + amount_at(problem->reward, choice)];
      double exit = 0;
      EACH_TRANSITION (t, rows, choice) {
        double weight = problem->probabilities->bounds.items[t->probability].upper;
        if (component_has(component, t->target)) {
          plain_mdp_add(mdp, t->target - component->first, weight);
        } else {
          constant += weight * component->value[t->target];
          exit += weight;
        }
      }
      bounds->lower_constant[mdp->choice_count] = constant[0];
      plain_mdp_end_choice(mdp, -constant[1], exit);
    }
    plain_mdp_end_state(mdp);
  }
  return context_tick(ctx, 2 * (uint64_t)component_transitions(component));
}

static AleaStatus start(MultigridBounds *bounds, const Component *component, Context *ctx) {
  Newton *newton = &bounds->newton;
  TRY(copy_component(bounds, component, ctx));
  TRY(newton_init(newton, false, component->stats, ctx));
  NEW(bounds->sensitivity, newton->mdp.size);
  NEW(bounds->upper, newton->mdp.size);
  newton->floor = component_floor(component);
  bounds->shift = component->budget / 8;
  bool is_discounted = true, has_estimate = component->problem->estimate;
  for (uint32_t choice = 0; choice < newton->mdp.choice_count; choice++) is_discounted &= newton->mdp.exit[choice] > 0;
  if (!has_estimate && !is_discounted) return newton_head_for_exits(newton, ctx);
  if (has_estimate) newton_start_near(newton);
  for (uint32_t state = component->first; state < component->end; state++)
    newton->x[state - component->first] = component->value[state][0];
  return ALEA_OK;
}

static void move_shift(MultigridBounds *bounds, double shift) {
  Newton *newton = &bounds->newton;
  for (uint32_t i = 0; i < newton->mdp.size; i++) newton->x[i] += (shift - newton->shift) * bounds->sensitivity[i];
  newton->shift = shift;
}

/* The gap is twice the shift times the sensitivity, and up to half as much again for the residuals. */
static AleaStatus choose_shift(MultigridBounds *bounds, const Component *component, Context *ctx) {
  Newton *newton = &bounds->newton;
  bool is_found;
  double steps = 1;
  TRY(newton_sensitivity(newton, bounds->sensitivity, &is_found, ctx));
  for (uint32_t i = 0; i < newton->mdp.size; i++) {
    if (!is_found) bounds->sensitivity[i] = 0;
    if (bounds->sensitivity[i] > steps * newton->magnitude[i]) steps = bounds->sensitivity[i] / newton->magnitude[i];
  }
  bounds->shift = fmin(bounds->shift, component->budget / (5 * steps));
  move_shift(bounds, bounds->shift);
  return ALEA_OK;
}

static void swap_values(const Component *component, double *lower, double *upper) {
  for (uint32_t i = 0; i < component_size(component); i++) {
    Pair *value = &component->value[component->first + i], earlier = *value;
    *value = pair_max((Pair){lower[i], -upper[i]}, component->prior);
    lower[i] = earlier[0];
    upper[i] = -earlier[1];
  }
}

/* If the gap is too wide, some other policy that is nearly as good takes longer. */
static SolveOutcome try_bounds(MultigridBounds *bounds, const Component *component) {
  ROUND_DOWN();
  swap_values(component, bounds->newton.x, bounds->upper);
  double own_gap = component_gap(component) - component->inherited;
  if (own_gap <= component->budget && bellman_certify(component)) return OUTCOME_SOLVED;
  swap_values(component, bounds->newton.x, bounds->upper);
  bounds->shift *= component->budget / own_gap / 2;
  return own_gap > component->budget ? OUTCOME_UNFINISHED : OUTCOME_IMPRECISE;
}

AleaStatus multigrid_bounds_run(MultigridBounds *bounds, const Component *component, double allowance,
                                SolveOutcome *outcome, Context *ctx) {
  Newton *newton = &bounds->newton;
  ROUND_TO_NEAREST(); /* as in the other threads */
  if (!newton->x) TRY(start(bounds, component, ctx));
  newton->allowance = allowance;
  for (*outcome = OUTCOME_UNFINISHED; *outcome == OUTCOME_UNFINISHED;) {
    bool has_converged = false;
    if (bounds->shift >= LEAST_SHIFT)
      TRY(newton_run(newton, bounds->stage == STAGE_ROUGH ? ROUGH_TOLERANCE : bounds->shift / 2, &has_converged, ctx));
    if (!has_converged) {
      if (newton->allowance > 0) *outcome = OUTCOME_IMPRECISE;
      break;
    }
    if (bounds->stage != STAGE_ROUGH) SWAP(newton->mdp.constant, bounds->lower_constant);
    if (bounds->stage == STAGE_UPPER) {
      memcpy(bounds->upper, newton->x, newton->mdp.size * sizeof *newton->x);
      move_shift(bounds, -bounds->shift);
      bounds->stage = STAGE_LOWER;
      continue;
    }
    if (bounds->stage == STAGE_LOWER) *outcome = try_bounds(bounds, component);
    if (*outcome == OUTCOME_UNFINISHED) TRY(choose_shift(bounds, component, ctx));
    bounds->stage = STAGE_UPPER;
  }
  return ALEA_OK;
}
