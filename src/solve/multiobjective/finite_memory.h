/* Whether finite memory can play a blend. It cannot if an event counts on a recurrent class that meets no mark, or if a
 * component where all runs must fare alike has several classes. */
#pragma once

#include "solve/multiobjective/master_lp.h"

typedef struct {
  const Indices *constraints;
  const Bitset *uniform; /* the components where all runs must fare alike */
  Accuracy accuracy;
  bool may_search; /* for another blend that meets the demands, if this one is flawed */
} Recurrence;

/* Sets `flawed` to the components where the blend, which it may replace, still needs unbounded memory. */
AleaStatus combination_find_unbounded(Flows *flows, const Recurrence *recurrence, const SolveOptions *options,
                                      ConvexCombination *combination, Bitset *unbounded, Context *ctx);

/* Gives `share` of the blend to copies of its columns that roam in `parts`, which connects all classes there. */
AleaStatus combination_add_randomised(Flows *flows, const Bitset *parts, mpq_srcptr share, const SolveOptions *options,
                                      ConvexCombination *combination, Context *ctx);
