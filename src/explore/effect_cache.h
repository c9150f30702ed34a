/* Caches the effect of a command: whether the residual of its guard holds, and the probability and assignments of
 * each update. The effect depends only on the variables that the command reads, so their bits are the key of a small
 * direct-mapped cache. */
#pragma once

#include "explore/network.h"

typedef enum { EFFECT_EMPTY, EFFECT_DISABLED, EFFECT_ENABLED, EFFECT_HAS_BRANCHES } EffectStage;

/* `data` holds the bits that were read, and then for each branch the bits written, their values and the probability. */
typedef struct {
  uint8_t stage;
  bool may_repeat; /* two branches may lead to the same state */
  uint32_t branch_count;
  uint64_t data[];
} Effect;

typedef struct {
  const Command *command;
  const uint64_t *read;
  uint64_t *slots;
  uint32_t stride, mask; /* in words, and of the slot's number */
  uint32_t group;
} EffectCache;

typedef struct {
  EffectCache *of_command;
  uint64_t *memory;
} Effects;

AleaStatus effects_init(Effects *effects, const Network *network, Context *ctx);
void effects_free(Effects *effects);

/* Evaluates the updates. This waits until the command is taken, since an error in one that is never taken is no
 * error. */
AleaStatus effect_add_branches(Effect *effect, const Command *command, const Machine *machine, Context *ctx);

/* The effect in the machine's state, which lasts until the next call with this cache. */
ALWAYS_INLINE AleaStatus effect_find(const EffectCache *cache, const Machine *machine, uint32_t words, Effect **found,
                                     Context *ctx) {
  uint64_t hash = 0, difference = 0;
  for (uint32_t w = 0; w < words; w++) hash = hash_mix(hash, machine->bits[w] & cache->read[w]);
  Effect *effect = *found = (Effect *)(cache->slots + (hash >> 48 & cache->mask) * cache->stride);
  for (uint32_t w = 0; w < words; w++) difference |= effect->data[w] ^ (machine->bits[w] & cache->read[w]);
  if (!difference && effect->stage != EFFECT_EMPTY) return ALEA_OK;
  int64_t holds = true;
  if (cache->command->residual) TRY(code_run(cache->command->residual, machine, &holds, ctx));
  for (uint32_t w = 0; w < words; w++) effect->data[w] = machine->bits[w] & cache->read[w];
  effect->stage = holds ? EFFECT_ENABLED : EFFECT_DISABLED;
  return ALEA_OK;
}

static inline size_t effect_branch_at(uint32_t branch, uint32_t words) {
  return words + (size_t)branch * (2 * words + 1);
}

/* Applies a branch to `from`, and returns its probability. */
ALWAYS_INLINE uint32_t effect_apply(const Effect *effect, uint32_t branch, const uint64_t *from, uint32_t words,
                                    uint64_t *to) {
  const uint64_t *written = effect->data + effect_branch_at(branch, words), *values = written + words;
  for (uint32_t w = 0; w < words; w++) to[w] = (from[w] & ~written[w]) | values[w];
  return (uint32_t)values[words];
}
