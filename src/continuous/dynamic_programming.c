#include "continuous/dynamic_programming.h"

#include "base/phrase.h"

/* Below this a probability counts as 0, which keeps the slow subnormal numbers out. */
static const double NEGLIGIBLE = 1e-150;
static const double SWITCHING_GAIN = 1e-12, STALLED = 1e-4;

typedef struct {
  Odds *odds;
  uint16_t *actions;
  double tolerance; /* the strategy may give up this much of the estimate for a better bound */
  bool forever_wins;
} Chooser;

void control_free(Control *control) {
  free(control->odds);
  free(control->actions);
  free(control->ceilings.items);
}

static Pair tidy(Pair odds) {
  return (Pair){odds[0] < NEGLIGIBLE ? 0
                : odds[0] < 1        ? odds[0]
                                     : 1,
                odds[1] < NEGLIGIBLE ? 0
                : odds[1] < 1        ? odds[1]
                                     : 1};
}

/* The most that wins and the least that loses; but `bound[WINS]` is the least, which any action will achieve. */
static Odds extremes(const Decision *decision) {
  Pair most = pair_of(0), least = pair_of(1), bound = pair_of(1);
  for (uint32_t action = 0; action < decision->actions; action++) {
    if (decision->allowed[action]) bound = pair_min(bound, decision->options[action].bound);
    if (!(decision->allowed[action] & HOLDS_AT_CENTRE)) continue;
    most = pair_max(most, decision->options[action].estimate);
    least = pair_min(least, decision->options[action].estimate);
  }
  return (Odds){tidy((Pair){most[WINS], least[LOSES]}), tidy(bound)};
}

/* Where the action is not allowed after all, the controller takes any other. */
static double assured(const Decision *decision, uint32_t action, const Odds *best) {
  return decision->allowed[action] & HOLDS_SURELY ? decision->options[action].bound[WINS] : best->bound[WINS];
}

/* The best action in the lane `side` of the estimate, unless one that is within `tolerance` of it has a bound that is
 * better by more than `slack`. */
static uint32_t safest_action(const Decision *decision, const Odds *best, int side, double tolerance, double slack) {
  uint32_t greedy = 0, safest = 0;
  double most = -1, least_loss = INFINITY;
  for (uint32_t action = 0; action < decision->actions; action++) {
    if (!(decision->allowed[action] & HOLDS_AT_CENTRE)) continue;
    double loss = fabs(decision->options[action].estimate[side] - best->estimate[side]);
    if (loss < least_loss) least_loss = loss, greedy = action;
    if (loss <= tolerance && assured(decision, action, best) > most)
      most = assured(decision, action, best), safest = action;
  }
  return most > assured(decision, greedy, best) + slack ? safest : greedy;
}

static double choose_within(void *data, const Decision *decision) {
  const Chooser *chooser = data;
  Odds best = extremes(decision);
  uint32_t action =
      safest_action(decision, &best, best.estimate[WINS] > 0.5 ? LOSES : WINS, chooser->tolerance, chooser->tolerance);
  best.bound[WINS] = assured(decision, action, &best);
  chooser->odds[decision->position] = (Odds){best.estimate, tidy(best.bound)};
  chooser->actions[decision->position] = (uint16_t)action;
  return 1 - best.bound[LOSES];
}

static AleaStatus check_memory(const Contest *contest, double steps, Context *ctx) {
  double bytes = (double)contest_positions(contest) * (3 * sizeof(Odds) + steps * sizeof(uint16_t));
  if (bytes < memory_available()) return ALEA_OK;
  return FAIL(ALEA_LIMIT, "the values and the strategy would take %.3g GB, and there are %.3g GB", bytes * 1e-9,
              memory_available() * 1e-9);
}

AleaStatus control_within(const Contest *contest, const ControlOptions *options, Control *control, Context *ctx) {
  SCOPED(sweep_free) Sweep sweep = {0};
  size_t positions = contest_positions(contest),
         layers = options->keeps_strategy && options->steps ? options->steps : 1;
  TRY(check_memory(contest, (double)layers, ctx));
  TRY(sweep_init(&sweep, contest, WEIGH_PROBABLY, ctx));
  NEW(control->odds, positions);
  NEW(control->actions, positions * layers);
  for (size_t i = 0; i < positions; i++) control->odds[i] = sweep.ends[!contest->forever_wins];
  Chooser chooser = {control->odds, .tolerance = options->precision / ((double)options->steps + 1)};
  for (uint64_t step = options->steps; positions && step-- > 0; control->steps++) {
    double ceiling;
    REPORT("%s to go", phrase_count(step, "step").text);
    chooser.actions = control->actions + step % layers * positions;
    /* A run may start where no step leads. */
    bool is_start = step == 0 && options->keeps_strategy;
    TRY(sweep_run(&sweep, control->odds, is_start ? NULL : sweep.is_met, choose_within, &chooser, &ceiling, ctx));
    if (!options->keeps_strategy) PUSH(control->ceilings, fmin(ceiling + 0x1p-53, 1));
  }
  return ALEA_OK;
}

/* Where an endless run loses, an action is given up only for a better one, or the strategy could circle for ever. */
static double raise_estimate(void *data, const Decision *decision) {
  const Chooser *chooser = data;
  Odds best = extremes(decision), *odds = &chooser->odds[decision->position];
  uint16_t *action = &chooser->actions[decision->position];
  int side = chooser->forever_wins ? LOSES : WINS;
  bool is_beaten = !(decision->allowed[*action] & HOLDS_AT_CENTRE) || chooser->forever_wins ||
                   decision->options[*action].estimate[WINS] < best.estimate[WINS] * (1 - SWITCHING_GAIN);
  if (is_beaten)
    *action = (uint16_t)safest_action(decision, &best, side, SWITCHING_GAIN * best.estimate[side] + NEGLIGIBLE, 0);
  Odds raised = {pair_max(odds->estimate, best.estimate), pair_max(odds->bound, (Pair){0, best.bound[LOSES]})};
  Pair change = pair_max(raised.estimate - odds->estimate, raised.bound - odds->bound);
  *odds = raised;
  return fmax(change[WINS], change[LOSES]);
}

/* The action that last raised a position's bound attains it. */
static double raise_bound(void *data, const Decision *decision) {
  const Chooser *chooser = data;
  Odds best = extremes(decision), *odds = &chooser->odds[decision->position];
  uint32_t action = safest_action(decision, &best, chooser->forever_wins ? LOSES : WINS, chooser->tolerance, 0);
  Pair raised = pair_max(odds->bound, tidy((Pair){assured(decision, action, &best), best.bound[LOSES]}));
  Pair change = raised - odds->bound;
  if (change[WINS] > 0) chooser->actions[decision->position] = (uint16_t)action;
  odds->bound = raised;
  return fmax(change[WINS], change[LOSES]);
}

/* Fixes the positions from which `end` is sure, given that an endless run counts as that or has the probability 0. */
static AleaStatus settle(const Sweep *sweep, int end, uint8_t *is_open, Control *control, Context *ctx) {
  SCOPED(refuge_free) Refuge refuge = {0};
  TRY(refuge_find(sweep->contest, end == WINS ? CAN_AVOID : MUST_AVOID, (bool[]){end != WINS, end != LOSES}, &refuge,
                  ctx));
  for (size_t i = 0; i < contest_positions(sweep->contest); i++) {
    if (!refuge.members[i]) continue;
    is_open[i] = false;
    control->odds[i] = sweep->ends[end];
    control->actions[i] = refuge.actions[i];
  }
  *(end == WINS ? &control->surely_won : &control->surely_lost) = refuge.count;
  return ALEA_OK;
}

static AleaStatus settle_all(const Sweep *sweep, const double *truncation, uint8_t *is_open, Control *control,
                             Context *ctx) {
  const Contest *contest = sweep->contest;
  SCOPED(refuge_free) Refuge refuge = {0};
  int endless = contest->forever_wins ? WINS : LOSES;
  TRY(refuge_find(contest, MAY_STAY, (bool[]){true, true}, &refuge, ctx));
  control->may_stay = refuge.count;
  control->exit_rounds = refuge.count ? 0 : refuge.rounds + !refuge.rounds;
  TRY(settle(sweep, endless, is_open, control, ctx));
  if (!refuge.count && !truncation) TRY(settle(sweep, !endless, is_open, control, ctx));
  for (size_t i = 0; truncation && i < contest_positions(contest); i++) {
    double assurance = truncation[i % grid_states(contest->grid)];
    if (!is_open[i] || assurance < 0) continue;
    is_open[i] = false;
    control->odds[i] = (Odds){sweep->ends[endless].estimate, sweep->ends[endless].bound * assurance};
  }
  return ALEA_OK;
}

static double most_undecided(const Odds *odds, const uint8_t *is_open, size_t positions) {
  double most = 0;
  for (size_t i = 0; i < positions; i++)
    if (is_open[i] && 1 - odds[i].estimate[WINS] - odds[i].estimate[LOSES] > most)
      most = 1 - odds[i].estimate[WINS] - odds[i].estimate[LOSES];
  return most;
}

AleaStatus control_forever(const Contest *contest, const ControlOptions *options, Control *control, Context *ctx) {
  SCOPED(sweep_free) Sweep sweep = {0};
  OWNED uint8_t *is_open = NULL;
  size_t positions = contest_positions(contest);
  TRY(check_memory(contest, 1, ctx));
  TRY(sweep_init(&sweep, contest, WEIGH_PROBABLY, ctx));
  NEW(control->odds, positions);
  NEW(control->actions, positions);
  NEW(is_open, positions);
  memset(is_open, true, positions);
  TRY(settle_all(&sweep, options->truncation, is_open, control, ctx));
  /* The positions that no step leads to are needed only at the start, so they get one sweep after the others. */
  for (size_t i = 0; i < positions; i++) sweep.is_met[i] &= is_open[i];
  Chooser chooser = {control->odds, control->actions, options->precision, contest->forever_wins};
  double change = 1;
  for (; !control->has_settled && control->steps < options->steps; control->steps++) {
    TRY(sweep_run(&sweep, control->odds, sweep.is_met, raise_estimate, &chooser, &change, ctx));
    control->undecided = most_undecided(control->odds, sweep.is_met, positions);
    REPORT("%s, gap %.1e", phrase_count(control->steps, "step").text, control->undecided);
    control->has_settled =
        control->undecided <= options->precision || (!control->exit_rounds && change < STALLED * options->precision);
  }
  TRY(sweep_run(&sweep, control->odds, is_open, raise_estimate, &chooser, &change, ctx));
  change = 1;
  for (uint64_t step = 0; change > options->precision / 100 && step < options->steps; step++)
    TRY(sweep_run(&sweep, control->odds, sweep.is_met, raise_bound, &chooser, &change, ctx));
  return sweep_run(&sweep, control->odds, is_open, raise_bound, &chooser, &change, ctx);
}
