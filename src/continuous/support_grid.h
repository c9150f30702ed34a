/* The cells that a move can lead to with a positive probability, placed exactly. Where noise with a density ends on a
 * line of the grid, it does not reach the cell beyond, but doubles cannot tell that from ending just past the line. So
 * wherever an end is that close, the drift is evaluated again on intervals of fractions.
 *
 * The result is a second grid, for the graph analysis alone. Its noise is a window of whole cells, and its spans are
 * the places where that window may start. */
#pragma once

#include "continuous/expression_tape.h"
#include "continuous/grid.h"

/* The ends of the noise on one axis, unless they are infinite. With neither, the axis stays as it is. */
typedef struct {
  mpq_srcptr ends[2];
} ExactSupport;

/* Sets `grid->supports`. The tapes of the drift go by mode and move, and have all their branches. */
AleaStatus support_grid_init(Grid *grid, const ExactSupport *noise, Tape *const *tapes, Context *ctx);
