/* A point may lie a little outside the cell that it is counted to, so each coordinate has a radius for that. */
#include "continuous/cell_forms.h"

#include <float.h>
#include <math.h>

void cell_forms_free(CellForms *forms) {
  free(forms->entries);
}

static size_t stored_cells(const CellForms *forms, const Grid *grid) {
  return forms->is_uniform ? 1 : grid->cells;
}

static AleaStatus allocate(CellForms *forms, const Grid *grid, uint32_t outputs, bool is_uniform, Context *ctx) {
  *forms = (CellForms){outputs, grid->dimension, is_uniform};
  NEW(forms->entries, stored_cells(forms, grid) * outputs * (grid->dimension + 2));
  return ALEA_OK;
}

static void store(CellForms *forms, size_t cell, uint32_t output, const AffineForm *form) {
  double *entry = (double *)cell_form(forms, cell, output);
  entry[0] = form->centre;
  entry[1] = form->radius;
  for (uint32_t d = 0; d < forms->axes; d++) entry[2 + d] = form->slopes[d];
}

static AleaStatus run_on(Tape *tape, const Grid *grid, const CellValue *box, bool is_whole_box, AffineForm *outputs,
                         Context *ctx) {
  AffineForm inputs[MOST_FORM_AXES];
  for (uint32_t d = 0; d < grid->dimension; d++) {
    const Axis *axis = &grid->axes[d];
    double width = is_whole_box ? axis->range.upper - axis->range.lower : axis_width(axis);
    inputs[d] = affine_of_axis(d, box[d].at, width / 2, 0x1p-48 * axis_size(axis));
  }
  return tape_run_forms(tape, box, inputs, outputs, ctx);
}

static double size_of(const double *entry, uint32_t axes) {
  double size = fabs(entry[0]);
  for (uint32_t d = 0; d < axes; d++) size += fabs(entry[2 + d]);
  return size;
}

AleaStatus cell_forms_of_box(CellForms *forms, const Grid *grid, Tape *tape, Context *ctx) {
  AffineForm outputs[MOST_FORM_OUTPUTS];
  CellValue box[MOST_FORM_AXES];
  if (tape->blocks.count != 1 || tape->blocks.items->ending != ENDS_IN_OUTPUTS) return ALEA_OK;
  for (uint32_t d = 0; d < grid->dimension; d++) {
    Interval range = grid->axes[d].range;
    box[d] = (CellValue){range.lower / 2 + range.upper / 2,
                         {cell_value_of(range.lower).range.lower, cell_value_of(range.upper).range.upper}};
  }
  TRY(run_on(tape, grid, box, true, outputs, ctx));
  for (AffineForm *form = outputs; form < outputs + tape->outputs; form++) {
    double size = fabs(form->centre);
    for (uint32_t d = 0; d < grid->dimension; d++) {
      size += fabs(form->slopes[d]);
      form->centre -= form->slopes[d] * (1 - 1.0 / grid->axes[d].cells);
      form->slopes[d] /= grid->axes[d].cells;
    }
    if (!(form->radius <= 0x1p-40 * size + 64 * DBL_TRUE_MIN)) return ALEA_OK;
    form->radius += 0x1p-47 * size + 0x1p32 * DBL_TRUE_MIN; /* for moving it to a cell */
  }
  TRY(allocate(forms, grid, tape->outputs, true, ctx));
  for (uint32_t output = 0; output < tape->outputs; output++) store(forms, 0, output, &outputs[output]);
  return ALEA_OK;
}

AleaStatus cell_forms_of_cells(CellForms *forms, const Grid *grid, Tape *tape, const CellTable *table,
                               const uint8_t *is_needed, Context *ctx) {
  AffineForm outputs[MOST_FORM_OUTPUTS];
  CellValue box[MOST_FORM_AXES];
  TRY(allocate(forms, grid, tape ? tape->outputs : table->outputs, false, ctx));
  for (size_t cell = 0; cell < grid->cells; cell++) {
    if (is_needed && !is_needed[cell]) continue;
    grid_cell_box(grid, cell, box);
    if (tape) TRY(run_on(tape, grid, box, false, outputs, ctx));
    for (uint32_t output = 0; output < forms->outputs; output++) {
      if (!tape) outputs[output] = affine_of_interval(table->values[cell * table->outputs + output].range);
      store(forms, cell, output, &outputs[output]);
    }
  }
  return ALEA_OK;
}

void cell_forms_rescale(CellForms *forms, const Grid *grid, uint32_t output, double origin, double unit, double error) {
  for (size_t cell = 0; cell < stored_cells(forms, grid); cell++) {
    double *entry = (double *)cell_form(forms, cell, output), size = size_of(entry, forms->axes) + fabs(origin);
    for (uint32_t d = 0; forms->is_uniform && d < forms->axes; d++)
      size += 2 * fabs(entry[2 + d]) * grid->axes[d].cells;
    entry[0] = (entry[0] - origin) / unit;
    entry[1] = (entry[1] + error + 0x1p-49 * size) / fabs(unit) * (1 + 0x1p-48);
    for (uint32_t d = 0; d < forms->axes; d++) entry[2 + d] /= unit;
    if (isfinite(size_of(entry, forms->axes) + entry[1])) continue;
    for (uint32_t i = 0; i < forms->axes + 2; i++) entry[i] = i == 1 ? INFINITY : 0;
  }
}

Interval cell_form_range(const CellForms *forms, const Grid *grid, size_t cell, uint32_t output) {
  const double *entry = cell_form(forms, cell, output);
  double centre = entry[0], reach = entry[1];
  for (uint32_t d = 0; d < forms->axes; d++) {
    double cells = forms->is_uniform ? grid->axes[d].cells : 1;
    centre += entry[2 + d] * (cells - 1);
    reach += fabs(entry[2 + d]) * cells;
  }
  reach += 0x1p-48 * (fabs(centre) + reach);
  return (Interval){centre - reach, centre + reach};
}
