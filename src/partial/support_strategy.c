/* Compiles a strategy on belief supports into a finite-state controller. The memory is the last move and, for an
 * iteration, whether it is to end. Together with the observation, that gives the current support. An iteration ends
 * with a fixed probability at each step, so it needs no counter; the controller then acts as if the state were
 * recurrent. */
#include "partial/knowledge_graph.h"
#include "strategy/finite_memory.h"

typedef struct {
  uint32_t move; /* NONE at the start */
  uint32_t ends;
} MemoryState;

typedef struct {
  Supports *supports;
  const SupportMoves *moves;
  mpq_srcptr exit_probability;
  Strategy *strategy;
  Interner memories;
  /* By position: the support to draw a move in, or with `is_sharp` the number of the move that goes on. */
  SupportMoves pending_moves;
  SupportStep step;
} Compiler;

static void compiler_free(Compiler *compiler) {
  interner_free(&compiler->memories);
  free(compiler->pending_moves.items);
  step_free(&compiler->step);
}

/* Adds the memory state's positions if it is new. The compiler's step must be that of the state's move. */
static AleaStatus add_memory_state(Compiler *compiler, MemoryState state, uint32_t *memory, Context *ctx) {
  const SupportStep *step = &compiler->step;
  uint32_t known = interner_count(&compiler->memories), position;
  TRY(interner_add(&compiler->memories, (Key){0, &state, sizeof state}, memory, ctx));
  for (size_t i = 0; *memory == known && i < step->outcomes.count; i++) {
    SupportMove pending = {step->outcomes.items[i]};
    const SupportMove *last = state.move == NONE ? NULL : &compiler->moves->items[state.move];
    TRY(table_add_position(compiler->strategy,
                           (TablePosition){supports_observation(compiler->supports, pending.support), *memory},
                           &position, ctx));
    if (last && last->is_sharp && last->support == pending.support)
      pending = state.ends ? (SupportMove){step->recurrent} : (SupportMove){state.move, 0, true};
    PUSH(compiler->pending_moves, pending);
  }
  return ALEA_OK;
}

static AleaStatus add_support_move(Compiler *compiler, uint32_t number, size_t alternatives, Context *ctx) {
  SupportMove move = compiler->moves->items[number];
  FRACTION(weight);
  FRACTION(ending);
  uint32_t memory;
  TRY(supports_step(compiler->supports, move.support, move.action, &compiler->step, ctx));
  mpq_set_ui(weight, 1, alternatives);
  if (move.is_sharp && compiler->step.recurrent != NONE) {
    mpq_mul(ending, weight, compiler->exit_probability);
    mpq_sub(weight, weight, ending);
  }
  for (uint32_t ends = 0; ends <= (mpq_sgn(ending) != 0); ends++) {
    TRY(add_memory_state(compiler, (MemoryState){number, ends}, &memory, ctx));
    TRY(table_add_move(compiler->strategy, (Move){move.action, memory}, ends ? ending : weight, ctx));
  }
  return ALEA_OK;
}

AleaStatus support_strategy_controller(Supports *supports, Model *model, const SupportMoves *moves,
                                       mpq_srcptr exit_probability, Strategy **strategy, Context *ctx) {
  strategy_release(strategy);
  TRY(table_start(model, strategy, ctx));
  SCOPED(compiler_free) Compiler compiler = {supports, moves, exit_probability, *strategy};
  uint32_t start;
  TRY(supports_start(supports, &compiler.step, ctx));
  TRY(add_memory_state(&compiler, (MemoryState){NONE}, &start, ctx));
  for (size_t position = 0; position < compiler.pending_moves.count; position++) {
    SupportMove pending = compiler.pending_moves.items[position];
    uint32_t first = pending.is_sharp ? pending.support : support_moves_from(moves, pending.support);
    uint32_t end = pending.is_sharp ? first + 1 : support_moves_from(moves, pending.support + 1);
    for (uint32_t number = first; number < end; number++) TRY(add_support_move(&compiler, number, end - first, ctx));
    TRY(table_end_position(*strategy, NONE, ctx));
  }
  table_finish_observing(*strategy, interner_count(&compiler.memories));
  return ALEA_OK;
}
