/* Gives the reward of a run as a function of the set of events that it satisfies (Courcoubetis and Yannakakis 1998).
 * There are exponentially many sets, so the function is called only on demand, and once for each set. A set has one
 * byte for each event. */
#pragma once

#include "base/interner.h"
#include "base/numbers.h"

/* Gets the set in the user's terms. */
typedef AleaStatus EventRewardFunction(void *data, const uint8_t *holds, mpq_ptr reward, Context *ctx);

typedef struct {
  uint32_t event_count;
  bool maximise;
  uint8_t *complemented; /* by event: the product tracks its complement, so that having it never hurts the optimiser */
  EventRewardFunction *function; /* NULL once all questions have been asked; a new set is then an error */
  void *data;

  Numbers amounts;
  Interner sets;
  Indices amount_of;
} EventReward;

AleaStatus event_reward_init(EventReward *reward, uint32_t event_count, bool maximise, Context *ctx);
void event_reward_free(EventReward *reward);

/* `tracked` is in the product's terms. The amount is an id in `amounts`. */
AleaStatus event_reward_of(EventReward *reward, const uint8_t *tracked, uint32_t *amount, Context *ctx);

/* The same if that can be asked or is known. Otherwise the best known reward of a subset, or NONE. */
AleaStatus event_reward_at_least(EventReward *reward, const uint8_t *tracked, uint32_t *amount, Context *ctx);

/* Whether the optimiser prefers `a` to `b`, where NONE is worse than anything. */
bool event_reward_prefers(const EventReward *reward, uint32_t a, uint32_t b);

/* Values the neighbours of the first few sets too, and fails on any two sets that show it is not monotone. */
AleaStatus event_reward_check_monotony(EventReward *reward, Context *ctx);
