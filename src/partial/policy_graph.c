/* Compiles the reachable part of a policy graph into a strategy table. The memory is the last node, whose edges give
 * the next node for the current observation. */
#include "partial/policy_graph.h"

#include "model/observations.h"
#include "strategy/finite_memory.h"

void policy_graph_free(PolicyGraph *graph) {
  free(graph->nodes.items);
  free(graph->edges.items);
}

AleaStatus policy_graph_add(PolicyGraph *graph, uint32_t action, size_t first, uint32_t *node, Context *ctx) {
  *node = BLIND_POLICIES + (uint32_t)graph->nodes.count;
  PUSH(graph->nodes, (PolicyNode){action, (uint32_t)first, (uint32_t)graph->edges.count});
  return ALEA_OK;
}

/* Nodes with the same edges share one memory state. */
typedef struct {
  const PolicyGraph *graph;
  Strategy *strategy;
  uint32_t *actions; /* by observation: how many it offers */
  Interner memories;
  Indices node_at; /* by position of the table: the node that acts there */
} Compiler;

static void compiler_free(Compiler *compiler) {
  free(compiler->actions);
  interner_free(&compiler->memories);
  free(compiler->node_at.items);
}

static AleaStatus add_position(Compiler *compiler, ObservationEdge edge, uint32_t memory, Context *ctx) {
  uint32_t position;
  TRY(table_add_position(compiler->strategy, (TablePosition){edge.observation, memory}, &position, ctx));
  if (position == compiler->node_at.count) PUSH(compiler->node_at, edge.node);
  return context_tick(ctx, 16);
}

static AleaStatus add_memory_state(Compiler *compiler, uint32_t node, uint32_t *memory, Context *ctx) {
  const PolicyNode *entry = node < BLIND_POLICIES ? NULL : &compiler->graph->nodes.items[node - BLIND_POLICIES];
  const ObservationEdge *edges =
      entry && entry->first < entry->end ? compiler->graph->edges.items + entry->first : NULL;
  size_t count = entry ? entry->end - entry->first : 0;
  uint32_t known = interner_count(&compiler->memories);
  Key key = entry ? (Key){0, edges ? (const void *)edges : "", count * sizeof *edges} : (Key){1, &node, sizeof node};
  TRY(interner_add(&compiler->memories, key, memory, ctx));
  if (*memory < known) return ALEA_OK;
  for (size_t i = 0; edges && i < count; i++) TRY(add_position(compiler, edges[i], *memory, ctx));
  for (uint32_t seen = 0; !entry && seen < model_observation_count(compiler->strategy->model); seen++)
    if (compiler->actions[seen]) TRY(add_position(compiler, (ObservationEdge){seen, node}, *memory, ctx));
  return ALEA_OK;
}

static AleaStatus add_moves(Compiler *compiler, uint32_t position, Context *ctx) {
  uint32_t node = compiler->node_at.items[position], memory;
  uint32_t actions = compiler->actions[table_position(compiler->strategy, position).state];
  uint32_t count = node == BLIND_UNIFORM ? actions : 1;
  uint32_t first = node >= BLIND_POLICIES ? compiler->graph->nodes.items[node - BLIND_POLICIES].action
                   : node != BLIND_UNIFORM && node <= actions ? node - 1
                                                              : 0;
  TRY(add_memory_state(compiler, node, &memory, ctx));
  for (uint32_t i = 0; i < count; i++) PUSH(compiler->strategy->table.moves, (Move){first + i, memory, 1.0 / count});
  return table_end_position(compiler->strategy, NONE, ctx);
}

AleaStatus policy_graph_controller(const PolicyGraph *graph, uint32_t start, Model *model, Strategy **strategy,
                                   Context *ctx) {
  strategy_release(strategy);
  TRY(table_start(model, strategy, ctx));
  SCOPED(compiler_free) Compiler compiler = {graph, *strategy};
  NEW(compiler.actions, model_observation_count(model));
  for (uint32_t state = 0; state < model_size(model); state++) {
    uint32_t *actions = &compiler.actions[model_observation(model, state)];
    if (rows_choices_at(&model->rows, state) > *actions) *actions = rows_choices_at(&model->rows, state);
  }
  uint32_t memory;
  TRY(add_memory_state(&compiler, start, &memory, ctx));
  for (uint32_t position = 0; position < compiler.node_at.count; position++) TRY(add_moves(&compiler, position, ctx));
  table_finish_observing(*strategy, interner_count(&compiler.memories));
  return ALEA_OK;
}
