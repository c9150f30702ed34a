/* Reaching a set with probability 1. This computes formula (2) of de Alfaro 1999 without its nested fixed point: once
 * end components count as single states, one attractor finds the states that must take a risk. */
#pragma once

#include "graph/mec.h"

/* Grows `set` to the states from which some strategy over `choices` reaches it with probability 1. */
AleaStatus almost_sure_some(const Graph *graph, const Bitset *choices, Bitset *set, Context *ctx);

/* The same for every strategy. `avoiding` gets the choices that never lead to the set, and `havens` their states. */
AleaStatus almost_sure_all(const Graph *graph, const Bitset *choices, Bitset *set, Bitset *avoiding,
                           Bitset *avoiding_surely, Context *ctx);

/* Grows `lost` to the states that reach it with positive probability under every strategy that does not stay for ever
 * in one of `components`, the maximal end components of `choices`. */
AleaStatus attract_through_components(const Graph *graph, const Bitset *choices, const EndComponents *components,
                                      Bitset *lost, Context *ctx);
