/* Each derived state reads its annotations at its origin. Rewards are imported into the derived model's table of
 * numbers. */
#include "model/copy_annotations.h"

#include "model/state_space_builder.h"

static uint32_t origin_of(const Model *derived, uint32_t state) {
  return derived->origin ? derived->origin[state] : state;
}

static AleaStatus name_fields(const StateSpace *space, const ExtraFields *extra, Interner *names, Context *ctx) {
  bool plain = space->columns.count == 1 && space->columns.items[0].name == ABSENT_ID;
  for (uint32_t field = 0, id; field < extra->count; field++) {
    Phrase name = {0};
    for (int copy = 1; copy == 1 || space_find_column(space, scalar_string(name.text)) != NONE; copy++) {
      name.length = 0;
      phrase_append(&name, extra->count > 1 ? "%s%u" : "%s", extra->name, field + 1);
      if (copy > 1) phrase_append(&name, "_%d", copy);
    }
    TRY(scalar_table_add(names, plain && extra->positional ? scalar_integer(field + 2) : scalar_string(name.text), &id,
                         ctx));
  }
  return ALEA_OK;
}

AleaStatus copy_state_names(const Model *base, const ExtraFields *extra, Model *derived, Context *ctx) {
  SCOPED(interner_free) Interner names = {0};
  SCOPED(space_builder_free) SpaceBuilder builder = {0};
  if (base->space->columns.count + extra->count > MAX_FIELDS)
    return FAIL(ALEA_LIMIT, "a state may have at most %d fields", MAX_FIELDS);
  TRY(name_fields(base->space, extra, &names, ctx));
  for (uint32_t state = 0, id; state < model_size(derived); state++) {
    Record record;
    space_record(base->space, space_bits(base->space, origin_of(derived, state)), &record);
    if (record.count == 1 && record.fields[0].name.kind == SCALAR_ABSENT)
      record.fields[0].name = extra->plain_field ? scalar_string(extra->plain_field) : scalar_integer(1);
    for (uint32_t field = 0; field < extra->count; field++)
      record.fields[record.count++] =
          (Field){scalar_table_get(&names, field + 1), extra->value(extra->data, state, field)};
    TRY(space_builder_add(&builder, &record, &id, ctx));
  }
  derived->has_copies = true;
  return space_builder_finish(&builder, false, &derived->space, ctx);
}

void lift_state_set(const Model *derived, const Bitset *set, Bitset *lifted) {
  for (uint32_t state = 0; state < lifted->size; state++)
    if (bitset_has(set, origin_of(derived, state))) bitset_add(lifted, state);
}

AleaStatus pick_entries(const uint32_t *array, const uint32_t *picks, uint32_t count, uint32_t **picked, Context *ctx) {
  if (!array) return ALEA_OK;
  NEW(*picked, count);
  for (uint32_t i = 0; i < count; i++) (*picked)[i] = array[picks ? picks[i] : i];
  return ALEA_OK;
}

static AleaStatus lift_array(const Model *derived, const uint32_t *array, uint32_t **lifted, Context *ctx) {
  return pick_entries(array, derived->origin, model_size(derived), lifted, ctx);
}

AleaStatus copy_annotations(const Model *base, NumberImport *import, Model *derived, Context *ctx) {
  for (size_t i = 0; i < base->labels.count; i++) {
    Bitset *lifted;
    TRY(model_add_label(derived, base->labels.items[i].name, &lifted, ctx));
    lift_state_set(derived, &base->labels.items[i].states, lifted);
  }
  for (size_t i = 0; i < base->rewards.count; i++) {
    Reward *lifted;
    TRY(model_add_reward(derived, base->rewards.items[i].name, &lifted, ctx));
    TRY(lift_array(derived, base->rewards.items[i].of_state, &lifted->of_state, ctx));
    for (uint32_t state = 0; lifted->of_state && state < model_size(derived); state++)
      TRY(number_import(import, lifted->of_state[state], &lifted->of_state[state], ctx));
  }
  if (model_traits(derived)->has_players) {
    TRY(bitset_init(&derived->opponent, model_size(derived), false, ctx));
    lift_state_set(derived, &base->opponent, &derived->opponent);
    TRY(lift_array(derived, base->player, &derived->player, ctx));
    if (base->player) TRY(interner_copy(&derived->players, &base->players, ctx));
  }
  derived->initial_is_set = base->initial_is_set;
  derived->has_copies |= base->has_copies;
  derived->mixes_actions |= base->mixes_actions;
  derived->source = base->source;
  if (derived->source) derived->source->references++;
  return lift_array(derived, base->priority, &derived->priority, ctx);
}
