/* Finds the bounds that are reported after a time-out. The iterates so far are only guesses, so the unsolved components
 * start again from their a priori bounds and narrow them by interval iteration (Haddad and Monmege 2018). The Bellman
 * operator is monotone, so every iterate is a bound and the iteration may stop at any time. It takes a tenth of the
 * time allowed, between 0.02 and 0.5 seconds. */
#pragma once

#include "numeric/bellman.h"

/* The components before `bounded` have their values in `component`. On success it fills the solution's values and sets
 * `is_partial`. The context keeps its message. */
void interval_iteration_after_timeout(StoppingProblem *problem, size_t bounded, Component *component,
                                      const Context *expired);
