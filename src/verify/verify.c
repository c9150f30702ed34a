/* The small checks that the arguments for all kinds of witness share: that the bounds shown enclose the values proved,
 * that a strategy takes only its states' own choices, and that an inner question is the expected one. */
#include "verify/verify.h"

static AleaStatus check_values(const Model *model, const Values *values, Context *ctx) {
  for (uint32_t state = 0; state < values->count; state++) {
    Interval bounds = values->bounds[state];
    bool sound = bounds.lower <= bounds.upper;
    if (values->sharp && values->sharp[state].lower != NONE)
      sound &= bounds.lower <= numbers_bounds(&values->fractions, values->sharp[state].lower).lower &&
               bounds.upper >= numbers_bounds(&values->fractions, values->sharp[state].upper).upper;
    else
      sound &= bounds.lower == bounds.upper || (isfinite(bounds.lower) && isfinite(bounds.upper));
    if (!sound)
      return FAIL(ALEA_REFUTED, "in state %s the bounds [%g, %g] do not enclose the value",
                  model_state_phrase(model, state).text, bounds.lower, bounds.upper);
  }
  return ALEA_OK;
}

AleaStatus verify_enclosures(const Result *result, Context *ctx) {
  TRY(check_values(result->question.model, &result->values, ctx));
  return result_is_plain(result) ? check_values(result->question.model, &result->witness.after_delay, ctx) : ALEA_OK;
}

bool verify_follows(const Values *shown, uint32_t state, const Values *proved, uint32_t source) {
  mpq_srcptr exact = values_exact(shown, state), proved_exact = values_exact(proved, source);
  return shown->bounds[state].lower <= proved->bounds[source].lower &&
         shown->bounds[state].upper >= proved->bounds[source].upper &&
         (!exact || (proved_exact && mpq_equal(exact, proved_exact)));
}

AleaStatus verify_asks_to_reach(const Question *question, bool maximise, Context *ctx) {
  bool holds = question->maximise == maximise &&
               question->objective == (maximise ? OBJECTIVE_REACH : OBJECTIVE_SAFETY) && !question->reward &&
               question->discount == NUMBER_ONE && question->horizon == UNBOUNDED && !question->delay &&
               !question_is_game(question);
  EACH_MEMBER (state, &question->stop)
    holds &= amount_at(question->payoff, state) == (maximise ? NUMBER_ONE : NUMBER_ZERO);
  return holds ? ALEA_OK : FAIL(ALEA_REFUTED, "what was solved is not the probability of reaching a good component");
}

static bool is_choice_of(const Rows *rows, uint32_t state, uint32_t choice) {
  return state < rows->state_count && rows->first_choice[state] <= choice && choice < rows->first_choice[state + 1];
}

AleaStatus verify_choices(const Strategy *strategy, Context *ctx) {
  const Rows *rows = &strategy->model->rows;
  bool holds = true;
  for (uint32_t state = 0; state < rows->state_count; state++)
    holds &= is_choice_of(rows, state, strategy->choice[state]) &&
             (!strategy->attractor || is_choice_of(rows, state, strategy->attractor[state])) &&
             (!strategy->pump || strategy->pump[state] == NONE || is_choice_of(rows, state, strategy->pump[state]));
  EACH_ITEM (timed, strategy->timed) holds &= is_choice_of(rows, timed->state, timed->choice);
  for (size_t i = 1; i < strategy->table.first_move.count; i++)
    holds &= strategy->table.first_move.items[i - 1] < strategy->table.first_move.items[i];
  return holds ? ALEA_OK : FAIL(ALEA_REFUTED, "the strategy lacks a move, or takes a choice of another state");
}

AleaStatus verify_adopted(const Result *result, const Result *inner, Context *ctx) {
  TRY(verify(inner, inner->strategy, ctx));
  for (uint32_t state = 0; state < result->values.count; state++)
    if (!verify_follows(&result->values, state, &inner->values, state))
      return FAIL(ALEA_REFUTED, "in state %s the value is not the one that is proved for the reduced question",
                  model_state_phrase(result->question.model, state).text);
  return ALEA_OK;
}
