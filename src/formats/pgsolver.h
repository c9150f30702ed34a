/* Reads a parity game in the format of PGSolver (Friedmann and Lange 2009). A vertex becomes a state, and an edge a
 * choice with one successor. */
#pragma once

#include "expr/arena.h"
#include "model/model.h"

typedef struct {
  uint32_t id, priority;
  bool is_odd;
  uint32_t first_successor, successor_count;
  const char *name; /* may be NULL */
  Place place;
} Vertex;

typedef struct {
  Arena arena;             /* of the names */
  VECTOR(Vertex) vertices; /* by state */
  Indices successors;      /* the numbers of vertices */
  Model *model;
} VertexGame;

/* A state is its vertex's number, and an action that of the vertex which it leads to. Player even is the first. */
AleaStatus pgsolver_read(const char *file, const char *text, size_t length, VertexGame *game, Context *ctx);
void vertex_game_free(VertexGame *game);
