/* Moves and successors are drawn by subtracting their probabilities from one uniform number. The last one takes what
 * rounding leaves over. */
#include "strategy/simulate.h"

static uint32_t draw_target(Run *run, const Transition *first, const Transition *end) {
  double rest = random_unit(&run->random);
  for (; first + 1 < end; first++) {
    rest -= numbers_bounds(&run->strategy->model->numbers, first->probability).lower;
    if (rest < 0) break;
  }
  return first->target;
}

void run_restart(Run *run) {
  const Transitions *initial = &run->strategy->model->initial;
  run->state = draw_target(run, initial->items, initial->items + initial->count);
  run->memory = run->counter_memory = 0;
}

static AleaStatus follow(Run *run, const Strategy *strategy, uint64_t *memory, uint32_t *choice, Context *ctx) {
  if (!strategy) return ALEA_OK;
  if (*choice != NONE) return strategy_observe(strategy, run->state, *choice, memory, &run->moves, ctx);
  TRY(strategy_moves(strategy, run->state, *memory, &run->moves, ctx));
  const Move *move = run->moves.items, *last = move + run->moves.count - 1;
  for (double rest = move < last ? random_unit(&run->random) : 0; move < last; move++) {
    rest -= move->probability;
    if (rest < 0) break;
  }
  *choice = move->choice;
  *memory = move->memory;
  return context_tick(ctx, 8);
}

AleaStatus run_step(Run *run, uint32_t *choice, Context *ctx) {
  const Rows *rows = &run->strategy->model->rows;
  bool counter_moves = !strategy_controls(run->strategy, run->state);
  if (counter_moves) TRY(follow(run, run->counter, &run->counter_memory, choice, ctx));
  TRY(follow(run, run->strategy, &run->memory, choice, ctx));
  if (!counter_moves) TRY(follow(run, run->counter, &run->counter_memory, choice, ctx));
  const uint32_t *first = &rows->first_transition[*choice];
  run->state = draw_target(run, rows->transitions + first[0], rows->transitions + first[1]);
  return ALEA_OK;
}

void run_free(Run *run) {
  free(run->moves.items);
  run->moves = (Moves){0};
}
