/* The memory is the last tactic and, for an iteration, whether it is to end; with the observation, that gives the
 * support. */
#include "partial/knowledge_graph.h"
#include "strategy/finite_memory.h"

typedef struct {
  uint32_t tactic; /* NONE at the start */
  uint32_t ends;
} Recollection;

typedef struct {
  Supports *supports;
  const Tactics *tactics;
  mpq_srcptr haste;
  Strategy *strategy;
  Interner memories;
  Tactics duties; /* by position: the support, or with `is_sharp` the number of the tactic that goes on */
  SupportStep step;
} Compiler;

static void compiler_free(Compiler *compiler) {
  interner_free(&compiler->memories);
  free(compiler->duties.items);
  step_free(&compiler->step);
}

/* Adds the memory's positions if it is new. The compiler's step is the tactic's own. */
static AleaStatus remember(Compiler *compiler, Recollection recollection, uint32_t *memory, Context *ctx) {
  const SupportStep *step = &compiler->step;
  uint32_t known = interner_count(&compiler->memories), position;
  TRY(interner_add(&compiler->memories, (Key){0, &recollection, sizeof recollection}, memory, ctx));
  for (size_t i = 0; *memory == known && i < step->outcomes.count; i++) {
    Tactic duty = {step->outcomes.items[i]};
    const Tactic *last = recollection.tactic == NONE ? NULL : &compiler->tactics->items[recollection.tactic];
    TRY(table_add_position(compiler->strategy,
                           (TablePosition){supports_observation(compiler->supports, duty.support), *memory}, &position,
                           ctx));
    if (last && last->is_sharp && last->support == duty.support)
      duty = recollection.ends ? (Tactic){step->recurrent} : (Tactic){recollection.tactic, 0, true};
    PUSH(compiler->duties, duty);
  }
  return ALEA_OK;
}

static AleaStatus add_tactic(Compiler *compiler, uint32_t number, size_t alternatives, Context *ctx) {
  Tactic tactic = compiler->tactics->items[number];
  FRACTION(weight);
  FRACTION(ending);
  uint32_t memory;
  TRY(supports_step(compiler->supports, tactic.support, tactic.action, &compiler->step, ctx));
  mpq_set_ui(weight, 1, alternatives);
  if (tactic.is_sharp && compiler->step.recurrent != NONE) {
    mpq_mul(ending, weight, compiler->haste);
    mpq_sub(weight, weight, ending);
  }
  for (uint32_t ends = 0; ends <= (mpq_sgn(ending) != 0); ends++) {
    TRY(remember(compiler, (Recollection){number, ends}, &memory, ctx));
    TRY(table_add_move(compiler->strategy, (Move){tactic.action, memory}, ends ? ending : weight, ctx));
  }
  return ALEA_OK;
}

AleaStatus tactics_controller(Supports *supports, Model *model, const Tactics *tactics, mpq_srcptr haste,
                              Strategy **strategy, Context *ctx) {
  strategy_release(strategy);
  TRY(table_start(model, strategy, ctx));
  SCOPED(compiler_free) Compiler compiler = {supports, tactics, haste, *strategy};
  uint32_t start;
  TRY(supports_start(supports, &compiler.step, ctx));
  TRY(remember(&compiler, (Recollection){NONE}, &start, ctx));
  for (size_t position = 0; position < compiler.duties.count; position++) {
    Tactic duty = compiler.duties.items[position];
    uint32_t first = duty.is_sharp ? duty.support : tactics_from(tactics, duty.support);
    uint32_t end = duty.is_sharp ? first + 1 : tactics_from(tactics, duty.support + 1);
    for (uint32_t number = first; number < end; number++) TRY(add_tactic(&compiler, number, end - first, ctx));
    TRY(table_end_position(*strategy, NONE, ctx));
  }
  table_finish_observing(*strategy, interner_count(&compiler.memories));
  return ALEA_OK;
}
