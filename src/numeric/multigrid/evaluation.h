/* Approximate evaluation of one policy: solves (damping + 1 - P) d = r for the correction d of a vector whose Bellman
 * residual is r. Multigrid cycles do the work, and Anderson acceleration, which on linear equations is GMRES (Walker
 * and Ni 2011), removes the few errors that they leave. The damping keeps the equations regular where the policy never
 * exits. */
#pragma once

#include "numeric/multigrid/flow_order.h"

enum { KRYLOV_DEPTH = 8 };

typedef struct {
  const PlainMdp *mdp;
  bool is_average; /* constants added to r or to d do not matter */
  Bitset pinned;   /* states whose values stay as they are; may have no words */
  FlowOrder ordering;
  Level chain; /* its states are in `order` */
  uint32_t *order, *position;
  double *moving; /* by position: the probability of not looping, plus the damping */
  double *unit;   /* by position: what turns a residual of the chain into the caller's measure */
  double *previous_step, *previous_x, *steps[KRYLOV_DEPTH], *moves[KRYLOV_DEPTH];
  double work; /* entries read so far */
} Evaluation;

typedef enum { RENEW_ROWS, RENEW_LEVELS, RENEW_AGGREGATES, RENEW_ORDER } Renewal;

static inline bool evaluation_pins(const Evaluation *evaluation, uint32_t state) {
  return evaluation->pinned.words && bitset_has(&evaluation->pinned, state);
}

void evaluation_free(Evaluation *evaluation);

/* Takes on a policy. The less it differs from the last one, the less needs renewing; the first needs RENEW_ORDER. */
AleaStatus evaluation_prepare(Evaluation *evaluation, const uint32_t *policy, double damping, Renewal renewal,
                              Context *ctx);

/* The largest entry of a residual, each divided by its `magnitude` if that is given; for averages, half its span. */
typedef struct {
  const double *magnitude;
  double wanted, reached;
  uint32_t most_cycles, cycles;
} Tolerance;

/* Replaces the residual by the correction. */
AleaStatus evaluation_solve(Evaluation *evaluation, double *residual, Tolerance *tolerance, Context *ctx);

/* The mean of a residual over the policy's visits: for averages, an estimate of its gain. */
double evaluation_mean(const Evaluation *evaluation, const double *residual);
