/* An absorbing state has one nameless self-loop. It is exempt from offering the actions of its observation. */
#include "model/observations.h"

#include <string.h>

#include "model/builder.h"
#include "model/copy_annotations.h"

bool state_is_absorbing(const Model *model, uint32_t state) {
  const Rows *rows = &model->rows;
  uint32_t choice = rows->first_choice[state];
  return rows_transitions_of(rows, state, state + 1) == 1 && model->action[choice] == ABSENT_ID &&
         rows->transitions[rows->first_transition[choice]].target == state;
}

static Phrase actions_phrase(const Model *model, uint32_t state) {
  Phrase phrase = {0};
  EACH_CHOICE (choice, &model->rows, state) {
    Phrase name = model_action_phrase(model, state, choice);
    phrase_append(&phrase, "%s%s", phrase.length ? ", " : "", name.length ? name.text : "a step without an action");
  }
  return phrase;
}

bool states_may_look_alike(const Model *model, uint32_t a, uint32_t b) {
  const Rows *rows = &model->rows;
  if (a == b || state_is_absorbing(model, a) || state_is_absorbing(model, b)) return true;
  return rows_choices_at(rows, a) == rows_choices_at(rows, b) &&
         memcmp(model->action + rows->first_choice[a], model->action + rows->first_choice[b],
                rows_choices_at(rows, a) * sizeof *model->action) == 0;
}

static AleaStatus represent(const Model *model, uint32_t action, uint32_t state, uint32_t *representative,
                            Context *ctx) {
  EACH_EMISSION (emission, model, action, state) {
    uint32_t seen = emission.observation, *known = &representative[seen];
    if (*known == NONE || (state_is_absorbing(model, *known) && !state_is_absorbing(model, state))) *known = state;
    if (states_may_look_alike(model, *known, state)) continue;
    return FAIL(ALEA_BAD_INPUT, "pomdp: states %s and %s both look like '%s', but one offers %s and the other %s",
                model_state_phrase(model, *known).text, model_state_phrase(model, state).text,
                scalar_phrase(scalar_table_get(&model->observations, seen)).text, actions_phrase(model, *known).text,
                actions_phrase(model, state).text);
  }
  return ALEA_OK;
}

AleaStatus observation_representatives(const Model *model, uint32_t **representative, Context *ctx) {
  bool by_action = model->sensor && model->sensor->by_action;
  NEW_NONE(*representative, model_observation_count(model));
  for (uint32_t action = 0; action < (by_action ? interner_count(&model->actions) : 1); action++)
    for (uint32_t state = 0; state < model_size(model); state++)
      TRY(represent(model, action, state, *representative, ctx));
  for (size_t i = 0; by_action && model->sensor->start != NONE && i < model->initial.count; i++)
    TRY(represent(model, NONE, model->initial.items[i].target, *representative, ctx));
  return ALEA_OK;
}

uint32_t model_letter_count(const Model *automaton) {
  for (uint32_t state = 0; state < model_size(automaton); state++)
    if (!state_is_absorbing(automaton, state)) return rows_choices_at(&automaton->rows, state);
  return 0;
}

static AleaStatus start_copy(const Model *model, ModelKind kind, Builder *builder, Context *ctx) {
  TRY(builder_init(builder, kind, ctx));
  for (size_t i = 0; i < model->initial.count; i++) PUSH(builder->model->initial, model->initial.items[i]);
  TRY(interner_copy(&builder->model->actions, &model->actions, ctx));
  return numbers_copy(&builder->model->numbers, &model->numbers, ctx);
}

/* Leaves out the observations. */
static AleaStatus copy_as(const Model *model, ModelKind kind, Model **made, Context *ctx) {
  SCOPED(builder_free) Builder builder = {0};
  SCOPED(number_import_free) NumberImport import = {0};
  TRY(start_copy(model, kind, &builder, ctx));
  Model *copy = builder.model;
  for (uint32_t state = 0; state < model_size(model); state++) {
    EACH_CHOICE (choice, &model->rows, state)
      TRY(builder_copy_choice(&builder, &model->rows, choice, model->action[choice], ctx));
    TRY(builder_end_state(&builder, ctx));
  }
  builder_finish(&builder);
  copy->space = model->space;
  copy->space->references++;
  TRY(number_import_init(&import, &model->numbers, &copy->numbers, ctx));
  TRY(copy_annotations(model, &import, copy, ctx));
  for (size_t i = 0; i < model->rewards.count; i++)
    if (model->rewards.items[i].of_choice)
      TRY_POINTER(copy->rewards.items[i].of_choice =
                      memory_duplicate(model->rewards.items[i].of_choice, model->rows.choice_count, sizeof(uint32_t)));
  *made = model_retain(copy);
  return ALEA_OK;
}

AleaStatus underlying_mdp(const Model *model, Model **mdp, Context *ctx) {
  return copy_as(model, MODEL_MDP, mdp, ctx);
}

AleaStatus pomdp_starting_in(const Model *model, uint32_t state, Model **pomdp, Context *ctx) {
  TRY(copy_as(model, MODEL_POMDP, pomdp, ctx));
  Model *copy = *pomdp;
  copy->initial.count = 0;
  PUSH(copy->initial, (Transition){state, NUMBER_ONE});
  TRY(interner_copy(&copy->observations, &model->observations, ctx));
  if (!model->sensor) return pick_entries(model->observation, NULL, model_size(model), &copy->observation, ctx);
  TRY(sensor_begin(copy, model->sensor->by_action, ctx));
  EACH_ITEM (entry, model->sensor->entries) TRY(sensor_add(copy->sensor, *entry, ctx));
  for (size_t row = 1; row < model->sensor->first.count; row++)
    PUSH(copy->sensor->first, model->sensor->first.items[row]);
  return sensor_finish(copy, ctx);
}

AleaStatus pomdp_from_automaton(const Model *automaton, const Bitset *accepting, Model **pomdp, Context *ctx) {
  SCOPED(builder_free) Builder builder = {0};
  uint32_t size = model_size(automaton), letters = model_letter_count(automaton);
  TRY(start_copy(automaton, MODEL_POMDP, &builder, ctx));
  for (uint32_t state = 0; state < size; state++) {
    for (uint32_t letter = 0; letter < letters; letter++)
      TRY(builder_copy_choice(&builder, &automaton->rows, action_choice(&automaton->rows, state, letter), ABSENT_ID,
                              ctx));
    TRY(builder_add(&builder, size + bitset_has(accepting, state), NUMBER_ONE, ctx));
    TRY(builder_end_choice(&builder, ABSENT_ID, ctx));
    TRY(builder_end_state(&builder, ctx));
  }
  for (int end = 0; end < 2; end++) TRY(builder_end_state(&builder, ctx));
  builder_finish(&builder);
  *pomdp = model_retain(builder.model);
  return model_number_states(*pomdp, "state", ctx);
}
