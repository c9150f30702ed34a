/* The players of a game: their states, and their coalitions. */
#pragma once

#include "formats/prism/successors.h"

/* The owner of the state that was expanded last, whose choices start at `first`. A deadlock is the first player's, and
 * a lone choice whose action nobody has, such as a tick of time, goes to a player whose module takes part. */
AleaStatus players_find_owner(const Expander *expander, size_t first, uint32_t *owner, Context *ctx);

/* Replaces `opponent` by the states outside the query's coalition, if it has one. A game that is not from a PRISM file
 * has the players `first` and `opponent`. */
AleaStatus players_oppose(const Model *model, const Expr *query, Bitset *opponent, Context *ctx);
