/* Builds the reachable states of a PRISM model. */
#pragma once

#include "expr/syntax.h"

/* With `properties`, the model has only what checking them needs: no labels, no actions and no other rewards. If only
 * the `chosen` of their definitions will be checked, a large model also ends at the states that settle those. */
AleaStatus prism_build(Program *program, const Program *properties, const Indices *chosen, Model **model, Context *ctx);
