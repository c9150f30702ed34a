/* Dynamic programming with bounds that are multilinear on each cell, whose gap falls with the square of the cells'
 * width. With a horizon it is backward induction. Without one, value iteration raises both lower bounds and finds a
 * strategy. That strategy is then evaluated from the start, so its bound is its own. Every sweep keeps the bounds true,
 * so they hold after any number. */
#pragma once

#include "continuous/dynamic_programming.h"
#include "continuous/multilinear_bellman.h"

typedef struct {
  double precision;
  uint64_t steps; /* the horizon, or else the most sweeps */
  bool has_horizon;
  double duration; /* for rewards without a horizon: a bound on the expected, discounted number of steps */
  /* The solution of the first order, or NULL. The positions that its supports have fixed keep their values. */
  const GridSolution *supports;
} SecondOrderOptions;

typedef struct {
  uint32_t corners;
  size_t positions, layers;
  Pair *values;      /* by position and corner */
  uint16_t *actions; /* by position; with a horizon, for each step in turn */
  Pair floor;        /* holds everywhere */
  uint64_t sweeps;
  bool has_settled;
  bool is_better; /* on average, its strategy has a greater bound than that of the first order */
} SecondOrderSolution;

void second_order_free(SecondOrderSolution *solution);

AleaStatus second_order_solve(const ControlProblem *problem, const SecondOrderOptions *options,
                              SecondOrderSolution *solution, Context *ctx);

/* The bounds at a point, which lies in the cell of that position. */
Pair second_order_at(const SecondOrderSolution *solution, const Grid *grid, size_t position, const double *point);
