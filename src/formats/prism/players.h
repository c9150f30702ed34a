/* The players of a game. */
#pragma once

#include "explore/successors.h"

/* The owner of the state that was expanded last, whose choices start at `first`. An action that nobody lists is the
 * player's whose modules have it. Where nothing is to be chosen, a deadlock and an action of several players' modules
 * need no owner. */
AleaStatus players_find_owner(const Expander *expander, size_t first, uint32_t *owner, Context *ctx);
