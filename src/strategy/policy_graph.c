/* Compiles the reachable part of a policy graph into a strategy table. The memory is the last node, whose edges give
 * the next node for the current observation. */
#include "strategy/policy_graph.h"

#include "model/observations.h"
#include "strategy/finite_memory.h"

void policy_graph_free(PolicyGraph *graph) {
  free(graph->nodes.items);
  free(graph->edges.items);
  *graph = (PolicyGraph){0};
}

AleaStatus policy_graph_add(PolicyGraph *graph, uint32_t action, Context *ctx) {
  uint32_t first = graph->nodes.count ? graph->nodes.items[graph->nodes.count - 1].end : 0;
  RESERVE(graph->edges, 1);
  PUSH(graph->nodes, (PolicyNode){action, first, (uint32_t)graph->edges.count});
  return ALEA_OK;
}

/* Nodes with the same edges share one memory state. */
typedef struct {
  const PolicyGraph *graph;
  Strategy *strategy;
  uint32_t *representative; /* by observation */
  uint32_t *memory_of;      /* by node, or NONE */
  Interner memories;
  Indices node_at; /* by position of the table: the node that acts there */
} Compiler;

static void compiler_free(Compiler *compiler) {
  free(compiler->representative);
  free(compiler->memory_of);
  interner_free(&compiler->memories);
  free(compiler->node_at.items);
}

static AleaStatus add_position(Compiler *compiler, ObservationEdge edge, uint32_t memory, Context *ctx) {
  uint32_t position;
  TRY(table_add_position(compiler->strategy, (TablePosition){edge.observation, memory}, &position, ctx));
  if (position == compiler->node_at.count) PUSH(compiler->node_at, edge.node);
  return context_tick(ctx, 16);
}

static AleaStatus add_uniform_memory(Compiler *compiler, uint32_t *memory, Context *ctx) {
  uint32_t known = interner_count(&compiler->memories);
  TRY(interner_add(&compiler->memories, (Key){1, "", 0}, memory, ctx));
  for (uint32_t seen = 0; *memory == known && seen < model_observation_count(compiler->strategy->model); seen++)
    if (compiler->representative[seen] != NONE)
      TRY(add_position(compiler, (ObservationEdge){seen, UNIFORM_NODE}, *memory, ctx));
  return ALEA_OK;
}

static AleaStatus add_memory(Compiler *compiler, uint32_t node, uint32_t *memory, Context *ctx) {
  if (node == UNIFORM_NODE) return add_uniform_memory(compiler, memory, ctx);
  const PolicyGraph *graph = compiler->graph;
  PolicyNode own = graph->nodes.items[node];
  uint32_t known = interner_count(&compiler->memories);
  Key key = {0, graph->edges.items + own.first, (own.end - own.first) * sizeof(ObservationEdge)};
  if (compiler->memory_of[node] == NONE) TRY(interner_add(&compiler->memories, key, &compiler->memory_of[node], ctx));
  *memory = compiler->memory_of[node];
  if (*memory < known) return ALEA_OK;
  EACH_EDGE (edge, graph, node) TRY(add_position(compiler, *edge, *memory, ctx));
  return ALEA_OK;
}

static AleaStatus add_moves(Compiler *compiler, uint32_t position, Context *ctx) {
  const PolicyGraph *graph = compiler->graph;
  uint32_t node = compiler->node_at.items[position], memory;
  uint32_t state = compiler->representative[table_position(compiler->strategy, position).state];
  uint32_t actions = rows_choices_at(&compiler->strategy->model->rows, state);
  PolicyNode own = node == UNIFORM_NODE ? (PolicyNode){NONE, 0, actions} : graph->nodes.items[node];
  uint32_t count = own.action == NONE ? own.end - own.first : 1;
  for (uint32_t i = 0; i < count; i++) {
    uint32_t drawn = own.action == NONE && node != UNIFORM_NODE ? graph->edges.items[own.first + i].node : node;
    uint32_t action = drawn == UNIFORM_NODE ? i : graph->nodes.items[drawn].action;
    TRY(add_memory(compiler, drawn, &memory, ctx));
    PUSH(compiler->strategy->table.moves, (Move){action < actions ? action : 0, memory, 1.0 / count});
  }
  return table_end_position(compiler->strategy, NONE, ctx);
}

static AleaStatus compile(const PolicyGraph *graph, uint32_t start, Model *model, Strategy **strategy, Context *ctx) {
  strategy_release(strategy);
  TRY(table_start(model, strategy, ctx));
  SCOPED(compiler_free) Compiler compiler = {graph, *strategy};
  TRY(observation_representatives((*strategy)->model, &compiler.representative, ctx));
  NEW_NONE(compiler.memory_of, graph->nodes.count);
  uint32_t memory;
  TRY(add_memory(&compiler, start, &memory, ctx));
  for (uint32_t position = 0; position < compiler.node_at.count; position++) TRY(add_moves(&compiler, position, ctx));
  table_finish_observing(*strategy, interner_count(&compiler.memories));
  return table_ignore_first_observation(*strategy, ctx);
}

AleaStatus policy_graph_controller(const PolicyGraph *graph, Model *model, Strategy **strategy, Context *ctx) {
  return compile(graph, 0, model, strategy, ctx);
}

AleaStatus blind_controller(Model *model, uint32_t action, Strategy **strategy, Context *ctx) {
  SCOPED(policy_graph_free) PolicyGraph graph = {0};
  OWNED uint32_t *representative = NULL;
  TRY(observation_representatives(model, &representative, ctx));
  for (uint32_t seen = 0; seen < model_observation_count(model); seen++)
    if (representative[seen] != NONE) PUSH(graph.edges, (ObservationEdge){seen, 0});
  TRY(policy_graph_add(&graph, action, ctx));
  return compile(&graph, action == NONE ? UNIFORM_NODE : 0, model, strategy, ctx);
}
