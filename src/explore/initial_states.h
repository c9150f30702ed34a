/* Enumerates the states that satisfy an initial condition, such as PRISM's init block, by backtracking over the
 * variables. A conjunct is tested as soon as its last variable has a value, so a condition that fixes most variables
 * never meets the full product of their ranges. A wide range is bisected, and a part is skipped only if interval
 * arithmetic shows that the condition is false throughout. */
#pragma once

#include "explore/network.h"

/* Fills the network's `initial_cases`. */
void initial_states_compile(Network *network, const Expr *condition);

/* Adds the network's initial states to the space of a model that has its variables and numbers. */
AleaStatus initial_states_add(const Network *network, Model *model, Context *ctx);
