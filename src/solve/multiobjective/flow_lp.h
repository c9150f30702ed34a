/* The linear program of Kretinsky 2021, figures 3 and 4, on all states at once. Its variables are the expected number
 * of times that each choice is taken before a run switches to recurrent behaviour, and the long-run frequency of each
 * choice afterwards. It gives column generation a good start, and is what save_lp writes. */
#pragma once

#include "solve/multiobjective/master_lp.h"

/* Has GLPK solve it, splits that solution into rough columns, and sets the master's dual values to its own. Nothing
 * rests on the solution: column generation proves it, or carries on from it. `seeded` is false if GLPK reports no
 * optimum. */
AleaStatus flow_lp_seed(Master *master, const SolveOptions *options, bool *seeded, Context *ctx);

/* `names` has one for each constraint. With `negated`, the file minimises the negated objective. */
AleaStatus flow_lp_write(const Flows *flows, const Feasibility *feasibility, const char *const *names, bool negated,
                         const char *path, Context *ctx);
