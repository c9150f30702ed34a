/* Finds the commands that may be enabled in a state by a few table look-ups. Most guards are conjunctions of tests
 * on single variables. Those tests are run once for every value, which gives each run of narrow variables a table of
 * the commands that it allows. A table drops a command only if a conjunct of its guard is false, or if no rule of
 * its group can fire. The conjuncts that no table decides remain as the command's `residual`. */
#pragma once

#include "explore/network.h"

/* The last step of network_build. */
void guard_tables_build(Network *network);
