/* Where a chain spends its time in the long run, from its initial distribution. */
#pragma once

#include "graph/mec.h"
#include "model/values.h"
#include "numeric/options.h"

typedef struct {
  EndComponents classes; /* the recurrent ones */
  Values shares;         /* by state */
  Values absorption;     /* by class, the probability of ending there; then the expected steps until any is entered */
} Stationary;

AleaStatus stationary_solve(const Model *chain, const SolveOptions *options, Stationary *stationary, Context *ctx);
void stationary_free(Stationary *stationary);
