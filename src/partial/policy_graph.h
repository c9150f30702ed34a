/* Finite-state controllers for POMDPs, as policy graphs (Kaelbling, Littman and Cassandra 1998). A node takes an
 * action, and has an edge to the next node for each observation that may follow. The first nodes are blind policies,
 * which ignore the observations and never leave their node. A policy graph is only a guess: its value comes from
 * solving the chain that it induces. */
#pragma once

#include "result/belief_bounds.h"

/* Node 0 picks an action uniformly at random, and blind node k + 1 always takes action k. */
enum { BLIND_UNIFORM, BLIND_POLICIES = 9 };

typedef struct {
  uint32_t observation, node;
} ObservationEdge;

typedef struct {
  uint32_t action;
  uint32_t first, end; /* its edges; after any other observation no choice matters */
} PolicyNode;

typedef struct {
  VECTOR(PolicyNode) nodes; /* node i is item i - BLIND_POLICIES */
  VECTOR(ObservationEdge) edges;
} PolicyGraph;

void policy_graph_free(PolicyGraph *graph);

/* Adds a node whose edges are those from `first` on. */
AleaStatus policy_graph_add(PolicyGraph *graph, uint32_t action, size_t first, uint32_t *node, Context *ctx);

/* The controller that starts as if it had just taken the action of `start`. */
AleaStatus policy_graph_controller(const PolicyGraph *graph, uint32_t start, Model *model, Strategy **strategy,
                                   Context *ctx);
