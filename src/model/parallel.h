/* Parallel composition of two chains or MDPs, explored from the initial states. */
#pragma once

#include "model/model.h"

/* Actions in `shared` (atoms) are taken by both sides together and the others by one side alone; NULL shares those that
 * both have. A chain has no actions: unless `shared` is empty it moves along with every step. */
AleaStatus model_parallel(const Model *left, const Model *right, const Interner *shared, Model **product, Context *ctx);
