/* Solves a question whose values obey a Bellman equation on its own model. What has no horizon goes to the solver that
 * solve/dispatch.c names, and the steps of a horizon or a delay are added by backward induction. Queries come here
 * through solve/query.h; a solver that reduces its objective to another calls this for the question that remains. */
#pragma once

#include "numeric/options.h"
#include "result/result.h"

/* Answers `result->question` on a chain, an MDP or a game, filling in the rest of the result. */
AleaStatus solve(Result *result, const SolveOptions *options, Context *ctx);
