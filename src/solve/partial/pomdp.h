/* The probability of reaching or avoiding a set in a POMDP. */
#pragma once

#include "result/value_one.h"
#include "solve/query.h"

enum { DEFAULT_PARTIAL_LIMIT = 200000, DEFAULT_POMDP_ROUNDS = 5 };

typedef struct {
  SolveOptions solving;
  uint32_t limit;       /* of supports, and of the beliefs within a horizon */
  uint32_t rounds;      /* each takes four times the work of the last; a deadline takes their place */
  bool until_below_one; /* it suffices that the bound rules out the probability 1 */
} PomdpOptions;

/* With a horizon the answer is the optimum. Without, the bounds are tightened until they meet the precision, or the
 * rounds or the time are used up. */
AleaStatus solve_pomdp(Result *result, const PomdpOptions *options, Context *ctx);

/* The same with the default rounds. */
AleaStatus solve_pomdp_query(Result *result, const Query *query, const SolveOptions *options, Context *ctx);

/* A controller that follows the tactics and reaches the goal with a probability of at least 1 - epsilon. The result's
 * `played` is that probability. */
AleaStatus support_strategy_witness(Supports *supports, const SupportMoves *moves, double epsilon, Result *result,
                                    Context *ctx);
