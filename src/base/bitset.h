/* A Bitset is a set of the integers below a fixed size, with one bit for each. The bits past `size` in the last word
 * are always 0, so whole words can be compared and counted. */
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
bool bitset_intersects(const Bitset *a, const Bitset *b);
bool bitset_equal(const Bitset *a, const Bitset *b);

/* The least number from `from` on that is not a member. */
uint32_t bitset_run_end(const Bitset *set, uint32_t from);
void bitset_remove_range(Bitset *set, uint32_t first, uint32_t end);

/* The baseline of x86-64 has no instruction for this, and the compiler would call a function. */
static inline uint32_t count_bits(uint64_t word) {
  word -= word >> 1 & UINT64_C(0x5555555555555555);
  word = (word & UINT64_C(0x3333333333333333)) + (word >> 2 & UINT64_C(0x3333333333333333));
  return (uint32_t)(((word + (word >> 4)) & UINT64_C(0x0f0f0f0f0f0f0f0f)) * UINT64_C(0x0101010101010101) >> 56);
}

static inline bool bitset_has(const Bitset *set, uint32_t i) {
  return set->words[i / 64] >> (i % 64) & 1;
}
static inline void bitset_add(Bitset *set, uint32_t i) {
  set->words[i / 64] |= UINT64_C(1) << (i % 64);
}
static inline void bitset_remove(Bitset *set, uint32_t i) {
  set->words[i / 64] &= ~(UINT64_C(1) << (i % 64));
}

/* Whether some member lies from `first` up to but not including `end`. The search spreads from `near`, which lies
 * there. */
static inline bool bitset_has_between(const Bitset *set, uint32_t first, uint32_t end, uint32_t near) {
  uint32_t low = first / 64, high = (end - 1) / 64;
  uint64_t from_first = ~UINT64_C(0) << first % 64, before_end = ~UINT64_C(0) >> (63 - (end - 1) % 64);
  if (low == high) return set->words[low] & from_first & before_end;
  if (set->words[low] & from_first || set->words[high] & before_end) return true;
  for (uint32_t down = near / 64, up = down; down > low || up<high; down -= down> low, up += up < high)
    if ((down > low && down < high && set->words[down]) || (up > low && up < high && set->words[up])) return true;
  return false;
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
