/* States and choices are numbered by the features to preserve, and graph/bisimulation.c refines that partition. Each
 * class then takes its annotations from its first state. */
#include "graph/minimize.h"

#include <math.h>

#include "graph/bisimulation.h"
#include "model/copy_annotations.h"
#include "model/state_space_builder.h"

static AleaStatus number_features(Interner *kinds, Indices *features, uint32_t *id, Context *ctx) {
  TRY(interner_add(kinds, (Key){0, features->items, features->count * sizeof *features->items}, id, ctx));
  features->count = 0;
  return context_tick(ctx, 16);
}

static AleaStatus distinguish_states(const Model *model, const Preserved *preserved, uint32_t *kind, Context *ctx) {
  SCOPED(interner_free) Interner kinds = {0};
  OWNED Indices features = {0};
  for (uint32_t state = 0; state < model_size(model); state++) {
    PUSH(features, model_player_at(model, state));
    if (model->priority) PUSH(features, model->priority[state]);
    if (model->observation) PUSH(features, model->observation[state]);
    EACH_MEMBER (i, preserved->labels) PUSH(features, bitset_has(&model->labels.items[i].states, state));
    EACH_MEMBER (i, preserved->rewards) PUSH(features, amount_at(model->rewards.items[i].of_state, state));
    TRY(number_features(&kinds, &features, &kind[state], ctx));
  }
  return ALEA_OK;
}

static AleaStatus distinguish_choices(const Model *model, const Preserved *preserved, uint32_t *kind, Context *ctx) {
  SCOPED(interner_free) Interner kinds = {0};
  OWNED Indices features = {0};
  for (uint32_t choice = 0; choice < model->rows.choice_count; choice++) {
    PUSH(features, preserved->actions ? model->action[choice] : ABSENT_ID);
    EACH_MEMBER (i, preserved->rewards) PUSH(features, amount_at(model->rewards.items[i].of_choice, choice));
    TRY(number_features(&kinds, &features, &kind[choice], ctx));
  }
  return ALEA_OK;
}

/* The fields of one member would say nothing true of the others, so a class of records gets a number. */
static AleaStatus name_classes(const Model *model, const Indices *first_state, Model *result, Context *ctx) {
  SCOPED(space_builder_free) SpaceBuilder names = {0};
  const StateSpace *space = model->space;
  bool is_plain = space->columns.count == 1 && space->columns.items[0].name == ABSENT_ID;
  for (uint32_t class = 0, id; class < first_state->count; class ++) {
    Record record;
    record.count = 1;
    record.fields[0] = (Field){{0}, scalar_integer(class + 1)};
    if (is_plain) space_record(space, space_bits(space, first_state->items[class]), &record);
    TRY(space_builder_add(&names, &record, &id, ctx));
  }
  return space_builder_finish(&names, false, &result->space, ctx);
}

static AleaStatus merge_initial(const Model *model, const uint32_t *class_of, Model *result, Context *ctx) {
  OWNED uint32_t *weight = NULL;
  NEW(weight, model_size(result));
  for (size_t i = 0; i < model->initial.count; i++) {
    uint32_t *own = &weight[class_of[model->initial.items[i].target]];
    TRY(numbers_combine(&result->numbers, NUMBER_SUM, *own, model->initial.items[i].probability, own, ctx));
  }
  for (uint32_t class = 0; class < model_size(result); class ++)
    if (weight[class] != NUMBER_ZERO) PUSH(result->initial, (Transition){class, weight[class]});
  result->initial_is_set &= result->initial.count > 1;
  return ALEA_OK;
}

static void keep_preserved(const Preserved *preserved, Model *result) {
  size_t labels = 0, rewards = 0;
  for (uint32_t i = 0; i < result->labels.count; i++) {
    if (bitset_has(preserved->labels, i))
      result->labels.items[labels++] = result->labels.items[i];
    else
      label_free(&result->labels.items[i]);
  }
  for (uint32_t i = 0; i < result->rewards.count; i++) {
    if (bitset_has(preserved->rewards, i))
      result->rewards.items[rewards++] = result->rewards.items[i];
    else
      reward_free(&result->rewards.items[i]);
  }
  result->labels.count = labels;
  result->rewards.count = rewards;
}

static AleaStatus annotate(const Model *model, Bisimulation *classes, Model *result, Context *ctx) {
  SCOPED(number_import_free) NumberImport import = {0};
  const uint32_t *origin = classes->origin.items;
  TRY(number_import_init(&import, &model->numbers, &result->numbers, ctx));
  TRY(interner_copy(&result->actions, &model->actions, ctx));
  TRY(interner_copy(&result->observations, &model->observations, ctx));
  SWAP(result->origin, classes->first_state.items);
  TRY(copy_annotations(model, &import, result, ctx));
  TRY(pick_entries(model->observation, result->origin, model_size(result), &result->observation, ctx));
  SWAP(result->origin, classes->first_state.items);
  result->has_copies = false;
  for (size_t i = 0; i < model->rewards.count; i++)
    TRY(pick_entries(model->rewards.items[i].of_choice, origin, result->rows.choice_count,
                     &result->rewards.items[i].of_choice, ctx));
  return pick_entries(model->action, origin, result->rows.choice_count, &result->action, ctx);
}

AleaStatus model_minimize(const Model *model, const Preserved *preserved, Model **result, uint32_t **merged_into,
                          Context *ctx) {
  SCOPED(bisimulation_free) Bisimulation classes = {0};
  OWNED uint32_t *of_state = NULL, *of_choice = NULL;
  NEW(of_state, model_size(model));
  NEW(of_choice, model->rows.choice_count);
  TRY(distinguish_states(model, preserved, of_state, ctx));
  TRY(distinguish_choices(model, preserved, of_choice, ctx));
  TRY(bisimulation_find(&model->rows, &model->numbers, &(Distinctions){of_state, of_choice, NONE, INFINITY}, &classes,
                        ctx));
  if (classes.rows.state_count == 0) return FAIL(ALEA_LIMIT, "minimize: hashing cannot tell these probabilities apart");
  TRY(model_new(model->kind, result, ctx));
  SWAP((*result)->rows, classes.rows);
  SWAP((*result)->numbers, classes.numbers);
  TRY(name_classes(model, &classes.first_state, *result, ctx));
  TRY(annotate(model, &classes, *result, ctx));
  keep_preserved(preserved, *result);
  TRY(merge_initial(model, classes.class_of, *result, ctx));
  SWAP(*merged_into, classes.class_of);
  return ALEA_OK;
}
