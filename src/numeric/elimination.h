/* The values of one policy, by eliminating states. A pivot is the sum of what leaves its state rather than 1 minus what
 * stays (Grassmann, Taksar and Heyman 1985), so nothing is subtracted and a probability of 1e-100 keeps its digits.
 * The policy's own components are eliminated one by one, each in the order that SuiteSparse's AMD finds. */
#pragma once

#include "graph/scc.h"
#include "numeric/component_copy.h"

/* Lasts as long as the policy does. */
typedef struct {
  Partition blocks; /* members in order of elimination */
  double operations;
} EliminationOrder;

AleaStatus elimination_order(const BellmanSystem *system, EliminationOrder *order, Context *ctx);

/* Sets the equations' values. `stuck` becomes NONE, or a state from which the policy seems never to exit. */
AleaStatus elimination_solve(const BellmanSystem *system, const EliminationOrder *order, Equations *equations,
                             uint32_t *stuck, Context *ctx);

/* Replaces what starts in each state by how often it is visited. After an underflow the numbers mean nothing. */
AleaStatus elimination_count_visits(const BellmanSystem *system, const EliminationOrder *order, Equations *equations,
                                    Scalars *flow, Context *ctx);
