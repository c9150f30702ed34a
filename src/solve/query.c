/* Fills in the question from the query, as the objective's row in model/objective.c directs, and calls the solver. */
#include "solve/query.h"

#include "solve/dispatch.h"

/* A run stops in the target, or outside the safe set, and in `avoid`. During a delay only `avoid` stops it. */
static AleaStatus pose_stop_set(const Query *query, Question *question, Context *ctx) {
  bool is_safety = OBJECTIVES[query->objective].set_role == SET_SAFE;
  question_stop_in(question, query->set);
  if (is_safety) bitset_invert(&question->stop);
  if (query->avoid) question_stop_in(question, query->avoid);
  if (query->delay == 0) return ALEA_OK;
  question->delay_payoff = is_safety ? NUMBER_ONE : NUMBER_ZERO;
  return query->avoid ? bitset_copy(&question->delay_stop, query->avoid, ctx)
                      : bitset_init(&question->delay_stop, question->stop.size, false, ctx);
}

static AleaStatus pose_set(const Query *query, Question *question, Context *ctx) {
  const ObjectiveTraits *traits = &OBJECTIVES[query->objective];
  if (traits->set_role == SET_COUNTED) return question_count_steps_in(question, query->set, ctx);
  if (traits->set_role == SET_RECURRING) return bitset_copy(&question->recurring, query->set, ctx);
  if (!query->is_instant) TRY(pose_stop_set(query, question, ctx));
  return traits->is_probability ? question_pay_in(question, query->set, ctx) : ALEA_OK;
}

/* A discount of 1 leaves the plain sum, and one of 0 the first step. */
static AleaStatus pose_discount(mpq_srcptr discount, Question *question, Context *ctx) {
  bool is_zero = mpq_sgn(discount) == 0;
  if (!is_zero && mpq_cmp_ui(discount, 1, 1) != 0)
    return numbers_intern(&question->amounts, discount, &question->discount, ctx);
  question->objective = OBJECTIVE_TOTAL;
  if (is_zero && question->horizon > 1) question->horizon = 1;
  return ALEA_OK;
}

static AleaStatus pose_rewards(const Query *query, Question *question, Context *ctx) {
  QueryReward step = query->reward, terminal = query->terminal;
  if (query->is_instant) return question_set_instant(question, step.reward, step.numbers, ctx);
  if (!question->reward) TRY(question_set_reward(question, step.reward, step.numbers, ctx));
  if (terminal.reward) TRY(question_set_terminal(question, terminal.reward, terminal.numbers, ctx));
  if (query->discount) TRY(pose_discount(query->discount, question, ctx));
  if (!query->threshold) return ALEA_OK;
  uint32_t threshold;
  TRY(numbers_intern(&question->amounts, query->threshold, &threshold, ctx));
  return question_require_average(question, threshold, ctx);
}

AleaStatus query_solve(const Query *query, const SolveOptions *options, Result **result, Context *ctx) {
  TRY(result_new(query->model, query->objective, query->maximise, result, ctx));
  Question *question = &(*result)->question;
  question->delay = query->delay;
  question->horizon = query->horizon;
  if (query->opponent) TRY(bitset_copy(&question->opponent, query->opponent, ctx));
  if (query->set) TRY(pose_set(query, question, ctx));
  if (OBJECTIVES[query->objective].takes_reward || query->threshold) TRY(pose_rewards(query, question, ctx));
  const Solver *solver;
  TRY(solver_find(question, &solver, ctx));
  return solver->whole ? solver->whole(*result, query, options, ctx) : solve(*result, options, ctx);
}
