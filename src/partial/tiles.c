/* The loops over a tile have a fixed length, so the compiler keeps their sums in vector registers. Several beliefs take
 * turns on one tile while it is in the first cache. */
#include "partial/tiles.h"

/* About how many entries the kernels get through in one unit of work. */
enum { ENTRIES_A_UNIT = 8 };

void tiles_free(Tiles *tiles) {
  free(tiles->entries.items);
  free(tiles->owners.items);
}

static size_t tile_entries(const Tiles *tiles) {
  return (size_t)tiles->length * TILE;
}

AleaStatus tiles_add(Tiles *tiles, uint32_t owner, const double *entries, Context *ctx) {
  uint32_t vector = tiles_count(tiles);
  if (vector % TILE == 0) {
    RESERVE(tiles->entries, tile_entries(tiles));
    memset(tiles->entries.items + tiles->entries.count, 0, tile_entries(tiles) * sizeof(double));
    tiles->entries.count += tile_entries(tiles);
  }
  PUSH(tiles->owners, owner);
  for (uint32_t i = 0; entries && i < tiles->length; i++) *tiles_entry(tiles, vector, i) = entries[i];
  return ALEA_OK;
}

AleaStatus tiles_catch_up(Tiles *copy, const Tiles *tiles, Context *ctx) {
  if (tiles_count(copy) == tiles_count(tiles)) return ALEA_OK;
  size_t same = tiles_count(copy) / TILE * tile_entries(tiles);
  copy->length = tiles->length;
  RESERVE(copy->entries, tiles->entries.count - copy->entries.count);
  memcpy(copy->entries.items + same, tiles->entries.items + same, (tiles->entries.count - same) * sizeof(double));
  copy->entries.count = tiles->entries.count;
  while (tiles_count(copy) < tiles_count(tiles)) PUSH(copy->owners, tiles->owners.items[tiles_count(copy)]);
  return ALEA_OK;
}

typedef double Quad __attribute__((vector_size(32), aligned(8), may_alias));

ALWAYS_INLINE void multiply(const double *tile, const Share *shares, uint32_t count, double *out) {
  Quad sums[TILE / 4] = {{0}};
  EACH_SHARE (share, shares, shares + count) {
    const Quad *entries = (const Quad *)(tile + (size_t)share->index * TILE);
#pragma GCC unroll 4
    for (int i = 0; i < TILE / 4; i++) sums[i] += share->weight * entries[i];
  }
#pragma GCC unroll 4
  for (int i = 0; i < TILE / 4; i++) ((Quad *)out)[i] = sums[i];
}

KERNEL uint64_t tiles_best(const Tiles *tiles, const Belief *beliefs, uint32_t count, double slack, Best *best) {
  uint64_t shares = 0;
  for (uint32_t i = 0; i < count; i++) {
    best[i] = (Best){beliefs[i].count ? -INFINITY : 0, NONE};
    shares += beliefs[i].count ? beliefs[i].count + 4 : 0;
  }
  for (uint32_t first = 0; shares && first < tiles_count(tiles); first += TILE) {
    uint32_t lanes = tiles_count(tiles) - first < TILE ? tiles_count(tiles) - first : TILE;
    for (uint32_t i = 0; i < count; i++) {
      double products[TILE];
      if (beliefs[i].count == 0) continue;
      multiply(tiles_entry(tiles, first, 0), beliefs[i].shares, beliefs[i].count, products);
      for (uint32_t lane = 0; lane < lanes; lane++)
        if (__builtin_expect(products[lane] > best[i].value + slack, 0))
          best[i] = (Best){products[lane], tiles->owners.items[first + lane]};
    }
  }
  return shares * (tiles_count(tiles) + TILE) / ENTRIES_A_UNIT;
}

uint64_t tiles_best_by_domain(const Tiles *tiles, const Belief *beliefs, uint32_t count, double slack, Best *best) {
  uint64_t work = 0;
  for (uint32_t first = 0, end = 0; first < count; first = end) {
    while (end < count && beliefs[end].domain == beliefs[first].domain) end++;
    work += 16 + tiles_best(&tiles[beliefs[first].domain], beliefs + first, end - first, slack, best + first);
  }
  return work;
}

KERNEL uint64_t tiles_products(const Tiles *tiles, const Share *shares, uint32_t count, double *out) {
  for (uint32_t first = 0; first < tiles_count(tiles); first += TILE)
    multiply(tiles_entry(tiles, first, 0), shares, count, out + first);
  return (count + 4) * ((uint64_t)tiles_count(tiles) + TILE) / ENTRIES_A_UNIT;
}

KERNEL uint64_t tiles_greatest_terms(const Tiles *tiles, const double *factors, uint32_t count, double *out) {
  for (uint32_t first = 0; first < tiles_count(tiles); first += TILE) {
    const double *entries = tiles_entry(tiles, first, 0);
    double most[TILE] = {0};
    for (uint32_t i = 0; i < count; i++, entries += TILE) {
#pragma omp simd
      for (int lane = 0; lane < TILE; lane++) {
        double term = factors[i] * entries[lane];
        most[lane] = most[lane] > term ? most[lane] : term;
      }
    }
    memcpy(out + first, most, sizeof most);
  }
  return (count + 4) * ((uint64_t)tiles_count(tiles) + TILE) / ENTRIES_A_UNIT;
}
