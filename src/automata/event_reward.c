/* Sets are interned, and their rewards cached. Monotony is tested only on a sample: the sets that were met, the empty
 * and the full set, and some neighbours. */
#include "automata/event_reward.h"

#include <string.h>

#include "base/phrase.h"

enum { MOST_PROBED_SETS = 16, MOST_COMPARED_SETS = 2000 };

AleaStatus event_reward_init(EventReward *reward, uint32_t event_count, bool maximise, Context *ctx) {
  *reward = (EventReward){.event_count = event_count, .maximise = maximise};
  NEW(reward->complemented, event_count);
  memset(reward->complemented, !maximise, event_count);
  return numbers_init(&reward->amounts, ctx);
}

void event_reward_free(EventReward *reward) {
  free(reward->complemented);
  numbers_free(&reward->amounts);
  interner_free(&reward->sets);
  free(reward->amount_of.items);
  *reward = (EventReward){0};
}

/* Sets are stored in the user's terms. */
static AleaStatus value_set(EventReward *reward, const uint8_t *holds, uint32_t *amount, Context *ctx) {
  Key key = {0, holds, reward->event_count};
  uint32_t id = interner_find(&reward->sets, key);
  if (id == NONE) {
    FRACTION(value);
    if (!reward->function) return FAIL(ALEA_REFUTED, "a set of events can occur whose reward was never asked for");
    TRY(reward->function(reward->data, holds, value, ctx));
    TRY(numbers_intern(&reward->amounts, value, amount, ctx));
    PUSH(reward->amount_of, *amount);
    TRY(interner_add(&reward->sets, key, &id, ctx));
  }
  *amount = reward->amount_of.items[id];
  return ALEA_OK;
}

AleaStatus event_reward_of(EventReward *reward, const uint8_t *tracked, uint32_t *amount, Context *ctx) {
  OWNED uint8_t *holds = NULL;
  NEW(holds, reward->event_count);
  for (uint32_t i = 0; i < reward->event_count; i++) holds[i] = tracked[i] != reward->complemented[i];
  return value_set(reward, holds, amount, ctx);
}

bool event_reward_prefers(const EventReward *reward, uint32_t a, uint32_t b) {
  return b == NONE || numbers_compare(&reward->amounts, a, b) == (reward->maximise ? 1 : -1);
}

AleaStatus event_reward_at_least(EventReward *reward, const uint8_t *tracked, uint32_t *amount, Context *ctx) {
  AleaStatus status = event_reward_of(reward, tracked, amount, ctx);
  if (status != ALEA_REFUTED) return status;
  *amount = NONE;
  for (uint32_t id = 0; id < interner_count(&reward->sets); id++) {
    const uint8_t *holds = interner_key(&reward->sets, id).bytes;
    bool within = true;
    for (uint32_t i = 0; i < reward->event_count; i++) within &= tracked[i] || holds[i] == reward->complemented[i];
    if (within && event_reward_prefers(reward, reward->amount_of.items[id], *amount))
      *amount = reward->amount_of.items[id];
  }
  return ALEA_OK;
}

static Phrase describe_set(const EventReward *reward, uint32_t id) {
  const uint8_t *holds = interner_key(&reward->sets, id).bytes;
  Phrase phrase = {0};
  phrase_append(&phrase, "{");
  for (uint32_t i = 0; i < reward->event_count; i++)
    if (holds[i]) phrase_append(&phrase, "%s%u", phrase.length > 1 ? ", " : "", i + 1);
  phrase_append(&phrase, "} is worth %.10g",
                rational_nearest(numbers_exact(&reward->amounts, reward->amount_of.items[id])));
  return phrase;
}

static bool is_subset(const EventReward *reward, uint32_t a, uint32_t b) {
  const uint8_t *small = interner_key(&reward->sets, a).bytes, *large = interner_key(&reward->sets, b).bytes;
  for (uint32_t i = 0; i < reward->event_count; i++)
    if (small[i] > large[i]) return false;
  return true;
}

static AleaStatus probe_neighbours(EventReward *reward, Context *ctx) {
  OWNED uint8_t *holds = NULL;
  uint32_t amount;
  NEW(holds, reward->event_count);
  for (uint8_t all = 0; all < 2; all++) TRY(value_set(reward, memset(holds, all, reward->event_count), &amount, ctx));
  for (uint32_t id = 0; id < interner_count(&reward->sets) && id < MOST_PROBED_SETS; id++) {
    memcpy(holds, interner_key(&reward->sets, id).bytes, reward->event_count);
    for (uint32_t i = 0; i < reward->event_count; i++) {
      holds[i] ^= 1;
      TRY(value_set(reward, holds, &amount, ctx));
      holds[i] ^= 1;
    }
  }
  return ALEA_OK;
}

AleaStatus event_reward_check_monotony(EventReward *reward, Context *ctx) {
  TRY(probe_neighbours(reward, ctx));
  uint32_t count =
      interner_count(&reward->sets) < MOST_COMPARED_SETS ? interner_count(&reward->sets) : MOST_COMPARED_SETS;
  for (uint32_t a = 0; a < count; a++) {
    TRY(context_tick(ctx, count));
    for (uint32_t b = 0; b < count; b++)
      if (is_subset(reward, a, b) &&
          numbers_compare(&reward->amounts, reward->amount_of.items[a], reward->amount_of.items[b]) > 0)
        return FAIL(ALEA_BAD_INPUT, "the reward is not monotone: the set of events %s, but the larger set %s",
                    describe_set(reward, a).text, describe_set(reward, b).text);
  }
  return ALEA_OK;
}
