/* The strategy is asked once for each position, and its answer is interned. */
#include "strategy/controller.h"

#include "model/observations.h"
#include "strategy/finite_memory.h"

AleaStatus controller_init(Controller *controller, const Strategy *strategy, Context *ctx) {
  controller->strategy = strategy;
  PUSH(controller->first_move, 0);
  return observation_representatives(strategy->model, &controller->representative, ctx);
}

void controller_free(Controller *controller) {
  interner_free(&controller->positions);
  interner_free(&controller->nodes);
  void *blocks[] = {controller->representative, controller->node_at.items, controller->first_move.items,
                    controller->moves.items, controller->scratch.items};
  for (size_t i = 0; i < COUNT_OF(blocks); i++) free(blocks[i]);
  *controller = (Controller){0};
}

static AleaStatus find_node(Controller *controller, uint64_t memory, uint32_t state, uint32_t *node, Context *ctx) {
  OWNED VECTOR(uint64_t) key = {0};
  TRY(strategy_moves(controller->strategy, state, memory, &controller->scratch, ctx));
  EACH_ITEM (move, controller->scratch) {
    move->choice -= controller->strategy->model->rows.first_choice[state];
    if (controller->scratch.count == 1) move->weight = NUMBER_ZERO;
    PUSH(key, (uint64_t)move->choice << 32 | move->weight);
    PUSH(key, move->memory);
  }
  TRY(interner_add(&controller->nodes, (Key){0, key.items, key.count * sizeof *key.items}, node, ctx));
  if (*node + 1 < controller->first_move.count) return ALEA_OK;
  EACH_ITEM (move, controller->scratch) PUSH(controller->moves, *move);
  PUSH(controller->first_move, (uint32_t)controller->moves.count);
  return ALEA_OK;
}

AleaStatus controller_next(Controller *controller, uint64_t memory, uint32_t observation, uint32_t *node,
                           Context *ctx) {
  uint32_t position;
  TRY(interner_add(&controller->positions, (Key){0, (uint64_t[]){memory, observation}, 2 * sizeof(uint64_t)}, &position,
                   ctx));
  if (position == controller->node_at.count) {
    TRY(find_node(controller, memory, controller->representative[observation], node, ctx));
    PUSH(controller->node_at, *node);
  }
  *node = controller->node_at.items[position];
  return context_tick(ctx, 4);
}

AleaStatus controller_moves(const Controller *controller, uint32_t node, uint32_t state, Moves *moves, Context *ctx) {
  moves->count = 0;
  for (uint32_t i = controller->first_move.items[node]; i < controller->first_move.items[node + 1]; i++) {
    Move move = controller->moves.items[i];
    move.choice = action_choice(&strategy_controlled(controller->strategy)->rows, state, move.choice);
    PUSH(*moves, move);
  }
  return ALEA_OK;
}

AleaStatus controller_fold(Model *model, Strategy **strategy, Context *ctx) {
  if (!model->sensor) return ALEA_OK;
  SCOPED(strategy_release) Strategy *folded = NULL;
  const Interner *names = &(*strategy)->model->observations;
  MoveTable *table = &(*strategy)->table;
  TRY(table_start(model, &folded, ctx));
  for (uint32_t i = 0, same; i < interner_count(&table->positions); i++) {
    TablePosition position = table_position(*strategy, i);
    position.state = scalar_table_find(&model->observations, scalar_table_get(names, position.state));
    TRY(table_add_position(folded, position, &same, ctx));
  }
  SWAP(folded->table.first_move, table->first_move);
  SWAP(folded->table.moves, table->moves);
  SWAP(folded->table.schedule_of, table->schedule_of);
  SWAP(folded->weights, (*strategy)->weights);
  table_finish_observing(folded, table->memories);
  SWAP(*strategy, folded);
  return table_ignore_first_observation(*strategy, ctx);
}
