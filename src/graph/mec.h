/* Computes the maximal end components (MECs) by repeated SCC refinement (de Alfaro 1997, algorithm 3.1). A choice is
 * kept only while all its successors lie in its own state's component. No choice of an end component is ever dropped,
 * and a component from which none is dropped is an end component, so those that remain are the maximal ones. */
#pragma once

#include "graph/attractor.h"
#include "graph/scc.h"

typedef struct {
  Partition parts;
  uint32_t *part_of; /* by state, or NONE; NULL if there is no part */
  Bitset inner;      /* the choices that belong to a component */
} EndComponents;

AleaStatus mec_decompose(const Graph *graph, const Bitset *choices, EndComponents *out, Context *ctx);

/* The same for a whole model, or for the states of `within` if that is not NULL. */
AleaStatus mec_find_all(const Rows *rows, const Bitset *within, EndComponents *found, Context *ctx);

void mec_free(EndComponents *components);

static inline uint32_t mec_of(const EndComponents *components, uint32_t state) {
  return components->part_of ? components->part_of[state] : NONE;
}

/* Adds to `states` the components that contain a state of `marked`. */
void mec_add_touching(const EndComponents *components, const Bitset *marked, Bitset *states);
