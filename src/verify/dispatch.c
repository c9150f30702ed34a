/* The tables from a witness to its check, and from an objective to the check of its endless runs. A missing entry is an
 * error, never a pass. */
#include "verify/unbounded.h"

static EndlessRunCheck *const ENDLESS_RUN_CHECKS[OBJECTIVE_COUNT] = {
    [OBJECTIVE_REACH] = endless_runs_lose,
    [OBJECTIVE_SAFETY] = endless_runs_win,
    [OBJECTIVE_BUCHI] = endless_runs_by_visits,
    [OBJECTIVE_PERSISTENCE] = endless_runs_by_staying,
    [OBJECTIVE_PARITY] = endless_runs_by_parity,
    [OBJECTIVE_TOTAL] = endless_runs_by_sum,
    [OBJECTIVE_DISCOUNTED] = endless_runs_add_nothing,
    [OBJECTIVE_MEAN_PAYOFF] = endless_runs_by_average,
    [OBJECTIVE_SHORTEST_PATH] = endless_runs_add_nothing,
    [OBJECTIVE_REACH_REWARD] = endless_runs_add_nothing,
};

static AleaStatus fail_without_check(const Result *result, Context *ctx) {
  return FAIL(ALEA_UNSUPPORTED, "there is no check for this witness of the objective %s",
              question_traits(&result->question)->name);
}

AleaStatus verify_endless_runs(const BellmanChecker *checker, const Claim *claim, Context *ctx) {
  EndlessRunCheck *check = ENDLESS_RUN_CHECKS[checker->question->objective];
  return check ? check(checker, claim, ctx) : fail_without_check(checker->result, ctx);
}

static AleaStatus verify_bellman(const Result *result, const Strategy *strategy, Context *ctx) {
  const Question *question = &result->question;
  if (question->horizon == UNBOUNDED) TRY(verify_unbounded(result, strategy, ctx));
  return question->horizon == UNBOUNDED && !question->delay ? ALEA_OK : verify_horizon(result, strategy, ctx);
}

/* The product with the memory is taken on trust. */
static AleaStatus verify_memory_product(const Result *result, Context *ctx) {
  EACH_ITEM (premise, result->witness.premises) TRY(verify(*premise, (*premise)->strategy, ctx));
  return verify_adopted(result, result->witness.reduced, ctx);
}

static const struct {
  AleaStatus (*one_player)(const Result *result, const Strategy *strategy, Context *ctx);
  AleaStatus (*two_players)(const Result *result, const Strategy *strategy, const Strategy *counter, Context *ctx);
  AleaStatus (*values_only)(const Result *result, Context *ctx); /* verify_replay then checks the strategies */
} WITNESS_CHECKS[WITNESS_KIND_COUNT] = {
    [WITNESS_BELLMAN] = {verify_bellman, verify_game},
    [WITNESS_PRODUCT] = {verify_omega, verify_game},
    [WITNESS_MEMORY_PRODUCT] = {.values_only = verify_memory_product},
    [WITNESS_AVERAGE_FORMULA] = {verify_averages},
    [WITNESS_BELIEFS] = {verify_pomdp},
};

AleaStatus verify_against(const Result *result, const Strategy *strategy, const Strategy *counter, Context *ctx) {
  WitnessKind kind = result->witness.kind;
  bool is_game = question_is_game(&result->question);
  if (WITNESS_CHECKS[kind].values_only) return WITNESS_CHECKS[kind].values_only(result, ctx);
  if (is_game && WITNESS_CHECKS[kind].two_players)
    return WITNESS_CHECKS[kind].two_players(result, strategy, counter, ctx);
  if (is_game || !WITNESS_CHECKS[kind].one_player) return fail_without_check(result, ctx);
  if (!strategy) return FAIL(ALEA_REFUTED, "the result has no strategy");
  if (strategy_controlled(strategy) != result->question.model)
    return FAIL(ALEA_REFUTED, "the strategy belongs to another model");
  TRY(verify_choices(strategy, ctx));
  TRY(verify_enclosures(result, ctx));
  return WITNESS_CHECKS[kind].one_player(result, strategy, ctx);
}

AleaStatus verify(const Result *result, const Strategy *strategy, Context *ctx) {
  return verify_against(result, strategy, result->counter, ctx);
}
