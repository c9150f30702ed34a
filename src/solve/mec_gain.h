/* The gain of every maximal end component, that is, its optimal long-run average reward. Where the component's best
 * reward can be had at every step, graph analysis shows that this is the gain. The others are bounded by
 * numeric/mean_payoff/bounds.h. The sign of a gain can also be decided exactly. */
#pragma once

#include "numeric/mean_payoff/bounds.h"
#include "solve/reduction.h"

/* The caller has set the question, the components and the options. The bias goes into the reduction's result. */
AleaStatus mec_gains_find(Reduction *reduction, MecGains *gains, uint32_t *by_graph, Context *ctx);
void mec_gains_free(MecGains *gains);

/* For a search that only needs the signs of the averages. */
#define SIGN_PRECISION 1e-6

/* The Bellman residual of a choice: its reward plus the expected change of the bias. */
AleaStatus mec_gains_residual(const MecGains *gains, uint32_t state, uint32_t choice, mpq_ptr residual, Context *ctx);

/* Decides the sign of a component's gain exactly, after mec_gains_find. If a maximiser's is positive, every choice of
 * its policy has a positive residual. */
AleaStatus mec_gains_decide_sign(MecGains *gains, uint32_t part, bool *is_positive, Context *ctx);
