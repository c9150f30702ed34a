/* Decides constraints on long-run averages, and maximises an objective under them, by column generation (Dantzig and
 * Wolfe 1960). The master program gives a dual value to each constraint. The pricing problem is the maximal mean payoff
 * of the Lagrangian: its strategy is the next column, and by weak duality its upper bound bounds the optimum or refutes
 * the constraints. The search goes by estimates first, and then proves its convex combination with bounds. What bounds
 * cannot decide, such as a constraint that can only just be met, is decided in fractions. */
#pragma once

#include "solve/multiobjective/master_lp.h"

/* The caller has set the constraints and the objective. `least` is the accuracy that the result must have at least.
 * METHOD_LINEAR_PROGRAMMING takes the first columns from the linear program on all states. */
AleaStatus flows_decide(Flows *flows, Feasibility *feasibility, Accuracy least, const SolveOptions *options,
                        Context *ctx);

/* Looks for the best convex combination with the master's own accuracy and columns, and adds columns only if that is
 * exact. */
AleaStatus flows_search(Master *master, const SolveOptions *options, bool *found, Context *ctx);
