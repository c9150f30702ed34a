/* Builds the reachable part of a parsed PRISM model. */
#pragma once

#include "formats/prism/syntax.h"

/* With `properties` the model is good for those alone: labels, and rewards that they do not mention, are left out. */
AleaStatus prism_build(Program *program, const Program *properties, Model **model, Context *ctx);
