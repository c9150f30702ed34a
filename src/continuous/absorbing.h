/* Absorbing subsets (Tkachev, Mereacre, Katoen and Abate 2017, section 3.2), enclosed by sets of positions. */
#pragma once

#include "continuous/bellman.h"

typedef enum {
  /* From outside the set, every strategy decides the run within `rounds` steps with a probability that is bounded away
   * from 0. So it holds every weakly absorbing subset, and if it is empty, `rounds` bounds m(S). */
  MAY_STAY,
  CAN_AVOID, /* a strategy surely stays in the set, or comes to an end that is not banned */
  MUST_AVOID /* every strategy does */
} Staying;

typedef struct {
  uint8_t *members;  /* by position */
  uint16_t *actions; /* likewise, for CAN_AVOID */
  size_t count;      /* of the members that a step can lead to */
  uint64_t rounds;
} Refuge;

/* The greatest such set. `bans` goes by WINS and LOSES. */
AleaStatus refuge_find(const Contest *contest, Staying staying, const bool bans[2], Refuge *refuge, Context *ctx);
void refuge_free(Refuge *refuge);
