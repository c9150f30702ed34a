/* The Bellman sweep supplies the value of each action, and the callbacks here choose one. Without a horizon, the
 * estimates converge first, and then the bounds are raised by actions that are nearly optimal in the estimate. */
#include "continuous/dynamic_programming.h"

#include "base/phrase.h"

/* Below this a probability counts as 0, which keeps the slow subnormal numbers out. */
static const double NEGLIGIBLE = 1e-150;
static const double SWITCHING_GAIN = 1e-12, STALLED = 1e-4;

typedef struct {
  WinLoss *values;
  uint16_t *actions;
  double tolerance; /* the strategy may give up this much of the estimate for a better bound */
  bool undecided_wins;
} Backup;

void grid_solution_free(GridSolution *solution) {
  free(solution->values);
  free(solution->actions);
  free(solution->is_open);
  free(solution->upper_bounds.items);
}

static Pair clamp_probabilities(Pair value) {
  return (Pair){value[0] < NEGLIGIBLE ? 0
                : value[0] < 1        ? value[0]
                                      : 1,
                value[1] < NEGLIGIBLE ? 0
                : value[1] < 1        ? value[1]
                                      : 1};
}

/* The greatest estimate of winning, the least of losing, and the least bounds, which hold whichever action is taken. */
static WinLoss extremes(const Decision *decision) {
  Pair most = pair_of(0), least = pair_of(1), bound = pair_of(1);
  for (uint32_t action = 0; action < decision->actions; action++) {
    if (decision->allowed[action]) bound = pair_min(bound, decision->action_values[action].bound);
    if (!(decision->allowed[action] & HOLDS_AT_CENTRE)) continue;
    most = pair_max(most, decision->action_values[action].estimate);
    least = pair_min(least, decision->action_values[action].estimate);
  }
  return (WinLoss){clamp_probabilities((Pair){most[WINS], least[LOSES]}), clamp_probabilities(bound)};
}

/* If the action may be forbidden at some point of the cell, any other may be taken there, so the least bound counts. */
static double guaranteed_bound(const Decision *decision, uint32_t action, const WinLoss *best) {
  return decision->allowed[action] & HOLDS_SURELY ? decision->action_values[action].bound[WINS] : best->bound[WINS];
}

/* The action with the best estimate of `side`, unless one that is within `tolerance` of it has a bound that is better
 * by more than `slack`. */
static uint32_t safest_action(const Decision *decision, const WinLoss *best, int side, double tolerance, double slack) {
  uint32_t greedy = 0, safest = 0;
  double most = -1, least_loss = INFINITY;
  for (uint32_t action = 0; action < decision->actions; action++) {
    if (!(decision->allowed[action] & HOLDS_AT_CENTRE)) continue;
    double loss = fabs(decision->action_values[action].estimate[side] - best->estimate[side]);
    if (loss < least_loss) least_loss = loss, greedy = action;
    if (loss <= tolerance && guaranteed_bound(decision, action, best) > most)
      most = guaranteed_bound(decision, action, best), safest = action;
  }
  return most > guaranteed_bound(decision, greedy, best) + slack ? safest : greedy;
}

static double back_up_bounded(void *data, const Decision *decision) {
  const Backup *backup = data;
  WinLoss best = extremes(decision);
  uint32_t action =
      safest_action(decision, &best, best.estimate[WINS] > 0.5 ? LOSES : WINS, backup->tolerance, backup->tolerance);
  best.bound[WINS] = guaranteed_bound(decision, action, &best);
  backup->values[decision->position] = (WinLoss){best.estimate, clamp_probabilities(best.bound)};
  backup->actions[decision->position] = (uint16_t)action;
  return 1 - best.bound[LOSES];
}

/* Fixes the positions from which `end` is sure. If the run must pass marked states for that, it `recurs`. Otherwise an
 * undecided run counts as that end, or has the probability 0. */
static AleaStatus fix_absorbed(const Sweep *sweep, int end, bool recurs, uint8_t *is_open, GridSolution *solution,
                               Context *ctx) {
  SCOPED(absorbing_set_free) AbsorbingSet absorbing = {0};
  TRY((recurs ? recurrent_set_find : absorbing_set_find)(sweep->product, end == WINS ? CAN_AVOID : MUST_AVOID,
                                                         (bool[]){end != WINS, end != LOSES}, &absorbing, ctx));
  for (size_t i = 0; i < grid_product_positions(sweep->product); i++) {
    if (!absorbing.members[i]) continue;
    is_open[i] = false;
    solution->values[i] = sweep->ends[end];
    solution->actions[i] = absorbing.actions[i];
  }
  *(end == WINS ? &solution->surely_won : &solution->surely_lost) = absorbing.count;
  return ALEA_OK;
}

static AleaStatus check_memory(const GridProduct *product, double steps, Context *ctx) {
  return grid_require_memory((double)grid_product_positions(product) * (3 * sizeof(WinLoss) + steps * sizeof(uint16_t)),
                             ctx);
}

AleaStatus grid_solve_bounded(const GridProduct *product, const GridSolveOptions *options, GridSolution *solution,
                              Context *ctx) {
  SCOPED(sweep_free) Sweep sweep = {0};
  size_t positions = grid_product_positions(product),
         layers = options->keeps_strategy && options->steps ? options->steps : 1;
  TRY(check_memory(product, (double)layers, ctx));
  TRY(sweep_init(&sweep, product, CONVOLVE_PROBABILITY, ctx));
  NEW(solution->values, positions);
  NEW(solution->actions, positions * layers);
  for (size_t i = 0; i < positions; i++) solution->values[i] = sweep.ends[!grid_product_wins_at_horizon(product, i)];
  NEW(solution->is_open, positions);
  memset(solution->is_open, true, positions);
  if (options->fixes_supports)
    TRY(fix_absorbed(&sweep, product->undecided_wins ? WINS : LOSES, false, solution->is_open, solution, ctx));
  for (size_t i = 0; i < positions; i++) sweep.is_reachable[i] &= solution->is_open[i];
  for (size_t layer = 1; solution->surely_won && layer < layers; layer++)
    memcpy(solution->actions + layer * positions, solution->actions, positions * sizeof *solution->actions);
  Backup backup = {solution->values, .tolerance = options->precision / ((double)options->steps + 1)};
  for (uint64_t step = options->steps; positions && step-- > 0; solution->steps++) {
    double upper_bound;
    REPORT("%s to go", phrase_count(step, "step").text);
    backup.actions = solution->actions + step % layers * positions;
    /* A run may start where no step leads. */
    bool is_start = step == 0 && options->keeps_strategy;
    TRY(sweep_run(&sweep, solution->values, is_start ? solution->is_open : sweep.is_reachable, back_up_bounded, &backup,
                  &upper_bound, ctx));
    if (!options->keeps_strategy) PUSH(solution->upper_bounds, fmin(upper_bound + 0x1p-53, 1));
  }
  return ALEA_OK;
}

/* Where an undecided run loses, an action is given up only for a better one, or the strategy could circle for ever. */
static double raise_estimate(void *data, const Decision *decision) {
  const Backup *backup = data;
  WinLoss best = extremes(decision), *value = &backup->values[decision->position];
  uint16_t *action = &backup->actions[decision->position];
  int side = backup->undecided_wins ? LOSES : WINS;
  bool is_beaten = !(decision->allowed[*action] & HOLDS_AT_CENTRE) || backup->undecided_wins ||
                   decision->action_values[*action].estimate[WINS] < best.estimate[WINS] * (1 - SWITCHING_GAIN);
  if (is_beaten)
    *action = (uint16_t)safest_action(decision, &best, side, SWITCHING_GAIN * best.estimate[side] + NEGLIGIBLE, 0);
  WinLoss raised = {pair_max(value->estimate, best.estimate), pair_max(value->bound, (Pair){0, best.bound[LOSES]})};
  Pair change = pair_max(raised.estimate - value->estimate, raised.bound - value->bound);
  *value = raised;
  return fmax(change[WINS], change[LOSES]);
}

/* The action that last raised a position's bound attains it. */
static double raise_bound(void *data, const Decision *decision) {
  const Backup *backup = data;
  WinLoss best = extremes(decision), *value = &backup->values[decision->position];
  uint32_t action = safest_action(decision, &best, backup->undecided_wins ? LOSES : WINS, backup->tolerance, 0);
  Pair raised =
      pair_max(value->bound, clamp_probabilities((Pair){guaranteed_bound(decision, action, &best), best.bound[LOSES]}));
  Pair change = raised - value->bound;
  if (change[WINS] > 0) backup->actions[decision->position] = (uint16_t)action;
  value->bound = raised;
  return fmax(change[WINS], change[LOSES]);
}

static AleaStatus precompute(const Sweep *sweep, const double *truncation, uint8_t *is_open, GridSolution *solution,
                             Context *ctx) {
  const GridProduct *product = sweep->product;
  SCOPED(absorbing_set_free) AbsorbingSet absorbing = {0};
  int undecided_end = product->undecided_wins ? WINS : LOSES;
  TRY(absorbing_set_find(product, MAY_STAY, (bool[]){true, true}, &absorbing, ctx));
  solution->may_stay = absorbing.count;
  solution->exit_rounds = absorbing.count ? 0 : absorbing.rounds + !absorbing.rounds;
  TRY(fix_absorbed(sweep, undecided_end, false, is_open, solution, ctx));
  if (product->is_marked || (!absorbing.count && !truncation))
    TRY(fix_absorbed(sweep, !undecided_end, product->is_marked, is_open, solution, ctx));
  for (size_t i = 0; truncation && i < grid_product_positions(product); i++) {
    double probability = truncation[i % grid_states(product->grid)];
    if (!is_open[i] || probability < 0) continue;
    is_open[i] = false;
    solution->values[i] =
        (WinLoss){sweep->ends[undecided_end].estimate, sweep->ends[undecided_end].bound * probability};
  }
  return ALEA_OK;
}

static double most_undecided(const WinLoss *values, const uint8_t *is_open, size_t positions) {
  double most = 0;
  for (size_t i = 0; i < positions; i++)
    if (is_open[i] && 1 - values[i].estimate[WINS] - values[i].estimate[LOSES] > most)
      most = 1 - values[i].estimate[WINS] - values[i].estimate[LOSES];
  return most;
}

AleaStatus grid_solve_unbounded(const GridProduct *product, const GridSolveOptions *options, GridSolution *solution,
                                Context *ctx) {
  SCOPED(sweep_free) Sweep sweep = {0};
  size_t positions = grid_product_positions(product);
  TRY(check_memory(product, 1, ctx));
  TRY(sweep_init(&sweep, product, CONVOLVE_PROBABILITY, ctx));
  NEW(solution->values, positions);
  NEW(solution->actions, positions);
  NEW(solution->is_open, positions);
  uint8_t *is_open = solution->is_open;
  memset(is_open, true, positions);
  TRY(precompute(&sweep, options->truncation, is_open, solution, ctx));
  /* The positions that no step leads to are needed only at the start, so they get one sweep after the others. */
  for (size_t i = 0; i < positions; i++) sweep.is_reachable[i] &= is_open[i];
  Backup backup = {solution->values, solution->actions, options->precision,
                   product->undecided_wins && !product->is_marked};
  double change = 1;
  for (; !solution->has_settled && solution->steps < options->steps; solution->steps++) {
    TRY(sweep_run(&sweep, solution->values, sweep.is_reachable, raise_estimate, &backup, &change, ctx));
    solution->undecided = most_undecided(solution->values, sweep.is_reachable, positions);
    REPORT("%s, gap %.1e", phrase_count(solution->steps, "step").text, solution->undecided);
    solution->has_settled =
        solution->undecided <= options->precision || (!solution->exit_rounds && change < STALLED * options->precision);
  }
  TRY(sweep_run(&sweep, solution->values, is_open, raise_estimate, &backup, &change, ctx));
  change = 1;
  for (uint64_t step = 0; change > options->precision / 100 && step < options->steps; step++)
    TRY(sweep_run(&sweep, solution->values, sweep.is_reachable, raise_bound, &backup, &change, ctx));
  return sweep_run(&sweep, solution->values, is_open, raise_bound, &backup, &change, ctx);
}
