/* The small linear program behind the interpolation of an upper bound. It gives weights x >= 0 to a few columns, such
 * that no row of states is loaded beyond 1, and the least of `slack + gains` over the rows of actions is greatest. It
 * is solved millions of times, and any feasible answer serves, so a dense simplex in doubles takes the place of GLPK.
 */
#pragma once

#include "base/memory.h"

enum { MOST_COLUMNS = 40 };

typedef struct {
  uint32_t states, actions, columns;
  VECTOR(double) tableau; /* by column */
  Indices basic;          /* by row: its variable */
  uint32_t nonbasic[MOST_COLUMNS + 1];
  double x[MOST_COLUMNS];
  VECTOR(double) duals; /* by row of states, and then of actions */
} PackingLp;

void packing_lp_free(PackingLp *lp);

/* The slacks are by action, and the least of them is 0. */
AleaStatus packing_lp_start(PackingLp *lp, uint32_t states, uint32_t actions, const double *slacks, Context *ctx);

/* The caller fills in the new column: its loads on the states, and then minus its gains. All should be about 1. */
double *packing_lp_add_column(PackingLp *lp);

/* Sets `x` and `duals`. Returns the work. */
uint64_t packing_lp_solve(PackingLp *lp);
