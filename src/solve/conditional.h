/* Probabilities and expectations given that the run reaches a set, the condition. Both are ordinary questions on a
 * product that remembers what the run has met (Baier, Klein, Klüppelholz and Märcker 2014). The value under the initial
 * distribution is that of the product. Both fail if no run from the start can reach the condition. */
#pragma once

#include "solve/query.h"

/* The probability of reaching the question's stop set, on a chain or an MDP. A run that can no longer meet the
 * condition starts again, so in the end only the runs that meet it count, in their own proportions. Only the value at
 * the start has a meaning. */
AleaStatus solve_conditional_probability(Result *result, const Query *query, const SolveOptions *options, Context *ctx);

/* The expected reward until the question's stop set, on a chain. Until the condition is met, the transitions are those
 * of the chain conditioned on meeting it. Where it cannot be met, the bounds are infinite on both sides. */
AleaStatus solve_conditional_reward(Result *result, const Query *query, const SolveOptions *options, Context *ctx);
