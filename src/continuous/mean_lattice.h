/* The lattice on which the second-order bounds hold an expectation, as a function of the mean of the next state. Its
 * points are the lines of the grid, and go on beyond the box as far as the moves lead and the noise can come back from.
 * Where the size of the noise depends on the state, each such factor is one more coordinate, with evenly spaced levels.
 */
#pragma once

#include "continuous/cell_forms.h"
#include "continuous/step_response.h"

typedef struct {
  StepResponse response; /* without samples if there is no noise */
  int64_t first, last;   /* the points that some move reads at this level */
} NoiseLevel;

typedef struct {
  int64_t lowest; /* the first point, in cells above the lower end of the box */
  size_t points, level_count;
  NoiseLevel *levels;
} LatticeAxis;

/* The means come first, and then the factors. */
typedef struct {
  uint32_t output; /* of the forms */
  size_t stride;
  double top; /* the last point that a move may use */
} Coordinate;

typedef struct {
  const Grid *grid;
  LatticeAxis axes[MOST_FORM_AXES];
  Coordinate coordinates[MOST_FORM_AXES];
  uint32_t coordinate_count;
  size_t size; /* 0 if the lattice would be too large */
  double lost; /* the probability of the noise that it leaves out */
} MeanLattice;

/* `drifts` go by mode and move. Their outputs are the means, and after those perhaps a factor for each axis. They are
 * rescaled to the coordinates of the lattice. */
AleaStatus mean_lattice_init(MeanLattice *lattice, const Grid *grid, const NoiseDistribution *const *noise,
                             CellForms *drifts, double tail, Context *ctx);
void mean_lattice_free(MeanLattice *lattice);
