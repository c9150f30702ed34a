#include "model/space_builder.h"

#include <string.h>

/* One slot a name, the absent name of plain states included. */
typedef struct {
  uint32_t count, values[MAX_FIELDS + 1];
} Slots;

static void slots_set(Slots *slots, uint32_t name, uint32_t value) {
  while (slots->count <= name) slots->values[slots->count++] = ABSENT_ID;
  slots->values[name] = value;
}

static Key slots_key(const Slots *slots) {
  return (Key){0, slots->values, slots->count * sizeof *slots->values};
}

static uint32_t slot_value(Key state, uint32_t name) {
  uint32_t value = ABSENT_ID;
  if (name < state.length / sizeof value) memcpy(&value, (const char *)state.bytes + name * sizeof value, sizeof value);
  return value;
}

AleaStatus space_builder_add(SpaceBuilder *builder, const Record *record, uint32_t *state, Context *ctx) {
  Slots slots;
  slots.count = 0;
  for (uint32_t i = 0; i < record->count; i++) {
    uint32_t name, value;
    TRY(atoms_add(&builder->names, record->fields[i].name, &name, ctx));
    if (name > MAX_FIELDS) return FAIL(ALEA_LIMIT, "the states may have at most %d different fields", MAX_FIELDS);
    TRY(atoms_add(&builder->atoms, record->fields[i].value, &value, ctx));
    slots_set(&slots, name, value);
  }
  TRY(interner_add(&builder->states, slots_key(&slots), state, ctx));
  return context_tick(ctx, 16);
}

uint32_t space_builder_find(const SpaceBuilder *builder, const Record *record) {
  Slots slots;
  slots.count = 0;
  for (uint32_t i = 0; i < record->count; i++) {
    uint32_t name = atoms_find(&builder->names, record->fields[i].name);
    if (name > MAX_FIELDS) return NONE;
    slots_set(&slots, name, atoms_find(&builder->atoms, record->fields[i].value));
  }
  return interner_find(&builder->states, slots_key(&slots));
}

static void insert_by_name(Record *record, Field field) {
  uint32_t at = record->count++;
  for (; at > 0 && atom_compare(record->fields[at - 1].name, field.name) > 0; at--)
    record->fields[at] = record->fields[at - 1];
  record->fields[at] = field;
}

void space_builder_record(const SpaceBuilder *builder, uint32_t state, Record *record) {
  Key key = interner_key(&builder->states, state);
  record->count = 0;
  for (uint32_t name = 0; name < key.length / sizeof name; name++) {
    uint32_t value = slot_value(key, name);
    if (value != ABSENT_ID)
      insert_by_name(record, (Field){atoms_get(&builder->names, name), atoms_get(&builder->atoms, value)});
  }
}

static Atom value_at(const SpaceBuilder *builder, uint32_t state, uint32_t name) {
  return atoms_get(&builder->atoms, slot_value(interner_key(&builder->states, state), name));
}

/* A field that is always an integer, or always a Boolean, is stored as itself; one that no state has is left out. */
static AleaStatus add_column(const SpaceBuilder *builder, uint32_t name, StateSpace *space, Context *ctx) {
  AtomKind kind = value_at(builder, 0, name).kind;
  bool used = false;
  int64_t low = INT64_MAX, high = INT64_MIN;
  for (uint32_t state = 0; state < space_builder_count(builder); state++) {
    Atom value = value_at(builder, state, name);
    used |= value.kind != ATOM_ABSENT;
    if (value.kind != kind || (kind != ATOM_INTEGER && kind != ATOM_BOOLEAN)) kind = ATOM_ABSENT;
    if (kind != ATOM_ABSENT && value.integer < low) low = value.integer;
    if (kind != ATOM_ABSENT && value.integer > high) high = value.integer;
  }
  if (!used) return ALEA_OK;
  if (kind == ATOM_ABSENT || (uint64_t)high - (uint64_t)low > UINT32_MAX) {
    kind = ATOM_ABSENT;
    low = 0;
    high = interner_count(&builder->atoms) + interner_count(&builder->names);
  }
  return space_add_column(space, atoms_get(&builder->names, name), kind, low, high, ctx);
}

static AleaStatus fill_column(const SpaceBuilder *builder, const Column *column, StateSpace *space, Context *ctx) {
  uint32_t name = atoms_find(&builder->names, atoms_get(&space->atoms, column->name));
  for (uint32_t state = 0; state < space->count; state++) {
    Atom value = value_at(builder, state, name);
    uint32_t id = ABSENT_ID;
    if (column->kind == ATOM_ABSENT) TRY(atoms_add(&space->atoms, value, &id, ctx));
    column_write(column, space->bits.items + (size_t)state * space->words,
                 column->kind == ATOM_ABSENT ? id : value.integer);
  }
  return context_tick(ctx, space->count);
}

AleaStatus space_builder_finish(const SpaceBuilder *builder, bool sort_fields, StateSpace **space, Context *ctx) {
  Record order;
  order.count = 0;
  TRY(space_new(space, ctx));
  TRY(add_column(builder, ABSENT_ID, *space, ctx));
  for (uint32_t name = ABSENT_ID + 1; name < interner_count(&builder->names); name++) {
    Field field = {sort_fields ? atoms_get(&builder->names, name) : atom_integer(name), atom_integer(name)};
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
  interner_free(&builder->atoms);
  interner_free(&builder->names);
  interner_free(&builder->states);
}
