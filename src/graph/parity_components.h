/* Finds the end components whose highest priority is even, or odd. Inside one, a strategy can visit all states
 * infinitely often, so parity on an MDP reduces to reaching the even ones. */
#pragma once

#include "graph/mec.h"

/* Finds the largest end components of `choices` whose highest priority has the given parity (0 or 1). `inner` gets
 * their choices, and `tops` their states of that priority. */
AleaStatus parity_components(const Graph *graph, const Bitset *choices, const uint32_t *priority, uint32_t parity,
                             Bitset *inner, Bitset *tops, Context *ctx);
