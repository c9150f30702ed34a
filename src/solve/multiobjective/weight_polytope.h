/* The best weighted sum of a set of points, as a function of nonnegative weights that sum to 1. That function is convex
 * and piecewise linear. The region above its graph, up to a ceiling, is a polytope, whose vertices are kept by the
 * double description method (Motzkin et al. 1953): each new point is a half-space, which cuts off the vertices below it
 * and makes a new vertex on each edge that it crosses. All arithmetic is exact. */
#pragma once

#include "base/rational.h"

typedef struct {
  Fractions coordinates; /* the weights, and then the height */
  Indices faces;         /* those that it lies on, in rising order */
  uint32_t tag;          /* for the caller; NONE in a new vertex */
} PolytopeVertex;

typedef VECTOR(PolytopeVertex) PolytopeVertices;

typedef struct {
  uint32_t dimension, point_count;
  PolytopeVertices vertices; /* older ones first */
} WeightPolytope;

/* `limit` must exceed the absolute value of every coordinate of every point. The graph starts at the height -limit. */
AleaStatus polytope_init(WeightPolytope *polytope, uint32_t dimension, mpq_srcptr limit, Context *ctx);
void polytope_free(WeightPolytope *polytope);

/* Whether it is a vertex of the graph, rather than of the ceiling. */
bool vertex_is_on_graph(const PolytopeVertex *vertex);

static inline mpq_ptr vertex_height(const PolytopeVertex *vertex) {
  return vertex->coordinates.items[vertex->coordinates.count - 1];
}

/* The vertex's height less the point's weighted sum there. It is negative if the point would cut the vertex off. */
AleaStatus vertex_slack(const PolytopeVertex *vertex, const Fractions *point, mpq_ptr slack, Context *ctx);

/* Points are numbered from 0 as they are added. */
AleaStatus polytope_add_point(WeightPolytope *polytope, const Fractions *point, Context *ctx);

/* Appends, in rising order, the points that alone are best for some weights. */
AleaStatus polytope_extreme_points(const WeightPolytope *polytope, Indices *points, Context *ctx);
