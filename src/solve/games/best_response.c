/* A best response is an ordinary call of `solve` on the model restricted to the allowed choices. Its precision starts
 * at a third of the one asked for, and is refined while the two bounds stay too far apart. */
#include "solve/games/best_response.h"

#include <string.h>

enum { STALLING_SWEEPS = 400 };

static const double FINEST_PRECISION = 1e-13, REFINEMENT = 1e-4;

AleaStatus game_solver_init(GameSolver *solver, Result *result, const SolveOptions *options, Context *ctx) {
  const Question *question = &result->question;
  const Rows *rows = &question->model->rows;
  *solver = (GameSolver){result, question, rows, options, {options->method, options->precision / 3}};
  solver->signed_scale = question_signed_scale(question);
  TRY(bitset_copy(&solver->states[!question->maximise], &question->opponent, ctx));
  TRY(bitset_complement(&solver->states[question->maximise], &question->opponent, ctx));
  TRY_POINTER(solver->choice = memory_duplicate(rows->first_choice, rows->state_count, sizeof *solver->choice));
  NEW(solver->response, rows->state_count);
  return bitset_complement(&solver->maybe, &question->stop, ctx);
}

void game_solver_free(GameSolver *solver) {
  for (int player = 0; player < 2; player++) {
    bitset_free(&solver->states[player]);
    values_free(&solver->values[player]);
    values_free(&solver->bias[player]);
  }
  free(solver->choice);
  free(solver->response);
  bitset_free(&solver->maybe);
}

AleaStatus solve_one_player(const Question *posed, const Bitset *choices, bool maximise, const SolveOptions *options,
                            Result **answer, Context *ctx) {
  OWNED Indices origin = {0};
  result_release(answer);
  TRY(result_new(posed->model, posed->objective, maximise, answer, ctx));
  TRY(question_restrict(posed, (Part){choices}, maximise, &(*answer)->question, &origin, ctx));
  (*answer)->is_inner = true;
  return solve(*answer, options, ctx);
}

/* A response may lack the rewards of one sign, and so measure its precision otherwise than the game does. */
static bool is_precise(const GameSolver *solver, const Values *values) {
  for (uint32_t state = 0; solver->signed_scale > 0 && !solver->options.exact && state < values->count; state++)
    if (interval_gap(values->bounds[state], solver->signed_scale) > solver->asked->precision / 2.5) return false;
  return true;
}

static void keep_answer(GameSolver *solver, Player responder, Result *answer) {
  Stats *stats = &solver->result->stats;
  const uint32_t *first = answer->question.model->rows.first_choice;
  SWAP(solver->values[responder], answer->values);
  SWAP(solver->bias[responder], answer->witness.bias);
  EACH_MEMBER (state, &solver->maybe)
    solver->response[state] = solver->rows->first_choice[state] + answer->strategy->choice[state] - first[state];
  stats->unknowns = answer->stats.unknowns;
  stats->components = answer->stats.components;
  stats->largest_component = answer->stats.largest_component;
  stats->sweeps += answer->stats.sweeps;
  stats->cycles += answer->stats.cycles;
  stats->policies += answer->stats.policies;
  stats->pivots += answer->stats.pivots;
  stats->responses++;
  /* The next problem is much like this one, so it need not try iteration first either. */
  bool iteration_stalled = answer->stats.by_elimination && answer->stats.sweeps >= STALLING_SWEEPS;
  if (iteration_stalled && !answer->stats.by_iteration && !answer->stats.by_multigrid)
    solver->options.method = METHOD_POLICY_ITERATION;
}

AleaStatus game_respond(GameSolver *solver, Player responder, const Question *posed, const Bitset *choices,
                        Context *ctx) {
  SCOPED(bitset_free) Bitset fixing = {0};
  SCOPED(result_release) Result *answer = NULL;
  if (!choices) TRY(choices_fixing(solver->rows, &solver->states[!responder], solver->choice, &fixing, ctx));
  for (;;) {
    TRY(solve_one_player(posed, choices ? choices : &fixing, responder == MAXIMISER, &solver->options, &answer, ctx));
    if (is_precise(solver, &answer->values)) break;
    TRY(game_refine(solver, ctx));
  }
  keep_answer(solver, responder, answer);
  return ALEA_OK;
}

static bool is_decided_at(const GameSolver *solver, uint32_t state) {
  const Values *lower = &solver->values[MINIMISER], *upper = &solver->values[MAXIMISER];
  Interval bounds = {lower->bounds[state].lower, upper->bounds[state].upper};
  if (interval_is_infinite(lower->bounds[state]) || interval_is_infinite(upper->bounds[state]))
    return interval_is_infinite(bounds);
  mpq_srcptr least = values_exact(lower, state), most = values_exact(upper, state);
  if (least && most && mpq_equal(least, most)) return true;
  return !solver->asked->exact && interval_gap(bounds, solver->signed_scale) <= solver->asked->precision;
}

bool game_is_decided(const GameSolver *solver) {
  const Transitions *initial = &solver->question->model->initial;
  const SolveOptions *asked = solver->asked;
  bool start_suffices = asked->initial_only && asked->without_strategy && !solver->question->delay;
  for (size_t i = 0; i < (start_suffices ? initial->count : solver->rows->state_count); i++)
    if (!is_decided_at(solver, start_suffices ? initial->items[i].target : (uint32_t)i)) return false;
  return true;
}

AleaStatus game_refine(GameSolver *solver, Context *ctx) {
  SolveOptions *options = &solver->options;
  if (options->exact) return FAIL(ALEA_LIMIT, "strategy improvement has stalled");
  options->exact = solver->asked->exact || options->precision <= FINEST_PRECISION;
  options->precision = options->exact ? 1e-9 : fmax(options->precision * REFINEMENT, FINEST_PRECISION);
  options->method = METHOD_AUTO;
  return ALEA_OK;
}

/* The best response to any strategy is a bound. */
static void keep_partial_bounds(const GameSolver *solver) {
  const Question *question = solver->question;
  FRACTION(sum);
  if (question->delay || (question->objective != OBJECTIVE_REACH && question->objective != OBJECTIVE_SAFETY)) return;
  for (int upper = 0; upper < 2; upper++) {
    const Values *values = &solver->values[upper ? MAXIMISER : MINIMISER];
    if (values->count == 0) continue;
    double bound = values_side_at_start(values, question->model, upper, sum);
    result_narrow_bounds(solver->result, upper ? (Interval){0, bound} : (Interval){bound, 1});
  }
}

AleaStatus solve_game(Result *result, GameObjective *objective, const SolveOptions *options, Context *ctx) {
  const Question *question = &result->question;
  SCOPED(game_solver_free) GameSolver solver = {0};
  TRY(game_solver_init(&solver, result, options, ctx));
  AleaStatus status = objective(&solver, ctx);
  if (status == ALEA_TIMEOUT) keep_partial_bounds(&solver);
  TRY(status);
  TRY(values_join(question->delay ? &result->witness.after_delay : &result->values, &solver.values[MINIMISER],
                  &solver.values[MAXIMISER], ctx));
  SWAP(result->witness.bias, solver.bias[!question->maximise]);
  SWAP(result->witness.counter_bias, solver.bias[question->maximise]);
  if (result->strategy)
    memcpy(result->strategy->choice, solver.choice, solver.rows->state_count * sizeof *solver.choice);
  if (result->stats.responses == 0) return ALEA_OK;
  uint32_t infinite = 0;
  for (uint32_t state = 0; question->objective == OBJECTIVE_TOTAL && state < result->values.count; state++)
    infinite += interval_is_infinite(result->values.bounds[state]);
  if (infinite)
    TRY(result_add_step(result, ctx,
                        "In %s the value is infinite, since one player can force a chance of collecting for ever.",
                        phrase_count(infinite, "state").text));
  return result_add_step(result, ctx, "The best response to each strategy proves one bound%s (%s in all).",
                         solver.options.exact ? ", in fractions" : "",
                         phrase_count(result->stats.responses, "one-player problem").text);
}
