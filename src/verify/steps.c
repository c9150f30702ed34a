/* A finite horizon has no short certificate, so it is computed again: the optimiser's bound over all choices, and the
 * other under the strategy. Exact results are recomputed in fractions. The others are recomputed in long doubles
 * rounded outwards, whose bounds must lie within the claimed ones. */
#include <fenv.h>

#include "verify/verify.h"

/* A lower bound on `sign` times the value, which makes the two bounds one computation. */
typedef struct {
  const Result *result;
  const Strategy *strategy; /* NULL for the optimiser's bound */
  bool upper, exact;
  int sign;
  long double *later, *now;
  Fractions exact_later, exact_now;
  Moves moves;
} Replay;

static void replay_free(Replay *replay) {
  free(replay->later);
  free(replay->now);
  fractions_free(&replay->exact_later);
  fractions_free(&replay->exact_now);
  free(replay->moves.items);
}

static long double signed_bound(const Replay *replay, Interval bounds) {
  return replay->upper ? -(long double)bounds.upper : bounds.lower;
}

static void set_value(Replay *replay, uint32_t state, mpq_srcptr exact, Interval bounds) {
  if (replay->exact)
    (replay->upper ? mpq_neg : mpq_set)(replay->exact_now.items[state], exact);
  else
    replay->now[state] = signed_bound(replay, bounds);
}

static void set_amount(Replay *replay, uint32_t state, uint32_t amount) {
  const Numbers *amounts = &replay->result->question.amounts;
  set_value(replay, state, numbers_exact(amounts, amount), numbers_bounds(amounts, amount));
}

/* Whichever side it is on, the bound must hold for the worst of the choices. */
static void lower_to_choice(Replay *replay, uint32_t state, uint32_t choice, uint32_t reward, bool first) {
  const Question *question = &replay->result->question;
  const Model *model = question->model;
  if (replay->exact) {
    FRACTION(sum);
    FRACTION(scratch);
    (replay->upper ? mpq_neg : mpq_set)(sum, numbers_exact(&question->amounts, reward));
    EACH_TRANSITION (t, &model->rows, choice)
      rational_add_product(sum, numbers_exact(&model->numbers, t->probability), replay->exact_later.items[t->target],
                           scratch);
    if (first || mpq_cmp(sum, replay->exact_now.items[state]) < 0) mpq_swap(sum, replay->exact_now.items[state]);
    return;
  }
  long double sum = 0, least = INFINITY;
  EACH_TRANSITION (t, &model->rows, choice) {
    Interval probability = numbers_bounds(&model->numbers, t->probability);
    long double value = replay->later[t->target];
    sum += value * (value < 0 ? probability.upper : probability.lower);
    if (value < least) least = value;
  }
  sum = (sum > least ? sum : least) + signed_bound(replay, numbers_bounds(&question->amounts, reward));
  if (first || sum < replay->now[state]) replay->now[state] = sum;
}

static AleaStatus update_state(Replay *replay, const Phase *phase, uint32_t state, uint64_t step, Context *ctx) {
  const Rows *rows = &replay->result->question.model->rows;
  if (bitset_has(phase->stop, state)) {
    set_amount(replay, state, phase_payoff(phase, state));
  } else if (replay->strategy) {
    TRY(strategy_moves(replay->strategy, state, step, &replay->moves, ctx));
    for (size_t i = 0; i < replay->moves.count; i++) {
      uint32_t choice = replay->moves.items[i].choice;
      lower_to_choice(replay, state, choice, amount_at(phase->reward, choice), i == 0);
    }
  } else {
    EACH_CHOICE (choice, rows, state)
      lower_to_choice(replay, state, choice, amount_at(phase->reward, choice), choice == rows->first_choice[state]);
  }
  return context_tick(ctx, replay->exact ? rational_work(replay->exact_now.items[state]) : 8);
}

static void advance(Replay *replay) {
  SWAP(replay->now, replay->later);
  SWAP(replay->exact_now, replay->exact_later);
}

static bool is_unchanged(const Replay *replay, uint32_t state) {
  if (replay->exact) return mpq_equal(replay->exact_now.items[state], replay->exact_later.items[state]);
  return replay->now[state] == replay->later[state];
}

/* The last step before `step` at which the strategy may choose otherwise, plus 1; or 0. */
static uint64_t next_change(const Replay *replay, uint64_t step) {
  uint64_t next = 0;
  for (size_t i = 0; replay->strategy && i < replay->strategy->timed.count; i++) {
    uint64_t until = replay->strategy->timed.items[i].until;
    if (until < step && until >= next) next = until + 1;
  }
  return next;
}

__attribute__((noinline)) static AleaStatus replay_phase(Replay *replay, const Phase *phase, Context *ctx) {
  for (uint64_t step = phase->end; step-- > phase->first;) {
    bool unchanged = true;
    for (uint32_t state = 0; state < replay->result->values.count; state++) {
      TRY(update_state(replay, phase, state, step, ctx));
      unchanged &= is_unchanged(replay, state);
    }
    advance(replay);
    if (unchanged) step = next_change(replay, step);
  }
  return ALEA_OK;
}

static AleaStatus compare(const Replay *replay, Context *ctx) {
  const Values *values = &replay->result->values;
  FRACTION(claimed);
  for (uint32_t state = 0; state < values->count; state++) {
    if (replay->exact) (replay->upper ? mpq_neg : mpq_set)(claimed, values_side(values, state, replay->upper, claimed));
    if (replay->exact ? mpq_cmp(claimed, replay->exact_later.items[state]) <= 0
                      : signed_bound(replay, values->bounds[state]) <= replay->later[state])
      continue;
    double found = replay->exact ? mpq_get_d(replay->exact_later.items[state]) : (double)replay->later[state];
    return FAIL(ALEA_REFUTED, "in state %s %s %.12g, which is %s bound %.12g",
                model_state_phrase(replay->result->question.model, state).text,
                replay->strategy ? "the strategy yields" : "some strategy yields",
                found == 0 ? 0 : replay->sign * found, replay->upper ? "above the upper" : "below the lower",
                replay->upper ? values->bounds[state].upper : values->bounds[state].lower);
  }
  return ALEA_OK;
}

AleaStatus verify_steps_side(const Result *result, const Strategy *strategy, bool upper, Context *ctx) {
  const Question *question = &result->question;
  uint32_t size = result->values.count;
  if (strategy && strategy->kind != STRATEGY_TIMED && strategy->memory > 1)
    return FAIL(ALEA_REFUTED, "the strategy uses memory that this question has no proof for");
  SCOPED(replay_free) Replay replay = {result, strategy, upper, result->values.sharp != NULL, upper ? -1 : 1};
  NEW(replay.later, size);
  NEW(replay.now, size);
  TRY(fractions_init(&replay.exact_later, replay.exact ? size : 0, ctx));
  TRY(fractions_init(&replay.exact_now, replay.exact ? size : 0, ctx));
  FRACTION(scratch);
  for (uint32_t state = 0; state < size; state++) {
    if (question->horizon == UNBOUNDED)
      set_value(&replay, state, values_side(&result->after_delay, state, upper, scratch),
                result->after_delay.bounds[state]);
    else
      set_amount(&replay, state, amount_at(question->payoff, state));
  }
  advance(&replay);
  Phase phases[2];
  AleaStatus status = ALEA_OK;
  int rounding = fegetround();
  fesetround(FE_DOWNWARD);
  for (int i = 0, count = question_phases(question, phases); i < count && status == ALEA_OK; i++)
    status = replay_phase(&replay, &phases[i], ctx);
  fesetround(rounding);
  TRY(status);
  return compare(&replay, ctx);
}

AleaStatus verify_steps(const Result *result, const Strategy *strategy, Context *ctx) {
  TRY(verify_steps_side(result, NULL, result->question.maximise, ctx));
  return verify_steps_side(result, strategy, !result->question.maximise, ctx);
}
