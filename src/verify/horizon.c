/* Checks a result with a finite horizon or a delay. That has no short certificate, so backward induction is repeated,
 * without the solver's code: over all choices for the optimiser's bound, and under the strategy for the other. Exact
 * results are recomputed in fractions. The others are recomputed in long doubles rounded outwards, whose bounds must
 * lie within the claimed ones. */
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
} Induction;

static void induction_free(Induction *induction) {
  free(induction->later);
  free(induction->now);
  fractions_free(&induction->exact_later);
  fractions_free(&induction->exact_now);
  free(induction->moves.items);
}

static long double signed_bound(const Induction *induction, Interval bounds) {
  return induction->upper ? -(long double)bounds.upper : bounds.lower;
}

static void set_value(Induction *induction, uint32_t state, mpq_srcptr exact, Interval bounds) {
  if (induction->exact)
    (induction->upper ? mpq_neg : mpq_set)(induction->exact_now.items[state], exact);
  else
    induction->now[state] = signed_bound(induction, bounds);
}

static void set_amount(Induction *induction, uint32_t state, uint32_t amount) {
  const Numbers *amounts = &induction->result->question.amounts;
  set_value(induction, state, numbers_exact(amounts, amount), numbers_bounds(amounts, amount));
}

/* Whichever side it is on, the bound must hold for the worst of the choices. */
static void lower_to_choice(Induction *induction, uint32_t state, uint32_t choice, uint32_t reward, bool first) {
  const Question *question = &induction->result->question;
  const Model *model = question->model;
  if (induction->exact) {
    FRACTION(sum);
    FRACTION(scratch);
    EACH_TRANSITION (t, &model->rows, choice)
      rational_add_product(sum, numbers_exact(&model->numbers, t->probability), induction->exact_later.items[t->target],
                           scratch);
    if (question->discount != NUMBER_ONE) mpq_mul(sum, sum, numbers_exact(&question->amounts, question->discount));
    (induction->upper ? mpq_sub : mpq_add)(sum, sum, numbers_exact(&question->amounts, reward));
    if (first || mpq_cmp(sum, induction->exact_now.items[state]) < 0) mpq_swap(sum, induction->exact_now.items[state]);
    return;
  }
  long double sum = 0, least = INFINITY;
  EACH_TRANSITION (t, &model->rows, choice) {
    Interval probability = numbers_bounds(&model->numbers, t->probability);
    long double value = induction->later[t->target];
    sum += value * (value < 0 ? probability.upper : probability.lower);
    if (value < least) least = value;
  }
  Interval discount = numbers_bounds(&question->amounts, question->discount);
  sum = sum > least ? sum : least;
  sum = sum * (sum < 0 ? discount.upper : discount.lower) +
        signed_bound(induction, numbers_bounds(&question->amounts, reward));
  if (first || sum < induction->now[state]) induction->now[state] = sum;
}

static AleaStatus update_state(Induction *induction, const Phase *phase, uint32_t state, uint64_t step, Context *ctx) {
  const Rows *rows = &induction->result->question.model->rows;
  if (bitset_has(phase->stop, state)) {
    set_amount(induction, state, phase_payoff(phase, state));
  } else if (induction->strategy) {
    TRY(strategy_moves(induction->strategy, state, step, &induction->moves, ctx));
    for (size_t i = 0; i < induction->moves.count; i++) {
      uint32_t choice = induction->moves.items[i].choice;
      lower_to_choice(induction, state, choice, amount_at(phase->reward, choice), i == 0);
    }
  } else {
    EACH_CHOICE (choice, rows, state)
      lower_to_choice(induction, state, choice, amount_at(phase->reward, choice), choice == rows->first_choice[state]);
  }
  return context_tick(ctx, induction->exact ? rational_work(induction->exact_now.items[state]) : 8);
}

static void advance(Induction *induction) {
  SWAP(induction->now, induction->later);
  SWAP(induction->exact_now, induction->exact_later);
}

static bool is_unchanged(const Induction *induction, uint32_t state) {
  if (induction->exact) return mpq_equal(induction->exact_now.items[state], induction->exact_later.items[state]);
  return induction->now[state] == induction->later[state];
}

/* The last step before `step` at which the strategy may choose otherwise, plus 1; or 0. */
static uint64_t next_change(const Induction *induction, uint64_t step) {
  uint64_t next = 0;
  for (size_t i = 0; induction->strategy && i < induction->strategy->timed.count; i++) {
    uint64_t until = induction->strategy->timed.items[i].until;
    if (until < step && until >= next) next = until + 1;
  }
  return next;
}

__attribute__((noinline)) static AleaStatus run_phase(Induction *induction, const Phase *phase, Context *ctx) {
  for (uint64_t step = phase->end; step-- > phase->first;) {
    bool unchanged = true;
    for (uint32_t state = 0; state < induction->result->values.count; state++) {
      TRY(update_state(induction, phase, state, step, ctx));
      unchanged &= is_unchanged(induction, state);
    }
    advance(induction);
    if (unchanged) step = next_change(induction, step);
  }
  return ALEA_OK;
}

static AleaStatus compare(const Induction *induction, Context *ctx) {
  const Values *values = &induction->result->values;
  FRACTION(claimed);
  for (uint32_t state = 0; state < values->count; state++) {
    if (induction->exact)
      (induction->upper ? mpq_neg : mpq_set)(claimed, values_side(values, state, induction->upper, claimed));
    if (induction->exact ? mpq_cmp(claimed, induction->exact_later.items[state]) <= 0
                         : signed_bound(induction, values->bounds[state]) <= induction->later[state])
      continue;
    double found = induction->exact ? mpq_get_d(induction->exact_later.items[state]) : (double)induction->later[state];
    return FAIL(ALEA_REFUTED, "in state %s %s %.12g, which is %s bound %.12g",
                model_state_phrase(induction->result->question.model, state).text,
                induction->strategy ? "the strategy yields" : "some strategy yields",
                found == 0 ? 0 : induction->sign * found, induction->upper ? "above the upper" : "below the lower",
                induction->upper ? values->bounds[state].upper : values->bounds[state].lower);
  }
  return ALEA_OK;
}

AleaStatus verify_horizon_side(const Result *result, const Strategy *strategy, bool upper, Context *ctx) {
  const Question *question = &result->question;
  uint32_t size = result->values.count;
  if (strategy && strategy->kind != STRATEGY_TIMED && strategy->memory > 1)
    return FAIL(ALEA_REFUTED, "the strategy uses memory that this question has no proof for");
  SCOPED(induction_free) Induction induction = {result, strategy, upper, result->values.sharp != NULL, upper ? -1 : 1};
  NEW(induction.later, size);
  NEW(induction.now, size);
  TRY(fractions_init(&induction.exact_later, induction.exact ? size : 0, ctx));
  TRY(fractions_init(&induction.exact_now, induction.exact ? size : 0, ctx));
  FRACTION(scratch);
  for (uint32_t state = 0; state < size; state++) {
    if (question->horizon == UNBOUNDED)
      set_value(&induction, state, values_side(&result->witness.after_delay, state, upper, scratch),
                result->witness.after_delay.bounds[state]);
    else
      set_amount(&induction, state, amount_at(question->payoff, state));
  }
  advance(&induction);
  Phase phases[2];
  AleaStatus status = ALEA_OK;
  int rounding = fegetround();
  fesetround(FE_DOWNWARD);
  for (int i = 0, count = question_phases(question, phases); i < count && status == ALEA_OK; i++)
    status = run_phase(&induction, &phases[i], ctx);
  fesetround(rounding);
  TRY(status);
  return compare(&induction, ctx);
}

AleaStatus verify_horizon(const Result *result, const Strategy *strategy, Context *ctx) {
  TRY(verify_horizon_side(result, NULL, result->question.maximise, ctx));
  return verify_horizon_side(result, strategy, !result->question.maximise, ctx);
}
