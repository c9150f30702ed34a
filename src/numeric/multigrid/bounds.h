/* Bounds on one component of a StoppingProblem from newton.h. As in value_iteration.h, the guesses are the fixed points
 * of the Bellman operator with its result shifted slightly up and slightly down, and bellman_certify proves them. One
 * more evaluation tells how the values grow with the shift. That gives the shift which the precision allows, and a
 * start for the lower bound that is nearly right. */
#pragma once

#include "numeric/bellman.h"
#include "numeric/multigrid/newton.h"

typedef struct {
  Newton newton;
  double *lower_constant; /* by choice, if the successors' bounds differ */
  double *upper, *sensitivity;
  enum { STAGE_ROUGH, STAGE_UPPER, STAGE_LOWER } stage;
  double shift;
} MultigridBounds;

void multigrid_bounds_free(MultigridBounds *bounds);

/* Leaves the component's values alone unless it solves it. An unfinished run can be resumed. */
AleaStatus multigrid_bounds_run(MultigridBounds *bounds, const Component *component, double allowance,
                                SolveOutcome *outcome, Context *ctx);
