/* Builds finite-state controllers for POMDPs, as policy graphs (Kaelbling, Littman and Cassandra 1998). A node takes an
 * action, and has an edge to the next node for each observation that may follow. */
#pragma once

#include "strategy/strategy.h"

/* An edge to this leaves the graph: from then on the actions are drawn uniformly. */
#define UNIFORM_NODE NONE

typedef struct {
  uint32_t observation, node;
} ObservationEdge;

typedef struct {
  uint32_t action;     /* NONE draws uniformly one of the nodes that its edges lead to, each of which has an action */
  uint32_t first, end; /* its edges; after any other observation no choice matters */
} PolicyNode;

typedef struct {
  VECTOR(PolicyNode) nodes; /* node 0 stands before the start, and only its edges count */
  VECTOR(ObservationEdge) edges;
} PolicyGraph;

#define EACH_EDGE(edge, graph, node)                                                                                   \
  for (const ObservationEdge *edge = (graph)->edges.items + (graph)->nodes.items[node].first;                          \
       edge < (graph)->edges.items + (graph)->nodes.items[node].end; edge++)

void policy_graph_free(PolicyGraph *graph);

/* Adds a node whose edges are those that were pushed since the last one. */
AleaStatus policy_graph_add(PolicyGraph *graph, uint32_t action, Context *ctx);

/* The strategy that follows the graph. */
AleaStatus policy_graph_controller(const PolicyGraph *graph, Model *model, Strategy **strategy, Context *ctx);

/* The blind policy that always takes one action, or for NONE draws it uniformly. */
AleaStatus blind_controller(Model *model, uint32_t action, Strategy **strategy, Context *ctx);
