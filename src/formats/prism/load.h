/* Builds the model of a parsed PRISM file, by translating it to a Network and exploring that. The model keeps the
 * definitions of the file, for the properties that are checked on it. */
#pragma once

#include "formats/prism/syntax.h"

/* With `properties`, the model has only what checking them needs: no labels, no actions and no other rewards. If only
 * the `chosen` of their definitions will be checked, a large model also ends at the states that decide those. */
AleaStatus prism_build(Program *program, const Program *properties, const Indices *chosen, Model **model, Context *ctx);
