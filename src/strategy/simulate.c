/* Moves and successors are drawn by subtracting their probabilities from one uniform number. The last one takes what
 * rounding leaves over. */
#include "strategy/simulate.h"

#include "model/observations.h"

static uint32_t draw_target(Run *run, const Transition *first, const Transition *end) {
  double rest = random_unit(&run->random);
  for (; first + 1 < end; first++) {
    rest -= numbers_bounds(&run->model->numbers, first->probability).lower;
    if (rest < 0) break;
  }
  return first->target;
}

static void enter(Run *run, uint32_t action, uint32_t state) {
  run->state = state;
  if (!run->model->sensor) return;
  Emission row = emissions_of(run->model, action, state);
  run->observation = row.next ? draw_target(run, row.next, row.next + row.left) : row.observation;
}

void run_place(Run *run, uint32_t state) {
  enter(run, NONE, state);
}

void run_restart(Run *run) {
  const Transitions *initial = &run->model->initial;
  run_place(run, draw_target(run, initial->items, initial->items + initial->count));
  run->memory = run->counter_memory = 0;
}

static AleaStatus follow(Run *run, const Strategy *strategy, uint64_t *memory, uint32_t *choice, Context *ctx) {
  if (!strategy) return ALEA_OK;
  const Rows *rows = &run->model->rows, *own = &strategy->model->rows;
  uint32_t seen = run->model->sensor ? run->observation - 1 : run->state;
  if (*choice != NONE)
    return strategy_observe(strategy, seen, own->first_choice[seen] + (*choice - rows->first_choice[run->state]),
                            memory, &run->moves, ctx);
  TRY(strategy_moves(strategy, seen, *memory, &run->moves, ctx));
  const Move *move = run->moves.items, *last = move + run->moves.count - 1;
  for (double rest = move < last ? random_unit(&run->random) : 0; move < last; move++) {
    rest -= move->probability;
    if (rest < 0) break;
  }
  *choice = action_choice(rows, run->state, move->choice - own->first_choice[seen]);
  *memory = move->memory;
  return context_tick(ctx, 8);
}

AleaStatus run_step(Run *run, uint32_t *choice, Context *ctx) {
  const Rows *rows = &run->model->rows;
  bool counter_moves = !strategy_controls(run->strategy, run->state);
  if (counter_moves) TRY(follow(run, run->counter, &run->counter_memory, choice, ctx));
  TRY(follow(run, run->strategy, &run->memory, choice, ctx));
  if (!counter_moves) TRY(follow(run, run->counter, &run->counter_memory, choice, ctx));
  const uint32_t *first = &rows->first_transition[*choice];
  enter(run, run->model->sensor ? run->model->action[*choice] : NONE,
        draw_target(run, rows->transitions + first[0], rows->transitions + first[1]));
  return ALEA_OK;
}

void run_free(Run *run) {
  free(run->moves.items);
  run->moves = (Moves){0};
}
