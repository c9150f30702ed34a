/* Expected rewards in turn-based stochastic games. With rewards of one sign, a discount, or a target to reach, the
 * strategies come from strategy improvement. For the mean payoff, and for totals of both signs,
 * numeric/mean_payoff/game.h supplies candidate strategies until the best responses to them meet. Either way those
 * responses prove the bounds. */
#include <string.h>

#include "graph/parity_game.h"
#include "graph/reward_components.h"
#include "numeric/mean_payoff/game.h"
#include "solve/games/best_response.h"

static AleaStatus try_greedy_strategies(GameSolver *solver, Context *ctx) {
  SCOPED(mean_payoff_game_free) MeanPayoffGame game = {0};
  size_t bytes = solver->rows->state_count * sizeof *solver->choice;
  uint32_t tried = 0;
  TRY(mean_payoff_game_init(&game, solver->question, &solver->states[MAXIMISER], &solver->result->stats, ctx));
  if (solver->asked->exact) TRY(game_refine(solver, ctx));
  for (bool should_evaluate, has_residuals; tried == 0 || !game_is_decided(solver);) {
    TRY(mean_payoff_game_advance(&game, &should_evaluate, &has_residuals, ctx));
    if (!should_evaluate || (tried && memcmp(solver->choice, game.choice, bytes) == 0)) continue;
    memcpy(solver->choice, game.choice, bytes);
    TRY(game_respond(solver, MINIMISER, solver->question, NULL, ctx));
    TRY(game_respond(solver, MAXIMISER, solver->question, NULL, ctx));
    tried++;
  }
  return result_add_step(solver->result, ctx, "Value iteration%s proposes both strategies (%s).",
                         game.discounts ? ", and then a vanishing discount," : "", phrase_count(tried, "attempt").text);
}

/* The first choice with a reward of this sign, or NONE. */
static uint32_t first_of_sign(const Question *question, int sign) {
  for (uint32_t choice = 0; choice < question->model->rows.choice_count; choice++)
    if (numbers_sign(&question->amounts, amount_at(question->reward, choice)) == sign) return choice;
  return NONE;
}

typedef struct {
  Graph graph;
  Bitset choices;     /* those that keep the cost finite */
  uint32_t *reaching; /* a strategy that reaches the target */
} ProperStrategy;

static void proper_strategy_free(ProperStrategy *fallback) {
  graph_free(&fallback->graph);
  bitset_free(&fallback->choices);
  free(fallback->reaching);
}

/* Value iteration may choose a cycle without cost, which is not proper. The states from which its choices can be kept
 * from the target go back to a strategy that reaches it. */
static AleaStatus make_proper(GameSolver *solver, void *data, Context *ctx) {
  ProperStrategy *fallback = data;
  SCOPED(bitset_free) Bitset chosen = {0}, arriving = {0};
  TRY(choices_fixing(solver->rows, &solver->states[MINIMISER], solver->choice, &chosen, ctx));
  bitset_intersect(&chosen, &fallback->choices);
  TRY(bitset_copy(&arriving, &solver->question->stop, ctx));
  TRY(attract_all(&fallback->graph, &chosen, NULL, &arriving, ctx));
  EACH_MEMBER (state, &solver->maybe)
    if (!bitset_has(&arriving, state)) solver->choice[state] = fallback->reaching[state];
  return ALEA_OK;
}

AleaStatus game_solve_shortest_path(GameSolver *solver, Context *ctx) {
  const Question *question = solver->question;
  Bitset *proper = &solver->result->proper;
  SCOPED(proper_strategy_free) ProperStrategy fallback = {0};
  SCOPED(bitset_free) Bitset missing = {0};
  uint32_t negative = first_of_sign(question, -1);
  if (negative != NONE)
    return FAIL(ALEA_BAD_INPUT,
                "in a game the costs on the way to a target may not be negative, but one is in state %s",
                model_state_phrase(question->model, rows_owner(solver->rows, negative)).text);
  TRY(graph_init(&fallback.graph, solver->rows, NULL, ctx));
  TRY(bitset_copy(proper, &question->stop, ctx));
  TRY(bitset_init(&missing, proper->size, false, ctx));
  ParityGame game = {&fallback.graph, &question->model->numbers, &solver->states[MAXIMISER]};
  TRY(parity_game_solve(&game, PLAYER_ODD, proper, &missing, solver->choice, ctx));
  TRY_POINTER(fallback.reaching = memory_duplicate(solver->choice, proper->size, sizeof *solver->choice));
  TRY(choices_outside(solver->rows, &question->stop, &fallback.choices, ctx));
  choices_confine(solver->rows, proper, &fallback.choices);
  bitset_subtract(&solver->maybe, &missing);
  if (!bitset_is_empty(&missing))
    TRY(result_add_step(solver->result, ctx,
                        "Graph analysis: in %s the value is inf, since the run may miss the target.",
                        phrase_count(bitset_count(&missing), "state").text));
  Question posed = *question; /* borrows everything */
  posed.objective = OBJECTIVE_REACH_REWARD;
  return game_improve(solver, &(Improvement){MINIMISER, &posed, &posed, 0, make_proper, .data = &fallback}, ctx);
}

static AleaStatus require_defined_total(const GameSolver *solver, Context *ctx) {
  SCOPED(mec_free) EndComponents cycles = {0};
  uint32_t favourable, adverse;
  TRY(mec_find_all(solver->rows, NULL, &cycles, ctx));
  return total_find_recurring(solver->question, &cycles, &favourable, &adverse, ctx);
}

static AleaStatus improve_sum(GameSolver *solver, Context *ctx) {
  const Question *question = solver->question;
  Player improver = first_of_sign(question, 1) != NONE ? MAXIMISER : MINIMISER;
  return game_improve(solver, &(Improvement){improver, question, question}, ctx);
}

AleaStatus game_solve_total_reward(GameSolver *solver, Context *ctx) {
  if (solver->signed_scale == 0) return improve_sum(solver, ctx);
  TRY(require_defined_total(solver, ctx));
  return try_greedy_strategies(solver, ctx);
}

AleaStatus game_solve_discounted_reward(GameSolver *solver, Context *ctx) {
  return improve_sum(solver, ctx);
}

AleaStatus game_solve_mean_payoff(GameSolver *solver, Context *ctx) {
  return try_greedy_strategies(solver, ctx);
}
