/* The entry to the solvers. */
#pragma once

#include "numeric/options.h"
#include "result/result.h"

/* Answers `result->question` on a chain, an MDP or a game, filling in the rest of the result. */
AleaStatus solve(Result *result, const SolveOptions *options, Context *ctx);
