/* The columns of the master program, and convex combinations of them. A column is a memoryless strategy with the
 * occupation measure of its chain. Expected averages and flows are linear in that measure, so those of a convex
 * combination are the weighted sums of its columns'. */
#pragma once

#include "numeric/options.h"
#include "result/multiobjective.h"

/* What occupation_solve is asked for. The dual values multiply a column's error, so it gets a small part of the
 * precision.
 */
static inline double accuracy_precision(Accuracy accuracy, const SolveOptions *options) {
  return accuracy == ACCURACY_ROUGH   ? INFINITY
         : accuracy == ACCURACY_EXACT ? 0
                                      : fmax(options->precision / 1024, 1e-15);
}

/* Appends a column for a positional policy, changed to have one recurrent class in each component where it has any. */
AleaStatus column_add(Flows *flows, const uint32_t *policy, Accuracy accuracy, const SolveOptions *options,
                      Context *ctx);

/* Appends a copy of a column that picks uniformly among the inner choices, in those of `parts` where it stays. */
AleaStatus column_add_randomised(Flows *flows, uint32_t column, const Bitset *parts, const SolveOptions *options,
                                 Context *ctx);

/* Does nothing if the column has this accuracy and an occupation. */
AleaStatus column_refine(Flows *flows, uint32_t column, Accuracy accuracy, const SolveOptions *options, Context *ctx);

/* Frees the occupations of the rough columns. */
void columns_free_estimates(Flows *flows);

static inline bool column_is_randomised(const FlowColumn *column) {
  return column->strategy->kind == STRATEGY_RANDOMISED;
}

AleaStatus column_average(Flows *flows, uint32_t column, uint32_t form, Enclosure *average, Context *ctx);
AleaStatus combination_average(Flows *flows, const ConvexCombination *combination, uint32_t form, Enclosure *average,
                               Context *ctx);
AleaStatus combination_copy(ConvexCombination *copy, const ConvexCombination *combination, Context *ctx);

/* combination = (1 - share) * combination + share * other */
AleaStatus combination_mix(Flows *flows, ConvexCombination *combination, const ConvexCombination *other,
                           mpq_srcptr share, Context *ctx);

/* The choices that recur under some column. */
AleaStatus combination_support(const Flows *flows, const ConvexCombination *combination, Bitset *choices, Context *ctx);

/* The probability that a column ends in each end component. */
AleaStatus column_absorption(const Flows *flows, uint32_t column, Fractions *by_part, Context *ctx);

/* The variables of Kretinsky 2021, figure 3. They are estimates unless the columns are exact. */
typedef struct {
  Fractions transient, recurrent; /* by choice: y and x */
  Fractions switching;            /* by state */
} FlowVariables;

AleaStatus combination_flow(const Flows *flows, const ConvexCombination *combination, FlowVariables *variables,
                            Context *ctx);
void flow_variables_free(FlowVariables *variables);
