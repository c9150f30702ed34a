/* Backward induction in fractions, which ends a phase early once a step changes no value. The file also has the record
 * of choices that it shares with the version in doubles. */
#include "numeric/horizon.h"

AleaStatus choice_log_init(ChoiceLog *choice_log, const Result *result, Context *ctx) {
  const Question *question = &result->question;
  choice_log->strategy = result->strategy;
  choice_log->final_step = question->horizon == UNBOUNDED ? UNBOUNDED : question->delay + question->horizon - 1;
  if (!result->strategy) return ALEA_OK;
  TRY_POINTER(choice_log->choice =
                  memory_duplicate(result->strategy->choice, model_size(question->model), sizeof(uint32_t)));
  return ALEA_OK;
}

void choice_log_free(ChoiceLog *choice_log) {
  free(choice_log->choice);
  free(choice_log->changes.items);
}

AleaStatus choice_log_note(ChoiceLog *choice_log, uint32_t state, uint64_t step, Context *ctx) {
  if (step == choice_log->final_step)
    choice_log->strategy->choice[state] = choice_log->choice[state];
  else
    PUSH(choice_log->changes, (TimedChoice){state, choice_log->choice[state], step});
  return ALEA_OK;
}

AleaStatus choice_log_finish(ChoiceLog *choice_log, Context *ctx) {
  return choice_log->strategy ? strategy_make_timed(choice_log->strategy, &choice_log->changes, ctx) : ALEA_OK;
}

typedef struct {
  const Question *question;
  ChoiceLog choice_log;
  Fractions later, now;
} Induction;

static void induction_free(Induction *induction) {
  choice_log_free(&induction->choice_log);
  fractions_free(&induction->later);
  fractions_free(&induction->now);
}

/* Of equally good choices it keeps the one of the later step, which arrives sooner and needs no memory. */
static AleaStatus update_state(Induction *induction, const Phase *phase, uint32_t state, uint64_t step, Context *ctx) {
  const Question *question = induction->question;
  const Model *model = question->model;
  uint32_t kept = induction->choice_log.choice ? induction->choice_log.choice[state] : NONE, chosen = NONE;
  bool maximise = question->maximise != question_is_opponent(question, state);
  mpq_ptr best = induction->now.items[state];
  FRACTION(sum);
  FRACTION(scratch);
  EACH_CHOICE (choice, &model->rows, state) {
    mpq_set_ui(sum, 0, 1);
    EACH_TRANSITION (t, &model->rows, choice)
      rational_add_product(sum, numbers_exact(&model->numbers, t->probability), induction->later.items[t->target],
                           scratch);
    if (question->discount != NUMBER_ONE) mpq_mul(sum, sum, numbers_exact(&question->amounts, question->discount));
    mpq_add(sum, sum, numbers_exact(&question->amounts, amount_at(phase->reward, choice)));
    TRY(context_tick(ctx, rational_work(sum)));
    int order = chosen == NONE ? 1 : maximise ? mpq_cmp(sum, best) : mpq_cmp(best, sum);
    if (order < 0 || (order == 0 && choice != kept)) continue;
    mpq_swap(best, sum);
    chosen = choice;
  }
  if (kept == NONE || kept == chosen) return ALEA_OK;
  induction->choice_log.choice[state] = chosen;
  return choice_log_note(&induction->choice_log, state, step, ctx);
}

static AleaStatus run_phase(Induction *induction, const Phase *phase, Stats *stats, Context *ctx) {
  bool changed = true;
  for (uint64_t step = phase->end; changed && step-- > phase->first; stats->sweeps++) {
    changed = false;
    for (uint32_t state = 0; state < induction->now.count; state++) {
      if (bitset_has(phase->stop, state))
        mpq_set(induction->now.items[state], numbers_exact(&induction->question->amounts, phase_payoff(phase, state)));
      else
        TRY(update_state(induction, phase, state, step, ctx));
      changed |= !mpq_equal(induction->now.items[state], induction->later.items[state]);
    }
    SWAP(induction->now, induction->later);
  }
  return ALEA_OK;
}

AleaStatus horizon_solve_exactly(Result *result, Context *ctx) {
  const Question *question = &result->question;
  uint32_t size = model_size(question->model);
  SCOPED(induction_free) Induction induction = {.question = question};
  TRY(choice_log_init(&induction.choice_log, result, ctx));
  TRY(fractions_init(&induction.later, size, ctx));
  TRY(fractions_init(&induction.now, size, ctx));
  for (uint32_t state = 0; state < size; state++)
    mpq_set(induction.later.items[state], question->horizon == UNBOUNDED
                                              ? values_exact(&result->witness.after_delay, state)
                                              : numbers_exact(&question->amounts, amount_at(question->payoff, state)));
  Phase phases[2];
  for (int i = 0, count = question_phases(question, phases); i < count; i++)
    TRY(run_phase(&induction, &phases[i], &result->stats, ctx));
  TRY(values_init(&result->values, size, ctx));
  for (uint32_t state = 0; state < size; state++)
    TRY(values_set_exact(&result->values, state, induction.later.items[state], ctx));
  return choice_log_finish(&induction.choice_log, ctx);
}
