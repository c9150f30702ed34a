/* Computes where one player wins a stochastic parity game almost surely. There are two methods: Zielonka's recursion
 * (graph/zielonka.h), and tangle learning (graph/tangle_learning.h) on an equivalent game without chance. Each is
 * exponential on some games that the other solves at once, so they take turns until one has finished. The recursion
 * works alone if there are no priorities, if there is a side condition, or if removing chance would take too much
 * memory. */
#pragma once

#include "graph/subgames.h"

/* A subgame in which Even wins the parity condition almost surely, and whose highest priority is even. */
typedef struct {
  Indices members;
  const Bitset *choices; /* those of the members are the subgame's */
  uint32_t top;
} Candidate;

/* A second condition that Even must meet, such as a positive mean payoff. `check` either adds one proof that she can,
 * or appends to `lost` a set that she cannot leave and where she fails it, and sets Odd's `choice` there. */
typedef struct {
  AleaStatus (*check)(void *data, const Candidate *candidate, Indices *lost, uint32_t *choice, Context *ctx);
  void *data;
  size_t *proof_count; /* the solver takes proofs back by lowering it */
} SideCondition;

typedef struct {
  const Graph *graph;
  const Numbers *probabilities;
  const Bitset *even;           /* Even's states */
  const Bitset *choices;        /* NULL for all */
  const uint32_t *priority;     /* NULL for 0 everywhere */
  SideCondition side_condition; /* may be empty */
} ParityGame;

/* A run ends as won by `player` in `won`, and by the other player in `lost`. Grows `won` to the states where `player`
 * wins almost surely, and `lost` to the rest, where the other wins with positive probability. Each player's `choice` in
 * the states that join its set is a strategy for that; Even needs the remaining proofs too. */
AleaStatus parity_game_solve(const ParityGame *game, Side player, Bitset *won, Bitset *lost, uint32_t *choice,
                             Context *ctx);
