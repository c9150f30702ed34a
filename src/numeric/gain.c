#include "numeric/gain.h"

#include "numeric/pair.h"

enum { SIGN_SWEEPS = 500, SMALL_COMPONENT = 100, FIRST_SWEEPS = 400, MOST_SWEEPS = 1 << 22 };

/* Less than a whole step, or a periodic component would never settle. */
static const double STEP = 0.75;

/* Sets `rise` to lower bounds on B(x) - x and `policy` to the choices that give them, and returns the range of both
 * bounds. All of it is in a maximiser's terms. */
__attribute__((noinline)) static Pair measure(Gains *gains, uint32_t part) {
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
    Pair rise = pair_best(best) + (Pair){-x[state], x[state]};
    if (!(fabs(rise[0]) + fabs(rise[1]) < 1e300)) return pair_of(-INFINITY);
    gains->rise[state] = rise[0];
    range = pair_min(range, rise);
  }
  return range;
}

/* Holds the first state still, so that the values stay small. */
static AleaStatus advance(Gains *gains, uint32_t part, Context *ctx) {
  const uint32_t *members = partition_members(&gains->components->parts, part);
  uint32_t size = partition_size(&gains->components->parts, part);
  for (uint32_t i = 1; i < size; i++)
    gains->x[members[i]] += STEP * (gains->rise[members[i]] - gains->rise[members[0]]);
  return context_tick(ctx, 8 * (uint64_t)size);
}

AleaStatus find_average_gain(const Question *question, const EndComponents *components, uint32_t *state, Context *ctx) {
  OWNED double *x = NULL, *rise = NULL;
  NEW(x, model_size(question->model));
  NEW(rise, model_size(question->model));
  Gains gains = {question, components, .x = x, .rise = rise};
  ROUND_DOWN();
  *state = NONE;
  for (uint32_t part = 0; part < partition_count(&components->parts) && *state == NONE; part++) {
    for (int sweep = 0; sweep < SIGN_SWEEPS; sweep++) {
      Pair range = measure(&gains, part);
      if (range[0] > 0) *state = partition_members(&components->parts, part)[0];
      if (range[0] > 0 || range[1] >= 0 || isinf(range[0])) break;
      TRY(advance(&gains, part, ctx));
    }
  }
  return ALEA_OK;
}

static AleaStatus keep_iterate(Gains *gains, uint32_t part, Interval bounds, Context *ctx) {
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

/* `hopeless` says that doubles have overflowed. */
static AleaStatus iterate(Gains *gains, uint32_t part, uint64_t sweeps, bool *solved, bool *hopeless, Context *ctx) {
  ROUND_DOWN();
  for (uint64_t sweep = 0; sweep < sweeps; sweep++) {
    Interval bounds = pair_bounds(measure(gains, part), question_direction(gains->question));
    gains->stats->sweeps++;
    *hopeless = isinf(bounds.lower);
    *solved = !*hopeless && interval_gap(bounds, gains->signed_scale) <= gains->options.precision;
    if (*hopeless) break;
    if (*solved) return gains->options.exact ? ALEA_OK : keep_iterate(gains, part, bounds, ctx);
    TRY(advance(gains, part, ctx));
  }
  return ALEA_OK;
}

/* Iteration and elimination take turns with growing allowances, so the cost stays near that of the better one. */
AleaStatus gain_solve(Gains *gains, uint32_t part, Context *ctx) {
  const Partition *parts = &gains->components->parts;
  Method method = gains->options.method;
  uint32_t size = partition_size(parts, part);
  bool solved = false, hopeless = false;
  if (method > METHOD_VALUE_ITERATION || (method == METHOD_AUTO && size <= SMALL_COMPONENT))
    return gain_by_policies(gains, part, INFINITY, &solved, ctx);
  double transitions = 0;
  for (uint32_t i = 0; i < size; i++) {
    uint32_t state = partition_members(parts, part)[i];
    transitions += rows_transitions_of(&gains->question->model->rows, state, state + 1);
  }
  for (uint64_t sweeps = method == METHOD_AUTO ? FIRST_SWEEPS : MOST_SWEEPS; !solved; sweeps *= 2) {
    TRY(iterate(gains, part, sweeps, &solved, &hopeless, ctx));
    if (solved && !gains->options.exact) break;
    if (!solved && method != METHOD_AUTO)
      return FAIL(ALEA_LIMIT,
                  "value iteration cannot prove bounds this tight: it stalls on an end component of %s; the default "
                  "method switches to elimination there",
                  phrase_count(size, "state").text);
    TRY(gain_by_policies(gains, part, solved || hopeless ? INFINITY : (double)sweeps * transitions, &solved, ctx));
  }
  return ALEA_OK;
}
