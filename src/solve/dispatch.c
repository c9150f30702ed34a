/* One row for each objective, with an entry for each kind of model on which it can be solved. */
#include "solve/dispatch.h"

#include "solve/conditional.h"
#include "solve/multiobjective/average_formula.h"
#include "solve/omega.h"
#include "solve/partial/pomdp.h"
#include "solve/partial_expectation.h"

/* A chain is an MDP with one choice a state, so one solver serves both. */
#define MDP(solver) [MODEL_CHAIN] = {.one_player = (solver)}, [MODEL_MDP] = {.one_player = (solver)}
#define GAME(solver) [MODEL_GAME] = {.two_players = (solver)}
#define ON(kind, solver) [MODEL_##kind] = {.whole = (solver)}
#define ON_ONE_PLAYER(solver) ON(CHAIN, solver), ON(MDP, solver)
#define ON_ANY_PLAYERS(solver) ON_ONE_PLAYER(solver), ON(GAME, solver)

static const Solver SOLVERS[OBJECTIVE_COUNT][MODEL_KIND_COUNT] = {
    [OBJECTIVE_REACH] = {MDP(solve_probability), GAME(game_solve_probability), ON(POMDP, solve_pomdp_query)},
    [OBJECTIVE_SAFETY] = {MDP(solve_probability), GAME(game_solve_probability), ON(POMDP, solve_pomdp_query)},
    [OBJECTIVE_BUCHI] = {MDP(solve_probability), GAME(game_solve_probability)},
    [OBJECTIVE_PERSISTENCE] = {MDP(solve_probability), GAME(game_solve_probability)},
    [OBJECTIVE_PARITY] = {MDP(solve_parity), GAME(game_solve_probability)},
    [OBJECTIVE_TOTAL] = {MDP(solve_total_reward), GAME(game_solve_total_reward), ON(POMDP, solve_pomdp_query)},
    [OBJECTIVE_DISCOUNTED] = {MDP(solve_discounted_reward), GAME(game_solve_discounted_reward),
                              ON(POMDP, solve_pomdp_query)},
    [OBJECTIVE_MEAN_PAYOFF] = {MDP(solve_mean_payoff), GAME(game_solve_mean_payoff)},
    [OBJECTIVE_SHORTEST_PATH] = {MDP(solve_shortest_path), GAME(game_solve_shortest_path),
                                 ON(POMDP, solve_pomdp_query)},
    [OBJECTIVE_REACH_REWARD] = {MDP(solve_shortest_path), GAME(game_solve_shortest_path), ON(POMDP, solve_pomdp_query)},

    [OBJECTIVE_LTL] = {ON_ANY_PLAYERS(solve_omega)},
    [OBJECTIVE_BOUNDED_LTL] = {ON_ANY_PLAYERS(solve_omega)},
    [OBJECTIVE_EVENTS] = {ON_ONE_PLAYER(solve_omega)},
    [OBJECTIVE_COSAFE_REWARD] = {ON_ANY_PLAYERS(solve_omega)},
    [OBJECTIVE_AVERAGE_FORMULA] = {ON_ONE_PLAYER(solve_average_formula)},
    [OBJECTIVE_CONDITIONAL_PROBABILITY] = {ON_ONE_PLAYER(solve_conditional_probability)},
    [OBJECTIVE_CONDITIONAL_REWARD] = {ON(CHAIN, solve_conditional_reward)},
    [OBJECTIVE_PARTIAL_EXPECTATION] = {ON_ANY_PLAYERS(solve_partial_expectation)},
};

bool solver_exists(Objective objective, ModelKind kind) {
  const Solver *solver = &SOLVERS[objective][kind];
  return solver->one_player || solver->two_players || solver->whole;
}

AleaStatus solver_find(const Question *question, const Solver **solver, Context *ctx) {
  ModelKind kind = question_is_game(question) ? MODEL_GAME : question->model->kind;
  *solver = &SOLVERS[question->objective][kind];
  if (solver_exists(question->objective, kind)) return ALEA_OK;
  return FAIL(ALEA_UNSUPPORTED, "the objective %s is not supported on %s", question_traits(question)->name,
              MODEL_KINDS[kind].phrase);
}
