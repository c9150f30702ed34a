/* A set of dense vectors of one length, laid out for the vector units. A tile has the same entry of TILE vectors side
 * by side, so one pass over a sparse belief gives its inner products with all of them. Every vector gets the same
 * operations in the same order, so the results do not depend on the processor. */
#pragma once

#include "partial/belief_space.h"

enum { TILE = 16 };

typedef struct {
  uint32_t length;
  VECTOR(double) entries; /* by tile, by entry, by vector; the vectors that the last tile lacks are 0 */
  Indices owners;         /* by vector: what it belongs to */
} Tiles;

void tiles_free(Tiles *tiles);

static inline uint32_t tiles_count(const Tiles *tiles) {
  return (uint32_t)tiles->owners.count;
}

static inline double *tiles_entry(const Tiles *tiles, uint32_t vector, uint32_t index) {
  return tiles->entries.items + ((size_t)(vector / TILE) * tiles->length + index) * TILE + vector % TILE;
}

/* Adds a vector, which is 0 if `entries` is NULL. */
AleaStatus tiles_add(Tiles *tiles, uint32_t owner, const double *entries, Context *ctx);

static inline void tiles_clear(Tiles *tiles) {
  tiles->entries.count = tiles->owners.count = 0;
}

/* Makes `copy` equal to `tiles`, given that its vectors are the first ones of those. */
AleaStatus tiles_catch_up(Tiles *copy, const Tiles *tiles, Context *ctx);

typedef struct {
  double value;
  uint32_t owner;
} Best;

/* The greatest inner product with each of several beliefs, and the first vector that has it. A later vector must be
 * better by more than `slack`. Returns the work. */
uint64_t tiles_best(const Tiles *tiles, const Belief *beliefs, uint32_t count, double slack, Best *best);

/* The same where `tiles` is by domain. Consecutive beliefs of one domain share their passes over it. */
uint64_t tiles_best_by_domain(const Tiles *tiles, const Belief *beliefs, uint32_t count, double slack, Best *best);

/* The inner product with every vector. `out` needs room for whole tiles. Returns the work. */
uint64_t tiles_products(const Tiles *tiles, const Share *shares, uint32_t count, double *out);

/* The same with the greatest term in the place of the sum, for a dense factor on the first `count` entries. */
uint64_t tiles_greatest_terms(const Tiles *tiles, const double *factors, uint32_t count, double *out);
