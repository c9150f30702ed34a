#include "partial/policy_graph.h"

#include "model/observations.h"
#include "strategy/finite_memory.h"

void plans_free(Plans *plans) {
  free(plans->nodes.items);
  free(plans->sequels.items);
}

AleaStatus plans_add(Plans *plans, uint32_t action, size_t first, uint32_t *plan, Context *ctx) {
  *plan = MOST_HABITS + (uint32_t)plans->nodes.count;
  PUSH(plans->nodes, (PlanNode){action, (uint32_t)first, (uint32_t)plans->sequels.count});
  return ALEA_OK;
}

/* The memory is the last plan; plans with the same sequels share one. */
typedef struct {
  const Plans *plans;
  Strategy *strategy;
  uint32_t *actions; /* by observation: how many */
  Interner memories;
  Indices duties; /* by position: a plan */
} Compiler;

static void compiler_free(Compiler *compiler) {
  free(compiler->actions);
  interner_free(&compiler->memories);
  free(compiler->duties.items);
}

static AleaStatus add_duty(Compiler *compiler, Sequel sequel, uint32_t memory, Context *ctx) {
  uint32_t position;
  TRY(table_add_position(compiler->strategy, (TablePosition){sequel.observation, memory}, &position, ctx));
  if (position == compiler->duties.count) PUSH(compiler->duties, sequel.plan);
  return context_tick(ctx, 16);
}

static AleaStatus remember(Compiler *compiler, uint32_t plan, uint32_t *memory, Context *ctx) {
  const PlanNode *node = plan < MOST_HABITS ? NULL : &compiler->plans->nodes.items[plan - MOST_HABITS];
  const Sequel *sequels = node && node->first < node->end ? compiler->plans->sequels.items + node->first : NULL;
  size_t count = node ? node->end - node->first : 0;
  uint32_t known = interner_count(&compiler->memories);
  Key key =
      node ? (Key){0, sequels ? (const void *)sequels : "", count * sizeof *sequels} : (Key){1, &plan, sizeof plan};
  TRY(interner_add(&compiler->memories, key, memory, ctx));
  if (*memory < known) return ALEA_OK;
  for (size_t i = 0; sequels && i < count; i++) TRY(add_duty(compiler, sequels[i], *memory, ctx));
  for (uint32_t seen = 0; !node && seen < model_observation_count(compiler->strategy->model); seen++)
    if (compiler->actions[seen]) TRY(add_duty(compiler, (Sequel){seen, plan}, *memory, ctx));
  return ALEA_OK;
}

static AleaStatus add_moves(Compiler *compiler, uint32_t position, Context *ctx) {
  uint32_t plan = compiler->duties.items[position], memory;
  uint32_t actions = compiler->actions[table_position(compiler->strategy, position).state];
  uint32_t count = plan == HABIT_ROAMING ? actions : 1;
  uint32_t first = plan >= MOST_HABITS                        ? compiler->plans->nodes.items[plan - MOST_HABITS].action
                   : plan != HABIT_ROAMING && plan <= actions ? plan - 1
                                                              : 0;
  TRY(remember(compiler, plan, &memory, ctx));
  for (uint32_t i = 0; i < count; i++) PUSH(compiler->strategy->table.moves, (Move){first + i, memory, 1.0 / count});
  return table_end_position(compiler->strategy, NONE, ctx);
}

AleaStatus plans_controller(const Plans *plans, uint32_t start, Model *model, Strategy **strategy, Context *ctx) {
  strategy_release(strategy);
  TRY(table_start(model, strategy, ctx));
  SCOPED(compiler_free) Compiler compiler = {plans, *strategy};
  NEW(compiler.actions, model_observation_count(model));
  for (uint32_t state = 0; state < model_size(model); state++) {
    uint32_t *actions = &compiler.actions[model_observation(model, state)];
    if (rows_choices_at(&model->rows, state) > *actions) *actions = rows_choices_at(&model->rows, state);
  }
  uint32_t memory;
  TRY(remember(&compiler, start, &memory, ctx));
  for (uint32_t position = 0; position < compiler.duties.count; position++) TRY(add_moves(&compiler, position, ctx));
  table_finish_observing(*strategy, interner_count(&compiler.memories));
  return ALEA_OK;
}
