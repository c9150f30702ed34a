#include "base/bitset.h"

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

uint32_t bitset_count(const Bitset *set) {
  uint32_t count = 0;
  for (size_t i = 0; i < word_count(set->size); i++) count += (uint32_t)__builtin_popcountll(set->words[i]);
  return count;
}
