/* Keeps the policy graph of a lower bound small. Pruning leaves only the nodes active that are best at the belief of
 * some active node. Compression goes on as in point-based policy iteration (Ji et al. 2007): those nodes are copied,
 * the edges of the copies are led to the best copies, and the new graph is evaluated. That carries values over any
 * number of steps at once, and gives a small controller. The old nodes stay where they are better, so the bound never
 * falls. */
#pragma once

#include "partial/lower_bound.h"

AleaStatus pruning_start(LowerBound *lower, bool compresses, Context *ctx);

/* One step of a pruning or a compression. After the last the phase is LOWER_BACKING_UP again. */
AleaStatus pruning_step(LowerBound *lower, Context *ctx);
