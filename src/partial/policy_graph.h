/* Controllers for POMDPs as graphs of plans: a plan takes an action, and names the plan for each observation that may
 * follow. The first plans are habits, which go on for ever. */
#pragma once

#include "result/belief_bounds.h"

enum { BLIND_UNIFORM, BLIND_POLICIES = 9 /* habit k + 1 always takes action k */ };

typedef struct {
  uint32_t observation, node;
} ObservationEdge;

typedef struct {
  uint32_t action;
  uint32_t first, end; /* sequels; after any other observation nothing is at stake */
} PolicyNode;

typedef struct {
  VECTOR(PolicyNode) nodes; /* plan i is node i - MOST_HABITS */
  VECTOR(ObservationEdge) edges;
} PolicyGraph;

void policy_graph_free(PolicyGraph *graph);

/* Adds a plan whose sequels are those from `first` on. */
AleaStatus policy_graph_add(PolicyGraph *graph, uint32_t action, size_t first, uint32_t *node, Context *ctx);

/* The controller that starts as if it had just taken the action of `start`. */
AleaStatus policy_graph_controller(const PolicyGraph *graph, uint32_t start, Model *model, Strategy **strategy,
                                   Context *ctx);

/* Point-based value iteration (Pineau, Gordon and Thrun 2003) along sampled runs. It only guesses a controller. */
typedef struct PointBased PointBased;

AleaStatus point_based_new(const Question *question, PointBased **solver, Context *ctx);
void point_based_free(PointBased **solver);

/* Spends about `work` operations. Sets `strategy` to NULL if nothing has improved, and `is_full` if nothing more can.
 */
AleaStatus point_based_improve(PointBased *solver, double work, Strategy **strategy, bool *is_full, Context *ctx);
