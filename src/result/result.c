#include "result/result.h"

#include <fenv.h>

#include "result/average_formula.h"
#include "result/belief_bounds.h"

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

static void omega_free(Omega *omega) {
  if (!omega) return;
  product_free(&omega->product);
  event_reward_free(&omega->event_reward);
  bitset_free(&omega->fair);
  result_release(&omega->inner);
  free(omega->position_state.items);
  free(omega->move_choice.items);
  free(omega->position_step.items);
  free(omega);
}

void result_release(Result **result) {
  Result *released = *result;
  *result = NULL;
  if (!released || --released->references) return;
  omega_free(released->omega);
  averages_free(released->averages);
  relaxation_release(&released->relaxation);
  result_release(&released->played);
  result_release(&released->reduced);
  for (size_t i = 0; i < released->premises.count; i++) result_release(&released->premises.items[i]);
  free(released->premises.items);
  question_free(&released->question);
  values_free(&released->values);
  values_free(&released->after_delay);
  values_free(&released->bias);
  strategy_release(&released->strategy);
  strategy_release(&released->counter);
  values_free(&released->counter_bias);
  certificate_release(&released->certificate);
  bitset_free(&released->proper);
  free(released->steps.items);
  free(released);
}

size_t result_bytes(const Result *result) {
  const Rows *rows = &result->question.model->rows;
  size_t behind = result->omega && result->omega->inner ? 3 * model_bytes(result->omega->product.model) : 0;
  if (result->relaxation) behind += 2 * model_bytes(result->relaxation->solved->question.model);
  if (result->reduced) behind += 2 * model_bytes(result->reduced->question.model);
  return behind + (size_t)rows->state_count * 32 + (size_t)rows->choice_count * 4 +
         numbers_bytes(&result->values.fractions);
}

void result_at_start(const Result *result, Quantity *quantity) {
  if (result->reduced) result = result->reduced;
  if (result->relaxation)
    values_get(&result->values, 0, quantity);
  else
    values_at_start(&result->values, result->question.model, quantity);
}

void result_reach(Result *result, Interval bounds) {
  result->reached = (Interval){fmax(result->reached.lower, bounds.lower), fmin(result->reached.upper, bounds.upper)};
}

void result_reach_values(Result *result, const Values *values) {
  QUANTITY(start);
  values_at_start(values, result->question.model, &start);
  result_reach(result, start.bounds);
}

AleaStatus result_conclude(const Result *result, AleaStatus status, Context *ctx) {
  return conclude_with_bounds(result->reached, status, ctx);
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
