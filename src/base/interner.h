/* An Interner numbers distinct byte strings from 0 in order of arrival. Each carries a one-byte kind that is part of
 * its identity, and is stored with a terminating NUL. Pointers into the table last until the next insertion. */
#pragma once

#include "base/hash.h"

typedef struct {
  uint8_t kind;
  const void *bytes;
  size_t length;
} Key;

typedef struct {
  VECTOR(char) bytes;
  VECTOR(size_t) ends;
  HashIndex index;
} Interner;

AleaStatus interner_add(Interner *table, Key key, uint32_t *id, Context *ctx);
uint32_t interner_find(const Interner *table, Key key);

/* The same for a table whose user hashes the keys, say to prefetch their slots. */
AleaStatus interner_add_tagged(Interner *table, Key key, uint32_t tag, uint32_t *id, Context *ctx);
uint32_t interner_find_tagged(const Interner *table, Key key, uint32_t tag);

/* Into an empty table, so that the ids stay the same. */
AleaStatus interner_copy(Interner *copy, const Interner *table, Context *ctx);
void interner_free(Interner *table);

static inline uint32_t interner_count(const Interner *table) {
  return (uint32_t)table->ends.count;
}

static inline Key interner_key(const Interner *table, uint32_t id) {
  size_t start = id ? table->ends.items[id - 1] : 0;
  const char *entry = table->bytes.items + start;
  return (Key){(uint8_t)entry[0], entry + 1, table->ends.items[id] - start - 2};
}
