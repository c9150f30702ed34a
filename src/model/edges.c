/* One pass over the transitions makes the choices. `last_source` keeps a state from getting two choices with the same
 * successor. */
#include "model/edges.h"

#include "model/builder.h"

AleaStatus model_of_edges(const Model *model, Model **edges, Context *ctx) {
  SCOPED(builder_free) Builder builder = {0};
  OWNED uint32_t *last_source = NULL;
  NEW_NONE(last_source, model_size(model));
  TRY(builder_init(&builder, MODEL_MDP, ctx));
  Model *made = builder.model;
  for (uint32_t state = 0; state < model_size(model); state++) {
    EACH_CHOICE (choice, &model->rows, state)
      EACH_TRANSITION (t, &model->rows, choice) {
        if (last_source[t->target] == state) continue;
        last_source[t->target] = state;
        TRY(builder_add(&builder, t->target, NUMBER_ONE, ctx));
        TRY(builder_end_choice(&builder, ABSENT_ID, ctx));
      }
    TRY(builder_end_state(&builder, ctx));
  }
  builder_finish(&builder);
  EACH_ITEM (start, model->initial) {
    PUSH(made->initial, *start);
    TRY(numbers_intern(&made->numbers, numbers_exact(&model->numbers, start->probability),
                       &made->initial.items[made->initial.count - 1].probability, ctx));
  }
  made->initial_is_set = model->initial_is_set;
  made->space = model->space;
  made->space->references++;
  *edges = model_retain(made);
  return ALEA_OK;
}
