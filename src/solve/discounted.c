/* A discount is a chance to stop at every step, so no end component is left to deal with. */
#include "solve/reduction.h"

AleaStatus solve_discounted_reward(Reduction *reduction, Context *ctx) {
  TRY(settle_zero_values(reduction, ctx));
  TRY(result_add_step(reduction->result, ctx, "The discount becomes a probability of stopping at each step."));
  return reduction_solve(reduction, ctx);
}
