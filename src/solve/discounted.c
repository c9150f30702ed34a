/* The expected discounted reward of an MDP. A discount factor d is the same as stopping with probability 1 - d after
 * each step (Puterman 1994, section 5.3). Every strategy then stops almost surely, so this is optimal stopping with no
 * end component to collapse. */
#include "solve/reduction.h"

AleaStatus solve_discounted_reward(Reduction *reduction, Context *ctx) {
  TRY(settle_zero_values(reduction, ctx));
  TRY(result_add_step(reduction->result, ctx, "The discount becomes a probability of stopping at each step."));
  return reduction_solve(reduction, ctx);
}
