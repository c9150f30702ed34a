#include "strategy/result.h"

#include "strategy/averages.h"
#include "strategy/beliefs.h"

AleaStatus result_new(Model *model, Forever forever, bool maximise, Result **result, Context *ctx) {
  NEW(*result, 1);
  (*result)->references = 1;
  return question_init(&(*result)->question, model, forever, maximise, ctx);
}

Result *result_retain(Result *result) {
  result->references++;
  return result;
}

static void omega_free(Omega *omega) {
  if (!omega) return;
  product_free(&omega->product);
  worth_free(&omega->worth);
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
  return behind + (size_t)rows->state_count * 32 + (size_t)rows->choice_count * 4 +
         numbers_bytes(&result->values.fractions);
}
