/* Reads a strategy for a POMDP as a finite-state controller, or policy graph (Kaelbling, Littman and Cassandra 1998). A
 * node is a list of moves, and the next observation then selects the next node. Positions with the same moves are one
 * node, so a chain on states and nodes need not remember the last observation. Nodes are numbered as they are met. */
#pragma once

#include "strategy/strategy.h"

typedef struct {
  const Strategy *strategy;
  uint32_t *representative; /* by observation: a state of the strategy's own model that shows it */
  Interner positions, nodes;
  Indices node_at;    /* by position */
  Indices first_move; /* by node, and then the end */
  Moves moves;        /* a move's choice is the number of its action */
  Moves scratch;
} Controller;

AleaStatus controller_init(Controller *controller, const Strategy *strategy, Context *ctx);
void controller_free(Controller *controller);

/* The node that acts on an observation. `memory` is 0 at the start, and otherwise that of the last move. */
AleaStatus controller_next(Controller *controller, uint64_t memory, uint32_t observation, uint32_t *node, Context *ctx);

/* Replaces `moves` by those of the node in a state of the POMDP, with that state's choices. */
AleaStatus controller_moves(const Controller *controller, uint32_t node, uint32_t state, Moves *moves, Context *ctx);

/* Replaces a table for the unfolding of `model` by the same one for `model` itself. */
AleaStatus controller_fold(Model *model, Strategy **strategy, Context *ctx);
