/* The entries lie end to end in one array, each as its kind, its bytes and a NUL. A HashIndex finds them. */
#include "base/interner.h"

#include <string.h>

/* Keys are mostly a few bytes long, for which a call to memcmp costs more than it saves. */
static inline bool same_bytes(const char *a, const char *b, size_t length) {
  if (length > 16) return memcmp(a, b, length) == 0;
  if (length >= 8) return memcmp(a, b, 8) == 0 && memcmp(a + length - 8, b + length - 8, 8) == 0;
  if (length >= 4) return memcmp(a, b, 4) == 0 && memcmp(a + length - 4, b + length - 4, 4) == 0;
  return length == 0 || (a[0] == b[0] && a[length / 2] == b[length / 2] && a[length - 1] == b[length - 1]);
}

ALWAYS_INLINE HashSlot *slot_of(const Interner *table, Key key, uint32_t tag) {
  HashSlot *slot = hash_first(&table->index, tag);
  for (; slot->id != NONE; slot = hash_next(&table->index, slot)) {
    if (slot->tag != tag) continue;
    Key other = interner_key(table, slot->id);
    if (other.kind == key.kind && other.length == key.length && same_bytes(other.bytes, key.bytes, key.length)) break;
  }
  return slot;
}

static inline uint32_t key_tag(Key key) {
  return hash_tag(hash_bytes(key.kind, key.bytes, key.length));
}

ALWAYS_INLINE uint32_t find(const Interner *table, Key key, uint32_t tag) {
  return table->index.slots ? slot_of(table, key, tag)->id : NONE;
}

uint32_t interner_find(const Interner *table, Key key) {
  return find(table, key, key_tag(key));
}

uint32_t interner_find_tagged(const Interner *table, Key key, uint32_t tag) {
  return find(table, key, tag);
}

static AleaStatus insert(Interner *table, Key key, uint32_t tag, uint32_t *id, Context *ctx) {
  TRY(hash_reserve(&table->index, table->ends.count + 1, ctx));
  HashSlot *slot = slot_of(table, key, tag);
  RESERVE(table->bytes, key.length + 2);
  PUSH(table->ends, table->bytes.count + key.length + 2);
  char *entry = table->bytes.items + table->bytes.count;
  entry[0] = (char)key.kind;
  memcpy(entry + 1, key.bytes, key.length);
  entry[key.length + 1] = '\0';
  table->bytes.count += key.length + 2;
  *id = interner_count(table) - 1;
  *slot = (HashSlot){tag, *id};
  return ALEA_OK;
}

AleaStatus interner_add_tagged(Interner *table, Key key, uint32_t tag, uint32_t *id, Context *ctx) {
  *id = find(table, key, tag);
  return *id != NONE ? ALEA_OK : insert(table, key, tag, id, ctx);
}

AleaStatus interner_add(Interner *table, Key key, uint32_t *id, Context *ctx) {
  uint32_t tag = key_tag(key);
  *id = find(table, key, tag);
  return *id != NONE ? ALEA_OK : insert(table, key, tag, id, ctx);
}

void interner_free(Interner *table) {
  free(table->bytes.items);
  free(table->ends.items);
  hash_free(&table->index);
  *table = (Interner){0};
}

AleaStatus interner_copy(Interner *copy, const Interner *table, Context *ctx) {
  for (uint32_t i = 0, id; i < interner_count(table); i++) TRY(interner_add(copy, interner_key(table, i), &id, ctx));
  return ALEA_OK;
}
