/* Proposes a policy by the linear program of de Alfaro 1999, theorems 5 and 9, on GLPK. The optimal values are the
 * least vector that satisfies the Bellman inequality of every choice. The dual value of a choice is how often an
 * optimal policy takes it, so each state gets the choice with the greatest one. */
#pragma once

#include "numeric/component_copy.h"

/* Sets the system's policy to the simplex's basis. GLPK works in doubles with tolerances, so this is a proposal that
 * the caller has to prove; `solved` is false, and the policy untouched, if GLPK reports no optimum. `reference` is
 * NONE, or for an average the state at which the system cuts the runs. */
AleaStatus linear_program_policy(BellmanSystem *system, uint32_t reference, bool *solved, Context *ctx);
