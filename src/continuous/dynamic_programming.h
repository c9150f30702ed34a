/* Dynamic programming on a grid (Tkachev, Mereacre, Katoen and Abate 2017, theorem 3): backward induction with a
 * horizon, and value iteration from below without one, after the absorbing sets have been fixed. The strategy is greedy
 * in the estimate. The lower bound on winning is that strategy's own, and the lower bound on losing holds for every
 * strategy. Each sweep keeps both true, so they hold after any number of steps. */
#pragma once

#include "continuous/absorbing.h"

typedef struct {
  double precision;
  uint64_t steps; /* the horizon, or else the most sweeps */
  bool keeps_strategy;
  bool fixes_supports; /* with a horizon too, which pays where the noise ends at the edge of a set */
  /* Without a horizon, by state, or NULL. Where it is not negative, the run counts as never decided, and this is a
   * lower bound on the probability that it really is not. */
  const double *truncation;
} GridSolveOptions;

typedef struct {
  WinLoss *values;   /* by position */
  uint16_t *actions; /* by position; with a horizon, for each step in turn */
  uint8_t *is_open;  /* by position: the supports of the noise have not fixed it */
  uint64_t steps;
  /* With a horizon, for each number of steps from 1: no position wins with a greater probability. */
  VECTOR(double) upper_bounds;
  /* Without a horizon. */
  uint64_t exit_rounds;                     /* a bound on m(S); 0 if none is proved */
  size_t may_stay, surely_won, surely_lost; /* numbers of positions */
  double undecided;                         /* the most that the estimates of winning and losing leave open */
  bool has_settled;                         /* the estimates have converged */
} GridSolution;

void grid_solution_free(GridSolution *solution);

AleaStatus grid_solve_bounded(const GridProduct *product, const GridSolveOptions *options, GridSolution *solution,
                              Context *ctx);
AleaStatus grid_solve_unbounded(const GridProduct *product, const GridSolveOptions *options, GridSolution *solution,
                                Context *ctx);
