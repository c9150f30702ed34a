/* The long-run distribution of a Markov chain, from its initial distribution. The share of a recurrent state is the
 * probability of entering its bottom strongly connected component, times the expected visits to the state between two
 * visits of a reference state there, over the expected length of that cycle. This is the renewal-reward theorem. */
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
