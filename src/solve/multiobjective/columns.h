/* Making columns, and adding up blends of them. */
#pragma once

#include "numeric/options.h"
#include "result/multiobjective.h"

/* What occupation_solve is asked for. The prices multiply a column's error, so it gets a small part of the precision.
 */
static inline double accuracy_precision(Accuracy accuracy, const SolveOptions *options) {
  return accuracy == ACCURACY_ROUGH   ? INFINITY
         : accuracy == ACCURACY_EXACT ? 0
                                      : fmax(options->precision / 1024, 1e-15);
}

/* Appends a column for a positional policy, changed to have one recurrent class in each component where it has any. */
AleaStatus column_add(Flows *flows, const uint32_t *policy, Accuracy accuracy, const SolveOptions *options,
                      Context *ctx);

/* Appends a copy of a column that roams in those of `parts` where it stays. */
AleaStatus column_add_roaming(Flows *flows, uint32_t column, const Bitset *parts, const SolveOptions *options,
                              Context *ctx);

/* Does nothing if the column has this accuracy and an occupation. */
AleaStatus column_refine(Flows *flows, uint32_t column, Accuracy accuracy, const SolveOptions *options, Context *ctx);

/* Frees the occupations of the rough columns. */
void columns_forget(Flows *flows);

static inline bool column_roams(const FlowColumn *column) {
  return column->strategy->kind == STRATEGY_RANDOMISED;
}

AleaStatus column_average(Flows *flows, uint32_t column, uint32_t form, Enclosure *average, Context *ctx);
AleaStatus blend_average(Flows *flows, const Blend *blend, uint32_t form, Enclosure *average, Context *ctx);
AleaStatus blend_copy(Blend *copy, const Blend *blend, Context *ctx);

/* blend = (1 - share) * blend + share * other */
AleaStatus blend_mix(Flows *flows, Blend *blend, const Blend *other, mpq_srcptr share, Context *ctx);

/* The choices that recur under some column. */
AleaStatus blend_support(const Flows *flows, const Blend *blend, Bitset *choices, Context *ctx);

/* The probability that a column ends in each end component. */
AleaStatus column_endings(const Flows *flows, uint32_t column, Fractions *by_part, Context *ctx);

/* The variables of Kretinsky 2021, figure 3. They are estimates unless the columns are exact. */
typedef struct {
  Fractions transient, recurrent; /* by choice: y and x */
  Fractions switching;            /* by state */
} Traffic;

AleaStatus blend_traffic(const Flows *flows, const Blend *blend, Traffic *traffic, Context *ctx);
void traffic_free(Traffic *traffic);
