/* These functions manage a model's lifetime and look up its labels, rewards and names. The rows are filled in
 * model/builder.c. */
#include "model/model.h"

#include <string.h>

#include "model/sensor.h"

AleaStatus model_new(ModelKind kind, Model **model, Context *ctx) {
  NEW(*model, 1);
  (*model)->references = 1;
  (*model)->kind = kind;
  return numbers_init(&(*model)->numbers, ctx);
}

Model *model_retain(Model *model) {
  model->references++;
  return model;
}

void source_release(Source **source) {
  if (*source && --(*source)->references == 0) (*source)->destroy(*source);
  *source = NULL;
}

void label_free(Label *label) {
  free(label->name);
  bitset_free(&label->states);
}

void reward_free(Reward *reward) {
  free(reward->name);
  free(reward->of_state);
  free(reward->of_choice);
  *reward = (Reward){0};
}

void model_release(Model **model) {
  Model *released = *model;
  *model = NULL;
  if (!released || --released->references) return;
  for (size_t i = 0; i < released->labels.count; i++) label_free(&released->labels.items[i]);
  for (size_t i = 0; i < released->rewards.count; i++) reward_free(&released->rewards.items[i]);
  free(released->labels.items);
  free(released->rewards.items);
  rows_free(&released->rows);
  if (!released->lender) numbers_free(&released->numbers);
  space_release(&released->space);
  if (!released->lender) interner_free(&released->actions);
  interner_free(&released->observations);
  bitset_free(&released->opponent);
  source_release(&released->source);
  free(released->action);
  free(released->initial.items);
  free(released->player);
  interner_free(&released->players);
  free(released->priority);
  model_release(&released->lender);
  free(released->origin);
  free(released->choice_origin);
  free(released->observation);
  sensor_release(&released->sensor);
  free(released);
}

uint32_t model_player_count(const Model *model) {
  return model->player ? interner_count(&model->players) : 2;
}

const char *model_player_name(const Model *model, uint32_t player) {
  return model->player ? interner_key(&model->players, player).bytes : player ? "opponent" : "first";
}

uint32_t model_player_at(const Model *model, uint32_t state) {
  return model->player ? model->player[state] : model_is_opponent(model, state);
}

AleaStatus model_oppose_first_player(Model *model, Context *ctx) {
  TRY(bitset_init(&model->opponent, model_size(model), false, ctx));
  for (uint32_t state = 0; state < model_size(model); state++)
    if (model->player[state]) bitset_add(&model->opponent, state);
  return ALEA_OK;
}

AleaStatus model_add_player(Model *model, const char *name, Context *ctx) {
  uint32_t id;
  return interner_add(&model->players, (Key){.bytes = name, .length = strlen(name)}, &id, ctx);
}

size_t model_bytes(const Model *model) {
  size_t indices = ((size_t)model_size(model) + model->rows.choice_count) * (2 + model->rewards.count);
  size_t entries = rows_transition_count(&model->rows) + (model->sensor ? model->sensor->entries.count : 0);
  return indices * sizeof(uint32_t) + entries * sizeof(Transition) + model->space->bits.count * sizeof(uint64_t) +
         model->space->scalars.bytes.count + numbers_bytes(&model->numbers);
}

AleaStatus model_add_label(Model *model, const char *name, Bitset **states, Context *ctx) {
  PUSH(model->labels, (Label){0});
  Label *label = &model->labels.items[model->labels.count - 1];
  TRY_POINTER(label->name = memory_duplicate(name, strlen(name) + 1, 1));
  *states = &label->states;
  return bitset_init(*states, model_size(model), false, ctx);
}

AleaStatus model_add_reward(Model *model, const char *name, Reward **reward, Context *ctx) {
  PUSH(model->rewards, (Reward){0});
  *reward = &model->rewards.items[model->rewards.count - 1];
  TRY_POINTER((*reward)->name = memory_duplicate(name, strlen(name) + 1, 1));
  return ALEA_OK;
}

const Bitset *model_find_label(const Model *model, const char *name) {
  for (size_t i = 0; i < model->labels.count; i++)
    if (strcmp(model->labels.items[i].name, name) == 0) return &model->labels.items[i].states;
  return NULL;
}

AleaStatus model_find_reward(const Model *model, const char *name, const Reward **reward, Context *ctx) {
  Nearest nearest = nearest_to(name);
  Phrase known = {0};
  for (size_t i = 0; i < model->rewards.count; i++) {
    *reward = &model->rewards.items[i];
    if (strcmp((*reward)->name, name) == 0) return ALEA_OK;
    nearest_consider(&nearest, (*reward)->name);
    phrase_append(&known, "%s'%s'", i ? ", " : "; it has ", (*reward)->name);
  }
  return FAIL(ALEA_BAD_INPUT, "the model has no reward '%s'%s", name,
              nearest.best.length ? nearest_hint(&nearest).text : known.text);
}

AleaStatus model_initial_states(const Model *model, Bitset *states, Context *ctx) {
  TRY(bitset_init(states, model_size(model), false, ctx));
  for (size_t i = 0; i < model->initial.count; i++) bitset_add(states, model->initial.items[i].target);
  return ALEA_OK;
}

Phrase model_state_phrase(const Model *model, uint32_t state) {
  return space_phrase(model->space, space_bits(model->space, state));
}

Scalar model_action_name(const Model *model, uint32_t state, uint32_t choice, Phrase *buffer) {
  Scalar name = scalar_table_get(&model->actions, model->action[choice]);
  uint32_t occurrence = 1;
  for (uint32_t earlier = model->rows.first_choice[state]; earlier < choice; earlier++)
    occurrence += model->action[earlier] == model->action[choice];
  if (occurrence == 1) return name;
  *buffer = scalar_phrase(name);
  phrase_append(buffer, "#%u", occurrence);
  return scalar_string(buffer->text);
}

Phrase model_action_phrase(const Model *model, uint32_t state, uint32_t choice) {
  Phrase buffer;
  return scalar_phrase(model_action_name(model, state, choice, &buffer));
}

AleaStatus model_number_states(Model *model, const char *noun, Context *ctx) {
  TRY(space_new(&model->space, ctx));
  TRY(space_add_column(model->space, scalar_string(noun), SCALAR_INTEGER, 0, NONE, ctx));
  for (; model->space->count < model_size(model); model->space->count++) PUSH(model->space->bits, model->space->count);
  return ALEA_OK;
}

AleaStatus model_require_priorities(const Model *model, Context *ctx) {
  if (model->priority) return ALEA_OK;
  return FAIL(ALEA_BAD_INPUT, "the model has no priorities; give its constructor the field priority");
}
