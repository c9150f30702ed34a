/* Computes strongly connected components (SCCs) by the algorithm of Tarjan (1972), with an explicit stack so that a
 * long path cannot overflow the C stack. Components come out in reverse topological order. */
#pragma once

#include "model/rows.h"

/* Part i is members[first[i]] up to but not including members[first[i + 1]]. */
typedef struct {
  Indices first, members;
} Partition;

static inline uint32_t partition_count(const Partition *partition) {
  return partition->first.count ? (uint32_t)partition->first.count - 1 : 0;
}

static inline uint32_t partition_size(const Partition *partition, uint32_t part) {
  return partition->first.items[part + 1] - partition->first.items[part];
}

static inline uint32_t *partition_members(const Partition *partition, uint32_t part) {
  return partition->members.items + partition->first.items[part];
}

static inline void partition_add_members(const Partition *partition, uint32_t part, Bitset *set) {
  for (uint32_t i = 0; i < partition_size(partition, part); i++) bitset_add(set, partition_members(partition, part)[i]);
}

AleaStatus partition_append(Partition *partition, const uint32_t *members, size_t count, Context *ctx);
void partition_free(Partition *partition);

typedef struct {
  uint32_t state, choice, transition, number, pending;
} SccFrame;

/* Working space for repeated searches, each of which then costs only as much as the states it is given. */
typedef struct {
  uint32_t *low;
  VECTOR(SccFrame) frames;
  Indices pending;
} SccSearch;

AleaStatus scc_search_init(SccSearch *search, uint32_t state_count, Context *ctx);
void scc_search_free(SccSearch *search);

/* Replaces `out` by the components of the graph on `states` and `choices` (NULL for all). A component comes after those
 * it leads to, and within one a state tends to come after its successors, which suits Gauss-Seidel sweeps. */
AleaStatus scc_search_run(SccSearch *search, const Rows *rows, const Bitset *choices, const Indices *states,
                          Partition *out, Context *ctx);

/* The same for a single search; NULL `states` stands for all. */
AleaStatus scc_decompose(const Rows *rows, const Bitset *choices, const Bitset *states, Partition *out, Context *ctx);

/* The same, starting from the last state. A model numbered breadth first is then read almost in sequence wherever it
 * has no cycles. There may be `outside` more targets than states. */
AleaStatus scc_order(const Rows *rows, const Bitset *choices, const Bitset *states, uint32_t outside, Partition *out,
                     Context *ctx);
