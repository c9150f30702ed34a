/* Bounds the gain of a maximal end component (MEC), that is, its optimal long-run average reward. For any vector x, the
 * gain lies between the least and the greatest entry of the Bellman residual B(x) - x, and the policy that is greedy
 * for x attains the least (Odoni 1969). So x, the bias, may be found by any means. */
#pragma once

#include "graph/mec.h"
#include "numeric/options.h"
#include "result/result.h"

/* The gains of all end components of a question. */
typedef struct {
  const Question *question;
  const EndComponents *components;
  SolveOptions options;
  Stats *stats;
  double signed_scale;
  bool sign_suffices;   /* and for a positive average, its size within a factor of 2 */
  Values averages;      /* by component */
  Interval latest;      /* bounds on the average of the component last iterated on; both 0 if there is none */
  Values *bias;         /* by state; the lower side is the bias that proves both bounds */
  uint32_t *policy;     /* by state */
  double *x, *residual; /* by state; working space */
  uint32_t *local;      /* by state; likewise */
} MecGains;

/* Bounds the gain of one component within the precision. A gain of 0 is only found if the signs are mixed. */
AleaStatus mec_gain_solve(MecGains *gains, uint32_t part, Context *ctx);

/* The same by policy iteration, from `policy`. Leaves `solved` false if it takes over `allowance` operations. */
AleaStatus mec_gain_by_policy_iteration(MecGains *gains, uint32_t part, double allowance, bool *solved, Context *ctx);
