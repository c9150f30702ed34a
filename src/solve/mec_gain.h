/* The best average of every end component: by graph analysis where that decides it, and otherwise by numbers. */
#pragma once

#include "numeric/mean_payoff/bounds.h"
#include "solve/reduction.h"

/* The caller has set the question, the components and the options. The bias goes into the reduction's result. */
AleaStatus mec_gains_find(Reduction *reduction, MecGains *gains, uint32_t *by_graph, Context *ctx);
void mec_gains_free(MecGains *gains);

/* For a search that only needs the signs of the averages. */
#define SIGN_PRECISION 1e-6

/* A choice's reward plus the expected change of the bias. */
AleaStatus mec_gains_residual(const MecGains *gains, uint32_t state, uint32_t choice, mpq_ptr residual, Context *ctx);

/* Decides the sign of a component's average exactly, after gains_find. If a maximiser's is positive, every step of its
 * policy has a positive rise. */
AleaStatus mec_gains_decide_sign(MecGains *gains, uint32_t part, bool *is_positive, Context *ctx);
