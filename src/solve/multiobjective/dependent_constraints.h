/* Demands that depend on each other, such as shares that sum to 1, leave no room for a proof by bounds. */
#pragma once

#include "result/multiobjective.h"

/* Fills in the ruling's identities, by elimination on the demands' values at each choice. */
AleaStatus identities_find(Flows *flows, Feasibility *feasibility, Context *ctx);

/* Adds multiples of the identities, which changes no priced sum, until no inequality has a negative price. */
AleaStatus identities_fix_dual_signs(Flows *flows, const Feasibility *feasibility, Indices *duals, Context *ctx);
