/* Turns a product into an ordinary model with names, labels and rewards, for users to look at and solve, and lists its
 * accepting end components. */
#pragma once

#include "automata/accepting_mec.h"

/* A state is the base's with the automata's states added, and "sink" for one that has rejected. A choice that takes an
 * automaton's second or later edge gets "/" and the automata's new states after its action. Labels, rewards and
 * priorities are kept. The product must not stop when decided. */
AleaStatus product_export(const Product *product, Model **model, Context *ctx);

/* For each maximal end component that has any, the choices of an end component in which all events hold. */
AleaStatus product_accepting_components(const Product *product, Partition *components, Context *ctx);
