/* What can still be said after a time-out. The iterates so far are guesses, so the unsolved components start again from
 * bounds that hold and narrow them by interval iteration (Haddad and Monmege 2018), for a tenth of the time allowed. */
#pragma once

#include "numeric/bellman.h"

/* The components before `bounded` have their values in `component`. On success it fills the solution's values and sets
 * `is_partial`. The context keeps its message. */
void interval_iteration_after_timeout(StoppingProblem *problem, size_t bounded, Component *component,
                                      const Context *expired);
