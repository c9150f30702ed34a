/* The results are appended to flat lists, state after state, which explore.c then copies into the model. */
#include "explore/batch.h"

AleaStatus batch_init(Batch *batch, const Network *network, Numbers *model_numbers, Context *ctx) {
  batch->ctx = (Context){.timeout = ctx->timeout, .deadline = ctx->deadline};
  TRY(numbers_init(&batch->numbers, ctx));
  TRY(numbers_copy(&batch->numbers, model_numbers, ctx));
  TRY(number_import_init(&batch->import, &batch->numbers, model_numbers, ctx));
  TRY(expander_init(&batch->expander, network, &batch->numbers, ctx));
  NEW(batch->amounts, network->rewards.count);
  return ALEA_OK;
}

void amounts_free(Amounts *amounts, uint32_t count) {
  for (uint32_t i = 0; amounts && i < count; i++) {
    free(amounts[i].of_state.items);
    free(amounts[i].of_choice.items);
  }
  free(amounts);
}

void batch_free(Batch *batch) {
  if (batch->amounts) amounts_free(batch->amounts, batch->expander.network->rewards.count);
  expander_free(&batch->expander);
  number_import_free(&batch->import);
  numbers_free(&batch->numbers);
  free(batch->bits.items);
  free(batch->state_ends.items);
  free(batch->deadlocks.items);
  free(batch->owners.items);
}

static AleaStatus sum_items(const RewardStructure *reward, uint32_t action, const Machine *machine, uint32_t *sum,
                            Context *ctx) {
  *sum = NUMBER_ZERO;
  EACH_ITEM (item, reward->items) {
    int64_t holds = false, value;
    if (item->action == action) TRY(code_run(item->guard, machine, &holds, ctx));
    if (!holds) continue;
    TRY(code_run(item->value, machine, &value, ctx));
    TRY(numbers_combine(machine->numbers, NUMBER_SUM, *sum, (uint32_t)value, sum, ctx));
  }
  return ALEA_OK;
}

/* A chain takes each of its enabled choices with equal probability, so its reward is their mean. */
static AleaStatus add_choice_rewards(Batch *batch, const RewardStructure *reward, size_t first, Indices *out,
                                     Context *ctx) {
  const Expander *expander = &batch->expander;
  Numbers *numbers = expander->machine.numbers;
  size_t count = expander->choices.count - first;
  bool merged = count == 0 || !MODEL_KINDS[expander->network->kind].has_choices;
  uint32_t action = NONE, amount = NUMBER_ZERO, total = NUMBER_ZERO;
  for (size_t i = first; i < expander->choices.count; i++) {
    if (expander->choices.items[i].action != action)
      TRY(sum_items(reward, action = expander->choices.items[i].action, &expander->machine, &amount, ctx));
    if (merged)
      TRY(numbers_combine(numbers, NUMBER_SUM, total, amount, &total, ctx));
    else
      PUSH(*out, amount);
  }
  if (merged && count > 1) TRY(numbers_divide(numbers, &total, count, ctx));
  if (merged) PUSH(*out, total);
  return ALEA_OK;
}

static AleaStatus merge_choices(Expander *expander, size_t first, Context *ctx) {
  ChoiceEnd *choices = expander->choices.items;
  size_t count = expander->choices.count - first;
  Indices *probabilities = &expander->outcomes.probabilities;
  for (size_t i = first ? choices[first - 1].end : 0; i < probabilities->count; i++)
    TRY(numbers_divide(expander->machine.numbers, &probabilities->items[i], count, ctx));
  choices[first] = (ChoiceEnd){(uint32_t)probabilities->count, ABSENT_ID, ABSENT_ID, true};
  expander->choices.count = first + 1;
  return ALEA_OK;
}

/* A state where the condition cannot be evaluated is not terminal; checking the property will report the error. */
static AleaStatus is_terminal(const Expander *expander, int64_t *terminal, Context *ctx) {
  *terminal = false;
  if (!expander->network->terminal) return ALEA_OK;
  AleaStatus status = code_run(expander->network->terminal, &expander->machine, terminal, ctx);
  return status == ALEA_BAD_INPUT ? ALEA_OK : status;
}

static AleaStatus expand_state(Batch *batch, uint32_t state, Context *ctx) {
  Expander *expander = &batch->expander;
  const Network *network = expander->network;
  size_t first = expander->choices.count;
  int64_t terminal;
  expander->machine.bits = batch->bits.items + (size_t)state * expander->machine.space->words;
  TRY(is_terminal(expander, &terminal, ctx));
  if (!terminal) TRY(expander_add(expander, expander->machine.bits, ctx));
  for (uint32_t i = 0; i < network->rewards.count; i++) {
    const RewardStructure *reward = &network->rewards.items[i];
    if (reward->on_choices) TRY(add_choice_rewards(batch, reward, first, &batch->amounts[i].of_choice, ctx));
    if (!reward->on_states) continue;
    uint32_t amount;
    TRY(sum_items(reward, NONE, &expander->machine, &amount, ctx));
    PUSH(batch->amounts[i].of_state, amount);
  }
  if (network->players.count) {
    PUSH(batch->owners, 0);
    TRY(expander_find_owner(expander, first, &batch->owners.items[state], ctx));
  }
  batch->unexpanded += terminal != 0;
  if (expander->choices.count == first && !terminal) PUSH(batch->deadlocks, state);
  if (expander->choices.count > first + 1 && !MODEL_KINDS[network->kind].has_choices)
    TRY(merge_choices(expander, first, ctx));
  PUSH(batch->state_ends, (uint32_t)expander->choices.count);
  return ALEA_OK;
}

void batch_expand(Batch *batch) {
  Expander *expander = &batch->expander;
  expander->choices.count = expander->outcomes.bits.count = expander->outcomes.probabilities.count = 0;
  batch->state_ends.count = batch->deadlocks.count = batch->owners.count = batch->unexpanded = 0;
  for (uint32_t i = 0; i < expander->network->rewards.count; i++)
    batch->amounts[i].of_state.count = batch->amounts[i].of_choice.count = 0;
  for (uint32_t state = 0; state < batch->count && batch->status == ALEA_OK; state++)
    batch->status = expand_state(batch, state, &batch->ctx);
}
