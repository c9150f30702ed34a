/* Solves a parity game without chance by tangle learning (van Dijk 2018). A tangle is a strongly connected set with a
 * strategy by which one player wins every cycle in it. The other player must leave by one of its escapes or lose, so an
 * attractor that holds all the escapes may take the whole tangle. A tangle without escapes is a dominion: it is won.
 *
 * A round splits the game into regions, each the attractor of one top vertex, which has the highest priority that is
 * left. If the run cannot be forced from there down to a lower region, the region is closed. Its strategy can lead back
 * to the top vertex from everywhere, so what it reaches from that vertex is a tangle. The lowest region is closed, and
 * its tangle is new, since a higher region would have attracted it otherwise; so the method ends. An open region loses
 * the opponent's attractor of its top vertex, and the rest is split in the same way, which finds tangles that the top
 * vertex would hide for many rounds. */
#pragma once

#include "graph/deterministic_game.h"

typedef struct TangleSolver TangleSolver;

/* The game must outlive the solver. */
AleaStatus tangle_solver_new(const DeterministicGame *game, TangleSolver **out, Context *ctx);
void tangle_solver_free(TangleSolver **solver);

/* Goes on until the game is solved, or until the solver has visited about `budget` vertices and edges in all. */
AleaStatus tangle_solver_run(TangleSolver *solver, uint64_t budget, bool *is_solved, Context *ctx);

/* Of a solved game: who wins at a vertex, and if that is its owner, the successor by which it does. */
Side tangle_solver_winner(const TangleSolver *solver, uint32_t vertex);
uint32_t tangle_solver_move(const TangleSolver *solver, uint32_t vertex);
