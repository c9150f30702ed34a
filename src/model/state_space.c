/* No column crosses a word, and unused bits are 0, so states are hashed and compared as whole words. */
#include "model/state_space.h"

#include <string.h>

#include "base/limits.h"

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
  interner_free(&released->scalars);
  free(released->index);
  free(released);
}

static uint32_t width_of(uint64_t span) {
  return span ? 64 - (uint32_t)__builtin_clzll(span) : 0;
}

AleaStatus space_add_column(StateSpace *space, Scalar name, ScalarKind kind, int64_t low, int64_t high, Context *ctx) {
  if (space->columns.count == MAX_FIELDS) return FAIL(ALEA_LIMIT, "a state may have at most %d fields", MAX_FIELDS);
  uint32_t width = width_of((uint64_t)(high - low));
  Column column = {.kind = kind, .mask = (UINT64_C(1) << width) - 1, .low = low, .high = high};
  TRY(scalar_table_add(&space->scalars, name, &column.name, ctx));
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

uint32_t space_find_column(const StateSpace *space, Scalar name) {
  uint32_t id = scalar_table_find(&space->scalars, name);
  for (uint32_t i = 0; i < space->columns.count; i++)
    if (space->columns.items[i].name == id) return i;
  return NONE;
}

static inline uint32_t tag_of(const uint64_t *bits, uint32_t words) {
  uint64_t hash = 0;
  for (uint32_t i = 0; i < words; i++) hash = hash_mix(hash, bits[i]);
  return hash_tag(hash);
}

static inline uint32_t *home_of(const StateSpace *space, uint32_t tag) {
  return &space->index[tag >> (32 - space->index_bits)];
}

static inline uint32_t *slot_of(const StateSpace *space, const uint64_t *bits, uint32_t words, uint32_t tag) {
  uint32_t mask = (UINT32_C(1) << space->index_bits) - 1, mark = tag << space->index_bits;
  for (uint32_t at = (uint32_t)(home_of(space, tag) - space->index);; at = (at + 1) & mask) {
    uint32_t *slot = &space->index[at];
    if (*slot == 0) return slot;
    if ((*slot ^ mark) > mask) continue;
    const uint64_t *other = space->bits.items + (size_t)((*slot & mask) - 1) * words;
    uint64_t difference = 0;
    for (uint32_t i = 0; i < words; i++) difference |= bits[i] ^ other[i];
    if (!difference) return slot;
  }
}

static inline uint32_t slot_state(const StateSpace *space, uint32_t slot) {
  return (slot & ((UINT32_C(1) << space->index_bits) - 1)) - 1;
}

static size_t index_room(uint32_t bits) {
  return ((size_t)5 << bits) / 8;
}

void space_drop_index(StateSpace *space) {
  free(space->index);
  space->index = NULL;
}

static AleaStatus prepare_index(StateSpace *space, size_t extra, Context *ctx) {
  enum { MOST_BITS = 31, QUADRUPLES_BELOW = 22, RUN = 64 };
  if (space->index && space->count + extra <= index_room(space->index_bits)) return ALEA_OK;
  uint32_t bits = 4;
  while (space->count + extra > index_room(bits)) bits += bits < QUADRUPLES_BELOW ? 2 : 1;
  if (bits > MOST_BITS) return FAIL(ALEA_LIMIT, "a model may have at most %zu states", index_room(MOST_BITS));
  space_drop_index(space);
  NEW(space->index, (size_t)1 << bits);
  space->index_bits = bits;
  for (uint32_t first = 0; first < space->count; first += RUN) {
    uint32_t tags[RUN], count = space->count - first < RUN ? space->count - first : RUN;
    for (uint32_t i = 0; i < count; i++) {
      tags[i] = tag_of(space_bits(space, first + i), space->words);
      __builtin_prefetch(home_of(space, tags[i]));
    }
    for (uint32_t i = 0; i < count; i++)
      *slot_of(space, space_bits(space, first + i), space->words, tags[i]) = tags[i] << bits | (first + i + 1);
  }
  return ALEA_OK;
}

ALWAYS_INLINE void intern_all(StateSpace *space, const uint64_t *packed, size_t count, uint32_t words,
                              uint32_t *states) {
  enum { PREFETCH_DISTANCE = 32 };
  StateSpace own = *space; /* a copy that the stores below cannot alias */
  for (size_t i = 0; i < count; i++) states[i] = tag_of(packed + i * words, words);
  for (size_t i = 0; i < count && i < PREFETCH_DISTANCE; i++) __builtin_prefetch(home_of(&own, states[i]));
  for (size_t i = 0; i < count; i++) {
    if (i + PREFETCH_DISTANCE < count) __builtin_prefetch(home_of(&own, states[i + PREFETCH_DISTANCE]));
    uint32_t *slot = slot_of(&own, packed + i * words, words, states[i]);
    if (*slot == 0) {
      *slot = states[i] << own.index_bits | ++own.count;
      for (uint32_t w = 0; w < words; w++) own.bits.items[own.bits.count++] = packed[i * words + w];
    }
    states[i] = slot_state(&own, *slot);
  }
  space->count = own.count;
  space->bits.count = own.bits.count;
}

AleaStatus space_intern(StateSpace *space, const uint64_t *packed, size_t count, uint32_t *states, Context *ctx) {
  TRY(prepare_index(space, count, ctx));
  RESERVE(space->bits, count * space->words);
  if (space->words == 1) /* the common cases are compiled without their inner loops */
    intern_all(space, packed, count, 1, states);
  else if (space->words == 2)
    intern_all(space, packed, count, 2, states);
  else
    intern_all(space, packed, count, space->words, states);
  if (space->count > limit_of(LIMIT_STATES)) return limit_refuse(LIMIT_STATES, "the model", ctx);
  return context_tick(ctx, count);
}

static bool pack(const StateSpace *space, const Record *record, uint64_t *bits) {
  for (uint32_t i = 0; i < record->count; i++) {
    uint32_t at = space_find_column(space, record->fields[i].name);
    if (at == NONE) return false;
    const Column *column = &space->columns.items[at];
    Scalar value = record->fields[i].value;
    if (column->kind != SCALAR_ABSENT && column->kind != value.kind) return false;
    int64_t code = column->kind == SCALAR_ABSENT ? scalar_table_find(&space->scalars, value) : value.integer;
    if (code < column->low || code > column->high) return false;
    column_write(column, bits, code);
  }
  return true;
}

Scalar space_field(const StateSpace *space, const Column *column, const uint64_t *bits) {
  int64_t code = column_read(column, bits);
  if (column->kind == SCALAR_ABSENT) return scalar_table_get(&space->scalars, (uint32_t)code);
  return (Scalar){.kind = column->kind, .integer = code};
}

AleaStatus space_find(StateSpace *space, const Record *record, uint32_t *state, Context *ctx) {
  uint64_t bits[MAX_FIELDS];
  memset(bits, 0, space->words * sizeof *bits);
  *state = NONE;
  if (!pack(space, record, bits)) return ALEA_OK;
  uint32_t present = 0;
  for (size_t i = 0; i < space->columns.count; i++)
    present += space_field(space, &space->columns.items[i], bits).kind != SCALAR_ABSENT;
  if (present != record->count) return ALEA_OK;
  TRY(prepare_index(space, 0, ctx));
  *state = slot_state(space, *slot_of(space, bits, space->words, tag_of(bits, space->words)));
  return ALEA_OK;
}

void space_record(const StateSpace *space, const uint64_t *bits, Record *record) {
  record->count = 0;
  for (size_t i = 0; i < space->columns.count; i++) {
    const Column *column = &space->columns.items[i];
    Scalar value = space_field(space, column, bits);
    if (value.kind == SCALAR_ABSENT) continue;
    record->fields[record->count++] = (Field){scalar_table_get(&space->scalars, column->name), value};
  }
}

Phrase record_phrase(const Record *record) {
  if (record->count == 1 && record->fields[0].name.kind == SCALAR_ABSENT) return scalar_phrase(record->fields[0].value);
  Phrase phrase = {0};
  phrase_append(&phrase, "(");
  for (uint32_t i = 0; i < record->count; i++) {
    Scalar name = record->fields[i].name;
    if (i) phrase_append(&phrase, ", ");
    if (name.kind != SCALAR_INTEGER || name.integer != i + 1) phrase_append(&phrase, "%s=", scalar_phrase(name).text);
    phrase_append(&phrase, "%s", scalar_phrase(record->fields[i].value).text);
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
    int order = scalar_compare(space_field(space, column, space_bits(space, a)),
                               space_field(space, column, space_bits(space, b)));
    if (order) return order;
  }
  return 0;
}

void space_consider_names(const StateSpace *space, Nearest *nearest) {
  if (space_find_column(space, (Scalar){0}) != NONE) scalar_table_consider(&space->scalars, nearest);
}
