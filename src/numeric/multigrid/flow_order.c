/* The states wait in a few queues, by their probability so far. A state that moves up is queued again. */
#include "numeric/multigrid/flow_order.h"

#include <string.h>

enum { QUEUES = 8, PLACED = QUEUES };

/* All states with at least this much share the top queue, so that the order advances as a front. */
static const float LIKELY = 0.6F;

typedef struct {
  size_t head[QUEUES], tail[QUEUES];
} Queues;

void flow_order_free(FlowOrder *space) {
  void *arrays[] = {space->predecessors.items, space->first, space->likely, space->walk, space->placed,
                    space->queue_of,           space->queued};
  for (size_t i = 0; i < COUNT_OF(arrays); i++) free(arrays[i]);
}

static AleaStatus allocate(FlowOrder *space, size_t size, Context *ctx) {
  NEW(space->first, size + 2);
  NEW(space->likely, size);
  NEW(space->walk, size);
  NEW(space->placed, size);
  NEW(space->queue_of, size);
  NEW(space->queued, QUEUES * size);
  return ALEA_OK;
}

static inline void promote(const FlowOrder *space, Queues *queues, uint32_t state, float probability) {
  float placed = space->placed[state] += probability;
  uint8_t queue = placed < LIKELY ? (uint8_t)(1 + placed * ((QUEUES - 2) / LIKELY)) : QUEUES - 1;
  if (queue <= space->queue_of[state]) return;
  space->queue_of[state] = queue;
  space->queued[queues->tail[queue]++] = state;
}

static void transpose(const FlowOrder *space, const Level *chain) {
  uint32_t *first = memset(space->first, 0, ((size_t)chain->size + 2) * sizeof *first);
  EACH_ITEM (entry, chain->entries) first[entry->column + 2]++;
  for (uint32_t state = 0; state < chain->size; state++) first[state + 2] += first[state + 1];
  for (uint32_t state = 0; state < chain->size; state++) {
    uint32_t likely = NONE;
    EACH_OF_ROW (entry, chain, state) {
      space->predecessors.items[first[entry->column + 1]++] = (ChainEntry){state, entry->probability};
      likely = entry->probability >= LIKELY ? entry->column : likely;
    }
    space->likely[state] = likely;
    space->walk[state] = NONE;
    space->placed[state] = space->queue_of[state] = 0;
  }
}

/* A rare exit, such as a discount, says nothing about the way that runs take. A cycle of likely transitions holds the
 * runs around it, so none of its states can wait for the others. */
static void queue_starts(const FlowOrder *space, Queues *queues, const Level *chain) {
  uint32_t busiest = 0;
  for (uint32_t first = 0; first < chain->size; first++) {
    uint32_t state = first;
    for (; state != NONE && space->walk[state] == NONE; state = space->likely[state]) space->walk[state] = first;
    if (state != NONE && space->walk[state] == first) promote(space, queues, state, 1);
    if (chain->exit[first] >= LIKELY / QUEUES) promote(space, queues, first, (float)chain->exit[first]);
    if (chain->visits[first] > chain->visits[busiest]) busiest = first;
  }
  space->queued[queues->tail[0]++] = busiest;
}

AleaStatus flow_order_find(FlowOrder *space, const Level *chain, uint32_t *order, Context *ctx) {
  Queues queues;
  if (!space->queued) TRY(allocate(space, chain->size, ctx));
  RESERVE(space->predecessors, chain->entries.count);
  for (size_t queue = 0; queue < QUEUES; queue++) queues.head[queue] = queues.tail[queue] = queue * chain->size;
  transpose(space, chain);
  queue_starts(space, &queues, chain);
  for (uint32_t count = 0, unqueued = 0; count < chain->size;) {
    int top = QUEUES - 1;
    while (top >= 0 && queues.head[top] == queues.tail[top]) top--;
    uint32_t state = top < 0 ? unqueued++ : space->queued[queues.head[top]++];
    if (space->queue_of[state] == PLACED) continue;
    space->queue_of[state] = PLACED;
    order[count++] = state;
    for (uint32_t i = space->first[state]; i < space->first[state + 1]; i++)
      promote(space, &queues, space->predecessors.items[i].column, space->predecessors.items[i].probability);
  }
  return context_tick(ctx, 8 * chain->entries.count);
}
