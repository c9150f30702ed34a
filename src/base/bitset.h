/* Fixed-size sets of small integers. The bits past `size` in the last word are always 0. */
#pragma once

#include "base/memory.h"

typedef struct {
  uint64_t *words;
  uint32_t size;
} Bitset;

#define EACH_MEMBER(member, set)                                                                                       \
  for (uint32_t member = bitset_next(set, 0); member != NONE; member = bitset_next(set, member + 1))

AleaStatus bitset_init(Bitset *set, uint32_t size, bool full, Context *ctx);
AleaStatus bitset_copy(Bitset *copy, const Bitset *set, Context *ctx);
AleaStatus bitset_complement(Bitset *complement, const Bitset *set, Context *ctx);
void bitset_free(Bitset *set);

void bitset_invert(Bitset *set);
void bitset_unite(Bitset *set, const Bitset *other);
void bitset_intersect(Bitset *set, const Bitset *other);
void bitset_subtract(Bitset *set, const Bitset *other);
uint32_t bitset_count(const Bitset *set);

static inline bool bitset_has(const Bitset *set, uint32_t i) {
  return set->words[i / 64] >> (i % 64) & 1;
}
static inline void bitset_add(Bitset *set, uint32_t i) {
  set->words[i / 64] |= UINT64_C(1) << (i % 64);
}
static inline void bitset_remove(Bitset *set, uint32_t i) {
  set->words[i / 64] &= ~(UINT64_C(1) << (i % 64));
}

/* For optional restrictions, where NULL allows everything. */
static inline bool bitset_allows(const Bitset *set, uint32_t i) {
  return !set || bitset_has(set, i);
}

/* The least member from `from` on, or NONE. */
static inline uint32_t bitset_next(const Bitset *set, uint32_t from) {
  if (from >= set->size) return NONE;
  uint32_t word = from / 64, last = (set->size - 1) / 64;
  uint64_t bits = set->words[word] & ~UINT64_C(0) << (from % 64);
  while (!bits && word < last) bits = set->words[++word];
  return bits ? word * 64 + (uint32_t)__builtin_ctzll(bits) : NONE;
}

static inline bool bitset_is_empty(const Bitset *set) {
  return bitset_next(set, 0) == NONE;
}
