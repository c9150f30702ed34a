/* Decides whether Even can make the mean payoff positive in a subgame. This is the side condition that parity with a
 * positive average adds to the recursion for parity games (Oualhadj 2012, algorithm 2). A bias vector x with B(x) > x
 * in every state proves yes. A strategy of Odd that keeps the run where B(x) <= x proves no for those states. */
#pragma once

#include "graph/parity_game.h"
#include "solve/games/best_response.h"

typedef struct {
  const Question *question; /* its `averaged` amounts are the ones that count */
  Certificate *certificate; /* gets a subgame for each proof of yes */
  Stats *stats;
  uint32_t *local; /* by state; working space */
  uint64_t games;  /* how many were decided */
} PositiveAverage;

SideCondition positive_average_condition(PositiveAverage *average);

/* Whether parity and a positive average hold almost surely under every strategy over `choices`, wherever `posed` does
 * not stop. If so, `bias` proves it. */
AleaStatus positive_average_is_almost_sure(const Question *posed, const Bitset *choices, bool *is_sure, Values *bias,
                                           Context *ctx);
