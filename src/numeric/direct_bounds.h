/* Bounds and exact values by policy iteration with elimination. For bounds it solves the problem with rewards pushed a
 * little down and a little up, and then proves both results. The push must exceed the rounding, and it comes back
 * multiplied by the expected number of steps; where that is too much, the precision rises until fractions end it. */
#pragma once

#include "numeric/component_copy.h"

/* Both start from the system's policy, which must reach the exit, and may report a gain cycle in the solution. This one
 * leaves the values alone if it would take more than `allowance` operations in doubles. */
AleaStatus direct_solve_bounds(BellmanSystem *system, double allowance, SolveOutcome *outcome, Context *ctx);

/* Needs the exact values of all successors. */
AleaStatus direct_solve_exactly(BellmanSystem *system, Context *ctx);

/* The same for a component of one state. */
AleaStatus direct_solve_single_exactly(const Component *component, Context *ctx);
