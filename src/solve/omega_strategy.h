/* Turns a strategy on the product into a finite-memory strategy on the user's model. */
#pragma once

#include "result/result.h"

/* The graph and the stays are those of the product, or empty for a question that has no use for them. */
AleaStatus omega_strategy_build(Result *result, bool of_opponent, const Graph *graph, const AcceptingMecs *stays,
                                Context *ctx);
