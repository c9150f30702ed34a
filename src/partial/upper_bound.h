/* Tightens the upper bound of a POMDP by heuristic search value iteration (Smith and Simmons 2005). It starts from the
 * fast informed bound (Hauskrecht 2000). A trial goes from the start along the action with the greatest upper bound and
 * an observation with a wide gap, and backs up the beliefs on its way. Every bound is a backup of others plus a margin,
 * and bounds only fall, so at any time each one is strictly above its own backup. That is what proves them. */
#pragma once

#include "base/random.h"
#include "partial/interpolation.h"

typedef struct {
  uint32_t point, action, branch;
} TrialStep;

typedef enum { UPPER_INFORMING, UPPER_DESCENDING, UPPER_ASCENDING, UPPER_SWEEPING } UpperPhase;

typedef struct {
  PointSet set;
  VECTOR(Multiples) terms; /* by action of a point, in the order of the branches */
  uint32_t *corner_point;  /* by state: a point that has all its mass there, or NONE */
  Indices states;          /* of all domains */
  /* The caller keeps these up to date. */
  Tiles *lower; /* by domain: the alpha vectors */
  double lower_value, tolerance;
  Beliefs visited; /* by the last trials, each from its end back to its start; the caller takes them */
  /* The search. */
  UpperPhase phase;
  VECTOR(TrialStep) path;
  uint32_t trials;
  uint32_t child;                       /* the point that was last backed up, on the way back or in a sweep */
  double threshold;                     /* a trial ends where no successor has a wider gap */
  uint32_t corner_domain, corner_index; /* the state that the next trial may start from; domain 0 if there is none */
  double corner_odds;                   /* the mass that the terms of this trial have left on single states */
  uint64_t next_sweep, sweep_start;     /* amounts of work */
  Random random;
  /* Working space. */
  BeliefStep step;
  Multiples new_terms;
  VECTOR(double) by_branch, sums;
  VECTOR(Best) best;
  Indices observations, searched;
  uint32_t *sum_of; /* by observation: its place in `sums`, or NONE */
} UpperBound;

/* `observed` has the values of the MDP whose controller sees the state. */
AleaStatus upper_bound_init(UpperBound *upper, const BeliefSpace *space, const Result *observed, Context *ctx);
void upper_bound_free(UpperBound *upper);

static inline double upper_bound_value(const UpperBound *upper) {
  return upper->set.values.items[0];
}

/* Goes on until the work in all has come to `work`. It never polls. */
AleaStatus upper_bound_improve(UpperBound *upper, uint64_t work, Context *ctx);

/* Backs up one belief, which need not be reachable. */
AleaStatus upper_bound_visit(UpperBound *upper, const Belief *belief, Context *ctx);

AleaStatus upper_bound_witness(const UpperBound *upper, BeliefPoints **witness, Context *ctx);
