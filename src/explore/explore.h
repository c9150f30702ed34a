/* Builds the explicit model of a network: the states that are reachable from its initial ones, numbered breadth
 * first, with their choices, labels, rewards, players and observations. The semantics is PRISM's. A chain takes each
 * of its enabled choices with equal probability, and a state without a choice gets a self-loop and the label
 * "deadlock". The model is the same for any number of threads. */
#pragma once

#include "explore/network.h"

/* With `omits_actions` the choices get no names, except in a POMDP. The network's terminal states are made absorbing
 * only if the model is large. The model does not refer to the network. */
AleaStatus network_explore(const Network *network, bool omits_actions, Model **model, Context *ctx);
