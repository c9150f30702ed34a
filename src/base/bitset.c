/* These operations work on 64 members at a time. Both operands of a union, intersection or difference have the same
 * size. */
#include "base/bitset.h"

#include <string.h>

static size_t word_count(uint32_t size) {
  return ((size_t)size + 63) / 64;
}

AleaStatus bitset_init(Bitset *set, uint32_t size, bool full, Context *ctx) {
  bitset_free(set);
  NEW(set->words, word_count(size));
  set->size = size;
  if (full) bitset_invert(set);
  return ALEA_OK;
}

AleaStatus bitset_copy(Bitset *copy, const Bitset *set, Context *ctx) {
  TRY(bitset_init(copy, set->size, false, ctx));
  bitset_unite(copy, set);
  return ALEA_OK;
}

AleaStatus bitset_complement(Bitset *complement, const Bitset *set, Context *ctx) {
  TRY(bitset_copy(complement, set, ctx));
  bitset_invert(complement);
  return ALEA_OK;
}

void bitset_free(Bitset *set) {
  free(set->words);
  *set = (Bitset){0};
}

void bitset_invert(Bitset *set) {
  for (size_t i = 0; i < word_count(set->size); i++) {
    size_t rest = set->size - i * 64;
    set->words[i] ^= rest < 64 ? (UINT64_C(1) << rest) - 1 : ~UINT64_C(0);
  }
}

void bitset_unite(Bitset *set, const Bitset *other) {
  for (size_t i = 0; i < word_count(set->size); i++) set->words[i] |= other->words[i];
}

void bitset_intersect(Bitset *set, const Bitset *other) {
  for (size_t i = 0; i < word_count(set->size); i++) set->words[i] &= other->words[i];
}

void bitset_subtract(Bitset *set, const Bitset *other) {
  for (size_t i = 0; i < word_count(set->size); i++) set->words[i] &= ~other->words[i];
}

bool bitset_intersects(const Bitset *a, const Bitset *b) {
  for (size_t i = 0; i < word_count(a->size); i++)
    if (a->words[i] & b->words[i]) return true;
  return false;
}

bool bitset_equal(const Bitset *a, const Bitset *b) {
  return a->size == b->size && (a->size == 0 || memcmp(a->words, b->words, ((size_t)a->size + 63) / 64 * 8) == 0);
}

uint32_t bitset_count(const Bitset *set) {
  uint32_t count = 0;
  for (size_t i = 0; i < word_count(set->size); i++) count += count_bits(set->words[i]);
  return count;
}

uint32_t bitset_run_end(const Bitset *set, uint32_t from) {
  size_t word = from / 64;
  uint64_t gaps = ~set->words[word] & ~UINT64_C(0) << from % 64;
  while (!gaps && word + 1 < word_count(set->size)) gaps = ~set->words[++word];
  return gaps ? (uint32_t)word * 64 + (uint32_t)__builtin_ctzll(gaps) : set->size;
}

void bitset_remove_range(Bitset *set, uint32_t first, uint32_t end) {
  if (first == end) return;
  uint64_t mask = ~UINT64_C(0) << first % 64;
  for (uint32_t word = first / 64; word < (end - 1) / 64; word++, mask = ~UINT64_C(0)) set->words[word] &= ~mask;
  set->words[(end - 1) / 64] &= ~(mask & ~UINT64_C(0) >> (63 - (end - 1) % 64));
}
