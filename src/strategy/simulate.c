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
  run->memory = 0;
}

static AleaStatus draw_move(Run *run, uint32_t *choice, Context *ctx) {
  TRY(strategy_moves(run->strategy, run->state, run->memory, &run->moves, ctx));
  const Move *move = run->moves.items, *last = move + run->moves.count - 1;
  for (double rest = move < last ? random_unit(&run->random) : 0; move < last; move++) {
    rest -= move->probability;
    if (rest < 0) break;
  }
  *choice = move->choice;
  run->memory = move->memory;
  return context_tick(ctx, 8);
}

AleaStatus run_step(Run *run, uint32_t *choice, Context *ctx) {
  const Rows *rows = &run->strategy->model->rows;
  TRY(draw_move(run, choice, ctx));
  const uint32_t *first = &rows->first_transition[*choice];
  run->state = draw_target(run, rows->transitions + first[0], rows->transitions + first[1]);
  return ALEA_OK;
}

void run_free(Run *run) {
  free(run->moves.items);
  run->moves = (Moves){0};
}
