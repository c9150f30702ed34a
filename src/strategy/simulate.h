/* Random runs of a model under a strategy. */
#pragma once

#include "base/random.h"
#include "strategy/strategy.h"

typedef struct {
  const Strategy *strategy;
  Random random;
  uint32_t state;
  uint64_t memory;
  Moves moves;
} Run;

/* Draws an initial state and clears the memory. */
void run_restart(Run *run);

/* Draws the strategy's move, updates the memory and draws the next state. */
AleaStatus run_step(Run *run, uint32_t *choice, Context *ctx);

void run_free(Run *run);
