/* The Pareto front of several long-run objectives, by weighted sums, as in optimistic linear support (Roijers,
 * Whiteson and Oliehoek 2015). The achievable points form a convex set, so the front is known once the optimum of every
 * weighted sum is. That optimum is convex in the weights, and the best sum of the points found so far is piecewise
 * linear, so the gap between them is widest at a vertex of the pieces. The weights of each vertex are solved for, until
 * no vertex has a gap of more than epsilon. */
#pragma once

#include "solve/multiobjective/specification.h"

typedef struct {
  RewardSum sum;
  int sign; /* 1 to maximise, -1 to minimise */
} ParetoObjective;

typedef VECTOR(ParetoObjective) ParetoObjectives;

/* A vector with an entry for each objective, and the decision that goes with it. */
typedef struct {
  Fractions vector;
  Decision decision;
} ParetoEntry;

typedef VECTOR(ParetoEntry) ParetoEntries;

/* Every objective is multiplied by its sign here, so more is better. */
typedef struct {
  Decision feasibility;  /* of the constraints alone; if they are infeasible, nothing else is set */
  ParetoEntries corners; /* in the order found: a point, which the decision's convex combination attains or exceeds */
  ParetoEntries weights; /* those of a vertex, for which the decision's upper bound holds of every strategy */
  uint32_t gap;          /* the most by which one of those bounds exceeds the corners; in the numbers of the flows */
  double precision;      /* with which the weighted sums were solved */
} ParetoFront;

void pareto_objectives_free(ParetoObjectives *objectives);
void pareto_front_free(ParetoFront *front);

/* There must be at least two objectives, and no unichain constraint, under which the achievable set is not convex. An
 * `epsilon` of 0 needs the option `exact`. */
AleaStatus pareto_solve(Specification *spec, const ParetoObjectives *objectives, mpq_srcptr epsilon,
                        const SolveOptions *options, ParetoFront *front, Context *ctx);
