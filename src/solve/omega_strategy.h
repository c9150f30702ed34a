/* Turns a strategy on the product with automata into a finite-memory strategy on the user's model, the controller. Its
 * memory tracks the automata, so its runs are those of the strategy on the product. In an end component where that
 * strategy stops, the controller stays and satisfies the acceptance conditions almost surely. */
#pragma once

#include "result/result.h"

/* The graph and the accepting components are those of the product, or empty for a question that has no use for them. */
AleaStatus omega_strategy_build(Result *result, bool of_opponent, const Graph *graph, const AcceptingMecs *stays,
                                Context *ctx);
