/* Where one side of a stochastic parity game wins almost surely: the recursion of Zielonka (1998) on positive
 * attractors, as in algorithm 2 of Oualhadj (2012). Its odd case there returns a region that is only positive; here it
 * is the even case with the sides changed, followed by removing the other side's attractor, until nothing changes. */
#pragma once

#include "graph/subgames.h"

/* A subgame in which Even wins the parity condition almost surely, and whose highest priority is even. */
typedef struct {
  Indices members;
  const Bitset *choices; /* those of the members are the subgame's */
  uint32_t top;
} Candidate;

/* A second condition that Even must meet. The judge either adds one proof that she can, or appends to `lost` a set that
 * she cannot leave and where she fails it, and sets Odd's `choice` there. */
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

/* A run ends as won by `keeper` in `kept`, and by the other side in `lost`. Grows `kept` to the states where the keeper
 * wins almost surely, and `lost` to the rest, where the other side wins with positive probability. Each side's `choice`
 * in the states that join its set is a strategy for that; Even needs the remaining proofs too. */
AleaStatus parity_game_solve(const ParityGame *game, Side keeper, Bitset *kept, Bitset *lost, uint32_t *choice,
                             Context *ctx);
