/* The unfolding is explored breadth first. Every copy of a state has all its rows, each multiplied out with the
 * observations, so it is counted before it is built. */
#include "model/sensor.h"

#include "model/builder.h"
#include "model/copy_annotations.h"
#include "model/observations.h"
#include "model/state_space_builder.h"

enum { MOST_UNFOLDED_TRANSITIONS = 20000000 };

AleaStatus sensor_begin(Model *model, bool by_action, Context *ctx) {
  NEW(model->sensor, 1);
  model->sensor->by_action = by_action;
  RESERVE(model->sensor->entries, 1);
  return sensor_end_row(model->sensor, ctx);
}

AleaStatus sensor_add(Sensor *sensor, Transition entry, Context *ctx) {
  PUSH(sensor->entries, entry);
  return ALEA_OK;
}

AleaStatus sensor_end_row(Sensor *sensor, Context *ctx) {
  if (sensor->entries.count >= NONE) return FAIL(ALEA_LIMIT, "there may be at most %u observation entries", NONE - 1);
  PUSH(sensor->first, (uint32_t)sensor->entries.count);
  return context_tick(ctx, 8);
}

void sensor_release(Sensor **sensor) {
  if (!*sensor) return;
  free((*sensor)->first.items);
  free((*sensor)->entries.items);
  model_release(&(*sensor)->view);
  model_release(&(*sensor)->unfolded);
  free(*sensor);
  *sensor = NULL;
}

/* The first observation that fits the actions of the initial states stands for none, or else a new one does. */
static AleaStatus choose_start(Model *model, Context *ctx) {
  OWNED uint32_t *representative = NULL;
  uint32_t *start = &model->sensor->start, state = model->initial.items[0].target;
  *start = NONE;
  TRY(observation_representatives(model, &representative, ctx));
  EACH_ITEM (initial, model->initial)
    if (!state_is_absorbing(model, initial->target)) state = initial->target;
  for (*start = ABSENT_ID + 1; *start < interner_count(&model->observations); ++*start)
    if (representative[*start] == NONE || states_may_look_alike(model, representative[*start], state)) return ALEA_OK;
  return scalar_table_add(&model->observations, scalar_string("start"), start, ctx);
}

/* An observation that no state shows gets the actions of the first state. */
static AleaStatus add_view_state(const Model *model, uint32_t representative, Builder *builder, Context *ctx) {
  EACH_CHOICE (choice, &model->rows, representative == NONE ? 0 : representative) {
    TRY(builder_add(builder, builder_state(builder), NUMBER_ONE, ctx));
    TRY(builder_end_choice(builder, model->action[choice], ctx));
  }
  return builder_end_state(builder, ctx);
}

AleaStatus sensor_finish(Model *model, Context *ctx) {
  OWNED uint32_t *representative = NULL;
  SCOPED(builder_free) Builder builder = {0};
  SCOPED(space_builder_free) SpaceBuilder names = {0};
  Record record;
  if (model->sensor->by_action) TRY(choose_start(model, ctx));
  TRY(observation_representatives(model, &representative, ctx));
  TRY(builder_init(&builder, MODEL_POMDP, ctx));
  Model *view = builder.model;
  uint32_t count = interner_count(&model->observations) - 1, share = NUMBER_ONE;
  NEW(view->observation, count);
  for (uint32_t state = 0, id; state < count; state++) {
    view->observation[state] = state + 1;
    record.count = 1;
    record.fields[0] = (Field){{0}, scalar_table_get(&model->observations, state + 1)};
    TRY(space_builder_add(&names, &record, &id, ctx));
    TRY(add_view_state(model, representative[state + 1], &builder, ctx));
    if (representative[state + 1] != NONE) PUSH(view->initial, (Transition){state});
  }
  builder_finish(&builder);
  TRY(numbers_divide(&view->numbers, &share, view->initial.count, ctx));
  EACH_ITEM (initial, view->initial) initial->probability = share;
  TRY(interner_copy(&view->actions, &model->actions, ctx));
  TRY(interner_copy(&view->observations, &model->observations, ctx));
  TRY(space_builder_finish(&names, true, &view->space, ctx));
  model->sensor->view = model_retain(view);
  return ALEA_OK;
}

/* Counts the copies that no run reaches too. */
static AleaStatus require_room(const Model *model, Context *ctx) {
  OWNED uint32_t *last_state = NULL;
  uint32_t actions = model->sensor->by_action ? interner_count(&model->actions) : 1;
  double transitions = 0;
  NEW_NONE(last_state, model_observation_count(model));
  for (uint32_t state = 0; state < model_size(model); state++) {
    double copies = 0;
    for (uint32_t action = 0; action < actions; action++) {
      EACH_EMISSION (emission, model, action, state) {
        copies += last_state[emission.observation] != state;
        last_state[emission.observation] = state;
      }
    }
    EACH_CHOICE (choice, &model->rows, state)
      EACH_TRANSITION (t, &model->rows, choice)
        transitions += copies * emissions_of(model, model->action[choice], t->target).left;
  }
  if (transitions <= MOST_UNFOLDED_TRANSITIONS) return ALEA_OK;
  return FAIL(
      ALEA_LIMIT,
      "this needs the observations in the states, and the model would then have %.3g transitions; the limit is %s",
      transitions, phrase_count(MOST_UNFOLDED_TRANSITIONS, "transition").text);
}

typedef struct {
  const Model *model;
  Builder builder;
  NumberImport import;
  Interner pairs;
  Indices origin, observation, choice_origin;
} Unfolder;

static void unfolder_free(Unfolder *unfolder) {
  builder_free(&unfolder->builder);
  number_import_free(&unfolder->import);
  interner_free(&unfolder->pairs);
  free(unfolder->origin.items);
  free(unfolder->observation.items);
  free(unfolder->choice_origin.items);
}

static AleaStatus add_step(Unfolder *unfolder, uint32_t action, Transition t, Context *ctx) {
  TRY(number_import(&unfolder->import, t.probability, &t.probability, ctx));
  EACH_EMISSION (emission, unfolder->model, action, t.target) {
    uint32_t pair[] = {t.target, emission.observation}, target, probability;
    TRY(interner_add(&unfolder->pairs, (Key){0, pair, sizeof pair}, &target, ctx));
    if (target == unfolder->origin.count) {
      PUSH(unfolder->origin, t.target);
      PUSH(unfolder->observation, emission.observation);
    }
    TRY(number_import(&unfolder->import, emission.probability, &probability, ctx));
    TRY(numbers_combine(unfolder->import.to, NUMBER_PRODUCT, t.probability, probability, &probability, ctx));
    TRY(builder_add(&unfolder->builder, target, probability, ctx));
  }
  return context_tick(ctx, 16);
}

/* An absorbing state keeps its observation, and so stays absorbing. */
static AleaStatus explore(Unfolder *unfolder, Context *ctx) {
  const Model *model = unfolder->model;
  EACH_ITEM (initial, model->initial) TRY(add_step(unfolder, NONE, *initial, ctx));
  TRY(builder_end_initial(&unfolder->builder, ctx));
  for (uint32_t pair = 0; pair < unfolder->origin.count; pair++) {
    uint32_t state = unfolder->origin.items[pair];
    EACH_CHOICE (choice, &model->rows, state) {
      PUSH(unfolder->choice_origin, choice);
      if (state_is_absorbing(model, state)) break;
      EACH_TRANSITION (t, &model->rows, choice) TRY(add_step(unfolder, model->action[choice], *t, ctx));
      TRY(builder_end_choice(&unfolder->builder, model->action[choice], ctx));
    }
    TRY(builder_end_state(&unfolder->builder, ctx));
  }
  builder_finish(&unfolder->builder);
  return ALEA_OK;
}

static Scalar observation_field(const void *data, uint32_t state, uint32_t field) {
  const Model *unfolded = data;
  (void)field;
  return scalar_table_get(&unfolded->observations, unfolded->observation[state]);
}

static AleaStatus describe_states(Unfolder *unfolder, Model *unfolded, Context *ctx) {
  const Model *model = unfolder->model;
  SWAP(unfolded->origin, unfolder->origin.items);
  SWAP(unfolded->observation, unfolder->observation.items);
  SWAP(unfolded->choice_origin, unfolder->choice_origin.items);
  TRY(interner_copy(&unfolded->actions, &model->actions, ctx));
  for (uint32_t *seen = unfolded->observation; seen < unfolded->observation + model_size(unfolded); seen++)
    TRY(scalar_table_add(&unfolded->observations, scalar_table_get(&model->observations, *seen), seen, ctx));
  TRY(copy_state_names(model, &(ExtraFields){"observation", 1, false, observation_field, unfolded, "state"}, unfolded,
                       ctx));
  TRY(copy_annotations(model, &unfolder->import, unfolded, ctx));
  for (size_t i = 0; i < model->rewards.count; i++) {
    uint32_t **amounts = &unfolded->rewards.items[i].of_choice;
    TRY(pick_entries(model->rewards.items[i].of_choice, unfolded->choice_origin, unfolded->rows.choice_count, amounts,
                     ctx));
    for (uint32_t choice = 0; *amounts && choice < unfolded->rows.choice_count; choice++)
      TRY(number_import(&unfolder->import, (*amounts)[choice], &(*amounts)[choice], ctx));
  }
  return ALEA_OK;
}

AleaStatus model_unfolded(Model *model, Model **unfolded, Context *ctx) {
  *unfolded = model->sensor ? model->sensor->unfolded : model;
  if (*unfolded) return ALEA_OK;
  SCOPED(unfolder_free) Unfolder unfolder = {model};
  TRY(require_room(model, ctx));
  TRY(builder_init(&unfolder.builder, MODEL_POMDP, ctx));
  TRY(number_import_init(&unfolder.import, &model->numbers, &unfolder.builder.model->numbers, ctx));
  TRY(explore(&unfolder, ctx));
  TRY(describe_states(&unfolder, unfolder.builder.model, ctx));
  *unfolded = model->sensor->unfolded = model_retain(unfolder.builder.model);
  return ALEA_OK;
}
