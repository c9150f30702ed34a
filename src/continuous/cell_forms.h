/* A function of the state, as an affine form on each cell of a grid. One that is affine on the whole box is stored
 * once, and moved to each cell when it is read. */
#pragma once

#include "continuous/expression_tape.h"
#include "continuous/grid.h"

typedef struct {
  uint32_t outputs, axes;
  bool is_uniform; /* only the first cell is stored */
  double *entries; /* by cell and output: the centre, the radius, and a slope for each axis */
} CellForms;

void cell_forms_free(CellForms *forms);

/* Leaves `entries` NULL unless the tape has a single block, which is affine. */
AleaStatus cell_forms_of_box(CellForms *forms, const Grid *grid, Tape *tape, Context *ctx);

/* From a tape that has all the branches, or without one from the intervals in `table`. It skips the cells where
 * `is_needed`, which may be NULL, is 0. */
AleaStatus cell_forms_of_cells(CellForms *forms, const Grid *grid, Tape *tape, const CellTable *table,
                               const uint8_t *is_needed, Context *ctx);

/* Replaces an output y by (y - origin) / unit. The true origin may be `error` away. */
void cell_forms_rescale(CellForms *forms, const Grid *grid, uint32_t output, double origin, double unit, double error);

static inline const double *cell_form(const CellForms *forms, size_t cell, uint32_t output) {
  return forms->entries + ((forms->is_uniform ? 0 : cell) * forms->outputs + output) * (forms->axes + 2);
}

/* `place` has the cell's index on each axis. */
static inline __attribute__((always_inline)) double cell_form_centre(const CellForms *forms, const double *form,
                                                                     const double *place, uint32_t axes) {
  double moved = 0;
  for (uint32_t d = 0; d < axes; d++) moved += form[2 + d] * place[d];
  return form[0] + (forms->is_uniform ? 2 * moved : 0);
}

/* The values of an output on one cell, or for a uniform function on the box. */
Interval cell_form_range(const CellForms *forms, const Grid *grid, size_t cell, uint32_t output);
