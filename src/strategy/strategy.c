/* strategy_moves dispatches on the kind of strategy. Kinds with unbounded memory compute their moves from a step
 * counter, and the others look them up. */
#include "strategy/strategy.h"

#include <math.h>

#include "graph/attractor.h"
#include "model/observations.h"

void move_table_free(MoveTable *table) {
  interner_free(&table->positions);
  free(table->first_move.items);
  free(table->moves.items);
  bitset_free(&table->fair);
  free(table->schedules.items);
  free(table->schedule_of.items);
  free(table->shares.items);
  *table = (MoveTable){0};
}

AleaStatus strategy_new(Model *model, Strategy **strategy, Context *ctx) {
  NEW(*strategy, 1);
  Model *noisy = model->sensor ? model_retain(model) : NULL;
  if (noisy) model = noisy->sensor->view;
  **strategy = (Strategy){.references = 1, .model = model_retain(model), .noisy = noisy, .memory = 1};
  TRY_POINTER((*strategy)->choice = memory_duplicate(model->rows.first_choice, model_size(model), sizeof(uint32_t)));
  return model->opponent.words ? bitset_copy(&(*strategy)->others, &model->opponent, ctx) : ALEA_OK;
}

Strategy *strategy_retain(Strategy *strategy) {
  strategy->references++;
  return strategy;
}

void strategy_release(Strategy **strategy) {
  Strategy *released = *strategy;
  *strategy = NULL;
  if (!released || --released->references) return;
  model_release(&released->model);
  model_release(&released->noisy);
  numbers_free(&released->weights);
  free(released->choice);
  free(released->weight);
  free(released->timed.items);
  free(released->pump);
  move_table_free(&released->table);
  free(released->attractor);
  bitset_free(&released->others);
  certificate_release(&released->certificate);
  free(released);
}

AleaStatus strategy_make_randomised(Strategy *strategy, Context *ctx) {
  if (numbers_count(&strategy->weights) == 0) TRY(numbers_init(&strategy->weights, ctx));
  NEW(strategy->weight, strategy->model->rows.choice_count);
  for (uint32_t state = 0; state < model_size(strategy->model); state++)
    strategy->weight[strategy->choice[state]] = NUMBER_ONE;
  strategy->kind = STRATEGY_RANDOMISED;
  return ALEA_OK;
}

AleaStatus strategy_make_timed(Strategy *strategy, TimedChoices *timed, Context *ctx) {
  if (timed->count == 0) return ALEA_OK;
  OWNED size_t *end = NULL;
  NEW(end, model_size(strategy->model));
  RESERVE(strategy->timed, timed->count);
  for (size_t i = 0; i < timed->count; i++) end[timed->items[i].state]++;
  for (uint32_t state = 1; state < model_size(strategy->model); state++) end[state] += end[state - 1];
  for (size_t i = 0; i < timed->count; i++) strategy->timed.items[--end[timed->items[i].state]] = timed->items[i];
  strategy->timed.count = timed->count;
  strategy->kind = STRATEGY_TIMED;
  strategy->memory = timed->items[0].until + 2;
  return ALEA_OK;
}

static AleaStatus keep_own_steps(Strategy *strategy, const TimedChoices *timed, Context *ctx) {
  strategy->memory = 1;
  for (size_t i = 0; i < timed->count; i++) {
    if (!strategy_controls(strategy, timed->items[i].state)) continue;
    PUSH(strategy->timed, timed->items[i]);
    if (timed->items[i].until + 2 > strategy->memory) strategy->memory = timed->items[i].until + 2;
  }
  strategy->kind = strategy->timed.count ? STRATEGY_TIMED : STRATEGY_POSITIONAL;
  return ALEA_OK;
}

AleaStatus strategy_split(Strategy *both, const Bitset *opponent, Strategy **counter, Context *ctx) {
  OWNED TimedChoices timed = both->timed;
  both->timed = (TimedChoices){0};
  TRY(strategy_new(both->model, counter, ctx));
  EACH_MEMBER (state, opponent) (*counter)->choice[state] = both->choice[state];
  TRY(bitset_copy(&both->others, opponent, ctx));
  TRY(bitset_complement(&(*counter)->others, opponent, ctx));
  TRY(keep_own_steps(both, &timed, ctx));
  return keep_own_steps(*counter, &timed, ctx);
}

uint32_t strategy_choice_at(const Strategy *strategy, uint32_t state, uint64_t step) {
  const TimedChoice *timed = strategy->timed.items;
  size_t low = 0, high = strategy->timed.count;
  while (low < high) {
    size_t middle = low + (high - low) / 2;
    if (timed[middle].state < state || (timed[middle].state == state && timed[middle].until < step))
      low = middle + 1;
    else
      high = middle;
  }
  return low < strategy->timed.count && timed[low].state == state ? timed[low].choice : strategy->choice[state];
}

/* Leaving at step k with probability 1/(k+2) leaves 1/(k+1) of the runs in the cycle at step k. That tends to 0, so the
 * strategy is proper, but its sum diverges, and with it the expected gain. */
static AleaStatus pumping_moves(const Strategy *strategy, uint32_t state, uint64_t step, Moves *moves, Context *ctx) {
  bool pumps = step != MEMORY_LEFT && strategy->pump[state] != NONE;
  double leave = pumps ? 1 / ((double)step + 2) : 1;
  if (pumps) PUSH(*moves, (Move){strategy->pump[state], step + 1, 1 - leave});
  PUSH(*moves, (Move){strategy->choice[state], MEMORY_LEFT, leave});
  return ALEA_OK;
}

uint32_t move_table_find(const MoveTable *table, uint32_t state, uint32_t memory) {
  return interner_find(&table->positions, (Key){0, (uint32_t[]){state, memory}, 2 * sizeof(uint32_t)});
}

static AleaStatus table_moves(const Strategy *strategy, uint32_t state, uint64_t memory, Moves *moves, Context *ctx) {
  const MoveTable *table = &strategy->table;
  const Rows *rows = &strategy->model->rows;
  if (memory >= strategy->memory) memory = strategy->memory - 1;
  uint32_t seen = table->sees_observations ? model_observation(strategy->model, state) : state;
  uint32_t position = move_table_find(table, seen, (uint32_t)memory);
  if (position != NONE) {
    for (uint32_t i = table->first_move.items[position]; i < table->first_move.items[position + 1]; i++) {
      Move move = table->moves.items[i];
      if (table->sees_observations) move.choice = action_choice(rows, state, move.choice);
      PUSH(*moves, move);
    }
    return ALEA_OK;
  }
  bool takes_any = !strategy_controls(strategy, state) || (table->fair.words && bitset_has(&table->fair, state));
  uint32_t count = takes_any ? rows_choices_at(rows, state) : 1;
  for (uint32_t i = 0; i < count; i++) PUSH(*moves, (Move){rows->first_choice[state] + i, memory, 1.0 / count});
  return ALEA_OK;
}

/* Mix i has the rounds from (i + 1)! on, and the mixes repeat cyclically. */
static uint32_t phase_at(const Strategy *strategy, const Schedule *schedule, uint64_t clock) {
  uint64_t round = (uint64_t)sqrt((double)clock), epoch = 0;
  round -= round * round > clock;
  uint64_t step = clock - round * round;
  if (schedule->has_attractor_phase && step == 0) return schedule->phases;
  for (uint64_t start = 2; start <= round; start *= epoch + 2) epoch++;
  double rest = ((double)step + 0.5) / (double)(2 * round + 1);
  uint32_t chosen = 0;
  for (uint32_t phase = 0; phase < schedule->phases && rest >= 0; phase++) {
    double share = mpq_get_d(schedule_share(strategy, schedule, (uint32_t)(epoch % schedule->mixes), phase));
    if (share > 0) chosen = phase;
    rest -= share;
  }
  return chosen;
}

static AleaStatus time_sharing_moves(const Strategy *strategy, uint32_t state, uint64_t memory, Moves *moves,
                                     Context *ctx) {
  uint64_t memories = strategy->table.memories, clock = memory / memories;
  const Schedule *schedule;
  TRY(strategy_listed_moves(strategy, state, memory % memories, moves, &schedule, ctx));
  if (schedule) {
    Move move = moves->items[phase_at(strategy, schedule, clock)];
    moves->items[0] = (Move){move.choice, move.memory, 1};
    moves->count = 1;
    clock += !move.stops_clock;
  }
  for (size_t i = 0; i < moves->count; i++) moves->items[i].memory += clock * memories;
  return ALEA_OK;
}

AleaStatus strategy_listed_moves(const Strategy *strategy, uint32_t state, uint64_t memory, Moves *moves,
                                 const Schedule **schedule, Context *ctx) {
  const MoveTable *table = &strategy->table;
  *schedule = NULL;
  if (strategy->kind != STRATEGY_TIME_SHARING) return strategy_moves(strategy, state, memory, moves, ctx);
  uint32_t position = move_table_find(table, state, (uint32_t)memory);
  if (position != NONE && table->schedule_of.items[position] != NONE)
    *schedule = &table->schedules.items[table->schedule_of.items[position]];
  moves->count = 0;
  return table_moves(strategy, state, memory, moves, ctx);
}

mpq_srcptr strategy_move_weight(const Strategy *strategy, const Move *move, size_t count, mpq_ptr scratch) {
  if (move->weight != NUMBER_ZERO) return numbers_exact(&strategy->weights, move->weight);
  mpq_set_ui(scratch, 1, count);
  return scratch;
}

AleaStatus strategy_moves(const Strategy *strategy, uint32_t state, uint64_t memory, Moves *moves, Context *ctx) {
  const Rows *rows = &strategy->model->rows;
  moves->count = 0;
  if (strategy->kind == STRATEGY_TIME_SHARING) return time_sharing_moves(strategy, state, memory, moves, ctx);
  if (strategy->kind == STRATEGY_PUMPING) return pumping_moves(strategy, state, memory, moves, ctx);
  if (strategy->kind == STRATEGY_TABLE) return table_moves(strategy, state, memory, moves, ctx);
  if (strategy->kind == STRATEGY_COUNTING) {
    memory %= strategy->memory;
    const uint32_t *choice = memory < strategy->attractor_steps ? strategy->attractor : strategy->choice;
    PUSH(*moves, (Move){choice[state], (memory + 1) % strategy->memory, 1});
    return ALEA_OK;
  }
  uint64_t next = memory;
  uint32_t certified =
      strategy->certificate ? certificate_play(strategy->certificate, strategy->model, state, &next) : NONE;
  if (!strategy->certificate) next = memory < strategy->memory - 1 ? memory + 1 : strategy->memory - 1;
  if (!strategy_controls(strategy, state)) {
    EACH_CHOICE (choice, rows, state) PUSH(*moves, (Move){choice, next, 1.0 / rows_choices_at(rows, state)});
  } else if (strategy->kind == STRATEGY_RANDOMISED) {
    EACH_CHOICE (choice, rows, state) {
      uint32_t weight = strategy->weight[choice];
      if (weight != NUMBER_ZERO)
        PUSH(*moves, (Move){choice, next, numbers_bounds(&strategy->weights, weight).lower, weight});
    }
  } else {
    PUSH(*moves, (Move){certified != NONE ? certified : strategy_choice_at(strategy, state, memory), next, 1});
  }
  return ALEA_OK;
}

AleaStatus strategy_observe(const Strategy *strategy, uint32_t state, uint32_t choice, uint64_t *memory, Moves *scratch,
                            Context *ctx) {
  TRY(strategy_moves(strategy, state, *memory, scratch, ctx));
  for (size_t i = scratch->count; i-- > 0;)
    if (i + 1 == scratch->count || scratch->items[i].choice == choice) *memory = scratch->items[i].memory;
  return ALEA_OK;
}

AleaStatus strategy_support(const Strategy *strategy, Bitset *choices, Context *ctx) {
  if (strategy->certificate) return certificate_support(strategy->certificate, &strategy->model->rows, choices, ctx);
  OWNED Moves moves = {0};
  TRY(bitset_init(choices, strategy->model->rows.choice_count, false, ctx));
  for (uint32_t state = 0; state < model_size(strategy->model); state++) {
    TRY(strategy_moves(strategy, state, MEMORY_LEFT, &moves, ctx));
    for (size_t i = 0; i < moves.count; i++) bitset_add(choices, moves.items[i].choice);
    if (!strategy->attractor) continue;
    bitset_add(choices, strategy->attractor[state]);
    bitset_add(choices, strategy->choice[state]);
  }
  return ALEA_OK;
}

AleaStatus strategy_first_reached(const Strategy *strategy, const Bitset *states, uint32_t *reached, Context *ctx) {
  SCOPED(bitset_free) Bitset choices = {0}, start = {0};
  OWNED uint32_t *depth = NULL;
  NEW(depth, model_size(strategy->model));
  TRY(strategy_support(strategy, &choices, ctx));
  TRY(model_initial_states(strategy->model, &start, ctx));
  TRY(forward_depths(&strategy->model->rows, &choices, &start, depth, ctx));
  *reached = NONE;
  EACH_MEMBER (state, states)
    if (depth[state] < (*reached == NONE ? NONE : depth[*reached])) *reached = state;
  return ALEA_OK;
}
