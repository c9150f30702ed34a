/* Solves the part without a horizon first, since backward induction over a delay starts from its values. If rounding
 * leaves the bounds of backward induction too wide, all is done again in fractions. */
#include "solve/solve.h"

#include "numeric/horizon.h"
#include "solve/dispatch.h"

static AleaStatus solve_unbounded(Result *result, const Solver *solver, const SolveOptions *options, Context *ctx) {
  if (solver->two_players) return solve_game(result, solver->two_players, options, ctx);
  SCOPED(reduction_free) Reduction reduction = {0};
  TRY(reduction_init(&reduction, result, options, ctx));
  TRY(solver->one_player(&reduction, ctx));
  return reduction_finish(&reduction, ctx);
}

static AleaStatus solve_steps(Result *result, const SolveOptions *options, Context *ctx) {
  const Question *question = &result->question;
  uint64_t steps = question->delay + (question->horizon == UNBOUNDED ? 0 : question->horizon);
  uint64_t earlier_sweeps = result->stats.sweeps;
  TRY(options->exact ? horizon_solve_exactly(result, ctx) : horizon_bound(result, options, ctx));
  uint64_t done = result->stats.sweeps - earlier_sweeps;
  TRY(result_add_step(result, ctx, "Backward induction covers %s, %s.", phrase_count(steps, "step").text,
                      options->exact ? "in fractions" : "rounding each bound outwards"));
  if (done == steps) return ALEA_OK;
  return result_add_step(result, ctx, "After %s both bounds repeat to the last bit, so the other steps change nothing.",
                         phrase_count(done, "step").text);
}

static AleaStatus note_stop_states(Result *result, Context *ctx) {
  const Question *question = &result->question;
  uint32_t count = bitset_count(&question->stop);
  if (count == 0 || result->is_inner) return ALEA_OK;
  Phrase first = model_state_phrase(question->model, bitset_next(&question->stop, 0));
  if (count == 1) return result_add_step(result, ctx, "A run is decided when it enters the state %s.", first.text);
  return result_add_step(result, ctx, "A run is decided when it enters one of %s, such as %s.",
                         phrase_count(count, "state").text, first.text);
}

static AleaStatus hand_out_strategies(Result *result, Context *ctx) {
  TRY(strategy_split(result->strategy, &result->question.opponent, &result->counter, ctx));
  if (!result->witness.needs_certificate) return ALEA_OK;
  Strategy *even = result->question.maximise ? result->strategy : result->counter;
  even->kind = STRATEGY_CERTIFIED;
  even->memory = MEMORY_UNBOUNDED;
  even->certificate = result->witness.certificate;
  even->certificate->references++;
  return ALEA_OK;
}

static AleaStatus solve_once(Result *result, const SolveOptions *options, Context *ctx) {
  const Question *question = &result->question;
  const Solver *solver;
  TRY(solver_find(question, &solver, ctx));
  if (solver->whole)
    return FAIL(ALEA_UNSUPPORTED, "the objective %s has no Bellman equation here", question_traits(question)->name);
  strategy_release(&result->strategy);
  result->steps.count = 0;
  result->stats = (Stats){0};
  if (!options->without_strategy) TRY(strategy_new(question->model, &result->strategy, ctx));
  TRY(note_stop_states(result, ctx));
  if (question->horizon == UNBOUNDED) TRY(solve_unbounded(result, solver, options, ctx));
  if (question->horizon != UNBOUNDED || question->delay) TRY(solve_steps(result, options, ctx));
  return ALEA_OK;
}

/* Rounding is the only error of backward induction, but it can exceed a very fine precision. */
static bool steps_are_tight(const Result *result, const SolveOptions *options) {
  const Question *question = &result->question;
  if (options->exact || options->qualitative_only || (question->horizon == UNBOUNDED && !question->delay)) return true;
  const Transitions *initial = &question->model->initial;
  double scale = question_signed_scale(question);
  for (size_t i = 0; i < (options->initial_only ? initial->count : result->values.count); i++) {
    Interval bounds = result->values.bounds[options->initial_only ? initial->items[i].target : i];
    if (!(interval_gap(bounds, scale) <= options->precision)) return false;
  }
  return true;
}

AleaStatus solve(Result *result, const SolveOptions *options, Context *ctx) {
  double start = clock_seconds();
  if (question_is_probability(&result->question)) result_narrow_bounds(result, (Interval){0, 1});
  if (result->question.objective == OBJECTIVE_MEAN_PAYOFF)
    result_narrow_bounds(result, question_reward_range(&result->question));
  TRY(solve_once(result, options, ctx));
  if (!steps_are_tight(result, options)) {
    result_narrow_to_values(result, &result->values);
    SolveOptions exactly = *options;
    exactly.exact = true;
    TRY(solve_once(result, &exactly, ctx));
  }
  if (result->strategy && question_is_game(&result->question)) TRY(hand_out_strategies(result, ctx));
  result->stats.seconds = clock_seconds() - start;
  return ALEA_OK;
}
