/* A HashIndex maps hashes to ids by open addressing with linear probing, for tables that keep their own keys. A slot
 * holds the top half of the hash, which rules out most keys without reading them and lets the index grow without
 * reading any. */
#pragma once

#include <string.h>

#include "base/memory.h"

typedef struct {
  uint32_t tag, id; /* id is NONE in a free slot */
} HashSlot;

typedef struct {
  HashSlot *slots;
  uint32_t bits;
} HashIndex;

static inline uint64_t hash_mix(uint64_t hash, uint64_t word) {
  hash = (hash ^ word) * UINT64_C(0x9e3779b97f4a7c15);
  return (hash ^ hash >> 32) * UINT64_C(0xd6e8feb86659fd93);
}

static inline uint32_t hash_tag(uint64_t hash) {
  return (uint32_t)(hash >> 32);
}

static inline uint64_t hash_bytes(uint64_t hash, const void *bytes, size_t length) {
  const unsigned char *next = bytes;
  uint64_t word;
  for (; length >= sizeof word; length -= sizeof word, next += sizeof word) {
    memcpy(&word, next, sizeof word);
    hash = hash_mix(hash, word);
  }
  for (word = length; length > 0; length--) word = word << 8 | *next++;
  return hash_mix(hash, word);
}

static inline HashSlot *hash_first(const HashIndex *index, uint32_t tag) {
  return &index->slots[tag >> (32 - index->bits)];
}

static inline HashSlot *hash_next(const HashIndex *index, const HashSlot *slot) {
  return &index->slots[(size_t)(slot - index->slots + 1) & (((size_t)1 << index->bits) - 1)];
}

/* Makes room for `count` entries in all. */
AleaStatus hash_reserve(HashIndex *index, size_t count, Context *ctx);
void hash_free(HashIndex *index);
