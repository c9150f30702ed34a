/* States are interned as arrays of slots. At the end one pass for each field finds its type and range, and a second
 * fills its column. */
#include "model/state_space_builder.h"

#include <string.h>

#include "base/limits.h"

/* One slot a name, the absent name of plain states included. */
typedef struct {
  uint32_t count, values[MAX_FIELDS + 1];
} Slots;

/* A small integer stands for itself in a slot, which saves looking it up in the table of scalars. */
static const uint32_t FIRST_SMALL = 1U << 31, SMALL_ZERO = 3U << 30;

static bool is_small(Scalar scalar) {
  return scalar.kind == SCALAR_INTEGER && scalar.integer > -(1 << 29) && scalar.integer < 1 << 29;
}

static Scalar scalar_in_slot(const SpaceBuilder *builder, uint32_t value) {
  return value >= FIRST_SMALL ? scalar_integer((int64_t)value - SMALL_ZERO)
                              : scalar_table_get(&builder->scalars, value);
}

static void slots_set(Slots *slots, uint32_t name, uint32_t value) {
  while (slots->count <= name) slots->values[slots->count++] = ABSENT_ID;
  slots->values[name] = value;
}

static Key slots_key(const Slots *slots) {
  return (Key){0, slots->values, slots->count * sizeof *slots->values};
}

static uint32_t slots_tag(const Slots *slots) {
  uint64_t hash = 0;
  for (uint32_t i = 0; i < slots->count; i++) hash = hash_mix(hash, slots->values[i]);
  return hash_tag(hash);
}

static uint32_t slot_value(Key state, uint32_t name) {
  uint32_t value = ABSENT_ID;
  if (name < state.length / sizeof value) memcpy(&value, (const char *)state.bytes + name * sizeof value, sizeof value);
  return value;
}

ALWAYS_INLINE AleaStatus fill_slots(SpaceBuilder *builder, const Record *record, Slots *slots, Context *ctx) {
  slots->count = 0;
  for (const Field *field = record->fields; field < record->fields + record->count; field++) {
    uint32_t name = ABSENT_ID, value = SMALL_ZERO + (uint32_t)field->value.integer;
    if (field->name.kind != SCALAR_ABSENT || interner_count(&builder->names) == 0)
      TRY(scalar_table_add(&builder->names, field->name, &name, ctx));
    if (name > MAX_FIELDS) return FAIL(ALEA_LIMIT, "the states may have at most %d different fields", MAX_FIELDS);
    if (!is_small(field->value)) TRY(scalar_table_add(&builder->scalars, field->value, &value, ctx));
    slots_set(slots, name, value);
  }
  return context_tick(ctx, 16);
}

AleaStatus space_builder_add(SpaceBuilder *builder, const Record *record, uint32_t *state, Context *ctx) {
  Slots slots;
  TRY(fill_slots(builder, record, &slots, ctx));
  TRY(interner_add_tagged(&builder->states, slots_key(&slots), slots_tag(&slots), state, ctx));
  return *state < limit_of(LIMIT_STATES) ? ALEA_OK : limit_refuse(LIMIT_STATES, "the model", ctx);
}

AleaStatus space_builder_announce(SpaceBuilder *builder, const Record *record, uint32_t *ticket, Context *ctx) {
  Slots slots;
  Indices *announced = &builder->announced;
  TRY(fill_slots(builder, record, &slots, ctx));
  uint32_t tag = slots_tag(&slots);
  if (builder->states.index.slots) __builtin_prefetch(hash_first(&builder->states.index, tag));
  if (announced->count + slots.count + 2 >= NONE) return FAIL(ALEA_LIMIT, "a state has too many successors");
  RESERVE(*announced, slots.count + 2);
  *ticket = (uint32_t)announced->count;
  announced->items[announced->count++] = tag;
  announced->items[announced->count++] = slots.count;
  for (uint32_t i = 0; i < slots.count; i++) announced->items[announced->count++] = slots.values[i];
  return ALEA_OK;
}

AleaStatus space_builder_admit(SpaceBuilder *builder, uint32_t ticket, uint32_t *state, Context *ctx) {
  const uint32_t *entry = builder->announced.items + ticket;
  uint32_t known = space_builder_count(builder);
  TRY(interner_add_tagged(&builder->states, (Key){0, entry + 2, entry[1] * sizeof *entry}, entry[0], state, ctx));
  if (*state < known) return ALEA_OK;
  if (known >= limit_of(LIMIT_STATES)) return limit_refuse(LIMIT_STATES, "the model", ctx);
  if (known < limit_of(LIMIT_NEXT_STATES)) return ALEA_OK;
  Record last;
  Phrase what = {0};
  space_builder_record(builder, known, &last);
  phrase_append(&what, "next has led as far as the state %.80s; is the model finite? It", record_phrase(&last).text);
  return limit_refuse(LIMIT_NEXT_STATES, what.text, ctx);
}

uint32_t space_builder_find(const SpaceBuilder *builder, const Record *record) {
  Slots slots;
  slots.count = 0;
  for (uint32_t i = 0; i < record->count; i++) {
    uint32_t name = scalar_table_find(&builder->names, record->fields[i].name);
    if (name > MAX_FIELDS) return NONE;
    Scalar value = record->fields[i].value;
    slots_set(&slots, name,
              is_small(value) ? SMALL_ZERO + (uint32_t)value.integer : scalar_table_find(&builder->scalars, value));
  }
  return interner_find_tagged(&builder->states, slots_key(&slots), slots_tag(&slots));
}

static void insert_by_name(Record *record, Field field) {
  uint32_t at = record->count++;
  for (; at > 0 && scalar_compare(record->fields[at - 1].name, field.name) > 0; at--)
    record->fields[at] = record->fields[at - 1];
  record->fields[at] = field;
}

void space_builder_record(const SpaceBuilder *builder, uint32_t state, Record *record) {
  Key key = interner_key(&builder->states, state);
  record->count = 0;
  for (uint32_t name = 0; name < key.length / sizeof name; name++) {
    uint32_t value = slot_value(key, name);
    if (value != ABSENT_ID)
      insert_by_name(record, (Field){scalar_table_get(&builder->names, name), scalar_in_slot(builder, value)});
  }
}

static Scalar value_at(const SpaceBuilder *builder, uint32_t state, uint32_t name) {
  return scalar_in_slot(builder, slot_value(interner_key(&builder->states, state), name));
}

/* A field that is always an integer, or always a Boolean, is stored as itself; one that no state has is left out. */
static AleaStatus add_column(const SpaceBuilder *builder, uint32_t name, StateSpace *space, Context *ctx) {
  ScalarKind kind = value_at(builder, 0, name).kind;
  bool used = false;
  int64_t low = INT64_MAX, high = INT64_MIN;
  for (uint32_t state = 0; state < space_builder_count(builder); state++) {
    Scalar value = value_at(builder, state, name);
    used |= value.kind != SCALAR_ABSENT;
    if (value.kind != kind || (kind != SCALAR_INTEGER && kind != SCALAR_BOOLEAN)) kind = SCALAR_ABSENT;
    if (kind != SCALAR_ABSENT && value.integer < low) low = value.integer;
    if (kind != SCALAR_ABSENT && value.integer > high) high = value.integer;
  }
  if (!used) return ALEA_OK;
  if (kind == SCALAR_ABSENT || (uint64_t)high - (uint64_t)low > UINT32_MAX) {
    kind = SCALAR_ABSENT;
    low = 0;
    high = interner_count(&builder->scalars) +
           (int64_t)interner_count(&builder->names) * (space_builder_count(builder) + 1);
    if (high > UINT32_MAX) high = UINT32_MAX;
  }
  return space_add_column(space, scalar_table_get(&builder->names, name), kind, low, high, ctx);
}

static AleaStatus fill_column(const SpaceBuilder *builder, const Column *column, StateSpace *space, Context *ctx) {
  uint32_t name = scalar_table_find(&builder->names, scalar_table_get(&space->scalars, column->name));
  for (uint32_t state = 0; state < space->count; state++) {
    Scalar value = value_at(builder, state, name);
    uint32_t id = ABSENT_ID;
    if (column->kind == SCALAR_ABSENT) TRY(scalar_table_add(&space->scalars, value, &id, ctx));
    column_write(column, space->bits.items + (size_t)state * space->words,
                 column->kind == SCALAR_ABSENT ? id : value.integer);
  }
  return context_tick(ctx, space->count);
}

AleaStatus space_builder_finish(const SpaceBuilder *builder, bool sort_fields, StateSpace **space, Context *ctx) {
  Record order;
  order.count = 0;
  TRY(space_new(space, ctx));
  TRY(add_column(builder, ABSENT_ID, *space, ctx));
  for (uint32_t name = ABSENT_ID + 1; name < interner_count(&builder->names); name++) {
    Field field = {sort_fields ? scalar_table_get(&builder->names, name) : scalar_integer(name), scalar_integer(name)};
    insert_by_name(&order, field);
  }
  for (uint32_t i = 0; i < order.count; i++)
    TRY(add_column(builder, (uint32_t)order.fields[i].value.integer, *space, ctx));
  size_t words = (size_t)space_builder_count(builder) * (*space)->words;
  NEW((*space)->bits.items, words);
  (*space)->bits.count = (*space)->bits.capacity = words;
  (*space)->count = space_builder_count(builder);
  for (size_t i = 0; i < (*space)->columns.count; i++)
    TRY(fill_column(builder, &(*space)->columns.items[i], *space, ctx));
  return ALEA_OK;
}

void space_builder_free(SpaceBuilder *builder) {
  interner_free(&builder->scalars);
  interner_free(&builder->names);
  interner_free(&builder->states);
  free(builder->announced.items);
}
