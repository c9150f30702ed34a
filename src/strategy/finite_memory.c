/* The moves of all positions lie in one array, in the order of the positions. A finished table that turns out to be
 * memoryless is replaced by the plainer form. */
#include "strategy/finite_memory.h"

#include <string.h>

#include "model/observations.h"

AleaStatus table_start(Model *model, Strategy **strategy, Context *ctx) {
  TRY(strategy_new(model, strategy, ctx));
  PUSH((*strategy)->table.first_move, 0);
  return numbers_init(&(*strategy)->weights, ctx);
}

AleaStatus table_add_position(Strategy *strategy, TablePosition position, uint32_t *number, Context *ctx) {
  return interner_add(&strategy->table.positions, (Key){0, &position, sizeof position}, number, ctx);
}

TablePosition table_position(const Strategy *strategy, uint32_t number) {
  TablePosition position;
  memcpy(&position, interner_key(&strategy->table.positions, number).bytes, sizeof position);
  return position;
}

uint32_t table_open_position(const Strategy *strategy) {
  uint32_t done = (uint32_t)strategy->table.first_move.count - 1;
  return done < interner_count(&strategy->table.positions) ? done : NONE;
}

AleaStatus table_add_move(Strategy *strategy, Move move, mpq_srcptr weight, Context *ctx) {
  TRY(numbers_intern(&strategy->weights, weight, &move.weight, ctx));
  move.probability = numbers_bounds(&strategy->weights, move.weight).lower;
  PUSH(strategy->table.moves, move);
  return context_tick(ctx, rational_work(weight));
}

AleaStatus table_end_position(Strategy *strategy, uint32_t schedule, Context *ctx) {
  PUSH(strategy->table.first_move, (uint32_t)strategy->table.moves.count);
  PUSH(strategy->table.schedule_of, schedule);
  return ALEA_OK;
}

AleaStatus table_add_schedule(Strategy *strategy, Schedule schedule, uint32_t *number, Context *ctx) {
  *number = (uint32_t)strategy->table.schedules.count;
  schedule.first_share = (uint32_t)strategy->table.shares.count;
  PUSH(strategy->table.schedules, schedule);
  return ALEA_OK;
}

AleaStatus table_add_share(Strategy *strategy, mpq_srcptr share, Context *ctx) {
  uint32_t id;
  TRY(numbers_intern(&strategy->weights, share, &id, ctx));
  PUSH(strategy->table.shares, id);
  return ALEA_OK;
}

AleaStatus table_copy_schedules(Strategy *strategy, const Strategy *source, Context *ctx) {
  for (uint32_t i = 0, number; i < source->table.schedules.count; i++) {
    const Schedule *schedule = &source->table.schedules.items[i];
    TRY(table_add_schedule(strategy, *schedule, &number, ctx));
    for (uint32_t mix = 0; mix < schedule->mixes; mix++)
      for (uint32_t phase = 0; phase < schedule->phases; phase++)
        TRY(table_add_share(strategy, schedule_share(source, schedule, mix, phase), ctx));
  }
  return ALEA_OK;
}

static bool repeats_a_choice(const MoveTable *table) {
  for (size_t position = 0; position + 1 < table->first_move.count; position++)
    for (uint32_t i = table->first_move.items[position] + 1; i < table->first_move.items[position + 1]; i++)
      if (table->moves.items[i].choice == table->moves.items[i - 1].choice) return true;
  return false;
}

static AleaStatus drop_table(Strategy *strategy, bool randomises, Context *ctx) {
  const MoveTable *table = &strategy->table;
  uint32_t positions = interner_count(&table->positions);
  for (uint32_t i = 0; i < positions; i++)
    strategy->choice[table_position(strategy, i).state] = table->moves.items[table->first_move.items[i]].choice;
  if (randomises) TRY(strategy_make_randomised(strategy, ctx));
  for (size_t i = 0; randomises && i < table->moves.count; i++)
    strategy->weight[table->moves.items[i].choice] = table->moves.items[i].weight;
  move_table_free(&strategy->table);
  return ALEA_OK;
}

AleaStatus table_finish(Strategy *strategy, uint32_t memories, bool mixes_actions, Context *ctx) {
  MoveTable *table = &strategy->table;
  bool randomises = table->moves.count > interner_count(&table->positions);
  if (memories == 1 && !table->schedules.count && (!randomises || (mixes_actions && !repeats_a_choice(table))))
    return drop_table(strategy, randomises, ctx);
  table->memories = memories;
  table->mixes_actions = mixes_actions;
  strategy->kind = table->schedules.count ? STRATEGY_TIME_SHARING : STRATEGY_TABLE;
  strategy->memory = table->schedules.count ? MEMORY_UNBOUNDED : memories;
  return ALEA_OK;
}

AleaStatus table_ignore_first_observation(Strategy *strategy, Context *ctx) {
  MoveTable *table = &strategy->table;
  const Sensor *sensor = strategy->noisy ? strategy->noisy->sensor : NULL;
  uint32_t first = sensor && sensor->by_action ? move_table_find(table, sensor->start, 0) : NONE, position;
  for (uint32_t state = 0; first != NONE && state < model_size(strategy->model); state++) {
    if (move_table_find(table, state + 1, 0) != NONE || state_is_absorbing(strategy->model, state) ||
        !states_may_look_alike(strategy->model, state, sensor->start - 1))
      continue;
    TRY(table_add_position(strategy, (TablePosition){state + 1, 0}, &position, ctx));
    for (uint32_t i = table->first_move.items[first]; i < table->first_move.items[first + 1]; i++)
      PUSH(table->moves, table->moves.items[i]);
    TRY(table_end_position(strategy, NONE, ctx));
  }
  return ALEA_OK;
}

void table_finish_observing(Strategy *strategy, uint32_t memories) {
  strategy->table.sees_observations = strategy->table.mixes_actions = true;
  strategy->kind = STRATEGY_TABLE;
  strategy->memory = strategy->table.memories = memories;
}
