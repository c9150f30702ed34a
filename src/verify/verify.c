#include "verify/verify.h"

static AleaStatus check_values(const Model *model, const Values *values, Context *ctx) {
  for (uint32_t state = 0; state < values->count; state++) {
    Interval bounds = values->bounds[state];
    bool sound = bounds.lower <= bounds.upper;
    if (values->sharp && values->sharp[state].lower != NONE)
      sound &= bounds.lower <= numbers_bounds(&values->fractions, values->sharp[state].lower).lower &&
               bounds.upper >= numbers_bounds(&values->fractions, values->sharp[state].upper).upper;
    else
      sound &= bounds.lower == bounds.upper || (isfinite(bounds.lower) && isfinite(bounds.upper));
    if (!sound)
      return FAIL(ALEA_REFUTED, "in state %s the bounds [%g, %g] do not enclose the value",
                  model_state_phrase(model, state).text, bounds.lower, bounds.upper);
  }
  return ALEA_OK;
}

AleaStatus verify_form(const Result *result, Context *ctx) {
  TRY(check_values(result->question.model, &result->values, ctx));
  return check_values(result->question.model, &result->after_delay, ctx);
}

AleaStatus verify(const Result *result, const Strategy *strategy, Context *ctx) {
  const Question *question = &result->question;
  if (!strategy) return FAIL(ALEA_REFUTED, "the result has no strategy");
  if (strategy->model != question->model) return FAIL(ALEA_REFUTED, "the strategy belongs to another model");
  if (result->relaxation) return verify_pomdp(result, strategy, ctx);
  if (question_is_game(question)) return verify_game(result, strategy, result->counter, ctx);
  TRY(verify_form(result, ctx));
  if (result->omega) return verify_omega(result, strategy, ctx);
  if (result->averages) return verify_averages(result, strategy, ctx);
  if (question->horizon == UNBOUNDED && !question->delay) return verify_unbounded(result, strategy, ctx);
  if (question->horizon == UNBOUNDED) TRY(verify_unbounded(result, strategy, ctx));
  return verify_steps(result, strategy, ctx);
}
