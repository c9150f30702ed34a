/* Encloses the absorbing subsets of a continuous process (Tkachev, Mereacre, Katoen and Abate 2017, section 3.2) by
 * sets of positions of the grid product. Each set is a greatest fixed point, like those of Prob0E and Prob0A: positions
 * that leave it are removed until none does. Only the support of the noise counts. A cell is removed from the outer set
 * (MAY_STAY) only if all its points leave with a positive probability, and is kept in an inner set only if all its
 * points stay. */
#pragma once

#include "continuous/bellman.h"

typedef enum {
  /* From outside the set, every strategy decides the run within `rounds` steps with a probability that is bounded away
   * from 0. So it holds every weakly absorbing subset, and if it is empty, `rounds` bounds m(S). */
  MAY_STAY,
  CAN_AVOID, /* a strategy surely stays in the set, or comes to an end that is not banned */
  MUST_AVOID /* every strategy does */
} Absorption;

typedef struct {
  uint8_t *members;  /* by position */
  uint16_t *actions; /* likewise, for CAN_AVOID */
  size_t count;      /* of the members that a step can lead to */
  uint64_t rounds;
} AbsorbingSet;

/* Finds the greatest such set. `bans[WINS]` and `bans[LOSES]` say whether that end of the run counts as leaving. Except
 * for MAY_STAY, so does a marked state. */
AleaStatus absorbing_set_find(const GridProduct *product, Absorption kind, const bool bans[2], AbsorbingSet *absorbing,
                              Context *ctx);

/* A set from which some strategy, or for MUST_AVOID every one, almost surely comes to an end that is not banned, or
 * passes marked states again and again. */
AleaStatus recurrent_set_find(const GridProduct *product, Absorption kind, const bool bans[2], AbsorbingSet *recurrent,
                              Context *ctx);

void absorbing_set_free(AbsorbingSet *absorbing);
