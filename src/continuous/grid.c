/* Turns the enclosures of the drift and of the mode switches on each cell into spans of the lattice and bounds on
 * probabilities, with slack for every rounding. */
#include "continuous/grid.h"

#include <math.h>
#include <string.h>

void grid_free_supports(Grid *supports) {
  if (supports) free(supports->spans);
  free(supports);
}

void grid_free(Grid *grid) {
  grid_free_supports(grid->supports);
  for (uint32_t d = 0; d < grid->dimension; d++) kernel_free(&grid->axes[d].kernel);
  free(grid->allowed);
  free(grid->spans);
  free(grid->switches);
  free(grid->arrivals);
}

double grid_bytes(const Grid *grid, bool switches) {
  enum { SOLUTION_BYTES = 200 };
  double states = grid->modes, move = 1;
  for (uint32_t d = 0; d < grid->dimension; d++) states *= grid->axes[d].cells;
  move += grid->samples ? (double)grid->samples * sizeof(uint32_t) : (double)grid->dimension * sizeof(Span);
  if (switches) move += (double)grid->modes * sizeof(Switch);
  return states * (grid->actions * move + SOLUTION_BYTES);
}

AleaStatus grid_require_memory(double bytes, Context *ctx) {
  if (bytes < memory_available()) return ALEA_OK;
  return FAIL(ALEA_LIMIT, "the values and the strategy would take %.3g GB, and there are %.3g GB", bytes * 1e-9,
              memory_available() * 1e-9);
}

AleaStatus grid_init(Grid *grid, const NoiseDistribution *const *noise, bool switches, Context *ctx) {
  grid->cells = 1;
  for (uint32_t d = 0; d < grid->dimension; d++) {
    Axis *axis = &grid->axes[d];
    grid->cells *= axis->cells;
    if (grid_states(grid) > INT32_MAX / 2) return FAIL(ALEA_LIMIT, "a grid has at most 2^30 cells");
    axis->lowest = INT32_MAX;
    axis->highest = INT32_MIN;
    double line_error = fmax(reading_error(axis->range.lower), reading_error(axis->range.upper));
    axis->least_scale = INFINITY;
    if (noise[d] && axis->is_scaled) axis->support = noise_support(noise[d]);
    TRY(kernel_init(&axis->kernel, noise[d] && !axis->is_scaled ? noise[d] : &(NoiseDistribution){0}, axis_width(axis),
                    line_error, ctx));
  }
  if (grid->has_faces) return ALEA_OK;
  size_t moves = grid_states(grid) * grid->actions;
  NEW(grid->allowed, moves);
  memset(grid->allowed, HOLDS_THROUGHOUT, moves);
  if (grid->samples) NEW_NONE(grid->arrivals, moves * grid->samples);
  if (!grid->samples) NEW(grid->spans, moves * grid->dimension);
  if (switches) NEW(grid->switches, moves * grid->modes);
  return ALEA_OK;
}

static CellValue side_of(const Axis *axis, size_t index, uint32_t cells) {
  double width = (axis->range.upper - axis->range.lower) / cells;
  double centre = axis->range.lower + ((double)index + 0.5) * width;
  double radius = width / 2 + (axis->margin > 0 ? -axis->margin : 0x1p-49 * axis_size(axis));
  return (CellValue){centre, {fmax(centre - radius, axis->range.lower), fmin(centre + radius, axis->range.upper)}};
}

void grid_cell_box(const Grid *grid, size_t cell, CellValue *box) {
  for (uint32_t d = grid->dimension; d-- > 0; cell /= grid->axes[d].cells) {
    const Axis *axis = &grid->axes[d];
    size_t index = cell % axis->cells;
    box[d] = !grid->has_faces           ? side_of(axis, index, axis->cells)
             : index == 0               ? cell_value_of(axis->range.lower)
             : index == axis->cells - 1 ? cell_value_of(axis->range.upper)
                                        : side_of(axis, index - 1, axis->cells - 2);
  }
}

uint32_t grid_locate(const Grid *grid, const double *point) {
  uint32_t cell = 0;
  for (uint32_t d = 0; d < grid->dimension; d++) {
    const Axis *axis = &grid->axes[d];
    if (!grid->clamps && !(axis->range.lower <= point[d] && point[d] <= axis->range.upper)) return NONE;
    double place = floor((point[d] - axis->range.lower) / axis_width(axis));
    cell = cell * axis->cells + (uint32_t)fmin(fmax(place, 0), axis->cells - 1);
  }
  return cell;
}

/* A mean that is so far out that the kernel does not reach back is moved to the nearest such point. */
static double cut(Axis *axis, double place) {
  const Kernel *kernel = &axis->kernel;
  double least = -3 - (kernel->first + (double)kernel->bins.count), most = axis->cells + 2.0 - kernel->first;
  axis->cuts[0] = (int32_t)least;
  axis->cuts[1] = (int32_t)most;
  axis->is_cut[0] |= place < least;
  axis->is_cut[1] |= place > most;
  return place < least ? least : place > most ? most : place;
}

/* The estimate shares a mean between two points of the lattice, which must not lead out of the box if the mean cannot.
 */
static double keep_inside(const Axis *axis, double place) {
  const Kernel *kernel = &axis->kernel;
  double least = -kernel->used.lower, most = axis->cells - 1 - kernel->used.upper;
  bool is_inside = place + kernel->spread.lower >= -0.5 && place + kernel->spread.upper <= axis->cells - 0.5;
  return is_inside && least <= most ? fmin(fmax(place, least), most) : place;
}

static Span span_of(Axis *axis, CellValue mean) {
  double width = axis_width(axis), origin = axis->range.lower + width / 2 - axis->kernel.mean;
  double slack = 0x1p-46 * (axis_size(axis) + fabs(origin)) + axis->kernel.mean_error;
  double to_cells = axis->kernel.bins.count ? 0 : 0.5;
  double low = mean.range.lower - slack - 0x1p-46 * fabs(mean.range.lower);
  double high = mean.range.upper + slack + 0x1p-46 * fabs(mean.range.upper);
  double centre = cut(axis, keep_inside(axis, (mean.at - origin) / width));
  Span span = {(int32_t)floor(cut(axis, (low - origin) / width + to_cells)),
               (int32_t)floor(cut(axis, (high - origin) / width + to_cells))};
  span.centre = (float)fmin(fmax(centre - span.first, -1), span.last - span.first + 1.5);
  int32_t below = span.first + span_below(span);
  axis->lowest = (int32_t)fmin(axis->lowest, fmin(span.first, below));
  axis->highest = (int32_t)fmax(axis->highest, fmax(span.last, below + 1));
  return span;
}

static CellValue with_scaled_noise(Axis *axis, CellValue mean, CellValue scale) {
  CellValue noise = {0, axis->support};
  axis->least_scale = fmin(axis->least_scale, fmax(fmax(scale.range.lower, -scale.range.upper), 0));
  noise = cell_value_apply(OPERATION_MULTIPLY, &scale, &noise);
  Interval range = cell_value_apply(OPERATION_ADD, &mean, &noise).range;
  return (CellValue){mean.at, {fmin(range.lower, mean.at), fmax(range.upper, mean.at)}};
}

uint32_t grid_set_drift(Grid *grid, uint32_t mode, uint32_t action, const CellTable *drift) {
  for (size_t cell = 0; cell < grid->cells; cell++) {
    size_t move = (mode * grid->cells + cell) * grid->actions + action;
    for (uint32_t d = 0; grid->allowed[move] && d < grid->dimension; d++) {
      CellValue mean = drift->values[cell * drift->outputs + d];
      if (grid->axes[d].is_scaled) {
        CellValue scale = drift->values[cell * drift->outputs + grid->dimension + d];
        mean = isfinite(scale.at) ? with_scaled_noise(&grid->axes[d], mean, scale) : scale;
      }
      if (!isfinite(mean.at) && grid->allowed[move] & HOLDS_AT_CENTRE) return (uint32_t)cell;
      if (!isfinite(mean.at) || !(mean.range.lower <= mean.at && mean.at <= mean.range.upper))
        mean = (CellValue){isfinite(mean.at) ? mean.at : 0, {-INFINITY, INFINITY}};
      grid->spans[move * grid->dimension + d] = span_of(&grid->axes[d], mean);
    }
  }
  return NONE;
}

static double greatest_probability(CellValue chance) {
  return fmin(fmax(chance.range.upper, 0), 2);
}

/* Probabilities within 1e-5 of a distribution are rescaled, so one is least where the others are greatest. */
uint32_t grid_set_switch(Grid *grid, uint32_t mode, uint32_t action, const CellTable *chances) {
  for (size_t cell = 0; cell < grid->cells; cell++) {
    size_t move = (mode * grid->cells + cell) * grid->actions + action;
    const CellValue *chance = &chances->values[cell * grid->modes];
    double sum = 0, greatest = 0;
    for (uint32_t next = 0; next < grid->modes; next++) {
      sum += chance[next].at >= 0 ? chance[next].at : NAN;
      greatest += greatest_probability(chance[next]);
    }
    if (!(fabs(sum - 1) <= 1e-5) && grid->allowed[move] & HOLDS_AT_CENTRE) return (uint32_t)cell;
    for (uint32_t next = 0; grid->allowed[move] && next < grid->modes; next++) {
      Interval range = chance[next].range;
      double least = fmin(fmax(range.lower, 0), 1), rounding = 0x1p-52 * (grid->modes + 2) * greatest;
      double total = fmin(fmax(greatest - greatest_probability(chance[next]) + least + rounding, 1), 1 + 2e-5);
      grid->switches[move * grid->modes + next] =
          (Switch){chance[next].at / sum, range.upper <= 0 ? -1 : least / total};
    }
  }
  return NONE;
}

/* By cell of the axis. What is missing from 1 leaves the box. */
static double fill_marginal(const Grid *grid, const Axis *axis, Span span, double *shares) {
  const Kernel *kernel = &axis->kernel;
  double below = floor((double)span.centre), part = span.centre - below, outside = 0;
  memset(shares, 0, axis->cells * sizeof *shares);
  for (size_t k = 0; k < (kernel->bins.count ? kernel->bins.count : 1); k++)
    for (int side = 0; side < 2; side++) {
      double share = (kernel->bins.count ? kernel->bins.items[k].estimate : 1) * (side ? part : 1 - part);
      double cell = span.first + below + side + kernel->first + (double)k,
             inside = fmin(fmax(cell, 0), axis->cells - 1);
      *(cell == inside || grid->clamps ? &shares[(size_t)inside] : &outside) += share;
    }
  return outside;
}

AleaStatus grid_add_row(const Grid *grid, size_t move, double *row, Context *ctx) {
  size_t outside = grid_states(grid), filled = 1;
  for (uint32_t i = 0; i < grid->samples; i++) {
    uint32_t arrival = grid->arrivals[move * grid->samples + i];
    row[arrival == NONE ? outside : arrival] += 1.0 / grid->samples;
  }
  if (grid->samples) return ALEA_OK;
  OWNED double *joint = NULL, *shares = NULL;
  NEW(joint, grid->cells);
  NEW(shares, grid->cells);
  joint[0] = 1;
  for (uint32_t d = 0; d < grid->dimension; d++) {
    size_t cells = grid->axes[d].cells;
    row[outside] +=
        (1 - row[outside]) * fill_marginal(grid, &grid->axes[d], grid->spans[move * grid->dimension + d], shares);
    filled *= cells;
    for (size_t i = filled; i-- > 0;) joint[i] = joint[i / cells] * shares[i % cells];
  }
  for (uint32_t mode = 0; mode < grid->modes; mode++) {
    double chance = grid->switches ? grid->switches[move * grid->modes + mode].estimate
                                   : mode == move / grid->actions / grid->cells;
    for (size_t cell = 0; cell < grid->cells; cell++) row[mode * grid->cells + cell] += chance * joint[cell];
  }
  return context_tick(ctx, outside);
}
