/* Evaluates one policy by state elimination, which is Gaussian elimination on its Markov chain. A pivot is the sum of
 * the probabilities that leave its state, and not 1 minus the one that stays (Grassmann, Taksar and Heyman 1985). So no
 * probabilities are subtracted, and one of 1e-100 keeps its digits. The chain's strongly connected components are
 * eliminated one by one, each in the fill-reducing order that SuiteSparse's AMD finds. */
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
                                    NumberArray *flow, Context *ctx);
