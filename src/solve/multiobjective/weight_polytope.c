/* Each vertex lists the faces that it lies on. Two vertices share an edge exactly if no third lies on all their common
 * faces, so no edges are stored. */
#include "solve/multiobjective/weight_polytope.h"

/* The face on which weight i is 0 is FACE_WEIGHTS + i, and the faces of the points come after those. */
enum { FACE_CEILING, FACE_FLOOR, FACE_WEIGHTS };

static void vertex_free(PolytopeVertex *vertex) {
  fractions_free(&vertex->coordinates);
  free(vertex->faces.items);
}

static void vertices_free(PolytopeVertices *vertices) {
  EACH_ITEM (vertex, *vertices) vertex_free(vertex);
  free(vertices->items);
}

void polytope_free(WeightPolytope *polytope) {
  vertices_free(&polytope->vertices);
}

static AleaStatus add_vertex(PolytopeVertices *vertices, uint32_t dimension, PolytopeVertex **added, Context *ctx) {
  PUSH(*vertices, (PolytopeVertex){.tag = NONE});
  *added = &vertices->items[vertices->count - 1];
  return fractions_init(&(*added)->coordinates, (size_t)dimension + 1, ctx);
}

AleaStatus polytope_init(WeightPolytope *polytope, uint32_t dimension, mpq_srcptr limit, Context *ctx) {
  polytope->dimension = dimension;
  for (uint32_t i = 0; i < 2 * dimension; i++) {
    PolytopeVertex *vertex;
    TRY(add_vertex(&polytope->vertices, dimension, &vertex, ctx));
    mpq_set_ui(vertex->coordinates.items[i % dimension], 1, 1);
    (i < dimension ? mpq_neg : mpq_set)(vertex_height(vertex), limit);
    PUSH(vertex->faces, i < dimension ? FACE_FLOOR : FACE_CEILING);
    for (uint32_t j = 0; j < dimension; j++)
      if (j != i % dimension) PUSH(vertex->faces, FACE_WEIGHTS + j);
    TRY(context_tick(ctx, (uint64_t)dimension * FRACTION_WORK));
  }
  return ALEA_OK;
}

bool vertex_is_on_graph(const PolytopeVertex *vertex) {
  return vertex->faces.items[0] != FACE_CEILING;
}

AleaStatus vertex_slack(const PolytopeVertex *vertex, const Fractions *point, mpq_ptr slack, Context *ctx) {
  FRACTION(term);
  mpq_set(slack, vertex_height(vertex));
  for (size_t i = 0; i < point->count; i++) {
    TRY(rational_admit(vertex->coordinates.items[i], point->items[i], ctx));
    mpq_mul(term, vertex->coordinates.items[i], point->items[i]);
    mpq_sub(slack, slack, term);
  }
  return context_tick(ctx, point->count * rational_work(slack));
}

/* Both lists rise. */
static bool includes(const Indices *set, const Indices *subset) {
  size_t at = 0;
  EACH_ITEM (member, *subset) {
    while (at < set->count && set->items[at] < *member) at++;
    if (at == set->count || set->items[at] != *member) return false;
  }
  return true;
}

/* Sets `common` to the faces that both vertices lie on. */
static AleaStatus find_edge(const WeightPolytope *polytope, const PolytopeVertex *a, const PolytopeVertex *b,
                            Indices *common, bool *is_edge, Context *ctx) {
  common->count = 0;
  EACH_ITEM (face, a->faces)
    if (includes(&b->faces, &(Indices){face, 1})) PUSH(*common, *face);
  *is_edge = common->count + 1 >= polytope->dimension;
  size_t tried = 0;
  for (; *is_edge && tried < polytope->vertices.count; tried++) {
    const PolytopeVertex *other = &polytope->vertices.items[tried];
    *is_edge = other == a || other == b || !includes(&other->faces, common);
  }
  return context_tick(ctx, (tried + b->faces.count) * a->faces.count);
}

/* Adds the vertex at which the slack is 0 on each edge from the vertex `below` to one with a positive slack. */
static AleaStatus cut_edges(const WeightPolytope *polytope, const Fractions *slacks, size_t below,
                            PolytopeVertices *added, Context *ctx) {
  const PolytopeVertex *vertices = polytope->vertices.items;
  OWNED Indices common = {0};
  FRACTION(share);
  for (size_t above = 0; above < slacks->count; above++) {
    bool is_edge = mpq_sgn(slacks->items[above]) > 0;
    if (is_edge) TRY(find_edge(polytope, &vertices[below], &vertices[above], &common, &is_edge, ctx));
    if (!is_edge) continue;
    PolytopeVertex *vertex;
    TRY(add_vertex(added, polytope->dimension, &vertex, ctx));
    SWAP(vertex->faces, common);
    mpq_sub(share, slacks->items[below], slacks->items[above]);
    mpq_div(share, slacks->items[below], share);
    for (size_t i = 0; i < vertex->coordinates.count; i++) {
      mpq_ptr coordinate = vertex->coordinates.items[i];
      mpq_sub(coordinate, vertices[above].coordinates.items[i], vertices[below].coordinates.items[i]);
      mpq_mul(coordinate, coordinate, share);
      mpq_add(coordinate, coordinate, vertices[below].coordinates.items[i]);
      TRY(context_tick(ctx, rational_work(coordinate)));
    }
  }
  return ALEA_OK;
}

AleaStatus polytope_add_point(WeightPolytope *polytope, const Fractions *point, Context *ctx) {
  PolytopeVertices *vertices = &polytope->vertices;
  SCOPED(vertices_free) PolytopeVertices added = {0};
  SCOPED(fractions_free) Fractions slacks = {0};
  uint32_t face = FACE_WEIGHTS + polytope->dimension + polytope->point_count++;
  TRY(fractions_init(&slacks, vertices->count, ctx));
  for (size_t i = 0; i < slacks.count; i++) TRY(vertex_slack(&vertices->items[i], point, slacks.items[i], ctx));
  for (size_t i = 0; i < slacks.count; i++)
    if (mpq_sgn(slacks.items[i]) < 0) TRY(cut_edges(polytope, &slacks, i, &added, ctx));
  for (size_t i = 0; i < slacks.count; i++)
    if (mpq_sgn(slacks.items[i]) == 0) PUSH(vertices->items[i].faces, face);
  EACH_ITEM (vertex, added) PUSH(vertex->faces, face);
  /* Nothing may fail while vertices change hands. */
  RESERVE(*vertices, added.count);
  vertices->count = 0;
  for (size_t i = 0; i < slacks.count; i++) {
    if (mpq_sgn(slacks.items[i]) < 0)
      vertex_free(&vertices->items[i]);
    else
      vertices->items[vertices->count++] = vertices->items[i];
  }
  EACH_ITEM (vertex, added) vertices->items[vertices->count++] = *vertex;
  added.count = 0;
  return ALEA_OK;
}

/* By point: the vertices on its face. */
typedef VECTOR(Indices) Incidence;

static void incidence_free(Incidence *incidence) {
  EACH_ITEM (vertices, *incidence) free(vertices->items);
  free(incidence->items);
}

/* A point alone is best somewhere exactly if its face is a facet, that is, lies within no other point's face. */
AleaStatus polytope_extreme_points(const WeightPolytope *polytope, Indices *points, Context *ctx) {
  SCOPED(incidence_free) Incidence incidence = {0};
  uint32_t first_face = FACE_WEIGHTS + polytope->dimension;
  NEW(incidence.items, polytope->point_count);
  incidence.count = polytope->point_count;
  for (uint32_t vertex = 0; vertex < polytope->vertices.count; vertex++)
    EACH_ITEM (face, polytope->vertices.items[vertex].faces)
      if (*face >= first_face) PUSH(incidence.items[*face - first_face], vertex);
  for (uint32_t point = 0; point < polytope->point_count; point++) {
    bool is_facet = true;
    for (uint32_t other = 0; is_facet && other < polytope->point_count; other++)
      is_facet = other == point || !includes(&incidence.items[other], &incidence.items[point]);
    if (is_facet) PUSH(*points, point);
    TRY(context_tick(ctx, (uint64_t)polytope->point_count * polytope->dimension));
  }
  return ALEA_OK;
}
