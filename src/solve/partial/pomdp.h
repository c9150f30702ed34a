/* Bounds the optimal probability of reaching or avoiding a set in a POMDP. With a horizon the belief MDP is finite, and
 * is solved. Without one the problem is undecidable (Madani, Hanks and Condon 2003), and the two bounds may stay apart.
 * One is the value of the best finite-state controller found, solved on the chain that it induces. The other is the
 * optimum of a relaxed belief MDP (Lovejoy 1991). Both hold however the controller and the relaxation were chosen. */
#pragma once

#include "result/value_one.h"
#include "solve/query.h"

enum { DEFAULT_PARTIAL_LIMIT = 200000, DEFAULT_POMDP_ROUNDS = 5 };

typedef struct {
  SolveOptions solving;
  uint32_t limit;       /* of supports, and of the beliefs within a horizon */
  uint32_t rounds;      /* each takes four times the work of the last; a deadline takes their place */
  bool until_below_one; /* stop as soon as the relaxation rules out the value 1 */
} PomdpOptions;

/* With a horizon the answer is the optimum. Without, the bounds are tightened until they meet the precision, or the
 * rounds or the time are used up. */
AleaStatus solve_pomdp(Result *result, const PomdpOptions *options, Context *ctx);

/* The same with the default rounds. */
AleaStatus solve_pomdp_query(Result *result, const Query *query, const SolveOptions *options, Context *ctx);

/* Finds a controller that plays the moves and reaches the goal with a probability of at least 1 - epsilon, by lowering
 * the exit probability of its iterations. The witness's `played` holds its solved chain. */
AleaStatus support_strategy_witness(Supports *supports, const SupportMoves *moves, double epsilon, Result *result,
                                    Context *ctx);
