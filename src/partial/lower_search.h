/* Chooses the beliefs at which the lower bound of a POMDP is backed up: those that the search of the upper bound has
 * met, and those of seeded runs under the present policy and under the informed bound. A run is backed up from its end
 * to its start, so that one pass carries a value all the way. Any choice of beliefs gives a bound that holds. */
#pragma once

#include "partial/lower_bound.h"

/* Goes on until the work in all has come to `work`, or a compression that was asked for is done. It never polls. */
AleaStatus lower_bound_improve(LowerBound *lower, uint64_t work, Context *ctx);
