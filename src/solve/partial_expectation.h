/* The expected reward until a target, where a run that misses the target counts 0 (F0 in PRISM-games; Chen, Forejt,
 * Kwiatkowska, Parker and Simaitis 2013). Rewards may not be negative.
 *
 * Optimal play depends on the sum w collected so far. Once w is large, the probability p of reaching the target
 * matters most, and the value is w p + v, where v is the total of reward times p over the choices that are optimal for
 * p. The saturation point is the least w from which on no other choice beats that formula. Below it, the game on pairs
 * of state and sum is solved as an ordinary total reward. Both p and v are found in fractions. */
#pragma once

#include "solve/query.h"

/* The question gives the target as its stop set, the reward and the players. The result has no strategies where a value
 * is infinite, or if the maximiser would have to keep counting past the saturation point. */
AleaStatus solve_partial_expectation(Result *result, const Query *query, const SolveOptions *options, Context *ctx);
