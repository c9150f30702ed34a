/* Each command gets a share of one block of memory. A branch is an update with a positive probability, stored as a
 * mask and the new bits, so applying it takes two operations a word. */
#include "explore/effect_cache.h"

#include <inttypes.h>

#include "model/builder.h"

enum { MOST_SLOT_BITS = 12, CACHE_WORDS = 1 << 18, MOST_COMPARED_BRANCHES = 64 };

AleaStatus effects_init(Effects *effects, const Network *network, Context *ctx) {
  uint32_t words = network->space->words;
  size_t total = 0;
  NEW(effects->of_command, network->commands.count);
  for (uint32_t i = 0; i < network->commands.count; i++) {
    const Command *command = &network->commands.items[i];
    size_t stride = 1 + effect_branch_at(command->updates.count, words);
    int bits = 0;
    for (uint32_t w = 0; w < words; w++) bits += __builtin_popcountll(command->read[w]);
    bits = bits == 0 ? 0 : bits + 2 < MOST_SLOT_BITS ? bits + 2 : MOST_SLOT_BITS;
    while (bits > 0 && (stride << bits) * network->commands.count > CACHE_WORDS) bits--;
    effects->of_command[i] =
        (EffectCache){command, command->read, NULL, (uint32_t)stride, (1U << bits) - 1, command->group};
    total += stride << bits;
  }
  NEW(effects->memory, total);
  uint64_t *next = effects->memory;
  for (EffectCache *cache = effects->of_command; cache < effects->of_command + network->commands.count; cache++) {
    cache->slots = next;
    next += (size_t)cache->stride * (cache->mask + 1);
  }
  return ALEA_OK;
}

void effects_free(Effects *effects) {
  free(effects->of_command);
  free(effects->memory);
}

static Phrase current_state(const Machine *machine) {
  return space_phrase(machine->space, machine->bits);
}

static uint64_t *probability_of(Effect *effect, uint32_t branch, uint32_t words) {
  return &effect->data[effect_branch_at(branch + 1, words) - 1];
}

/* Leaves each update's probability in the branch of the same number. */
static AleaStatus evaluate_probabilities(Effect *effect, const Command *command, const Machine *machine, uint32_t *sum,
                                         Context *ctx) {
  Numbers *numbers = machine->numbers;
  *sum = NUMBER_ZERO;
  for (uint32_t i = 0; i < command->updates.count; i++) {
    int64_t value;
    TRY(code_run(command->updates.items[i].probability, machine, &value, ctx));
    uint32_t id = (uint32_t)value;
    if (numbers_sign(numbers, id) < 0)
      return FAIL_AT(command->place, ALEA_BAD_INPUT, "update %u has the negative probability %g in state %s", i + 1,
                     mpq_get_d(numbers_exact(numbers, id)), current_state(machine).text);
    *probability_of(effect, i, machine->space->words) = id;
    TRY(numbers_combine(numbers, NUMBER_SUM, *sum, id, sum, ctx));
  }
  if (*sum == NUMBER_ONE || sum_is_nearly_one(numbers, *sum)) return ALEA_OK;
  return FAIL_AT(command->place, ALEA_BAD_INPUT, "the probabilities sum to %.10g, not 1, in state %s",
                 rational_nearest(numbers_exact(numbers, *sum)), current_state(machine).text);
}

__attribute__((noinline)) static AleaStatus out_of_range(const Machine *machine, const Assignment *assignment,
                                                         int64_t value, Context *ctx) {
  const Column *column = assignment->column;
  return FAIL_AT(assignment->place, ALEA_BAD_INPUT,
                 "%s would become %" PRId64 ", outside its range [%" PRId64 "..%" PRId64 "], in state %s",
                 scalar_table_get(&machine->space->scalars, column->name).text, value, column->low, column->high,
                 current_state(machine).text);
}

static AleaStatus evaluate_update(const Update *update, const Machine *machine, uint64_t *branch, Context *ctx) {
  uint32_t words = machine->space->words;
  for (uint32_t w = 0; w < words; w++) {
    branch[w] = update->written[w];
    branch[words + w] = update->bits[w];
  }
  EACH_ITEM (assignment, update->assignments) {
    int64_t value;
    TRY(code_run(assignment->value, machine, &value, ctx));
    if (value < assignment->column->low || value > assignment->column->high)
      return out_of_range(machine, assignment, value, ctx);
    column_write(assignment->column, branch + words, value);
  }
  return ALEA_OK;
}

/* Two branches surely differ if they give one variable different values. */
static bool may_repeat(const Effect *effect, uint32_t words) {
  if (effect->branch_count > MOST_COMPARED_BRANCHES) return true;
  for (uint32_t i = 1; i < effect->branch_count; i++) {
    for (uint32_t j = 0; j < i; j++) {
      const uint64_t *a = effect->data + effect_branch_at(i, words), *b = effect->data + effect_branch_at(j, words);
      uint64_t difference = 0;
      for (uint32_t w = 0; w < words; w++) difference |= a[w] & b[w] & (a[words + w] ^ b[words + w]);
      if (!difference) return true;
    }
  }
  return false;
}

AleaStatus effect_add_branches(Effect *effect, const Command *command, const Machine *machine, Context *ctx) {
  uint32_t words = machine->space->words, sum, count = 0;
  TRY(evaluate_probabilities(effect, command, machine, &sum, ctx));
  for (uint32_t i = 0; i < command->updates.count; i++) {
    uint32_t probability = (uint32_t)*probability_of(effect, i, words);
    if (probability == NUMBER_ZERO) continue;
    TRY(numbers_combine(machine->numbers, NUMBER_QUOTIENT, probability, sum, &probability, ctx));
    TRY(evaluate_update(&command->updates.items[i], machine, effect->data + effect_branch_at(count, words), ctx));
    *probability_of(effect, count++, words) = probability;
  }
  effect->branch_count = count;
  effect->may_repeat = may_repeat(effect, words);
  effect->stage = EFFECT_HAS_BRANCHES;
  return ALEA_OK;
}
