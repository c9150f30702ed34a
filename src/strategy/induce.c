#include "strategy/induce.h"

#include <string.h>

#include "model/builder.h"
#include "model/space_builder.h"

typedef struct {
  uint64_t state, memory;
} Position;

typedef struct {
  const Strategy *strategy;
  const Model *model;
  bool with_memory;
  Builder builder;
  NumberImport amounts, weights;
  Interner positions;
  Moves moves;
  Indices *rewards; /* by reward, then by new choice */
} Inducer;

static void inducer_free(Inducer *inducer) {
  builder_free(&inducer->builder);
  number_import_free(&inducer->amounts);
  number_import_free(&inducer->weights);
  interner_free(&inducer->positions);
  free(inducer->moves.items);
  for (size_t i = 0; inducer->rewards && i < inducer->model->rewards.count; i++) free(inducer->rewards[i].items);
  free(inducer->rewards);
}

static uint32_t known_states(const Inducer *inducer) {
  return inducer->with_memory ? interner_count(&inducer->positions) : model_size(inducer->model);
}

static Position position_of(const Inducer *inducer, uint32_t state) {
  Position position = {state, MEMORY_LEFT};
  if (inducer->with_memory) memcpy(&position, interner_key(&inducer->positions, state).bytes, sizeof position);
  return position;
}

static uint32_t origin_of(const Inducer *inducer, uint32_t state) {
  return (uint32_t)position_of(inducer, state).state;
}

/* sum += weight * amount, where the amount is a number of the original model. */
static AleaStatus add_weighted(Inducer *inducer, uint32_t weight, uint32_t amount, uint32_t *sum, Context *ctx) {
  TRY(number_import(&inducer->amounts, amount, &amount, ctx));
  TRY(numbers_combine(inducer->amounts.to, NUMBER_PRODUCT, weight, amount, &amount, ctx));
  return numbers_combine(inducer->amounts.to, NUMBER_SUM, *sum, amount, sum, ctx);
}

static AleaStatus add_transition(Inducer *inducer, Transition t, uint32_t weight, uint64_t memory, Context *ctx) {
  Position position = {t.target, memory};
  uint32_t probability = NUMBER_ZERO;
  if (inducer->with_memory)
    TRY(interner_add(&inducer->positions, (Key){0, &position, sizeof position}, &t.target, ctx));
  TRY(add_weighted(inducer, weight, t.probability, &probability, ctx));
  return builder_add(&inducer->builder, t.target, probability, ctx);
}

/* Mixes `count` moves into one choice. */
static AleaStatus add_choice(Inducer *inducer, const Move *moves, size_t count, Context *ctx) {
  const Model *model = inducer->model;
  for (size_t r = 0; r < model->rewards.count; r++) PUSH(inducer->rewards[r], NUMBER_ZERO);
  for (const Move *move = moves; move < moves + count; move++) {
    uint32_t weight = NUMBER_ONE;
    if (count > 1) TRY(number_import(&inducer->weights, inducer->strategy->weight[move->choice], &weight, ctx));
    EACH_TRANSITION (t, &model->rows, move->choice) TRY(add_transition(inducer, *t, weight, move->memory, ctx));
    for (size_t r = 0; r < model->rewards.count; r++)
      TRY(add_weighted(inducer, weight, amount_at(model->rewards.items[r].of_choice, move->choice),
                       &inducer->rewards[r].items[inducer->rewards[r].count - 1], ctx));
  }
  uint32_t action = ABSENT_ID;
  if (count == 1)
    TRY(atoms_add(&inducer->builder.model->actions, atoms_get(&model->actions, model->action[moves->choice]), &action,
                  ctx));
  return builder_end_choice(&inducer->builder, action, ctx);
}

static AleaStatus explore(Inducer *inducer, Context *ctx) {
  for (size_t i = 0; i < inducer->model->initial.count; i++)
    TRY(add_transition(inducer, inducer->model->initial.items[i], NUMBER_ONE, 0, ctx));
  TRY(builder_end_initial(&inducer->builder, ctx));
  for (uint32_t state = 0; state < known_states(inducer); state++) {
    Position position = position_of(inducer, state);
    Moves *moves = &inducer->moves;
    TRY(strategy_moves(inducer->strategy, (uint32_t)position.state, position.memory, moves, ctx));
    size_t together = strategy_controls(inducer->strategy, (uint32_t)position.state) ? moves->count : 1;
    for (size_t i = 0; i < moves->count; i += together) TRY(add_choice(inducer, moves->items + i, together, ctx));
    TRY(builder_end_state(&inducer->builder, ctx));
  }
  builder_finish(&inducer->builder);
  return ALEA_OK;
}

static AleaStatus name_states(const Inducer *inducer, Model *induced, Context *ctx) {
  StateSpace *space = inducer->model->space;
  if (!inducer->with_memory) {
    space->references++;
    induced->space = space;
    return ALEA_OK;
  }
  if (space->columns.count == MAX_FIELDS) return FAIL(ALEA_LIMIT, "a state may have at most %d fields", MAX_FIELDS);
  Phrase name = atom_phrase(atom_string("memory"));
  for (int copy = 2; space_find_column(space, atom_string(name.text)) != NONE; copy++) {
    name = (Phrase){0};
    phrase_append(&name, "memory_%d", copy);
  }
  SCOPED(space_builder_free) SpaceBuilder builder = {0};
  for (uint32_t state = 0, id; state < model_size(induced); state++) {
    Position position = position_of(inducer, state);
    Record record;
    space_record(space, space_bits(space, (uint32_t)position.state), &record);
    if (record.count == 1 && record.fields[0].name.kind == ATOM_ABSENT) record.fields[0].name = atom_integer(1);
    record.fields[record.count++] = (Field){atom_string(name.text), atom_integer((int64_t)position.memory)};
    TRY(space_builder_add(&builder, &record, &id, ctx));
  }
  return space_builder_finish(&builder, false, &induced->space, ctx);
}

static void lift_set(const Inducer *inducer, const Bitset *set, Bitset *lifted) {
  for (uint32_t state = 0; state < lifted->size; state++)
    if (bitset_has(set, origin_of(inducer, state))) bitset_add(lifted, state);
}

static AleaStatus lift_array(const Inducer *inducer, const uint32_t *array, uint32_t **lifted, Context *ctx) {
  if (!array) return ALEA_OK;
  NEW(*lifted, known_states(inducer));
  for (uint32_t state = 0; state < known_states(inducer); state++) (*lifted)[state] = array[origin_of(inducer, state)];
  return ALEA_OK;
}

static AleaStatus lift_annotations(Inducer *inducer, Model *induced, Context *ctx) {
  const Model *model = inducer->model;
  for (size_t i = 0; i < model->labels.count; i++) {
    Bitset *lifted;
    TRY(model_add_label(induced, model->labels.items[i].name, &lifted, ctx));
    lift_set(inducer, &model->labels.items[i].states, lifted);
  }
  for (size_t i = 0; i < model->rewards.count; i++) {
    Reward *lifted;
    TRY(model_add_reward(induced, model->rewards.items[i].name, &lifted, ctx));
    if (model->rewards.items[i].of_choice) SWAP(lifted->of_choice, inducer->rewards[i].items);
    TRY(lift_array(inducer, model->rewards.items[i].of_state, &lifted->of_state, ctx));
    for (uint32_t state = 0; lifted->of_state && state < model_size(induced); state++)
      TRY(number_import(&inducer->amounts, lifted->of_state[state], &lifted->of_state[state], ctx));
  }
  if (model->opponent.words) {
    TRY(bitset_init(&induced->opponent, model_size(induced), false, ctx));
    lift_set(inducer, &model->opponent, &induced->opponent);
  }
  induced->initial_is_set = model->initial_is_set;
  induced->has_memory_field = inducer->with_memory || model->has_memory_field;
  induced->source = model->source;
  if (induced->source) induced->source->references++;
  return lift_array(inducer, model->priority, &induced->priority, ctx);
}

/* A lingering strategy is positional on the runs that start in a state of finite value. */
static AleaStatus require_finite_memory(const Strategy *strategy, Context *ctx) {
  const Transitions *initial = &strategy->model->initial;
  for (size_t i = 0; strategy->linger && i < initial->count; i++)
    if (strategy->linger[initial->items[i].target] != NONE)
      return FAIL(ALEA_UNSUPPORTED,
                  "the value diverges in state %s, where the strategy needs unbounded memory, so it induces no finite "
                  "model; simulate can run it",
                  model_state_phrase(strategy->model, initial->items[i].target).text);
  return ALEA_OK;
}

AleaStatus strategy_induce(const Strategy *strategy, Model **induced, Context *ctx) {
  const Model *model = strategy->model;
  TRY(require_finite_memory(strategy, ctx));
  SCOPED(inducer_free) Inducer inducer = {.strategy = strategy, .model = model};
  inducer.with_memory = strategy->memory > 1 && strategy->memory != MEMORY_UNBOUNDED;
  TRY(builder_init(&inducer.builder, model->kind == MODEL_GAME ? MODEL_GAME : MODEL_CHAIN, ctx));
  Model *result = inducer.builder.model;
  NEW(inducer.rewards, model->rewards.count);
  TRY(number_import_init(&inducer.amounts, &model->numbers, &result->numbers, ctx));
  TRY(number_import_init(&inducer.weights, &strategy->weights, &result->numbers, ctx));
  TRY(explore(&inducer, ctx));
  TRY(name_states(&inducer, result, ctx));
  TRY(lift_annotations(&inducer, result, ctx));
  *induced = model_retain(result);
  return ALEA_OK;
}
