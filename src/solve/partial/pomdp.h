/* Bounds the optimal value of a POMDP: a probability of reaching or avoiding a set, or an expected reward. With a
 * horizon the belief MDP is finite, and is solved. Without one the problem is undecidable (Madani, Hanks and Condon
 * 2003), and the two bounds may stay apart. One is what the best finite-state controller found achieves. The other
 * holds for every controller. result/belief_bounds.h has the witnesses, which hold however they were found. */
#pragma once

#include "result/value_one.h"
#include "solve/query.h"

enum { DEFAULT_PARTIAL_LIMIT = 200000 };

typedef struct {
  SolveOptions solving;
  uint32_t limit;       /* of supports, and of the beliefs within a horizon */
  bool until_below_one; /* stop as soon as the relaxation rules out the value 1 */
} PomdpOptions;

/* With a horizon the answer is the optimum. Without, the bounds are tightened until they meet the precision, or the
 * rounds or the time are used up. */
AleaStatus solve_pomdp(Result *result, const PomdpOptions *options, Context *ctx);

/* The same with the default limit. */
AleaStatus solve_pomdp_query(Result *result, const Query *query, const SolveOptions *options, Context *ctx);

/* In partial/discounted.c and partial/undiscounted.c. Each leaves the strategy, the witnesses and the explanation. The
 * second also takes a horizon, and an exact discounted reward. */
AleaStatus solve_pomdp_discounted(Result *result, const PomdpOptions *options, Context *ctx);
AleaStatus solve_pomdp_undiscounted(Result *result, const PomdpOptions *options, Context *ctx);

/* Finds a controller that plays the moves and reaches the goal with a probability of at least 1 - epsilon, by lowering
 * the exit probability of its iterations. The supports are those of the unfolded model. The witness's `played` holds
 * the solved chain. */
AleaStatus support_strategy_witness(Supports *supports, const SupportMoves *moves, double epsilon, Result *result,
                                    Context *ctx);

/* Sets the witness's `observed`. */
AleaStatus pomdp_solve_observed(Result *result, double precision, Context *ctx);

/* Solves the strategy's chain, and keeps both if that is the best so far. */
AleaStatus pomdp_try_controller(Result *result, Strategy *strategy, SolveOptions options, Context *ctx);

/* Compares one bound of two results at the start. It is positive if the first is better for the optimiser. */
int pomdp_compare_bounds(const Result *a, const Result *b, bool optimistic);

AleaStatus pomdp_explain_points(Result *result, Context *ctx);
