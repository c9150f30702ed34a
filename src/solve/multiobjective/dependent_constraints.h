/* Finds linear dependencies among the constraints, such as shares that sum to 1. If inequalities with positive factors
 * sum to 0 at every step, each can hold only with equality, which leaves no room for a proof by bounds. Such an
 * identity lets the proof treat them as equalities, and omit one of them as implied. */
#pragma once

#include "result/multiobjective.h"

/* Fills in the identities of `feasibility`. */
AleaStatus identities_find(Flows *flows, Feasibility *feasibility, Context *ctx);

/* Adds multiples of the identities, which leaves the Lagrangian as it is, until no inequality has a negative dual
 * value. */
AleaStatus identities_fix_dual_signs(Flows *flows, const Feasibility *feasibility, Indices *duals, Context *ctx);
