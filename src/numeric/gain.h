/* The sign of the best average reward in an end component, by value iteration: for any vector x, that average lies
 * between the least and the greatest entry of B(x) - x (Odoni 1969). */
#pragma once

#include "graph/mec.h"
#include "model/question.h"

/* Sets `state` to a member of a component where the optimiser provably gains on average. It gives up with NONE on an
 * average near 0 and on slow mixing, so NONE proves nothing. */
AleaStatus find_average_gain(const Question *question, const EndComponents *components, uint32_t *state, Context *ctx);
