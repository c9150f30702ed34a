/* Builds the model that a strategy induces: a Markov chain, or in a game what remains for the other player. It is the
 * product of the model with the strategy's memory, which must therefore be finite. */
#pragma once

#include "strategy/strategy.h"

/* Keeps labels, rewards and priorities. A memoryless strategy keeps all states under their names. One with memory gives
 * the reachable pairs of state and memory, the latter in a field called `memory`. */
AleaStatus strategy_induce(const Strategy *strategy, Model **induced, Context *ctx);

/* The same with a state for each move that is drawn, so that every state and choice has an origin. With
 * `from_every_state`, each state of the model is equally likely at the start, and the initial states are in that order.
 */
AleaStatus strategy_unroll(const Strategy *strategy, bool from_every_state, Model **unrolled, Context *ctx);

/* The two strategies of a game as one, which induces a chain. */
AleaStatus strategy_join(const Strategy *first, const Strategy *second, Strategy **joint, Context *ctx);
