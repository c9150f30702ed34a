/* Policy iteration on one component (Howard 1960; Hoffman and Karp 1966 for games), in any arithmetic. It starts from a
 * proper policy, one that reaches the exit with probability 1, evaluates it by elimination, and switches to better
 * choices. A policy that no switch improves satisfies the Bellman equations, so it is optimal. In floating point that
 * holds only up to a tolerance, and the caller proves the bounds. */
#pragma once

#include "numeric/elimination.h"

typedef struct {
  BellmanSystem *system;
  const Bitset *minimisers; /* NULL, or the states of a second player, who switches once the first cannot */
  Equations equations;
  EliminationOrder order;
  bool order_is_current;
  NumberArray tolerance; /* one number: the least relative improvement for which it switches */
  double allowance;      /* the operations that may still be spent */
  uint32_t stuck;        /* see elimination_solve */
} PolicyIteration;

AleaStatus policy_iteration_init(PolicyIteration *run, BellmanSystem *system, uint32_t bits, Context *ctx);
void policy_iteration_free(PolicyIteration *run);

/* Leaves an optimal policy in the system and its values in the equations. Improvement reaches an improper policy only
 * by way of a cycle with a positive average, or through rounding; that is reported as imprecise, with `stuck`. */
AleaStatus policy_iteration_run(PolicyIteration *run, SolveOutcome *outcome, Context *ctx);

/* x = tolerance * (|value| + the component's floor) */
void policy_iteration_margin(PolicyIteration *run, void *x, const void *value);
