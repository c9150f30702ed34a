/* Follows the strategy, and interns each pair of state and memory until one comes again. */
#include "result/lasso.h"

static bool is_decided(const Result *result, uint32_t state, uint64_t step) {
  const Question *question = &result->question;
  if (step < question->delay) return bitset_has(&question->delay_stop, state);
  return step - question->delay >= question->horizon || bitset_has(&question->stop, state);
}

/* The cycle starts as early as the states allow, though the memory may need longer to repeat. */
static void shorten(Lasso *lasso) {
  Indices *states = &lasso->states;
  for (; lasso->loop > 0 && states->items[lasso->loop - 1] == states->items[states->count - 1]; lasso->loop--)
    states->count--;
}

AleaStatus lasso_follow(const Result *result, uint32_t start, Lasso *lasso, Context *ctx) {
  const Question *question = &result->question;
  const Strategy *strategy = result->strategy;
  const Rows *rows = &question->model->rows;
  SCOPED(interner_free) Interner seen = {0};
  OWNED Moves moves = {0};
  uint64_t position[2] = {start, 0};
  lasso->states.count = 0;
  for (uint64_t step = 0;; step++) {
    uint32_t state = (uint32_t)position[0];
    bool has_settled = step >= question->delay && position[1] + 1 >= strategy->memory;
    /* Until a timed strategy has made its last change, the step is part of what must repeat. */
    uint64_t key[] = {state, position[1], strategy->kind == STRATEGY_TABLE || has_settled ? UNBOUNDED : step};
    TRY(context_tick(ctx, 16));
    TRY(interner_add(&seen, (Key){0, key, sizeof key}, &lasso->loop, ctx));
    if (lasso->loop < step) return shorten(lasso), ALEA_OK;
    lasso->loop = NONE;
    if (strategy->kind == STRATEGY_TABLE && move_table_find(&strategy->table, state, (uint32_t)position[1]) == NONE)
      return ALEA_OK;
    PUSH(lasso->states, state);
    if (result_is_plain(result) && is_decided(result, state, step)) return ALEA_OK;
    TRY(strategy_moves(strategy, state, position[1], &moves, ctx));
    position[0] = rows->transitions[rows->first_transition[moves.items[0].choice]].target;
    position[1] = moves.items[0].memory;
  }
}
