/* Reads a solved POMDP at any belief. The best alpha vector gives one bound and the action. The informed bound, lowered
 * by the best single belief point (the sawtooth bound), gives the other. Both are widened for rounding. */
#pragma once

#include "result/belief_bounds.h"

typedef struct {
  Result *result;
  Bitset hidden;
  const AlphaVectors *vectors; /* the witness's, or else `of_chain` */
  AlphaVectors *of_chain;      /* a node has the states in which it can be met, and no edges */
  uint32_t in_use;             /* the start leads to the nodes from 1 up to this */
  double worst;                /* what any controller earns at least, as a maximiser's value */
} BeliefQuery;

/* The result must be one of a POMDP without a horizon. */
AleaStatus belief_query_init(BeliefQuery *query, Result *result, Context *ctx);
void belief_query_free(BeliefQuery *query);

/* What a node is sure to achieve from a state. Returns false if that is only what any controller does. */
bool belief_query_entry(const BeliefQuery *query, uint32_t node, uint32_t state, double *value);

/* The belief's states must offer the same actions. `node` is NONE if there is no vector. */
AleaStatus belief_query_at(const BeliefQuery *query, Shares belief, Interval *bounds, uint32_t *node, Context *ctx);
