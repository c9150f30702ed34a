#include "strategy/result.h"

#include <stdarg.h>

AleaStatus result_new(Model *model, Forever forever, bool maximise, Result **result, Context *ctx) {
  NEW(*result, 1);
  (*result)->references = 1;
  return question_init(&(*result)->question, model, forever, maximise, ctx);
}

Result *result_retain(Result *result) {
  result->references++;
  return result;
}

void result_release(Result **result) {
  Result *released = *result;
  *result = NULL;
  if (!released || --released->references) return;
  question_free(&released->question);
  values_free(&released->values);
  values_free(&released->after_delay);
  strategy_release(&released->strategy);
  bitset_free(&released->proper);
  free(released->steps.items);
  free(released);
}

size_t result_bytes(const Result *result) {
  const Rows *rows = &result->question.model->rows;
  return (size_t)rows->state_count * 32 + (size_t)rows->choice_count * 4 + numbers_bytes(&result->values.fractions);
}

AleaStatus result_add_step(Result *result, Context *ctx, const char *format, ...) {
  enum { LONGEST_STEP = 1024 };
  RESERVE(result->steps, LONGEST_STEP + 1);
  va_list arguments;
  va_start(arguments, format);
  int length = vsnprintf(result->steps.items + result->steps.count, LONGEST_STEP + 1, format, arguments);
  va_end(arguments);
  result->steps.count += (size_t)(length < LONGEST_STEP ? length : LONGEST_STEP);
  result->steps.items[result->steps.count++] = '\n';
  return ALEA_OK;
}
