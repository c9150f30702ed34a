#include "automata/event_reward.h"

#include <string.h>

#include "base/phrase.h"

enum { MOST_PROBED_SETS = 16, MOST_COMPARED_SETS = 2000 };

AleaStatus worth_init(Worth *worth, uint32_t event_count, bool maximise, Context *ctx) {
  *worth = (Worth){.event_count = event_count, .maximise = maximise};
  NEW(worth->complemented, event_count);
  memset(worth->complemented, !maximise, event_count);
  return numbers_init(&worth->amounts, ctx);
}

void worth_free(Worth *worth) {
  free(worth->complemented);
  numbers_free(&worth->amounts);
  interner_free(&worth->sets);
  free(worth->amount_of.items);
  *worth = (Worth){0};
}

/* Sets are stored in the user's terms. */
static AleaStatus value_set(Worth *worth, const uint8_t *holds, uint32_t *amount, Context *ctx) {
  Key key = {0, holds, worth->event_count};
  uint32_t id = interner_find(&worth->sets, key);
  if (id == NONE) {
    FRACTION(value);
    if (!worth->function) return FAIL(ALEA_REFUTED, "a set of events can occur whose reward was never asked for");
    TRY(worth->function(worth->data, holds, value, ctx));
    TRY(numbers_intern(&worth->amounts, value, amount, ctx));
    PUSH(worth->amount_of, *amount);
    TRY(interner_add(&worth->sets, key, &id, ctx));
  }
  *amount = worth->amount_of.items[id];
  return ALEA_OK;
}

AleaStatus worth_of(Worth *worth, const uint8_t *tracked, uint32_t *amount, Context *ctx) {
  OWNED uint8_t *holds = NULL;
  NEW(holds, worth->event_count);
  for (uint32_t i = 0; i < worth->event_count; i++) holds[i] = tracked[i] != worth->complemented[i];
  return value_set(worth, holds, amount, ctx);
}

bool worth_prefers(const Worth *worth, uint32_t a, uint32_t b) {
  return b == NONE || numbers_compare(&worth->amounts, a, b) == (worth->maximise ? 1 : -1);
}

AleaStatus worth_at_least(Worth *worth, const uint8_t *tracked, uint32_t *amount, Context *ctx) {
  AleaStatus status = worth_of(worth, tracked, amount, ctx);
  if (status != ALEA_REFUTED) return status;
  *amount = NONE;
  for (uint32_t id = 0; id < interner_count(&worth->sets); id++) {
    const uint8_t *holds = interner_key(&worth->sets, id).bytes;
    bool within = true;
    for (uint32_t i = 0; i < worth->event_count; i++) within &= tracked[i] || holds[i] == worth->complemented[i];
    if (within && worth_prefers(worth, worth->amount_of.items[id], *amount)) *amount = worth->amount_of.items[id];
  }
  return ALEA_OK;
}

static Phrase describe_set(const Worth *worth, uint32_t id) {
  const uint8_t *holds = interner_key(&worth->sets, id).bytes;
  Phrase phrase = {0};
  phrase_append(&phrase, "{");
  for (uint32_t i = 0; i < worth->event_count; i++)
    if (holds[i]) phrase_append(&phrase, "%s%u", phrase.length > 1 ? ", " : "", i + 1);
  phrase_append(&phrase, "} is worth %.10g",
                rational_nearest(numbers_exact(&worth->amounts, worth->amount_of.items[id])));
  return phrase;
}

static bool is_subset(const Worth *worth, uint32_t a, uint32_t b) {
  const uint8_t *small = interner_key(&worth->sets, a).bytes, *large = interner_key(&worth->sets, b).bytes;
  for (uint32_t i = 0; i < worth->event_count; i++)
    if (small[i] > large[i]) return false;
  return true;
}

static AleaStatus probe_neighbours(Worth *worth, Context *ctx) {
  OWNED uint8_t *holds = NULL;
  uint32_t amount;
  NEW(holds, worth->event_count);
  for (uint8_t all = 0; all < 2; all++) TRY(value_set(worth, memset(holds, all, worth->event_count), &amount, ctx));
  for (uint32_t id = 0; id < interner_count(&worth->sets) && id < MOST_PROBED_SETS; id++) {
    memcpy(holds, interner_key(&worth->sets, id).bytes, worth->event_count);
    for (uint32_t i = 0; i < worth->event_count; i++) {
      holds[i] ^= 1;
      TRY(value_set(worth, holds, &amount, ctx));
      holds[i] ^= 1;
    }
  }
  return ALEA_OK;
}

AleaStatus worth_check_monotony(Worth *worth, Context *ctx) {
  TRY(probe_neighbours(worth, ctx));
  uint32_t count =
      interner_count(&worth->sets) < MOST_COMPARED_SETS ? interner_count(&worth->sets) : MOST_COMPARED_SETS;
  for (uint32_t a = 0; a < count; a++) {
    TRY(context_tick(ctx, count));
    for (uint32_t b = 0; b < count; b++)
      if (is_subset(worth, a, b) &&
          numbers_compare(&worth->amounts, worth->amount_of.items[a], worth->amount_of.items[b]) > 0)
        return FAIL(ALEA_BAD_INPUT, "the reward is not monotone: the set of events %s, but the larger set %s",
                    describe_set(worth, a).text, describe_set(worth, b).text);
  }
  return ALEA_OK;
}
