/* The index has a power of two of slots and is at most five eighths full, so every probe ends at a free slot. */
#include "base/hash.h"

static size_t room(uint32_t bits) {
  return ((size_t)5 << bits) / 8;
}

AleaStatus hash_reserve(HashIndex *index, size_t count, Context *ctx) {
  if (index->slots && count <= room(index->bits)) return ALEA_OK;
  HashIndex grown = {.bits = 4};
  while (count > room(grown.bits)) grown.bits++;
  if (grown.bits > 32) return FAIL(ALEA_LIMIT, "a table has outgrown its limit of %zu entries", room(32));
  NEW_NONE(grown.slots, (size_t)1 << grown.bits);
  for (size_t i = 0; index->slots && i < (size_t)1 << index->bits; i++) {
    if (index->slots[i].id == NONE) continue;
    HashSlot *slot = hash_first(&grown, index->slots[i].tag);
    while (slot->id != NONE) slot = hash_next(&grown, slot);
    *slot = index->slots[i];
  }
  free(index->slots);
  *index = grown;
  return ALEA_OK;
}

void hash_free(HashIndex *index) {
  free(index->slots);
  *index = (HashIndex){0};
}
