/* Optimal stopping, the problem that every unbounded objective ends in: optimise the expected reward gathered until a
 * constant is reached. A constant is reachable with probability 1 from everywhere, and never reaching one is infinitely
 * bad (assumptions SSP-1 and SSP-2 of de Alfaro 1999), so the Bellman operator has a single fixed point. Hence any
 * vector that the operator does not raise is an upper bound, and any that it does not lower is a lower bound. Every
 * method here ends by showing that of its bounds, with rounding directed against it. */
#pragma once

#include "model/values.h"
#include "numeric/options.h"
#include "result/result.h"

typedef struct StoppingProblem {
  Rows rows; /* the target state_count + i is the constant with id i in `amounts` */
  const Numbers *probabilities, *amounts;
  uint32_t *reward;        /* by choice, or NULL */
  Indices first_component; /* strongly connected ranges of states, each leading only to earlier ones, and the end */
  int direction;           /* 1 to maximise, -1 to minimise */
  double signed_scale;     /* see question_signed_scale; where it is 0, no value is 0 */
  double *estimate;        /* NULL, or by state a value to start from */
  /* If not NULL, the rows are held a slice at a time. This fills in those of the states from `first` up to but not
   * including `end`, numbering their choices from 0. */
  AleaStatus (*load)(struct StoppingProblem *problem, uint32_t first, uint32_t end, Context *ctx);
  uint32_t loaded_first, loaded_end;
} StoppingProblem;

typedef struct {
  Values values;
  uint32_t *policy;        /* by state: a choice, counted from the state's first; attains the bounds */
  bool is_partial;         /* after a time-out: `values` still holds bounds, however wide */
  uint32_t positive_cycle; /* NONE, or a state on a cycle that breaks SSP-2, which voids the rest */
} StoppingSolution;

void stopping_problem_free(StoppingProblem *problem);
void stopping_solution_free(StoppingSolution *solution);

AleaStatus optimal_stopping_solve(StoppingProblem *problem, const SolveOptions *options, StoppingSolution *solution,
                                  Stats *stats, Context *ctx);
