/* The levels are about as far apart as makes the noise a third of a cell wider, so their error falls with that of the
 * cells. */
#include "continuous/mean_lattice.h"

#include <math.h>

/* A move reads three points even where it needs two. */
enum { SPARE_POINTS = 2, MARGIN = 6, MOST_LEVELS = 2048 };

static const double CELLS_A_LEVEL = 0.3, LEAST_ROOM = 1 << 24, MOST_POINTS_A_CELL = 64, FARTHEST = 1e9;

void mean_lattice_free(MeanLattice *lattice) {
  for (LatticeAxis *axis = lattice->axes; axis < lattice->axes + MOST_FORM_AXES; axis++) {
    for (size_t level = 0; axis->levels && level < axis->level_count; level++)
      step_response_free(&axis->levels[level].response);
    free(axis->levels);
  }
}

typedef struct {
  MeanLattice *lattice;
  CellForms *drifts;
  DistributionFunction noise[MOST_FORM_AXES];
  Interval factors[MOST_FORM_AXES];
} Layout;

static void layout_free(Layout *layout) {
  for (int d = 0; d < MOST_FORM_AXES; d++) distribution_free(&layout->noise[d]);
}

static size_t drift_count(const Grid *grid) {
  return (size_t)grid->modes * grid->actions;
}

static bool is_read(const Grid *grid, const CellForms *forms, size_t drift, size_t cell) {
  return forms->is_uniform
             ? cell == 0
             : grid->allowed[(drift / grid->actions * grid->cells + cell) * grid->actions + drift % grid->actions] != 0;
}

#define EACH_FORM(forms, cell, layout, grid)                                                                           \
  for (const CellForms *forms = (layout)->drifts; forms < (layout)->drifts + drift_count(grid); forms++)               \
    for (size_t cell = 0; cell < (forms->is_uniform ? 1 : (grid)->cells); cell++)                                      \
      if (is_read(grid, forms, (size_t)(forms - (layout)->drifts), cell))

/* With `skips_endless`, of the cells where the output is bounded. */
static Interval range_of(const Layout *layout, uint32_t output, bool skips_endless) {
  const Grid *grid = layout->lattice->grid;
  Interval hull = {INFINITY, -INFINITY};
  EACH_FORM(forms, cell, layout, grid) {
    Interval own = cell_form_range(forms, grid, cell, output);
    if (skips_endless && !isfinite(own.upper - own.lower)) continue;
    hull = (Interval){fmin(hull.lower, own.lower), fmax(hull.upper, own.upper)};
  }
  return hull.lower <= hull.upper ? hull : (Interval){0, 0};
}

static void rescale(const Layout *layout, uint32_t output, double origin, double unit, double error) {
  const Grid *grid = layout->lattice->grid;
  for (size_t i = 0; i < drift_count(grid); i++)
    cell_forms_rescale(&layout->drifts[i], grid, output, origin, unit, error);
}

/* The greatest distance, in cells, by which the noise moves a point down and up. */
static Interval reach_of(const DistributionFunction *noise, Interval factors) {
  double low = noise->origin, high = low + (double)noise->count * noise->spacing;
  double ends[] = {low * factors.lower, low * factors.upper, high * factors.lower, high * factors.upper};
  double blur = noise->shift_error * fmax(-factors.lower, factors.upper);
  return (Interval){fmin(fmin(ends[0], ends[1]), fmin(ends[2], ends[3])) - blur,
                    fmax(fmax(ends[0], ends[1]), fmax(ends[2], ends[3])) + blur};
}

/* Leaves `points` 0 if the axis would be too long. */
static AleaStatus place_means(Layout *layout, uint32_t d, const NoiseDistribution *noise, double tail, Context *ctx) {
  const Grid *grid = layout->lattice->grid;
  const Axis *axis = &grid->axes[d];
  double width = axis_width(axis), mean = axis->is_scaled ? 0 : axis->kernel.mean;
  TRY(distribution_init(&layout->noise[d], noise, mean, width, tail, ctx));
  layout->lattice->lost += layout->noise[d].lost;
  layout->factors[d] = axis->is_scaled ? range_of(layout, grid->dimension + d, true) : (Interval){1, 1};
  /* Without noise there is no response that could take its rounding errors. */
  double error = 0x1p-48 * (axis_size(axis) + fabs(mean)) + (noise->terms.count ? 0 : noise->shift_error);
  rescale(layout, d, axis->range.lower - mean, width, error);
  Interval means = range_of(layout, d, false), reach = reach_of(&layout->noise[d], layout->factors[d]);
  /* The levels go a little beyond the factors. */
  double extra = axis->is_scaled ? 2 * fmax(-reach.lower, reach.upper) : 0;
  double least = floor(-reach.upper - extra) - MARGIN, most = ceil(axis->cells - reach.lower + extra) + MARGIN;
  double lowest = fmin(fmax(floor(means.lower) - 1, least), most),
         highest = fmax(fmin(ceil(means.upper) + 1, most), lowest);
  if (!(fmax(-least, most) < FARTHEST)) return ALEA_OK;
  layout->lattice->axes[d] = (LatticeAxis){(int64_t)lowest, (size_t)(highest - lowest) + 1 + SPARE_POINTS, 1};
  layout->lattice->coordinates[d] = (Coordinate){d, .top = highest - lowest};
  rescale(layout, d, lowest, 1, 0);
  return ALEA_OK;
}

static void find_used_points(const Layout *layout, uint32_t d) {
  const Grid *grid = layout->lattice->grid;
  const LatticeAxis *axis = &layout->lattice->axes[d];
  double top = (double)axis->points - 1, levels = (double)axis->level_count;
  for (size_t level = 0; level < axis->level_count; level++)
    axis->levels[level] = (NoiseLevel){.first = grid->axes[d].is_scaled ? INT64_MAX : 0,
                                       .last = grid->axes[d].is_scaled ? -1 : (int64_t)top};
  if (!grid->axes[d].is_scaled) return;
  EACH_FORM(forms, cell, layout, grid) {
    Interval means = cell_form_range(forms, grid, cell, d);
    Interval factors = cell_form_range(forms, grid, cell, grid->dimension + d);
    int64_t first = (int64_t)fmin(fmax(floor(means.lower) - 1, 0), top - SPARE_POINTS);
    int64_t last = (int64_t)fmin(fmax(ceil(means.upper), 0) + SPARE_POINTS, top);
    size_t end = (size_t)fmin(fmax(ceil(factors.upper) + 2, 0), levels);
    for (size_t level = (size_t)fmin(fmax(floor(factors.lower) - 1, 0), levels); level < end; level++) {
      NoiseLevel *own = &axis->levels[level];
      own->first = first < own->first ? first : own->first;
      own->last = last > own->last ? last : own->last;
    }
  }
}

static AleaStatus place_levels(Layout *layout, uint32_t d, double most_levels, bool has_noise, Context *ctx) {
  MeanLattice *lattice = layout->lattice;
  const Axis *axis = &lattice->grid->axes[d];
  LatticeAxis *own = &lattice->axes[d];
  const DistributionFunction *noise = &layout->noise[d];
  Interval factors = layout->factors[d];
  double spacing = 0, lowest = 0, size = fmax(fmax(-factors.lower, factors.upper), 1e-200);
  if (axis->is_scaled) {
    spacing = fmax(fmin(CELLS_A_LEVEL / noise->deviation, size / 8), (factors.upper - factors.lower) / most_levels);
    lowest = floor(factors.lower / spacing - 1e-6);
    own->level_count = (size_t)(ceil(factors.upper / spacing + 1e-6) - lowest) + 1;
    lattice->coordinates[lattice->coordinate_count++] =
        (Coordinate){lattice->grid->dimension + d, .top = (double)own->level_count - 1};
    own->level_count += SPARE_POINTS;
    rescale(layout, lattice->grid->dimension + d, lowest * spacing, spacing, 0);
  }
  NEW(own->levels, own->level_count);
  find_used_points(layout, d);
  for (size_t i = 0; (has_noise || axis->is_scaled) && i < own->level_count; i++) {
    NoiseLevel *level = &own->levels[i];
    if (level->first > level->last) continue;
    double scale = axis->is_scaled ? (lowest + (double)i) * spacing : 1;
    ResponseSettings settings = {scale,
                                 spacing,
                                 noise->shift_error * (fabs(scale) + spacing) +
                                     0x1p-47 * axis_size(axis) / axis_width(axis),
                                 {(double)(-own->lowest - level->last) - 2 * MARGIN,
                                  (double)(axis->cells - own->lowest - level->first) + 2 * MARGIN}};
    TRY(step_response_init(&level->response, noise, settings, ctx));
  }
  return ALEA_OK;
}

AleaStatus mean_lattice_init(MeanLattice *lattice, const Grid *grid, const NoiseDistribution *const *noise,
                             CellForms *drifts, double tail, Context *ctx) {
  SCOPED(layout_free) Layout layout = {lattice, drifts};
  double points = 1, scaled = 0, room = fmax(LEAST_ROOM, MOST_POINTS_A_CELL * (double)grid->cells);
  *lattice = (MeanLattice){grid, .coordinate_count = grid->dimension};
  for (uint32_t d = 0; d < grid->dimension; d++) {
    TRY(place_means(&layout, d, noise[d], tail, ctx));
    points *= (double)lattice->axes[d].points;
    scaled += grid->axes[d].is_scaled;
  }
  if (points == 0 || points > room) return ALEA_OK;
  double most_levels = fmin(fmax(pow(room / points, 1 / fmax(scaled, 1)) - 5, 2), MOST_LEVELS);
  for (uint32_t d = 0; d < grid->dimension; d++)
    TRY(place_levels(&layout, d, most_levels, noise[d]->terms.count > 0, ctx));
  lattice->size = 1;
  for (uint32_t d = grid->dimension, factor = lattice->coordinate_count; d-- > 0;) {
    lattice->coordinates[d].stride = lattice->size;
    lattice->size *= lattice->axes[d].points;
    if (grid->axes[d].is_scaled) lattice->coordinates[--factor].stride = lattice->size;
    lattice->size *= lattice->axes[d].level_count;
  }
  return ALEA_OK;
}
