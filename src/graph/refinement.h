/* Refines a partition by signatures (Blom and Orzan 2003), for graph/bisimulation.c. A signature is a hash, in which
 * probabilities are residues modulo a prime, so that they add up exactly without being gathered by class. Bisimilar
 * states always get the same signature; others do so only by a collision. */
#pragma once

#include "graph/bisimulation.h"

/* Sets the class of each state, and `count` to their number, or to 0 if that takes more than allowed. */
AleaStatus refine_by_signatures(const Rows *rows, const Numbers *numbers, const Distinctions *distinctions,
                                uint64_t seed, uint32_t *class_of, uint32_t *count, Context *ctx);
