/* Turns the question of where one player wins a stochastic parity game almost surely into a parity game without chance,
 * by the gadgets of Chatterjee, Jurdzinski and Henzinger (2003). At a choice with several outcomes the opponent offers
 * a priority of the player's parity. The player either accepts it and lets the opponent pick the outcome, or picks the
 * outcome at the price of the next higher priority; the highest offer cannot be refused. A positional strategy that
 * wins this game wins the stochastic one: almost surely for the player, and with positive probability for the other. */
#pragma once

#include "graph/parity_game.h"

/* The first vertices are the states, and their edges are their usable choices in order. Every vertex has an edge. */
typedef struct {
  uint32_t size;
  Indices first_successor, successors, priority;
  uint32_t *first_predecessor, *predecessors;
  Bitset odd; /* Odd's vertices */
} DeterministicGame;

/* An upper bound on the number of edges. */
uint64_t deterministic_game_edges(const ParityGame *game);

/* The game must have priorities, and fewer than 2^32 edges by that bound. A state in `won` or `lost` becomes a loop
 * that `player` wins or loses, and so does one without a usable choice, which its owner loses. */
AleaStatus deterministic_game_init(DeterministicGame *out, const ParityGame *game, Side player, const Bitset *won,
                                   const Bitset *lost, Context *ctx);
void deterministic_game_free(DeterministicGame *game);

/* The choice of a state that stands for its edge to `successor`, or NONE if it has no usable choice. */
uint32_t deterministic_game_choice(const DeterministicGame *made, const ParityGame *game, uint32_t state,
                                   uint32_t successor);

static inline Side deterministic_game_owner(const DeterministicGame *game, uint32_t vertex) {
  return bitset_has(&game->odd, vertex) ? PLAYER_ODD : PLAYER_EVEN;
}

#define EACH_NEIGHBOUR(neighbour, first, list, vertex)                                                                 \
  for (uint32_t neighbour, neighbour##_at = (first)[vertex], neighbour##_end = (first)[(vertex) + 1];                  \
       neighbour##_at < neighbour##_end && (neighbour = (list)[neighbour##_at], true); neighbour##_at++)

#define EACH_SUCCESSOR(successor, game, vertex)                                                                        \
  EACH_NEIGHBOUR (successor, (game)->first_successor.items, (game)->successors.items, vertex)
