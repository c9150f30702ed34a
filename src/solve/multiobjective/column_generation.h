/* Column generation: the master prices the demands, and the mean-payoff solver finds the best column at those prices,
 * which also bounds the optimum. A search goes by estimates first, and then proves its blend with bounds. What bounds
 * cannot decide, such as a demand that can only just be met, is decided in fractions. */
#pragma once

#include "solve/multiobjective/master_lp.h"

/* The caller has set the demands and the objective. `least` is the accuracy that the ruling must have at least.
 * METHOD_LINEAR_PROGRAMMING takes the first columns from the whole program. */
AleaStatus flows_decide(Flows *flows, Feasibility *feasibility, Accuracy least, const SolveOptions *options,
                        Context *ctx);

/* Looks for the best blend with the master's own accuracy and columns, and adds columns only if that is exact. */
AleaStatus flows_search(Master *master, const SolveOptions *options, bool *found, Context *ctx);
