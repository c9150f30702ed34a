/* The linear program of a question that has no horizon and one player (de Alfaro 1999). It has a variable for the value
 * of each state, and an inequality for each choice. Among the vectors that no choice improves on, the values are the
 * least for a maximiser and the greatest for a minimiser, so the optimum is the value at the start. Staying for ever in
 * an end component without reward counts as one more choice, and states of infinite value are left out. */
#pragma once

#include "result/result.h"

#define NO_LINEAR_PROGRAM                                                                                              \
  "a linear program is written for solve_steady, and on a chain or an MDP without a horizon for reachability, "        \
  "safety, "                                                                                                           \
  "cost, total and discounted reward"

/* In CPLEX LP format. The result only tells which values are infinite. */
AleaStatus bellman_program_write(const Result *result, const char *path, Context *ctx);
