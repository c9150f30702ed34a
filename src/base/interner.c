#include "base/interner.h"

#include <string.h>

Key interner_key(const Interner *table, uint32_t id) {
  size_t start = id ? table->ends.items[id - 1] : 0;
  const char *entry = table->bytes.items + start;
  return (Key){(uint8_t)entry[0], entry + 1, table->ends.items[id] - start - 2};
}

static uint32_t tag_of(Key key) {
  return hash_tag(hash_bytes(key.kind, key.bytes, key.length));
}

static HashSlot *slot_of(const Interner *table, Key key, uint32_t tag) {
  HashSlot *slot = hash_first(&table->index, tag);
  for (; slot->id != NONE; slot = hash_next(&table->index, slot)) {
    if (slot->tag != tag) continue;
    Key other = interner_key(table, slot->id);
    if (other.kind == key.kind && other.length == key.length && memcmp(other.bytes, key.bytes, key.length) == 0) break;
  }
  return slot;
}

uint32_t interner_find(const Interner *table, Key key) {
  return table->index.slots ? slot_of(table, key, tag_of(key))->id : NONE;
}

AleaStatus interner_add(Interner *table, Key key, uint32_t *id, Context *ctx) {
  TRY(hash_reserve(&table->index, table->ends.count + 1, ctx));
  uint32_t tag = tag_of(key);
  HashSlot *slot = slot_of(table, key, tag);
  if (slot->id == NONE) {
    RESERVE(table->bytes, key.length + 2);
    PUSH(table->ends, table->bytes.count + key.length + 2);
    char *entry = table->bytes.items + table->bytes.count;
    entry[0] = (char)key.kind;
    memcpy(entry + 1, key.bytes, key.length);
    entry[key.length + 1] = '\0';
    table->bytes.count += key.length + 2;
    *slot = (HashSlot){tag, interner_count(table) - 1};
  }
  *id = slot->id;
  return ALEA_OK;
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
