/* Adds to a POMDP what its controller can learn by counting. If it repeats one action for long, the run ends up in a
 * recurrent class of that action's chain, and by the ergodic theorem the shares of the observations tend to those of
 * the class. So the controller learns, as surely as it likes, which shares its class has.
 *
 * The extended POMDP has one more move for each action, which jumps to any state of a class that can be reached, and
 * shows the shares. If a controller reaches the goal there almost surely, the POMDP has the value 1: it counts for ever
 * longer, and then waits a random time, which gives every state of the class a probability that is bounded from below.
 * The expected number of such moves is thus bounded, and each errs as rarely as one likes. */
#pragma once

#include "model/model.h"

/* The POMDP must have no sensor. Its states come first. A state
 * with k actions gets the moves k to 2k - 1. The last state is a trap, to which a move leads if a class is too large to
 * solve. `extended` stays NULL if the result would be too large, or if counting tells nothing apart. */
AleaStatus frequency_model(const Model *pomdp, const Bitset *goal, Model **extended, Bitset *extended_goal,
                           Context *ctx);
