/* Anderson acceleration of value iteration (Anderson 1965; Walker and Ni 2011). Slow iteration is slow in a few
 * directions only, and the affine combination of recent iterates that has the least residual cancels those. The
 * combination is only a guess, so no bound depends on it. */
#pragma once

#include "numeric/bellman.h"

enum { ANDERSON_DEPTH = 6 };

typedef struct {
  Pair *results[ANDERSON_DEPTH], *residuals[ANDERSON_DEPTH];
  Pair *best; /* the result with the least residual so far */
  double best_norm, best_peak;
  double peak; /* the largest entry of the last residual */
  uint32_t count, newest, since_best;
} Anderson;

AleaStatus anderson_init(Anderson *history, const Component *component, Context *ctx);
void anderson_free(Anderson *history);
void anderson_forget(Anderson *history);

/* Call these before and after each run of sweeps. The second replaces the values by the combination. If that has
 * stopped helping, it goes back to the best values seen, forgets the rest and returns false. A residual that changes by
 * less than `noise` times its size is a drift, which has no limit to jump to. */
void anderson_begin(Anderson *history, const Component *component);
bool anderson_end(Anderson *history, const Component *component, double noise);
