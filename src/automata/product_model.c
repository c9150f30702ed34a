/* The rows are copied unchanged, and each state and choice takes its annotations from its origin in the base model. */
#include "automata/product_model.h"

#include <string.h>

#include "model/copy_annotations.h"

static Scalar automaton_state(const Product *product, uint32_t vector, uint32_t event) {
  uint32_t state = product_automaton_state(product, vector, event);
  return state == NONE ? scalar_string("sink") : scalar_integer(state);
}

static Scalar extra_field(const void *data, uint32_t state, uint32_t event) {
  return automaton_state(data, product_vector(data, state), event);
}

static AleaStatus name_actions(const Product *product, Model *model, Context *ctx) {
  const Model *base = product->base;
  NEW(model->action, model->rows.choice_count);
  TRY(interner_copy(&model->actions, &base->actions, ctx));
  for (uint32_t state = 0; state < model_size(model); state++) {
    EACH_CHOICE (choice, &model->rows, state) {
      uint32_t origin = product->origin.items[choice];
      model->action[choice] = base->action[origin];
      if (choice == model->rows.first_choice[state] || product->origin.items[choice - 1] != origin) continue;
      Phrase name = scalar_phrase(scalar_table_get(&base->actions, base->action[origin]));
      for (uint32_t i = 0; i < product->event_count; i++) {
        Scalar target = automaton_state(product, product->move_target.items[product->move.items[choice]], i);
        phrase_append(&name, "%c%s", i ? ',' : '/', scalar_phrase(target).text);
      }
      TRY(scalar_table_add(&model->actions, scalar_string(name.text), &model->action[choice], ctx));
    }
  }
  return ALEA_OK;
}

static AleaStatus lift_choice_rewards(const Product *product, NumberImport *import, Model *model, Context *ctx) {
  for (size_t i = 0; i < model->rewards.count; i++) {
    const uint32_t *amounts = product->base->rewards.items[i].of_choice;
    uint32_t **lifted = &model->rewards.items[i].of_choice;
    if (amounts) NEW(*lifted, model->rows.choice_count);
    for (uint32_t choice = 0; amounts && choice < model->rows.choice_count; choice++)
      TRY(number_import(import, amounts[product->origin.items[choice]], &(*lifted)[choice], ctx));
  }
  return ALEA_OK;
}

static AleaStatus copy_rows(const Model *from, Model *model, Context *ctx) {
  const Rows *rows = &from->rows;
  uint32_t id;
  model->rows = (Rows){rows->state_count, rows->choice_count};
  TRY_POINTER(model->rows.first_choice =
                  memory_duplicate(rows->first_choice, (size_t)rows->state_count + 1, sizeof id));
  TRY_POINTER(model->rows.first_transition =
                  memory_duplicate(rows->first_transition, (size_t)rows->choice_count + 1, sizeof id));
  TRY_POINTER(model->rows.transitions =
                  memory_duplicate(rows->transitions, rows_transition_count(rows), sizeof(Transition)));
  for (size_t i = 0; i < from->initial.count; i++) PUSH(model->initial, from->initial.items[i]);
  return numbers_copy(&model->numbers, &from->numbers, ctx);
}

AleaStatus product_export(const Product *product, Model **model, Context *ctx) {
  const Model *base = product->base;
  const Rows *rows = &product->model->rows;
  SCOPED(number_import_free) NumberImport import = {0};
  TRY(model_new(!model_traits(base)->has_choices && rows->choice_count > rows->state_count ? MODEL_MDP : base->kind,
                model, ctx));
  TRY(copy_rows(product->model, *model, ctx));
  TRY(name_actions(product, *model, ctx));
  NEW((*model)->origin, rows->state_count);
  for (uint32_t state = 0; state < rows->state_count; state++)
    (*model)->origin[state] = product_base_state(product, state);
  TRY(number_import_init(&import, &base->numbers, &(*model)->numbers, ctx));
  TRY(copy_state_names(base, &(ExtraFields){"q", product->event_count, true, extra_field, product}, *model, ctx));
  TRY(copy_annotations(base, &import, *model, ctx));
  return lift_choice_rewards(product, &import, *model, ctx);
}

static AleaStatus all_hold(void *count, const uint8_t *holds, mpq_ptr reward, Context *ctx) {
  (void)ctx;
  mpq_set_ui(reward, !memchr(holds, 0, *(const uint32_t *)count), 1);
  return ALEA_OK;
}

AleaStatus product_accepting_components(const Product *product, Partition *components, Context *ctx) {
  SCOPED(graph_free) Graph graph = {0};
  SCOPED(event_reward_free) EventReward reward = {0};
  SCOPED(accepting_mecs_free) AcceptingMecs mecs = {0};
  TRY(graph_init(&graph, &product->model->rows, NULL, ctx));
  TRY(event_reward_init(&reward, product->event_count, true, ctx));
  reward.function = all_hold;
  reward.data = &reward.event_count;
  TRY(accepting_mecs_find(product, &graph, NULL, &reward, &mecs, ctx));
  for (uint32_t part = 0; part < mecs.amount.count; part++)
    if (mecs.amount.items[part] == NUMBER_ONE)
      TRY(partition_append(components, partition_members(&mecs.best, part), partition_size(&mecs.best, part), ctx));
  return ALEA_OK;
}
