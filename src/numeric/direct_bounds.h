/* Bounds and exact values of one component, by policy iteration with elimination. For bounds it solves the problem
 * twice, with the rewards shifted slightly down and slightly up, and then checks the Bellman inequalities of both
 * results. The shift must exceed the rounding error, and it widens the bounds by that much for each expected step.
 * Where that is too wide, the precision is raised, and in the end fractions need no shift. */
#pragma once

#include "numeric/component_copy.h"

/* Both start from the system's policy, which must be proper, and may report a positive cycle in the solution. This one
 * leaves the values alone if it would take more than `allowance` operations in doubles. */
AleaStatus direct_solve_bounds(BellmanSystem *system, double allowance, SolveOutcome *outcome, Context *ctx);

/* Needs the exact values of all successors. */
AleaStatus direct_solve_exactly(BellmanSystem *system, Context *ctx);

/* The same for a component of one state. */
AleaStatus direct_solve_single_exactly(const Component *component, Context *ctx);
