/* State and action rewards are added into one amount for each choice, in the question's own table of numbers. The
 * choices of the stop set get no reward. */
#include "model/question.h"

#include "model/copy_annotations.h"

#include <float.h>
#include <math.h>

AleaStatus question_init(Question *question, Model *model, Objective objective, bool maximise, Context *ctx) {
  *question = (Question){.model = model_retain(model),
                         .maximise = maximise,
                         .objective = objective,
                         .discount = NUMBER_ONE,
                         .horizon = UNBOUNDED};
  TRY(numbers_init(&question->amounts, ctx));
  if (model->opponent.words) TRY(bitset_copy(&question->opponent, &model->opponent, ctx));
  return bitset_init(&question->stop, model_size(model), false, ctx);
}

static AleaStatus copy_if_any(Bitset *copy, const Bitset *set, Context *ctx) {
  return set->words ? bitset_copy(copy, set, ctx) : ALEA_OK;
}

AleaStatus question_copy(Question *copy, const Question *question, Context *ctx) {
  const Rows *rows = &question->model->rows;
  question_free(copy);
  TRY(question_init(copy, question->model, question->objective, question->maximise, ctx));
  copy->discount = question->discount;
  copy->horizon = question->horizon;
  copy->delay = question->delay;
  copy->delay_payoff = question->delay_payoff;
  TRY(numbers_copy(&copy->amounts, &question->amounts, ctx));
  TRY(copy_if_any(&copy->opponent, &question->opponent, ctx));
  TRY(copy_if_any(&copy->stop, &question->stop, ctx));
  TRY(copy_if_any(&copy->recurring, &question->recurring, ctx));
  TRY(copy_if_any(&copy->delay_stop, &question->delay_stop, ctx));
  TRY(pick_entries(question->reward, NULL, rows->choice_count, &copy->reward, ctx));
  TRY(pick_entries(question->averaged, NULL, rows->choice_count, &copy->averaged, ctx));
  return pick_entries(question->payoff, NULL, rows->state_count, &copy->payoff, ctx);
}

void question_free(Question *question) {
  model_release(&question->model);
  bitset_free(&question->stop);
  bitset_free(&question->recurring);
  bitset_free(&question->delay_stop);
  bitset_free(&question->opponent);
  if (!question->borrows_amounts) numbers_free(&question->amounts);
  free(question->reward);
  free(question->averaged);
  free(question->payoff);
  *question = (Question){0};
}

void question_stop_in(Question *question, const Bitset *states) {
  bitset_unite(&question->stop, states);
}

void question_add_good_stops(const Question *question, Bitset *states) {
  EACH_MEMBER (state, &question->stop)
    if ((amount_at(question->payoff, state) == NUMBER_ONE) == question->maximise) bitset_add(states, state);
}

AleaStatus question_pay_in(Question *question, const Bitset *winning, Context *ctx) {
  NEW(question->payoff, model_size(question->model));
  EACH_MEMBER (state, winning) question->payoff[state] = NUMBER_ONE;
  return ALEA_OK;
}

static AleaStatus step_amount(NumberImport *import, const Reward *reward, uint32_t state, uint32_t choice,
                              uint32_t *amount, Context *ctx) {
  uint32_t of_state, of_choice;
  TRY(number_import(import, amount_at(reward->of_state, state), &of_state, ctx));
  TRY(number_import(import, amount_at(reward->of_choice, choice), &of_choice, ctx));
  return numbers_combine(import->to, NUMBER_SUM, of_state, of_choice, amount, ctx);
}

AleaStatus question_set_reward(Question *question, const Reward *reward, const Numbers *numbers, Context *ctx) {
  const Rows *rows = &question->model->rows;
  SCOPED(number_import_free) NumberImport import = {0};
  if (reward) TRY(number_import_init(&import, numbers, &question->amounts, ctx));
  NEW(question->reward, rows->choice_count);
  for (uint32_t state = 0; state < rows->state_count; state++) {
    if (bitset_has(&question->stop, state)) continue;
    EACH_CHOICE (choice, rows, state) {
      question->reward[choice] = NUMBER_ONE;
      if (reward) TRY(step_amount(&import, reward, state, choice, &question->reward[choice], ctx));
    }
  }
  return ALEA_OK;
}

AleaStatus question_require_average(Question *question, uint32_t threshold, Context *ctx) {
  SWAP(question->reward, question->averaged);
  uint32_t *amounts = question->averaged;
  for (uint32_t choice = 0; choice < question->model->rows.choice_count; choice++)
    TRY(numbers_combine(&question->amounts, NUMBER_DIFFERENCE, amounts[choice], threshold, &amounts[choice], ctx));
  return ALEA_OK;
}

AleaStatus question_count_steps_in(Question *question, const Bitset *states, Context *ctx) {
  NEW(question->reward, question->model->rows.choice_count);
  EACH_MEMBER (state, states) {
    EACH_CHOICE (choice, &question->model->rows, state) question->reward[choice] = NUMBER_ONE;
  }
  return ALEA_OK;
}

AleaStatus question_set_terminal(Question *question, const Reward *reward, const Numbers *numbers, Context *ctx) {
  const Rows *rows = &question->model->rows;
  SCOPED(number_import_free) NumberImport import = {0};
  TRY(number_import_init(&import, numbers, &question->amounts, ctx));
  NEW(question->payoff, rows->state_count);
  EACH_MEMBER (state, &question->stop) {
    uint32_t first = rows->first_choice[state];
    EACH_CHOICE (choice, rows, state)
      if (amount_at(reward->of_choice, choice) != amount_at(reward->of_choice, first))
        return FAIL(ALEA_BAD_INPUT,
                    "the terminal reward depends on the action in state %s, but no action is taken there",
                    model_state_phrase(question->model, state).text);
    TRY(step_amount(&import, reward, state, first, &question->payoff[state], ctx));
  }
  return ALEA_OK;
}

AleaStatus question_set_instant(Question *question, const Reward *reward, const Numbers *numbers, Context *ctx) {
  SCOPED(number_import_free) NumberImport import = {0};
  TRY(number_import_init(&import, numbers, &question->amounts, ctx));
  NEW(question->payoff, model_size(question->model));
  for (uint32_t state = 0; state < model_size(question->model); state++)
    TRY(number_import(&import, amount_at(reward->of_state, state), &question->payoff[state], ctx));
  return ALEA_OK;
}

static void widen(Interval *range, const Numbers *amounts, const uint32_t *ids, uint32_t count) {
  for (uint32_t i = 0; ids && i < count; i++) {
    Interval amount = numbers_bounds(amounts, ids[i]);
    if (amount.lower < range->lower) range->lower = amount.lower;
    if (amount.upper > range->upper) range->upper = amount.upper;
  }
}

Interval question_reward_range(const Question *question) {
  Interval range = {0, 0};
  widen(&range, &question->amounts, question->reward, question->model->rows.choice_count);
  return range;
}

double question_signed_scale(const Question *question) {
  if (question_is_probability(question)) return 0;
  Interval range = question_reward_range(question);
  widen(&range, &question->amounts, question->payoff, model_size(question->model));
  return range.lower < 0 && range.upper > 0 ? fmin(fmax(-range.lower, range.upper), DBL_MAX) : 0;
}

int question_phases(const Question *question, Phase phases[2]) {
  int count = 0;
  if (question->horizon != UNBOUNDED && question->horizon > 0)
    phases[count++] = (Phase){question->delay,  question->delay + question->horizon,
                              &question->stop,  question->reward,
                              question->payoff, NUMBER_ZERO};
  if (question->delay > 0)
    phases[count++] = (Phase){0, question->delay, &question->delay_stop, NULL, NULL, question->delay_payoff};
  return count;
}
