/* Samples runs of a model under a strategy, one step at a time. The same seed gives the same run. */
#pragma once

#include "base/random.h"
#include "strategy/strategy.h"

typedef struct {
  const Strategy *strategy;
  const Strategy *counter; /* the other player's; without one, that player chooses at random */
  Random random;
  const Model *model; /* the one that the strategy controls, or its view */
  uint32_t state;
  uint32_t observation; /* of a model with a sensor */
  uint64_t memory, counter_memory;
  Moves moves;
} Run;

/* Draws an initial state and clears the memory. */
void run_restart(Run *run);

/* Moves the run to a state, as if it started there. */
void run_place(Run *run, uint32_t state);

/* Draws a move, unless `choice` is given rather than NONE, updates the memory and draws the next state. */
AleaStatus run_step(Run *run, uint32_t *choice, Context *ctx);

void run_free(Run *run);
