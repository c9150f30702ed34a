#include "solve/games/best_response.h"

#include <string.h>

enum { STALLING_SWEEPS = 400 };

static const double FINEST_PRECISION = 1e-13, REFINEMENT = 1e-4;

AleaStatus duel_init(Duel *duel, Result *result, const SolveOptions *options, Context *ctx) {
  const Question *question = &result->question;
  const Rows *rows = &question->model->rows;
  *duel = (Duel){result, question, rows, options, {options->method, options->precision / 3}};
  duel->signed_scale = question_signed_scale(question);
  TRY(bitset_copy(&duel->states[!question->maximise], &question->opponent, ctx));
  TRY(bitset_complement(&duel->states[question->maximise], &question->opponent, ctx));
  TRY_POINTER(duel->choice = memory_duplicate(rows->first_choice, rows->state_count, sizeof *duel->choice));
  NEW(duel->response, rows->state_count);
  return bitset_complement(&duel->open, &question->stop, ctx);
}

void duel_free(Duel *duel) {
  for (int aiming = 0; aiming < 2; aiming++) {
    bitset_free(&duel->states[aiming]);
    values_free(&duel->values[aiming]);
    values_free(&duel->bias[aiming]);
  }
  free(duel->choice);
  free(duel->response);
  bitset_free(&duel->open);
}

AleaStatus solve_alone(const Question *posed, const Bitset *choices, bool maximise, const SolveOptions *options,
                       Result **answer, Context *ctx) {
  OWNED Indices origin = {0};
  result_release(answer);
  TRY(result_new(posed->model, posed->forever, maximise, answer, ctx));
  TRY(question_restrict(posed, (Part){choices}, maximise, &(*answer)->question, &origin, ctx));
  (*answer)->is_inner = true;
  return solve(*answer, options, ctx);
}

/* A response may lack the rewards of one sign, and so measure its precision otherwise than the game does. */
static bool is_precise(const Duel *duel, const Values *values) {
  for (uint32_t state = 0; duel->signed_scale > 0 && !duel->options.exact && state < values->count; state++)
    if (interval_gap(values->bounds[state], duel->signed_scale) > duel->asked->precision / 2.5) return false;
  return true;
}

static void keep_answer(Duel *duel, Aiming responder, Result *answer) {
  Stats *stats = &duel->result->stats;
  const uint32_t *first = answer->question.model->rows.first_choice;
  SWAP(duel->values[responder], answer->values);
  SWAP(duel->bias[responder], answer->bias);
  EACH_MEMBER (state, &duel->open)
    duel->response[state] = duel->rows->first_choice[state] + answer->strategy->choice[state] - first[state];
  stats->unknowns = answer->stats.unknowns;
  stats->components = answer->stats.components;
  stats->largest_component = answer->stats.largest_component;
  stats->sweeps += answer->stats.sweeps;
  stats->policies += answer->stats.policies;
  stats->pivots += answer->stats.pivots;
  stats->responses++;
  /* The next problem is much like this one, so it need not try iteration first either. */
  bool iteration_stalled = answer->stats.by_elimination && answer->stats.sweeps >= STALLING_SWEEPS;
  if (iteration_stalled && !answer->stats.by_iteration) duel->options.method = METHOD_POLICY_ITERATION;
}

AleaStatus duel_respond(Duel *duel, Aiming responder, const Question *posed, const Bitset *choices, Context *ctx) {
  SCOPED(bitset_free) Bitset fixing = {0};
  SCOPED(result_release) Result *answer = NULL;
  if (!choices) TRY(choices_fixing(duel->rows, &duel->states[!responder], duel->choice, &fixing, ctx));
  for (;;) {
    TRY(solve_alone(posed, choices ? choices : &fixing, responder == MAXIMISER, &duel->options, &answer, ctx));
    if (is_precise(duel, &answer->values)) break;
    TRY(duel_refine(duel, ctx));
  }
  keep_answer(duel, responder, answer);
  return ALEA_OK;
}

static bool is_decided_at(const Duel *duel, uint32_t state) {
  const Values *lower = &duel->values[MINIMISER], *upper = &duel->values[MAXIMISER];
  Interval bounds = {lower->bounds[state].lower, upper->bounds[state].upper};
  if (interval_is_infinite(lower->bounds[state]) || interval_is_infinite(upper->bounds[state]))
    return interval_is_infinite(bounds);
  mpq_srcptr least = values_exact(lower, state), most = values_exact(upper, state);
  if (least && most && mpq_equal(least, most)) return true;
  return !duel->asked->exact && interval_gap(bounds, duel->signed_scale) <= duel->asked->precision;
}

bool duel_is_decided(const Duel *duel) {
  const Transitions *initial = &duel->question->model->initial;
  const SolveOptions *asked = duel->asked;
  bool start_suffices = asked->initial_only && asked->without_strategy && !duel->question->delay;
  for (size_t i = 0; i < (start_suffices ? initial->count : duel->rows->state_count); i++)
    if (!is_decided_at(duel, start_suffices ? initial->items[i].target : (uint32_t)i)) return false;
  return true;
}

AleaStatus duel_refine(Duel *duel, Context *ctx) {
  SolveOptions *options = &duel->options;
  if (options->exact) return FAIL(ALEA_LIMIT, "strategy improvement has stalled");
  options->exact = duel->asked->exact || options->precision <= FINEST_PRECISION;
  options->precision = options->exact ? 1e-9 : fmax(options->precision * REFINEMENT, FINEST_PRECISION);
  options->method = METHOD_AUTO;
  return ALEA_OK;
}

/* The best response to any strategy is a bound. */
static void keep_partial_bounds(const Duel *duel) {
  const Question *question = duel->question;
  FRACTION(sum);
  if (question->delay || (question->forever != FOREVER_LOSES && question->forever != FOREVER_WINS)) return;
  for (int upper = 0; upper < 2; upper++) {
    const Values *values = &duel->values[upper ? MAXIMISER : MINIMISER];
    if (values->count == 0) continue;
    double bound = values_side_at_start(values, question->model, upper, sum);
    result_reach(duel->result, upper ? (Interval){0, bound} : (Interval){bound, 1});
  }
}

AleaStatus solve_game(Result *result, const SolveOptions *options, Context *ctx) {
  const Question *question = &result->question;
  SCOPED(duel_free) Duel duel = {0};
  TRY(duel_init(&duel, result, options, ctx));
  AleaStatus status =
      question_is_probability(question) ? duel_for_probability(&duel, ctx) : duel_for_reward(&duel, ctx);
  if (status == ALEA_TIMEOUT) keep_partial_bounds(&duel);
  TRY(status);
  TRY(values_join(question->delay ? &result->after_delay : &result->values, &duel.values[MINIMISER],
                  &duel.values[MAXIMISER], ctx));
  SWAP(result->bias, duel.bias[!question->maximise]);
  SWAP(result->counter_bias, duel.bias[question->maximise]);
  if (result->strategy) memcpy(result->strategy->choice, duel.choice, duel.rows->state_count * sizeof *duel.choice);
  if (result->stats.responses == 0) return ALEA_OK;
  uint32_t infinite = 0;
  for (uint32_t state = 0; question->forever == FOREVER_KEEPS_SUM && state < result->values.count; state++)
    infinite += interval_is_infinite(result->values.bounds[state]);
  if (infinite)
    TRY(result_add_step(result, ctx,
                        "In %s the value is infinite, since one player can force a chance of collecting for ever.",
                        phrase_count(infinite, "state").text));
  return result_add_step(result, ctx, "The best response to each strategy proves one bound%s (%s in all).",
                         duel.options.exact ? ", in fractions" : "",
                         phrase_count(result->stats.responses, "one-player problem").text);
}
