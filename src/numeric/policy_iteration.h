/* Policy iteration (Howard 1960; Hoffman and Karp 1966 for games) in any arithmetic, from a policy that reaches the
 * exit. */
#pragma once

#include "numeric/elimination.h"

typedef struct {
  BellmanSystem *system;
  const Bitset *minimisers; /* NULL, or the states of a second player, who switches once the first cannot */
  Equations equations;
  EliminationOrder order;
  bool order_is_current;
  Scalars tolerance; /* one number: a switch must gain this much, relatively */
  double allowance;  /* the operations that may still be spent */
  uint32_t stuck;    /* see elimination_solve */
} PolicyIteration;

AleaStatus policy_iteration_init(PolicyIteration *run, BellmanSystem *system, uint32_t bits, Context *ctx);
void policy_iteration_free(PolicyIteration *run);

/* Leaves an optimal policy in the system and its values in the equations. Improvement reaches a policy that never exits
 * only by way of a cycle that gains on average, or through rounding; that is reported as imprecise, with `stuck`. */
AleaStatus policy_iteration_run(PolicyIteration *run, SolveOutcome *outcome, Context *ctx);

/* x = tolerance * (|value| + the component's floor) */
void policy_iteration_margin(PolicyIteration *run, void *x, const void *value);
