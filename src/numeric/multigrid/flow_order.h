/* Orders the states of a chain so that most of each state's probability leads to earlier ones (downwind numbering). A
 * Gauss-Seidel sweep in that order carries values along whole paths. The order is greedy: next comes a state with the
 * most probability into the exit and the states so far. */
#pragma once

#include "numeric/multigrid/hierarchy.h"

/* What is kept between calls, since fresh memory is slow to touch. */
typedef struct {
  VECTOR(ChainEntry) predecessors;
  uint32_t *first, *likely, *walk;
  float *placed; /* by state: its probability so far */
  uint8_t *queue_of;
  uint32_t *queued; /* room for every state in each queue */
} FlowOrder;

void flow_order_free(FlowOrder *space);

/* Where no state has such probability, the one that is visited most comes next, and after it the states by number. */
AleaStatus flow_order_find(FlowOrder *space, const Level *chain, uint32_t *order, Context *ctx);
