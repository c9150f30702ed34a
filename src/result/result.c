/* Results are counted references, since Lua and the witnesses of other results share them. */
#include "result/result.h"

#include <fenv.h>

AleaStatus result_new(Model *model, Objective objective, bool maximise, Result **result, Context *ctx) {
  NEW(*result, 1);
  (*result)->references = 1;
  (*result)->reached = (Interval){-INFINITY, INFINITY};
  return question_init(&(*result)->question, model, objective, maximise, ctx);
}

Result *result_retain(Result *result) {
  result->references++;
  return result;
}

void result_release(Result **result) {
  Result *released = *result;
  *result = NULL;
  if (!released || --released->references) return;
  witness_free(&released->witness);
  question_free(&released->question);
  values_free(&released->values);
  strategy_release(&released->strategy);
  strategy_release(&released->counter);
  bitset_free(&released->proper);
  free(released->steps.items);
  free(released);
}

size_t result_bytes(const Result *result) {
  const Rows *rows = &result->question.model->rows;
  return witness_bytes(&result->witness) + (size_t)rows->state_count * 32 + (size_t)rows->choice_count * 4 +
         numbers_bytes(&result->values.fractions);
}

AleaStatus result_adopt(Result *result, const Result *inner, Context *ctx) {
  TRY(values_init(&result->values, model_size(result->question.model), ctx));
  for (uint32_t state = 0; state < result->values.count; state++)
    TRY(values_copy_state(&result->values, state, &inner->values, state, ctx));
  result->stats = inner->stats;
  return text_append(&result->steps, ctx, "%.*s", (int)inner->steps.count,
                     inner->steps.count ? inner->steps.items : "");
}

void result_at_start(const Result *result, Quantity *quantity) {
  if (result->witness.kind == WITNESS_MEMORY_PRODUCT) result = result->witness.reduced;
  if (result->witness.kind == WITNESS_BELIEFS)
    values_get(&result->values, 0, quantity);
  else
    values_at_start(&result->values, result->question.model, quantity);
}

void result_narrow_bounds(Result *result, Interval bounds) {
  result->reached = (Interval){fmax(result->reached.lower, bounds.lower), fmin(result->reached.upper, bounds.upper)};
}

void result_narrow_to_values(Result *result, const Values *values) {
  QUANTITY(start);
  values_at_start(values, result->question.model, &start);
  result_narrow_bounds(result, start.bounds);
}

AleaStatus result_conclude(const Result *result, AleaStatus status, Context *ctx) {
  return result->witness.kind == WITNESS_BELIEFS ? status : conclude_with_bounds(result->reached, status, ctx);
}

AleaStatus conclude_with_bounds(Interval reached, AleaStatus status, Context *ctx) {
  if (status != ALEA_TIMEOUT) return status;
  Phrase message = {0};
  int rounding = fegetround();
  phrase_append(&message, "%s; the bounds reached are [", ctx->message);
  fesetround(FE_DOWNWARD);
  phrase_append(&message, "%.9g, ", reached.lower);
  fesetround(FE_UPWARD);
  phrase_append(&message, "%.9g]", reached.upper);
  fesetround(rounding);
  return FAIL(status, "%s", message.text);
}
