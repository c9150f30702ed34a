/* Builds the parallel composition of two chains or MDPs, as far as it is reachable from the initial states. The parts
 * synchronise on shared actions, where their probabilities multiply, and interleave on the others. */
#pragma once

#include "model/model.h"

/* Actions in `shared` (a table of scalars) are taken by both sides together and the others by one side alone; NULL
 * shares those that both have. A chain has no actions: unless `shared` is empty it moves along with every step. */
AleaStatus model_parallel(const Model *left, const Model *right, const Interner *shared, Model **product, Context *ctx);
