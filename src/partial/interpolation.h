/* The upper bound on the value of a belief. Each action's optimal value is convex and grows with the mass, in
 * proportion. So if a belief is a weighted sum of some points plus a rest that is not negative, the action is worth at
 * most the weighted bounds of the points, plus the bounds of single states on the rest (Hauskrecht 2000). The best
 * action is taken only after that sum, as in the fast informed bound and in GapMin (Poupart, Kim and Kim 2011). */
#pragma once

#include "partial/packing_lp.h"
#include "partial/tiles.h"

/* One term of the sum for the belief that follows a branch. */
typedef struct {
  uint32_t branch, point;
  double weight;
} Multiple;

typedef VECTOR(Multiple) Multiples;

typedef struct {
  Belief belief;
  uint32_t first_action; /* in the arrays by action of a point */
  uint32_t place;        /* in the tiles of its domain */
} Point;

typedef struct {
  const BeliefSpace *space;
  double *informed;  /* by choice: the bound for a single state */
  double *magnitude; /* by state: the greatest of those in absolute value */
  VECTOR(Point) points;
  Interner keys;
  VECTOR(double) values, gains; /* by action of a point: its bound, and how far that is below the one from its states */
  Tiles *tiles;                 /* by domain: the points' beliefs, and then their gains */
  /* Working space. */
  PackingLp lp;
  VECTOR(double) by_action, slacks, by_state, ratios, scores;
  Shares duals;
  uint64_t work;
} PointSet;

AleaStatus point_set_init(PointSet *set, const BeliefSpace *space, Context *ctx);
void point_set_free(PointSet *set);

/* Takes over a normalised belief. A new point has infinite values, and gains nothing. */
AleaStatus point_set_add(PointSet *set, Belief *belief, uint32_t *point, Context *ctx);

/* Must follow a change of the point's values, or of `informed`. */
void point_set_update_gains(PointSet *set, uint32_t point);

/* The bound on a belief by the given terms, rounding included. */
double interpolation_value(PointSet *set, const Belief *belief, const Multiple *terms, uint32_t count);

/* Appends terms for the belief to `out`: the given ones, or better ones. These are sought among the given points and
 * `hint`, and with `searches` among all. */
AleaStatus interpolation_improve(PointSet *set, const Belief *belief, Multiples given, uint32_t hint, bool searches,
                                 Multiples *out, double *value, Context *ctx);
