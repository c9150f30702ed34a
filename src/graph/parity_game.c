/* The methods take turns, and each goes on where it stopped. Their budgets count work and not time, so the same method
 * wins on every machine, and the strategies are reproducible. */
#include "graph/parity_game.h"

#include "graph/tangle_learning.h"
#include "graph/zielonka.h"

enum {
  SMALL_BUDGET = 1 << 16, /* what the recursion may spend on a small game before anything else is set up */
  FIRST_PASSES = 32,      /* over its game, in the first turn of a method */
  MOST_GROWTH = 8,        /* edges for each transition, once gadgets give more than FREE_EDGES */
  FREE_EDGES = 1 << 24
};

typedef struct {
  const ParityGame *game;
  Side player;
  Bitset *won, *lost;
  uint32_t *choice;
  ZielonkaSolver *recursion;
  DeterministicGame deterministic;
  TangleSolver *tangles;
  bool is_solved;
} Portfolio;

static void portfolio_free(Portfolio *portfolio) {
  zielonka_solver_free(&portfolio->recursion);
  tangle_solver_free(&portfolio->tangles);
  deterministic_game_free(&portfolio->deterministic);
}

static bool is_open(const Portfolio *portfolio, uint32_t state) {
  return !bitset_has(portfolio->won, state) && !bitset_has(portfolio->lost, state);
}

static AleaStatus run_recursion(Portfolio *portfolio, uint64_t budget, Context *ctx) {
  if (!portfolio->recursion)
    TRY(zielonka_solver_new(portfolio->game, portfolio->player, portfolio->won, portfolio->lost, portfolio->choice,
                            &portfolio->recursion, ctx));
  TRY(zielonka_solver_run(portfolio->recursion, budget, &portfolio->is_solved, ctx));
  for (uint32_t state = 0; portfolio->is_solved && state < portfolio->won->size; state++)
    if (is_open(portfolio, state))
      bitset_add(zielonka_solver_wins(portfolio->recursion, state) ? portfolio->won : portfolio->lost, state);
  return ALEA_OK;
}

static AleaStatus run_tangle_learning(Portfolio *portfolio, uint64_t budget, Context *ctx) {
  DeterministicGame *deterministic = &portfolio->deterministic;
  if (!portfolio->tangles) {
    TRY(deterministic_game_init(deterministic, portfolio->game, portfolio->player, portfolio->won, portfolio->lost,
                                ctx));
    TRY(tangle_solver_new(deterministic, &portfolio->tangles, ctx));
  }
  TRY(tangle_solver_run(portfolio->tangles, budget, &portfolio->is_solved, ctx));
  for (uint32_t state = 0; portfolio->is_solved && state < portfolio->won->size; state++) {
    if (!is_open(portfolio, state)) continue;
    Side winner = tangle_solver_winner(portfolio->tangles, state);
    bitset_add(winner == portfolio->player ? portfolio->won : portfolio->lost, state);
    if (winner == deterministic_game_owner(deterministic, state))
      portfolio->choice[state] = deterministic_game_choice(deterministic, portfolio->game, state,
                                                           tangle_solver_move(portfolio->tangles, state));
  }
  return ALEA_OK;
}

AleaStatus parity_game_solve(const ParityGame *game, Side player, Bitset *won, Bitset *lost, uint32_t *choice,
                             Context *ctx) {
  SCOPED(portfolio_free) Portfolio portfolio = {game, player, won, lost, choice};
  const Rows *rows = game->graph->rows;
  uint64_t transitions = rows_transition_count(rows);
  uint64_t edges = game->priority && !game->side_condition.check ? deterministic_game_edges(game) : UINT64_MAX;
  if (edges >= NONE || (edges > FREE_EDGES && edges > MOST_GROWTH * transitions))
    return run_recursion(&portfolio, UINT64_MAX, ctx);
  uint64_t budget = FIRST_PASSES * (edges + rows->state_count);
  /* Gadgets cost memory, and their strategies may take far longer to arrive than those of the recursion. */
  if (rows_have_chance(rows))
    TRY(run_recursion(&portfolio, SMALL_BUDGET + 4 * budget, ctx));
  else if (budget < SMALL_BUDGET)
    TRY(run_recursion(&portfolio, SMALL_BUDGET, ctx));
  for (; !portfolio.is_solved; budget += budget / 4) {
    TRY(run_tangle_learning(&portfolio, budget, ctx));
    if (!portfolio.is_solved) TRY(run_recursion(&portfolio, budget, ctx));
  }
  return ALEA_OK;
}
