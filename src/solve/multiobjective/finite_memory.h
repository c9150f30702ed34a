/* Whether a finite-memory strategy can realise a convex combination. Under finite memory a run ends in one recurrent
 * class of the combination's support. So it cannot if the constraints rely on a class of an accepting component that
 * has no mark, or if a component in which all runs must have the same averages has several classes. Another solution of
 * the same constraints may avoid both. */
#pragma once

#include "solve/multiobjective/master_lp.h"

typedef struct {
  const Indices *constraints;
  const Bitset *uniform; /* the components where all runs must have the same averages */
  Accuracy accuracy;
  bool may_search; /* for another solution of the constraints, if this one needs unbounded memory */
} Recurrence;

/* Sets `unbounded` to the components where the combination, which it may replace, still needs unbounded memory. */
AleaStatus combination_find_unbounded(Flows *flows, const Recurrence *recurrence, const SolveOptions *options,
                                      ConvexCombination *combination, Bitset *unbounded, Context *ctx);

/* Gives `share` of the combination to copies of its columns that move at random in `parts`, which connects all classes
 * there. */
AleaStatus combination_add_randomised(Flows *flows, const Bitset *parts, mpq_srcptr share, const SolveOptions *options,
                                      ConvexCombination *combination, Context *ctx);
