/* A policy graph whose nodes carry alpha vectors: the least that the node earns from each state of its domain. A vector
 * is at most its node's reward plus the vectors that its edges lead to, rounding included, so its product with a belief
 * is a lower bound that the graph attains. Only the active nodes are searched; the others stay while edges lead there.
 */
#pragma once

#include "partial/tiles.h"

typedef struct {
  uint32_t domain;
  uint32_t action;                 /* NONE draws uniformly one of the nodes that its edges lead to */
  uint32_t first_edge, edge_count; /* one for each branch */
  double *alpha;                   /* unused in a node that is only drawn */
  Belief belief;                   /* at which it was made; without shares in a node that the search started from */
} AlphaNode;

typedef struct {
  const BeliefSpace *space;
  VECTOR(AlphaNode) nodes;
  Indices edges;
  Tiles *active;     /* by domain */
  uint32_t *version; /* by domain: changes whenever its tiles lose a vector */
  Pair *combined;    /* by state: working space */
  uint64_t work;
} AlphaGraph;

AleaStatus alpha_graph_init(AlphaGraph *graph, const BeliefSpace *space, Context *ctx);
void alpha_graph_free(AlphaGraph *graph);

/* Adds a node whose edges are NONE and whose vector is 0. It gets a copy of the belief, which may be NULL. */
AleaStatus alpha_graph_add(AlphaGraph *graph, uint32_t domain, uint32_t action, uint32_t edge_count,
                           const Belief *belief, uint32_t *node, Context *ctx);

static inline uint32_t *alpha_graph_edges(const AlphaGraph *graph, uint32_t node) {
  return graph->edges.items + graph->nodes.items[node].first_edge;
}

AleaStatus alpha_graph_activate(AlphaGraph *graph, uint32_t node, Context *ctx);

/* Sets `alpha` to what the node's action and edges give, less a margin for rounding. */
void alpha_graph_back_up(AlphaGraph *graph, uint32_t node, double *alpha);

/* The best active node for each belief. */
void alpha_graph_best(AlphaGraph *graph, const Belief *beliefs, uint32_t count, Best *best);

/* Leaves only the nodes of `kept` active. */
AleaStatus alpha_graph_keep_active(AlphaGraph *graph, const Bitset *kept, Context *ctx);

/* Removes the nodes that neither an active one nor one of `roots` leads to, and renumbers `roots`. */
AleaStatus alpha_graph_collect(AlphaGraph *graph, Indices *roots, Context *ctx);

/* The part that `roots` lead to. The first of them is a node of domain 0. */
AleaStatus alpha_graph_export(const AlphaGraph *graph, const Indices *roots, AlphaVectors **vectors, Context *ctx);
