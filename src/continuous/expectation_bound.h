/* Bounds from below the expectation after the noise of a function that is multilinear on each cell, for all means at
 * once. The bound is multilinear between the points of the lattice.
 *
 * The axes are taken one after another. On a line, the expectation is computed at each point. Between two points it is
 * at most an eighth of its second difference, and a residual, below the chord, so the points are lowered by that. A
 * multilinear function is a mean of such lines with weights that are not negative, so the bound holds for it too. */
#pragma once

#include "base/interval_vector.h"
#include "continuous/mean_lattice.h"

typedef struct {
  const MeanLattice *lattice;
  Pair *stages[2];
  Pair *lines; /* by thread */
  size_t line_size;
} Expectation;

/* An axis has a value for below the box, then two for the ends of each cell, and one for above. */
static inline size_t axis_values(const Axis *axis) {
  return 2 * (size_t)axis->cells + 2;
}

AleaStatus expectation_init(Expectation *expectation, const MeanLattice *lattice, Context *ctx);
void expectation_free(Expectation *expectation);

/* Where the function goes before each call. The last axis varies fastest. */
static inline Pair *expectation_input(const Expectation *expectation) {
  return expectation->stages[0];
}

/* Bounds each lane of the function. It leaves out the noise that the lattice has lost, and a few roundings. */
AleaStatus expectation_bound(const Expectation *expectation, Pair *on_lattice, Context *ctx);
