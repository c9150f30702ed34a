/* Computes where one player wins a stochastic parity game almost surely, by the recursion of Zielonka (1998) on
 * positive attractors, as in algorithm 2 of Oualhadj (2012). For an odd top priority the printed algorithm returns a
 * region that is won only with positive probability. Here that case is the even one with the players exchanged, after
 * which the other player's attractor is removed, until nothing changes. */
#pragma once

#include "graph/parity_game.h"

typedef struct ZielonkaSolver ZielonkaSolver;

/* The arguments are those of parity_game_solve. The solver keeps `game` and `choice`, and writes to `choice` as it
 * goes. */
AleaStatus zielonka_solver_new(const ParityGame *game, Side player, const Bitset *won, const Bitset *lost,
                               uint32_t *choice, ZielonkaSolver **out, Context *ctx);
void zielonka_solver_free(ZielonkaSolver **solver);

/* Goes on until the game is solved, or until the solver has visited about `budget` states and transitions in all. */
AleaStatus zielonka_solver_run(ZielonkaSolver *solver, uint64_t budget, bool *is_solved, Context *ctx);

/* Of a solved game: whether the player wins almost surely in a state that was neither won nor lost. */
bool zielonka_solver_wins(const ZielonkaSolver *solver, uint32_t state);
