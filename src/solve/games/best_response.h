/* What the solvers of turn-based stochastic games share. Fixing one player's strategy leaves an MDP for the other,
 * whose optimum, the best response, bounds the game's value from one side. So strategies may be found by any means: the
 * two best responses prove both bounds, and that each strategy attains its own. */
#pragma once

#include "model/restrict.h"
#include "solve/solve.h"

typedef enum { MINIMISER, MAXIMISER } Player;

typedef struct {
  Result *result;
  const Question *question;
  const Rows *rows;
  const SolveOptions *asked;
  SolveOptions options; /* of the responses; they only grow finer */
  double signed_scale;
  Bitset states[2]; /* by Player */
  uint32_t *choice; /* by state: its owner's */
  Bitset maybe;     /* the states whose choices are not final yet */
  /* By the responding Player, what the last best response achieves. */
  Values values[2], bias[2];
  uint32_t *response; /* by maybe state of the last responder */
} GameSolver;

AleaStatus game_solver_init(GameSolver *solver, Result *result, const SolveOptions *options, Context *ctx);
void game_solver_free(GameSolver *solver);

/* Solves `posed` for one player who has only `choices`. The answer's states are those of `posed`. */
AleaStatus solve_one_player(const Question *posed, const Bitset *choices, bool maximise, const SolveOptions *options,
                            Result **answer, Context *ctx);

/* The best response to the other player's `choice`, or if `choices` is given, the best that those allow. */
AleaStatus game_respond(GameSolver *solver, Player responder, const Question *posed, const Bitset *choices,
                        Context *ctx);

/* Whether the two responses are within the precision that was asked. */
bool game_is_decided(const GameSolver *solver);

/* Makes later responses more precise, and in the end exact. */
AleaStatus game_refine(GameSolver *solver, Context *ctx);

/* Strategy improvement (Hoffman and Karp 1966; Condon 1993), for the player who likes an endless run least. A switch
 * that is strictly better then never closes a cycle in which the run stays for ever. */
typedef struct Improvement {
  Player improver;
  const Question *posed;    /* what the other player's response solves */
  const Question *answered; /* and the improver's */
  double start;             /* where value iteration starts in the maybe states */
  /* Each may be NULL. The first corrects the improver's choices after a guess. */
  AleaStatus (*repair)(GameSolver *solver, void *data, Context *ctx);
  /* Called when no switch is better. It sets the other player's choices, and `choices` if it has several in a state; or
   * it changes the improver's after all, and says so. Without it, the other player takes its last response. */
  AleaStatus (*on_no_switch)(GameSolver *solver, void *data, Bitset *choices, bool *switched, Context *ctx);
  void *data;
} Improvement;

AleaStatus game_improve(GameSolver *solver, const Improvement *improvement, Context *ctx);

/* The objectives. Each leaves both responses, and every state's choice. */
typedef AleaStatus GameObjective(GameSolver *solver, Context *ctx);
GameObjective game_solve_probability, game_solve_total_reward, game_solve_discounted_reward, game_solve_mean_payoff,
    game_solve_shortest_path;

/* Answers the part of a game's question that has no horizon. The strategy gets the choices of both players. */
AleaStatus solve_game(Result *result, GameObjective *objective, const SolveOptions *options, Context *ctx);
