/* Computes the states that reach a set with probability 1 under some strategy (Prob1E) or under all (Prob1A); see Baier
 * and Katoen 2008, section 10.6. Prob1E is formula (2) of de Alfaro 1999, computed without its nested fixed point. Once
 * each maximal end component counts as one state, no strategy can stay among the undecided states for ever, so one
 * attractor finds all that miss the set with positive probability. */
#pragma once

#include "graph/mec.h"

/* Prob1E: grows `set` to the states from which some strategy over `choices` reaches it with probability 1. */
AleaStatus almost_sure_some(const Graph *graph, const Bitset *choices, Bitset *set, Context *ctx);

/* Prob1A: the same for every strategy. `avoiding_surely` gets the states from which some strategy never reaches the set
 * (Prob0E), and `avoiding` the choices that keep a run among them. */
AleaStatus almost_sure_all(const Graph *graph, const Bitset *choices, Bitset *set, Bitset *avoiding,
                           Bitset *avoiding_surely, Context *ctx);

/* Grows `lost` to the states that reach it with positive probability under every strategy that does not stay for ever
 * in one of `components`, the maximal end components of `choices`. */
AleaStatus attract_through_components(const Graph *graph, const Bitset *choices, const EndComponents *components,
                                      Bitset *lost, Context *ctx);
