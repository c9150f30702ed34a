/* Looks for a bias by damped relative value iteration, in turns with policy iteration under a vanishing discount. Small
 * components, exact answers, and whatever those two cannot solve go to mean_payoff/policy_iteration.c. */
#include "numeric/mean_payoff/bounds.h"

#include "numeric/mean_payoff/component_copy.h"
#include "numeric/multigrid/newton.h"

enum { SMALL_COMPONENT = 100, PROBE_STRIDE = 5, MULTIGRID_SHARE = 6, FIRST_SWEEPS = 400, MOST_SWEEPS = 1 << 22 };

/* The damping (Puterman's aperiodicity transformation). Without it a periodic component would never converge. */
static const double STEP = 0.75;

static const double FIRST_DISCOUNT = 0x1p-12, DISCOUNT_STEP = 0x1p-10, LEAST_DISCOUNT = 0x1p-56;
enum { MOST_SETBACKS = 3, ELIMINATION_SHARE = 4 /* an operation of elimination is the cheaper one */ };

/* Sets `residual` to lower bounds on B(x) - x and `policy` to the choices that give them, and returns the range of both
 * bounds. All of it is in a maximiser's terms. */
__attribute__((noinline)) static Pair compute_residuals(MecGains *gains, uint32_t part) {
  const Question *question = gains->question;
  const Model *model = question->model;
  const Partition *parts = &gains->components->parts;
  const double *x = gains->x;
  Pair range = pair_of(INFINITY);
  for (uint32_t i = 0; i < partition_size(parts, part); i++) {
    uint32_t state = partition_members(parts, part)[i];
    PairBest best = pair_best_start();
    EACH_CHOICE (choice, &model->rows, state) {
      if (!bitset_has(&gains->components->inner, choice)) continue;
      Pair sum = pair_from(numbers_bounds(&question->amounts, question->reward[choice]), question_direction(question));
      EACH_TRANSITION (t, &model->rows, choice)
        sum += pair_weigh(pair_load(&model->numbers.bounds.items[t->probability]), (Pair){x[t->target], -x[t->target]});
      if (gains->policy && sum[0] > best.most[0]) gains->policy[state] = choice;
      pair_best_add(&best, sum);
    }
    Pair residual = pair_best(best) + (Pair){-x[state], x[state]};
    if (!(fabs(residual[0]) + fabs(residual[1]) < 1e300)) return pair_of(-INFINITY);
    gains->residual[state] = residual[0];
    range = pair_min(range, residual);
  }
  return range;
}

/* Holds the first state still, so that the values stay small. */
static AleaStatus damped_step(MecGains *gains, uint32_t part, Context *ctx) {
  const uint32_t *members = partition_members(&gains->components->parts, part);
  uint32_t size = partition_size(&gains->components->parts, part);
  for (uint32_t i = 1; i < size; i++)
    gains->x[members[i]] += STEP * (gains->residual[members[i]] - gains->residual[members[0]]);
  return context_tick(ctx, 8 * (uint64_t)size);
}

static AleaStatus keep_iterate(MecGains *gains, uint32_t part, Interval bounds, Context *ctx) {
  const Partition *parts = &gains->components->parts;
  FRACTION(bound);
  for (uint32_t i = 0; i < partition_size(parts, part); i++) {
    uint32_t state = partition_members(parts, part)[i];
    double bias = question_direction(gains->question) * gains->x[state];
    gains->bias->bounds[state] = (Interval){bias, bias};
  }
  for (int upper = 0; upper < 2; upper++) {
    mpq_set_d(bound, upper ? bounds.upper : bounds.lower);
    TRY(values_set_side(&gains->averages, part, upper, bound, ctx));
  }
  return ALEA_OK;
}

/* The search for one component's bias in doubles. */
typedef struct {
  MecGains *gains;
  uint32_t part;
  Interval range;   /* of the last residuals, in a maximiser's terms */
  Interval earlier; /* that range a few sweeps before */
  double discount;  /* the next to try, or 0 once discounts have stopped helping */
  int setbacks;
  bool is_solved, has_overflowed;
} Search;

static AleaStatus bound_gain(Search *search, Context *ctx) {
  MecGains *gains = search->gains;
  ROUND_DOWN();
  Pair range = compute_residuals(gains, search->part);
  Interval bounds = pair_bounds(range, question_direction(gains->question));
  search->range = pair_bounds(range, 1);
  gains->latest = bounds;
  search->has_overflowed = isinf(bounds.lower);
  search->is_solved = !search->has_overflowed && interval_gap(bounds, gains->signed_scale) <= gains->options.precision;
  search->is_solved |= gains->sign_suffices && (bounds.upper <= 0 || 2 * bounds.lower >= bounds.upper);
  gains->stats->sweeps++;
  REPORT("%s, gap %.1e", phrase_count(gains->stats->sweeps, "sweep").text, interval_gap(bounds, gains->signed_scale));
  return search->is_solved && !gains->options.exact ? keep_iterate(gains, search->part, bounds, ctx) : ALEA_OK;
}

static AleaStatus iterate(Search *search, uint64_t sweeps, Context *ctx) {
  for (uint64_t sweep = 0; sweep < sweeps; sweep++) {
    TRY(bound_gain(search, ctx));
    if (search->is_solved || search->has_overflowed) break;
    TRY(damped_step(search->gains, search->part, ctx));
  }
  return ALEA_OK;
}

/* The bounds that a discount leaves are about as wide as the discount times the span of the bias. */
static AleaStatus try_vanishing_discount(Search *search, double allowance, Context *ctx) {
  MecGains *gains = search->gains;
  SCOPED(mec_copy_free) MecCopy copy = {0};
  TRY(mec_copy_init(&copy, gains, search->part, true, ctx));
  while (search->discount > 0 && !search->is_solved && !search->has_overflowed && allowance > 0) {
    double earlier = search->range.upper - search->range.lower;
    TRY(mec_bias_by_discount(&copy, gains, search->discount, search->range.upper, &allowance, ctx));
    TRY(bound_gain(search, ctx));
    if (allowance < 0) break;
    search->setbacks += !(search->range.upper - search->range.lower < earlier / 2);
    double wanted = gains->options.precision / interval_gap(search->range, gains->signed_scale) / 4;
    search->discount *= fmin(fmax(wanted, DISCOUNT_STEP), 0.25);
    if (search->discount < LEAST_DISCOUNT || search->setbacks > MOST_SETBACKS) search->discount = 0;
  }
  return ALEA_OK;
}

static AleaStatus start_multigrid(const Search *search, Newton *newton, size_t transitions, Context *ctx) {
  MecGains *gains = search->gains;
  const Question *question = gains->question;
  const Rows *rows = &question->model->rows;
  const uint32_t *members = partition_members(&gains->components->parts, search->part);
  uint32_t size = partition_size(&gains->components->parts, search->part), choices = 0;
  for (uint32_t i = 0; i < size; i++) {
    gains->local[members[i]] = i;
    choices += rows_choices_at(rows, members[i]);
  }
  TRY(plain_mdp_init(&newton->mdp, size, choices, transitions, ctx));
  for (uint32_t i = 0; i < size; i++) {
    EACH_CHOICE (choice, rows, members[i]) {
      if (!bitset_has(&gains->components->inner, choice)) continue;
      EACH_TRANSITION (t, rows, choice)
        plain_mdp_add(&newton->mdp, gains->local[t->target],
                      numbers_bounds(&question->model->numbers, t->probability).upper);
      plain_mdp_end_choice(
          &newton->mdp,
          question_direction(question) * numbers_bounds(&question->amounts, question->reward[choice]).lower, 0);
    }
    plain_mdp_end_state(&newton->mdp);
  }
  TRY(newton_init(newton, true, gains->stats, ctx));
  newton->floor = gains->signed_scale;
  for (uint32_t i = 0; i < size; i++) newton->x[i] = gains->x[members[i]];
  /* If the upper bound has come to rest, the best states have been found, and the others have yet to learn of them. */
  double slack = (fabs(search->range.upper) + gains->signed_scale) / 50;
  return search->earlier.upper - search->range.upper < slack
             ? newton_head_for_best(newton, gains->options.precision, ctx)
             : ALEA_OK;
}

/* Sweeps for as long as that converges fast. */
static AleaStatus probe(Search *search, Context *ctx) {
  search->range = (Interval){-INFINITY, INFINITY};
  for (uint32_t done = 0; done < FIRST_SWEEPS && !search->is_solved && !search->has_overflowed; done += PROBE_STRIDE) {
    search->earlier = search->range;
    TRY(iterate(search, PROBE_STRIDE, ctx));
    if (search->range.upper - search->range.lower > (search->earlier.upper - search->earlier.lower) * 0.6) break;
  }
  return ALEA_OK;
}

/* Leaves the bias alone unless the new one proves narrower bounds. */
static AleaStatus try_multigrid(Search *search, Newton *newton, double allowance, bool *may_go_on, Context *ctx) {
  MecGains *gains = search->gains;
  const uint32_t *members = partition_members(&gains->components->parts, search->part);
  bool has_converged;
  newton->allowance = allowance;
  TRY(newton_run(newton, 0.9 * gains->options.precision, &has_converged, ctx));
  *may_go_on = !has_converged && newton->allowance <= 0;
  if (!(newton->most - newton->least < search->range.upper - search->range.lower)) return ALEA_OK;
  for (uint32_t i = 0; i < newton->mdp.size; i++) gains->x[members[i]] = newton->x[i] - newton->x[0];
  return bound_gain(search, ctx);
}

/* Iteration and elimination take turns with growing allowances, so the cost stays near that of the better one. */
AleaStatus mec_gain_solve(MecGains *gains, uint32_t part, Context *ctx) {
  const Partition *parts = &gains->components->parts;
  Method method = gains->options.method;
  uint32_t size = partition_size(parts, part);
  Search search = {gains, part, .discount = FIRST_DISCOUNT};
  bool solved = false;
  bool is_small = size <= SMALL_COMPONENT && !gains->question->model->numbers.deferred; /* it would need fractions */
  if (method > METHOD_VALUE_ITERATION || (method == METHOD_AUTO && is_small))
    return mec_gain_by_policy_iteration(gains, part, INFINITY, &solved, ctx);
  double transitions = 0;
  for (uint32_t i = 0; i < size; i++) {
    uint32_t state = partition_members(parts, part)[i];
    transitions += rows_transitions_of(&gains->question->model->rows, state, state + 1);
  }
  SCOPED(newton_free) Newton newton = {0};
  bool has_multigrid = method == METHOD_AUTO && size >= LEAST_MULTIGRID_STATES;
  if (has_multigrid) sort_indices(partition_members(parts, part), size); /* as in memory, which is much faster */
  if (has_multigrid) TRY(probe(&search, ctx));
  for (uint64_t sweeps = method == METHOD_AUTO ? FIRST_SWEEPS : MOST_SWEEPS; !solved; sweeps *= 2) {
    double allowance = (double)sweeps * transitions;
    if (has_multigrid && !search.is_solved && !search.has_overflowed) {
      if (!newton.x) TRY(start_multigrid(&search, &newton, (size_t)transitions, ctx));
      TRY(try_multigrid(&search, &newton, MULTIGRID_SHARE * allowance, &has_multigrid, ctx));
    }
    if (!search.is_solved) TRY(iterate(&search, sweeps, ctx));
    if (!search.is_solved && method != METHOD_AUTO)
      return FAIL(ALEA_LIMIT,
                  "value iteration cannot prove bounds this tight: it stalls on an end component of %s; the default "
                  "method switches to elimination there",
                  phrase_count(size, "state").text);
    if (!search.is_solved && search.discount > 0)
      TRY(try_vanishing_discount(&search, ELIMINATION_SHARE * allowance, ctx));
    if (search.is_solved && !gains->options.exact) break;
    if (search.is_solved || search.has_overflowed) allowance = INFINITY;
    if (search.discount == 0 || isinf(allowance))
      TRY(mec_gain_by_policy_iteration(gains, part, allowance, &solved, ctx));
  }
  return ALEA_OK;
}
