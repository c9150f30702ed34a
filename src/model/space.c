#include "model/space.h"

#include <string.h>

AleaStatus space_new(StateSpace **space, Context *ctx) {
  NEW(*space, 1);
  **space = (StateSpace){.references = 1, .words = 1};
  return ALEA_OK;
}

void space_release(StateSpace **space) {
  StateSpace *released = *space;
  *space = NULL;
  if (!released || --released->references) return;
  free(released->bits.items);
  free(released->columns.items);
  interner_free(&released->atoms);
  hash_free(&released->index);
  free(released);
}

static uint32_t width_of(uint64_t span) {
  return span ? 64 - (uint32_t)__builtin_clzll(span) : 0;
}

AleaStatus space_add_column(StateSpace *space, Atom name, AtomKind kind, int64_t low, int64_t high, Context *ctx) {
  if (space->columns.count == MAX_FIELDS) return FAIL(ALEA_LIMIT, "a state may have at most %d fields", MAX_FIELDS);
  uint32_t width = width_of((uint64_t)(high - low));
  Column column = {.kind = kind, .mask = (UINT64_C(1) << width) - 1, .low = low, .high = high};
  TRY(atoms_add(&space->atoms, name, &column.name, ctx));
  if (space->columns.count) {
    const Column *last = &space->columns.items[space->columns.count - 1];
    column.shift = last->shift + width_of(last->mask);
  }
  if (column.shift + width > 64 || column.shift == 64) {
    column.shift = 0;
    space->words++;
  }
  column.word = space->words - 1;
  PUSH(space->columns, column);
  return ALEA_OK;
}

uint32_t space_find_column(const StateSpace *space, Atom name) {
  uint32_t id = atoms_find(&space->atoms, name);
  for (uint32_t i = 0; i < space->columns.count; i++)
    if (space->columns.items[i].name == id) return i;
  return NONE;
}

static inline uint32_t tag_of(const uint64_t *bits, uint32_t words) {
  uint64_t hash = 0;
  for (uint32_t i = 0; i < words; i++) hash = hash_mix(hash, bits[i]);
  return hash_tag(hash);
}

static inline HashSlot *slot_of(const StateSpace *space, const uint64_t *bits, uint32_t words, uint32_t tag) {
  HashSlot *slot = hash_first(&space->index, tag);
  for (; slot->id != NONE; slot = hash_next(&space->index, slot)) {
    if (slot->tag != tag) continue;
    const uint64_t *other = space->bits.items + (size_t)slot->id * words;
    uint64_t difference = 0;
    for (uint32_t i = 0; i < words; i++) difference |= bits[i] ^ other[i];
    if (!difference) break;
  }
  return slot;
}

static AleaStatus prepare_index(StateSpace *space, size_t extra, Context *ctx) {
  bool missing = !space->index.slots;
  TRY(hash_reserve(&space->index, space->count + extra, ctx));
  for (uint32_t state = 0; missing && state < space->count; state++) {
    uint32_t tag = tag_of(space_bits(space, state), space->words);
    *slot_of(space, space_bits(space, state), space->words, tag) = (HashSlot){tag, state};
  }
  return ALEA_OK;
}

__attribute__((always_inline)) static inline void intern_all(StateSpace *space, const uint64_t *packed, size_t count,
                                                             uint32_t words, uint32_t *states) {
  enum { PREFETCH_DISTANCE = 24 };
  for (size_t i = 0; i < count; i++) states[i] = tag_of(packed + i * words, words);
  for (size_t i = 0; i < count; i++) {
    if (i + PREFETCH_DISTANCE < count) __builtin_prefetch(hash_first(&space->index, states[i + PREFETCH_DISTANCE]));
    HashSlot *slot = slot_of(space, packed + i * words, words, states[i]);
    if (slot->id == NONE) {
      *slot = (HashSlot){states[i], space->count++};
      for (uint32_t w = 0; w < words; w++) space->bits.items[space->bits.count++] = packed[i * words + w];
    }
    states[i] = slot->id;
  }
}

AleaStatus space_intern(StateSpace *space, const uint64_t *packed, size_t count, uint32_t *states, Context *ctx) {
  TRY(prepare_index(space, count, ctx));
  RESERVE(space->bits, count * space->words);
  if (space->words == 1)
    intern_all(space, packed, count, 1, states); /* the common case, compiled without its inner loops */
  else
    intern_all(space, packed, count, space->words, states);
  return context_tick(ctx, count);
}

static bool pack(const StateSpace *space, const Record *record, uint64_t *bits) {
  for (uint32_t i = 0; i < record->count; i++) {
    uint32_t at = space_find_column(space, record->fields[i].name);
    if (at == NONE) return false;
    const Column *column = &space->columns.items[at];
    Atom value = record->fields[i].value;
    if (column->kind != ATOM_ABSENT && column->kind != value.kind) return false;
    int64_t code = column->kind == ATOM_ABSENT ? atoms_find(&space->atoms, value) : value.integer;
    if (code < column->low || code > column->high) return false;
    column_write(column, bits, code);
  }
  return true;
}

Atom space_field(const StateSpace *space, const Column *column, const uint64_t *bits) {
  int64_t code = column_read(column, bits);
  if (column->kind == ATOM_ABSENT) return atoms_get(&space->atoms, (uint32_t)code);
  return (Atom){.kind = column->kind, .integer = code};
}

AleaStatus space_find(StateSpace *space, const Record *record, uint32_t *state, Context *ctx) {
  uint64_t bits[MAX_FIELDS];
  memset(bits, 0, space->words * sizeof *bits);
  *state = NONE;
  if (!pack(space, record, bits)) return ALEA_OK;
  uint32_t present = 0;
  for (size_t i = 0; i < space->columns.count; i++)
    present += space_field(space, &space->columns.items[i], bits).kind != ATOM_ABSENT;
  if (present != record->count) return ALEA_OK;
  TRY(prepare_index(space, 0, ctx));
  *state = slot_of(space, bits, space->words, tag_of(bits, space->words))->id;
  return ALEA_OK;
}

void space_record(const StateSpace *space, const uint64_t *bits, Record *record) {
  record->count = 0;
  for (size_t i = 0; i < space->columns.count; i++) {
    const Column *column = &space->columns.items[i];
    Atom value = space_field(space, column, bits);
    if (value.kind == ATOM_ABSENT) continue;
    record->fields[record->count++] = (Field){atoms_get(&space->atoms, column->name), value};
  }
}

Phrase record_phrase(const Record *record) {
  if (record->count == 1 && record->fields[0].name.kind == ATOM_ABSENT) return atom_phrase(record->fields[0].value);
  Phrase phrase = {0};
  phrase_append(&phrase, "(");
  for (uint32_t i = 0; i < record->count; i++) {
    Atom name = record->fields[i].name;
    if (i) phrase_append(&phrase, ", ");
    if (name.kind != ATOM_INTEGER || name.integer != i + 1) phrase_append(&phrase, "%s=", atom_phrase(name).text);
    phrase_append(&phrase, "%s", atom_phrase(record->fields[i].value).text);
  }
  phrase_append(&phrase, ")");
  return phrase;
}

Phrase space_phrase(const StateSpace *space, const uint64_t *bits) {
  Record record;
  space_record(space, bits, &record);
  return record_phrase(&record);
}

int space_compare(const StateSpace *space, uint32_t a, uint32_t b) {
  for (size_t i = 0; i < space->columns.count; i++) {
    const Column *column = &space->columns.items[i];
    int order = atom_compare(space_field(space, column, space_bits(space, a)),
                             space_field(space, column, space_bits(space, b)));
    if (order) return order;
  }
  return 0;
}

void space_consider_names(const StateSpace *space, Nearest *nearest) {
  if (space_find_column(space, (Atom){0}) != NONE) atoms_consider(&space->atoms, nearest);
}
