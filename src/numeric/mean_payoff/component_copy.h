/* One maximal end component (MEC), copied out for elimination. The copy has only the choices that stay inside, and
 * numbers its states and choices from 0. */
#pragma once

#include "numeric/component_copy.h"
#include "numeric/mean_payoff/bounds.h"

typedef struct {
  StoppingProblem problem;
  Component component;
  BellmanSystem system;
  const uint32_t *members;
  Indices origin; /* by choice: the model's */
} MecCopy;

/* With `is_discounted`, each choice ends with a transition to the exit, whose weight the caller sets. */
AleaStatus mec_copy_init(MecCopy *copy, const MecGains *gains, uint32_t part, bool is_discounted, Context *ctx);
void mec_copy_free(MecCopy *copy);

/* Sets the system's policy to that of `gains`. */
void mec_copy_read_policy(MecCopy *copy, const MecGains *gains);

/* Finds a bias as the values under a small `discount`, the probability of stopping at each step. Average-reward policy
 * iteration can meet policies whose runs take 1e100 steps to leave a region, which doubles cannot evaluate; a discount
 * bounds that time. Starts from the policy of `gains`, and sets its `x`; `gain` is an estimate, and both are in a
 * maximiser's terms. Lowers `allowance` by the operations that it spends, and leaves `x` alone if that does not suffice
 * for one evaluation. */
AleaStatus mec_bias_by_discount(MecCopy *copy, MecGains *gains, double discount, double gain, double *allowance,
                                Context *ctx);
