/* Where a chain spends its time in the long run, from its initial distribution. */
#pragma once

#include "model/values.h"
#include "numeric/options.h"
#include "result/occupation_measure.h"

/* Fills in all but the chain. `precision` is that of visits_bound. */
AleaStatus occupation_solve(Occupation *occupation, double precision, Context *ctx);

typedef struct {
  Occupation occupation;
  Values shares;     /* by state */
  Values absorption; /* by class, the probability of ending there; then the expected steps until any is entered */
} Stationary;

AleaStatus stationary_solve(Model *chain, const SolveOptions *options, Stationary *stationary, Context *ctx);
void stationary_free(Stationary *stationary);
