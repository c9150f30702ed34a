/* The primal simplex on a condensed tableau, from the basis of slacks, with Dantzig's rule. The first column is the
 * right-hand side, the second the objective's variable, and the last row the objective. Variables are numbered by
 * column, and then by row. The number of pivots is bounded, so cycling does no harm. */
#include "partial/packing_lp.h"

#include <math.h>
#include <string.h>

enum { FIRST_SLACK = MOST_COLUMNS + 1, PIVOTS_A_COLUMN = 3 };

static const double LEAST_PIVOT = 1e-9, LEAST_COST = 1e-11;

void packing_lp_free(PackingLp *lp) {
  free(lp->tableau.items);
  free(lp->basic.items);
  free(lp->duals.items);
}

static uint32_t row_count(const PackingLp *lp) {
  return lp->states + lp->actions;
}

/* -1 is the right-hand side. */
static double *column_at(const PackingLp *lp, int column) {
  return lp->tableau.items + (size_t)(column + 1) * (row_count(lp) + 1);
}

AleaStatus packing_lp_start(PackingLp *lp, uint32_t states, uint32_t actions, const double *slacks, Context *ctx) {
  lp->states = states;
  lp->actions = actions;
  lp->columns = 0;
  uint32_t rows = row_count(lp);
  RESERVE(lp->tableau, ((size_t)rows + 1) * (MOST_COLUMNS + 2));
  RESERVE(lp->basic, rows);
  RESERVE(lp->duals, rows);
  double *limits = column_at(lp, -1), *objective = column_at(lp, 0);
  for (uint32_t row = 0; row < rows; row++) {
    limits[row] = row < states ? 1 : slacks[row - states];
    objective[row] = row >= states;
    lp->basic.items[row] = FIRST_SLACK + row;
  }
  limits[rows] = 0;
  objective[rows] = -1;
  lp->nonbasic[0] = 0;
  return ALEA_OK;
}

double *packing_lp_add_column(PackingLp *lp) {
  lp->columns++;
  lp->nonbasic[lp->columns] = lp->columns;
  double *column = column_at(lp, (int)lp->columns);
  column[row_count(lp)] = 0;
  return column;
}

ALWAYS_INLINE uint32_t leaving_row(const double *limits, const double *column, uint32_t rows) {
  uint32_t chosen = NONE;
  double limit = 1, entry = 0;
  for (uint32_t row = 0; row < rows; row++) {
    if (!(column[row] * limit > limits[row] * entry && column[row] > LEAST_PIVOT)) continue;
    chosen = row;
    entry = column[row];
    limit = limits[row] > 0 ? limits[row] : 0;
  }
  return chosen;
}

ALWAYS_INLINE void pivot(PackingLp *lp, uint32_t row, int entering) {
  const uint32_t length = row_count(lp) + 1;
  double *own = column_at(lp, entering), inverse = 1 / own[row];
  for (int other = -1; other <= (int)lp->columns; other++) {
    double *column = column_at(lp, other), factor = column[row] * inverse;
    if (other == entering || factor == 0 || (other < 0 && factor < 0)) continue;
#pragma omp simd
    for (uint32_t i = 0; i < length; i++) column[i] -= factor * own[i];
    column[row] = factor;
  }
#pragma omp simd
  for (uint32_t i = 0; i < length; i++) own[i] *= -inverse;
  own[row] = inverse;
  SWAP(lp->basic.items[row], lp->nonbasic[entering]);
}

KERNEL uint64_t packing_lp_solve(PackingLp *lp) {
  uint32_t rows = row_count(lp), pivots = 0;
  for (; pivots <= PIVOTS_A_COLUMN * lp->columns + 2; pivots++) {
    int entering = 0;
    for (int column = 1; column <= (int)lp->columns; column++)
      if (column_at(lp, column)[rows] < column_at(lp, entering)[rows]) entering = column;
    if (!(column_at(lp, entering)[rows] < -LEAST_COST)) break;
    uint32_t row = leaving_row(column_at(lp, -1), column_at(lp, entering), rows);
    if (row == NONE) break;
    pivot(lp, row, entering);
  }
  memset(lp->x, 0, sizeof lp->x);
  memset(lp->duals.items, 0, rows * sizeof(double));
  for (uint32_t row = 0; row < rows; row++)
    if (lp->basic.items[row] - 1 < lp->columns) lp->x[lp->basic.items[row] - 1] = column_at(lp, -1)[row];
  for (int column = 0; column <= (int)lp->columns; column++)
    if (lp->nonbasic[column] >= FIRST_SLACK)
      lp->duals.items[lp->nonbasic[column] - FIRST_SLACK] = column_at(lp, column)[rows];
  return (uint64_t)(pivots + 2) * (rows + 24) * (lp->columns + 8) / 6;
}
