/* The proviso of a parity game that Even's average be positive. */
#pragma once

#include "graph/parity_game.h"
#include "solve/games/best_response.h"

typedef struct {
  const Question *question; /* its `averaged` amounts are the ones that count */
  Certificate *certificate; /* gets a zone for each proof */
  Stats *stats;
  uint32_t *local; /* by state; working space */
  uint64_t games;  /* how many were judged */
} PositiveAverage;

SideCondition positive_average_condition(PositiveAverage *average);

/* Whether the one player left by `choices` is sure to see parity and a positive average, wherever `posed` does not
 * stop. If so, `bias` proves it. */
AleaStatus positive_average_is_almost_sure(const Question *posed, const Bitset *choices, bool *is_sure, Values *bias,
                                           Context *ctx);
