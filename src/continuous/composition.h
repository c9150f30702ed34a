/* Bounds from below, by a multilinear function on one cell, what a function on the lattice gives at the mean of a move.
 *
 * The means of the cell lie in a box. Along each coordinate in turn, the chord between the ends of the box is lowered
 * until no point of the lattice lies below it. The multilinear function on the box is then composed with the affine
 * form of the drift. Its linear terms compose exactly. Of a product of coordinates only the part stays in which each
 * follows its own axis, and the rest is subtracted at its greatest. All these losses are of second order. */
#pragma once

#include "base/interval_vector.h"
#include "continuous/mean_lattice.h"

enum { MOST_CORNERS = 1 << MOST_FORM_AXES };

/* A mean may be moved by three times this, in each coordinate, so that rounding does not widen the box by a point. */
#define LATTICE_SLACK 1e-10

typedef struct {
  const MeanLattice *lattice;
  const Pair *values; /* on it */
  Pair floor;         /* holds for any mean */
  size_t cell;
  double place[MOST_FORM_AXES]; /* the cell's index on each axis */
} Composition;

/* Bit d of a corner's number is set at the upper end of axis d. `is_diagonal` is what drift_is_diagonal says. */
void compose(const Composition *composition, const CellForms *drift, bool is_diagonal, Pair *corners);

/* Whether the corners of each cell go to those of its box. */
bool drift_is_diagonal(const MeanLattice *lattice, const CellForms *drift);
