/* The pairs of state and memory are explored breadth first. A randomised move becomes one choice that mixes the
 * actions, unless the drawn move is made part of the state. */
#include "strategy/induce.h"

#include <string.h>

#include "model/builder.h"
#include "model/copy_annotations.h"
#include "model/sensor.h"
#include "strategy/controller.h"
#include "strategy/finite_memory.h"

/* Where a strategy with memory randomises, the move that it drew is part of the state, which keeps the action known. */
typedef struct {
  uint32_t state, move;
  uint64_t memory;
} Position;

typedef struct {
  const Strategy *strategy;
  const Model *model;
  bool with_memory, draws_moves;
  bool unrolls, from_every_state;
  Controller controller; /* with noisy observations; its node then takes the place of the memory */
  Indices choice_origin;
  Builder builder;
  NumberImport amounts, weights;
  Interner positions;
  Moves moves, next_moves;
  Indices *rewards; /* by reward, then by new choice */
} Inducer;

static void inducer_free(Inducer *inducer) {
  builder_free(&inducer->builder);
  controller_free(&inducer->controller);
  number_import_free(&inducer->amounts);
  number_import_free(&inducer->weights);
  interner_free(&inducer->positions);
  free(inducer->choice_origin.items);
  free(inducer->moves.items);
  free(inducer->next_moves.items);
  for (size_t i = 0; inducer->rewards && i < inducer->model->rewards.count; i++) free(inducer->rewards[i].items);
  free(inducer->rewards);
}

static uint32_t known_states(const Inducer *inducer) {
  return inducer->with_memory ? interner_count(&inducer->positions) : model_size(inducer->model);
}

static Position position_of(const Inducer *inducer, uint32_t state) {
  Position position = {state, 0, MEMORY_LEFT};
  if (inducer->with_memory) memcpy(&position, interner_key(&inducer->positions, state).bytes, sizeof position);
  return position;
}

/* sum += weight * amount, where the amount is a number of the original model. */
static AleaStatus add_weighted(Inducer *inducer, uint32_t weight, uint32_t amount, uint32_t *sum, Context *ctx) {
  TRY(number_import(&inducer->amounts, amount, &amount, ctx));
  TRY(numbers_combine(inducer->amounts.to, NUMBER_PRODUCT, weight, amount, &amount, ctx));
  return numbers_combine(inducer->amounts.to, NUMBER_SUM, *sum, amount, sum, ctx);
}

static bool draws_ahead(const Inducer *inducer) {
  return inducer->unrolls || (inducer->strategy->kind == STRATEGY_TABLE && !inducer->strategy->table.mixes_actions);
}

/* The probability of one of `moves`, as a number of the induced model. */
static AleaStatus weight_of(Inducer *inducer, const Move *move, size_t count, uint32_t *weight, Context *ctx) {
  *weight = NUMBER_ONE;
  if (count == 1) return ALEA_OK;
  if (move->weight != NUMBER_ZERO) return number_import(&inducer->weights, move->weight, weight, ctx);
  TRY(numbers_from_integer(inducer->amounts.to, (int64_t)count, weight, ctx));
  return numbers_combine(inducer->amounts.to, NUMBER_QUOTIENT, NUMBER_ONE, *weight, weight, ctx);
}

static AleaStatus moves_at(Inducer *inducer, uint32_t state, uint64_t memory, Moves *moves, Context *ctx) {
  return inducer->model->sensor ? controller_moves(&inducer->controller, (uint32_t)memory, state, moves, ctx)
                                : strategy_moves(inducer->strategy, state, memory, moves, ctx);
}

static AleaStatus add_target(Inducer *inducer, Transition t, uint32_t weight, uint64_t memory, Context *ctx) {
  uint32_t probability = NUMBER_ZERO, copies = 1;
  TRY(add_weighted(inducer, weight, t.probability, &probability, ctx));
  if (!inducer->with_memory) return builder_add(&inducer->builder, t.target, probability, ctx);
  if (draws_ahead(inducer) && strategy_controls(inducer->strategy, t.target)) {
    TRY(moves_at(inducer, t.target, memory, &inducer->next_moves, ctx));
    copies = (uint32_t)inducer->next_moves.count;
    inducer->draws_moves |= copies > 1;
  }
  for (uint32_t move = 0, target; move < copies; move++) {
    uint32_t drawn = NUMBER_ONE;
    if (copies > 1) TRY(weight_of(inducer, &inducer->next_moves.items[move], copies, &drawn, ctx));
    TRY(numbers_combine(inducer->amounts.to, NUMBER_PRODUCT, probability, drawn, &drawn, ctx));
    TRY(interner_add(&inducer->positions, (Key){0, &(Position){t.target, move, memory}, sizeof(Position)}, &target,
                     ctx));
    TRY(builder_add(&inducer->builder, target, drawn, ctx));
  }
  return ALEA_OK;
}

/* `action` is NONE at the start. */
static AleaStatus add_transition(Inducer *inducer, uint32_t action, Transition t, uint32_t weight, uint64_t memory,
                                 Context *ctx) {
  if (!inducer->model->sensor) return add_target(inducer, t, weight, memory, ctx);
  EACH_EMISSION (emission, inducer->model, action, t.target) {
    uint32_t node, observed = NUMBER_ZERO;
    TRY(controller_next(&inducer->controller, memory, emission.observation, &node, ctx));
    TRY(add_weighted(inducer, weight, emission.probability, &observed, ctx));
    TRY(add_target(inducer, t, observed, node, ctx));
  }
  return ALEA_OK;
}

/* Mixes `count` moves into one choice. */
static AleaStatus add_choice(Inducer *inducer, const Move *moves, size_t count, Context *ctx) {
  const Model *model = inducer->model;
  for (size_t r = 0; r < model->rewards.count; r++) PUSH(inducer->rewards[r], NUMBER_ZERO);
  for (const Move *move = moves; move < moves + count; move++) {
    uint32_t weight;
    TRY(weight_of(inducer, move, count, &weight, ctx));
    EACH_TRANSITION (t, &model->rows, move->choice)
      TRY(add_transition(inducer, model->action[move->choice], *t, weight, move->memory, ctx));
    for (size_t r = 0; r < model->rewards.count; r++)
      TRY(add_weighted(inducer, weight, amount_at(model->rewards.items[r].of_choice, move->choice),
                       &inducer->rewards[r].items[inducer->rewards[r].count - 1], ctx));
  }
  inducer->builder.model->mixes_actions |= count > 1;
  if (inducer->unrolls) PUSH(inducer->choice_origin, moves->choice);
  return builder_end_choice(&inducer->builder, count == 1 ? model->action[moves->choice] : ABSENT_ID, ctx);
}

static AleaStatus explore(Inducer *inducer, Context *ctx) {
  uint32_t share = NUMBER_ONE;
  if (inducer->from_every_state) TRY(numbers_divide(inducer->amounts.to, &share, model_size(inducer->model), ctx));
  for (uint32_t state = 0; inducer->from_every_state && state < model_size(inducer->model); state++)
    TRY(add_transition(inducer, NONE, (Transition){state, NUMBER_ONE}, share, 0, ctx));
  for (size_t i = 0; !inducer->from_every_state && i < inducer->model->initial.count; i++)
    TRY(add_transition(inducer, NONE, inducer->model->initial.items[i], NUMBER_ONE, 0, ctx));
  TRY(builder_end_initial(&inducer->builder, ctx));
  for (uint32_t state = 0; state < known_states(inducer); state++) {
    Position position = position_of(inducer, state);
    Moves *moves = &inducer->moves;
    TRY(moves_at(inducer, position.state, position.memory, moves, ctx));
    bool controls = strategy_controls(inducer->strategy, position.state);
    if (controls && draws_ahead(inducer)) moves->items[0] = moves->items[position.move], moves->count = 1;
    size_t together = controls ? moves->count : 1;
    for (size_t i = 0; i < moves->count; i += together) TRY(add_choice(inducer, moves->items + i, together, ctx));
    TRY(builder_end_state(&inducer->builder, ctx));
  }
  builder_finish(&inducer->builder);
  return ALEA_OK;
}

/* The memory, and with it the drawn move if there is ever a choice of moves. */
static Scalar memory_field(const void *data, uint32_t state, uint32_t field) {
  Position position = position_of(data, state);
  return scalar_integer(field == 0 ? (int64_t)position.memory : position.move);
}

static AleaStatus describe_states(Inducer *inducer, Model *induced, Context *ctx) {
  const Model *model = inducer->model;
  if (inducer->with_memory) {
    NEW(induced->origin, model_size(induced));
    for (uint32_t state = 0; state < model_size(induced); state++)
      induced->origin[state] = position_of(inducer, state).state;
    ExtraFields fields = {"memory", inducer->draws_moves ? 2 : 1,  false, memory_field,
                          inducer,  model->sensor ? "state" : NULL};
    TRY(copy_state_names(model, &fields, induced, ctx));
  } else {
    induced->space = model->space;
    induced->space->references++;
  }
  TRY(copy_annotations(model, &inducer->amounts, induced, ctx));
  for (size_t i = 0; i < model->rewards.count; i++)
    if (model->rewards.items[i].of_choice) SWAP(induced->rewards.items[i].of_choice, inducer->rewards[i].items);
  return interner_copy(&induced->actions, &model->actions, ctx);
}

/* A pumping strategy is positional on the runs that start in a state of finite value. */
static AleaStatus require_finite_memory(const Strategy *strategy, Context *ctx) {
  const Transitions *initial = &strategy->model->initial;
  if (strategy->kind == STRATEGY_TIME_SHARING)
    return FAIL(ALEA_UNSUPPORTED, "this strategy needs unbounded memory, so it induces no finite model; simulate can "
                                  "run it, and the option delta of solve_steady gives a finite one");
  if (strategy->kind == STRATEGY_CERTIFIED)
    return FAIL(ALEA_UNSUPPORTED,
                "this strategy has unbounded memory, so it induces no finite model; simulate and play "
                "can run it, and the result's certificate shows that it wins");
  for (size_t i = 0; strategy->pump && i < initial->count; i++)
    if (strategy->pump[initial->items[i].target] != NONE)
      return FAIL(ALEA_UNSUPPORTED,
                  "the value diverges in state %s, where the strategy needs unbounded memory, so it induces no finite "
                  "model; simulate can run it",
                  model_state_phrase(strategy->model, initial->items[i].target).text);
  return ALEA_OK;
}

static AleaStatus build(Inducer *inducer, Model **induced, Context *ctx) {
  const Strategy *strategy = inducer->strategy;
  const Model *model = inducer->model;
  if (model->sensor) TRY(controller_init(&inducer->controller, strategy, ctx));
  TRY(builder_init(&inducer->builder, strategy->others.words ? MODEL_GAME : MODEL_CHAIN, ctx));
  Model *result = inducer->builder.model;
  NEW(inducer->rewards, model->rewards.count);
  TRY(number_import_init(&inducer->amounts, &model->numbers, &result->numbers, ctx));
  TRY(number_import_init(&inducer->weights, &strategy->weights, &result->numbers, ctx));
  TRY(explore(inducer, ctx));
  TRY(describe_states(inducer, result, ctx));
  SWAP(result->choice_origin, inducer->choice_origin.items);
  *induced = model_retain(result);
  return ALEA_OK;
}

AleaStatus strategy_induce(const Strategy *strategy, Model **induced, Context *ctx) {
  TRY(require_finite_memory(strategy, ctx));
  SCOPED(inducer_free) Inducer inducer = {.strategy = strategy, .model = strategy_controlled(strategy)};
  inducer.with_memory = strategy->noisy || (strategy->memory > 1 && strategy->memory != MEMORY_UNBOUNDED) ||
                        (draws_ahead(&inducer) && numbers_count(&strategy->weights) > NUMBER_ONE + 1);
  return build(&inducer, induced, ctx);
}

AleaStatus strategy_unroll(const Strategy *strategy, bool from_every_state, Model **unrolled, Context *ctx) {
  if (strategy->memory == MEMORY_UNBOUNDED) return FAIL(ALEA_UNSUPPORTED, "this strategy has unbounded memory");
  SCOPED(inducer_free)
  Inducer inducer = {strategy, strategy_controlled(strategy), .with_memory = true, .unrolls = true,
                     .from_every_state = from_every_state};
  return build(&inducer, unrolled, ctx);
}

/* The joint memory numbers the pairs of the two. */
typedef struct {
  const Strategy *sides[2];
  Interner memories;
  Moves moves, scratch;
} Joiner;

static void joiner_free(Joiner *joiner) {
  interner_free(&joiner->memories);
  free(joiner->moves.items);
  free(joiner->scratch.items);
}

static AleaStatus join_moves(Joiner *joiner, TablePosition from, Strategy *joint, Context *ctx) {
  int mover = !strategy_controls(joiner->sides[0], from.state);
  uint64_t before[2];
  FRACTION(scratch);
  memcpy(before, interner_key(&joiner->memories, from.memory).bytes, sizeof before);
  TRY(strategy_moves(joiner->sides[mover], from.state, before[mover], &joiner->moves, ctx));
  for (const Move *move = joiner->moves.items; move < joiner->moves.items + joiner->moves.count; move++) {
    uint64_t after[] = {before[0], before[1]};
    uint32_t memory, position;
    after[mover] = move->memory;
    TRY(strategy_observe(joiner->sides[!mover], from.state, move->choice, &after[!mover], &joiner->scratch, ctx));
    TRY(interner_add(&joiner->memories, (Key){0, after, sizeof after}, &memory, ctx));
    TRY(table_add_move(joint, (Move){move->choice, memory},
                       strategy_move_weight(joiner->sides[mover], move, joiner->moves.count, scratch), ctx));
    EACH_TRANSITION (t, &joint->model->rows, move->choice)
      TRY(table_add_position(joint, (TablePosition){t->target, memory}, &position, ctx));
  }
  return table_end_position(joint, NONE, ctx);
}

AleaStatus strategy_join(const Strategy *first, const Strategy *second, Strategy **joint, Context *ctx) {
  SCOPED(joiner_free) Joiner joiner = {{first, second}};
  uint32_t number;
  TRY(require_finite_memory(first, ctx));
  TRY(require_finite_memory(second, ctx));
  TRY(table_start(first->model, joint, ctx));
  bitset_free(&(*joint)->others);
  TRY(interner_add(&joiner.memories, (Key){0, (uint64_t[]){0, 0}, 2 * sizeof(uint64_t)}, &number, ctx));
  for (uint32_t state = 0; state < model_size(first->model); state++)
    TRY(table_add_position(*joint, (TablePosition){state}, &number, ctx));
  while ((number = table_open_position(*joint)) != NONE)
    TRY(join_moves(&joiner, table_position(*joint, number), *joint, ctx));
  return table_finish(*joint, interner_count(&joiner.memories), true, ctx);
}
