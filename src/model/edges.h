/* Turns the graph of a model into an MDP, for the path quantifiers E and A. Some path satisfies a formula exactly if
 * the greatest probability of the formula in this MDP is 1, and all paths do if the least one is. */
#pragma once

#include "model/model.h"

/* It has the same states, and a sure choice without an action for each successor. */
AleaStatus model_of_edges(const Model *model, Model **edges, Context *ctx);
