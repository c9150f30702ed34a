/* The abstraction of a controlled process by a uniform grid on a box (Tkachev, Mereacre, Katoen and Abate 2017). The
 * next state is the drift plus noise that is independent between the axes. So no transition matrix is stored. A move,
 * which is a state with an action, keeps only where its mean lies: the point for the cell's centre, which gives the
 * estimates, and a range for the whole cell, rounded outwards, which gives the bounds.
 *
 * Means are measured on a lattice whose point i is the centre of cell i, and which goes on beyond the box. In the
 * numbering of states the last axis varies fastest, and the mode slowest. */
#pragma once

#include <math.h>

#include "continuous/interval_arithmetic.h"
#include "continuous/kernel.h"

enum { MOST_AXES = 16, MOST_ACTIONS = UINT16_MAX };

/* Whether something holds at a cell's centre, everywhere in it, and somewhere in it. */
enum { HOLDS_AT_CENTRE = 1, HOLDS_SURELY = 2, HOLDS_MAYBE = 4, HOLDS_THROUGHOUT = 7 };

typedef struct {
  Interval range;
  uint32_t cells;
  Kernel kernel;
  int32_t lowest, highest; /* the points of the lattice that the moves use */
  int32_t cuts[2];         /* the points that means from further below, or above, were moved to */
  bool is_cut[2];
  /* The noise may be multiplied by a factor that depends on the state. There is then no kernel, and a span covers all
   * that the noise can do. */
  bool is_scaled;
  Interval support;   /* of the noise before that */
  double least_scale; /* in absolute value */
  double margin;      /* on a grid with faces: the other cells leave out so much at each end, unless it is 0 */
} Axis;

/* With noise, the mean lies between the points `first` and `last` + 1. Without, it lies in the cells `first` to `last`.
 */
typedef struct {
  int32_t first, last;
  float centre; /* from `first` */
} Span;

/* The point of the lattice below the centre, from `first`. */
static inline int32_t span_below(Span span) {
  return (int32_t)((double)span.centre + 1) - 1;
}

typedef struct {
  double estimate;
  double sure; /* a lower bound on the probability; negative if the mode cannot follow */
} Switch;

typedef struct Grid {
  uint32_t dimension, modes;
  uint32_t actions; /* each is repeated for every disturbance */
  uint32_t samples; /* for each move, if the process is a sampler; then there are no spans */
  bool clamps;
  uint32_t disturbances; /* at least 1 */
  bool has_faces;        /* the first and the last cell of each axis are its ends alone; such a grid has no moves */
  Axis axes[MOST_AXES];
  size_t cells;          /* in one mode */
  uint8_t *allowed;      /* by move, which is a state's number times the actions, plus the action */
  Span *spans;           /* by move and axis */
  Switch *switches;      /* by move and next mode; NULL if the mode stays */
  uint32_t *arrivals;    /* by move and sample: a state, or NONE outside the box */
  struct Grid *supports; /* NULL, or that of support_grid.h, which borrows all but its spans */
} Grid;

/* A function on the cells of one mode. */
typedef struct {
  uint32_t outputs;
  CellValue *values; /* by cell and output */
} CellTable;

/* The caller has set the counts, and the axes with their ranges and cells. */
AleaStatus grid_init(Grid *grid, const NoiseDistribution *const *noise, bool switches, Context *ctx);
void grid_free(Grid *grid);
void grid_free_supports(Grid *supports);

/* What such a grid and one solution on it take, before any is built. */
double grid_bytes(const Grid *grid, bool switches);

static inline size_t grid_states(const Grid *grid) {
  return grid->cells * grid->modes;
}

static inline uint32_t grid_choices(const Grid *grid) {
  return grid->actions / grid->disturbances;
}

/* Of the same grid with faces, in one mode. */
static inline size_t grid_padded_cells(const Grid *grid) {
  size_t cells = 1;
  for (uint32_t d = 0; d < grid->dimension; d++) cells *= grid->axes[d].cells + 2;
  return cells;
}

/* Fails with a message about a solution's size. */
AleaStatus grid_require_memory(double bytes, Context *ctx);

/* Rounding errors of coordinates are relative to this. */
static inline double axis_size(const Axis *axis) {
  return fabs(axis->range.lower) + fabs(axis->range.upper);
}

static inline double axis_width(const Axis *axis) {
  return (axis->range.upper - axis->range.lower) / axis->cells;
}

static inline size_t axis_points(const Axis *axis) {
  return (size_t)((int64_t)axis->highest - axis->lowest + 1);
}

/* The centre, and the closed box. */
void grid_cell_box(const Grid *grid, size_t cell, CellValue *box);

/* NONE outside the box, unless the grid clamps. */
uint32_t grid_locate(const Grid *grid, const double *point);

/* Each fills in one action in one mode. After the means, the drift may have a factor for each axis. They return the
 * first cell where the table holds no point, or no distribution; else NONE. */
uint32_t grid_set_drift(Grid *grid, uint32_t mode, uint32_t action, const CellTable *drift);
uint32_t grid_set_switch(Grid *grid, uint32_t mode, uint32_t action, const CellTable *chances);

/* The distribution after a move that the estimates use, added to `row`, which has a last entry for leaving the box. */
AleaStatus grid_add_row(const Grid *grid, size_t move, double *row, Context *ctx);
