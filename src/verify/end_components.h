/* What a run that stays in an end component for ever can achieve, for averages and for parity. The bias in the witness
 * bounds the average there by its Bellman residuals (Odoni 1969), and the highest priority decides parity. Everything
 * is computed in fractions, and a wrong bias can only make the check fail. */
#pragma once

#include "graph/attractor.h"
#include "result/result.h"

/* The Bellman residual of a choice: its amount plus the expected change of the bias. In expectation the residuals add
 * up to the amounts, but for a bounded difference, so whatever bounds them bounds the average. */
AleaStatus bias_residual(const Result *result, const uint32_t *amounts, uint32_t state, uint32_t choice,
                         mpq_ptr residual, Context *ctx);

/* Sets `states` to where a run that stays within `choices` may win the parity question (or if not `wins`, lose it), as
 * far as the bias does not rule that out. A strategy, if given, takes all of its choices with their weights. */
AleaStatus parity_outcomes(const Result *result, const Graph *graph, const Bitset *choices, const Strategy *strategy,
                           bool wins, Bitset *states, Context *ctx);
