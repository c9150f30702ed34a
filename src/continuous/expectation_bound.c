/* A line is written as its jumps and rises, so the stretches at its ends where it is constant cost nothing. */
#include "continuous/expectation_bound.h"

#include <omp.h>

enum { BLOCK = 8, PADDING = BLOCK * BLOCK, PARALLEL_WORK = 1 << 17, BATCH_WORK = 1 << 26 };

/* The jump at the lower end of a cell and the rise within it, each for both lanes. */
typedef double Change __attribute__((vector_size(32), aligned(16), may_alias));

void expectation_free(Expectation *expectation) {
  free(expectation->stages[0]);
  free(expectation->stages[1]);
  free(expectation->lines);
}

static size_t padded_changes(const Axis *axis) {
  return (size_t)axis->cells + 1 + (size_t)2 * PADDING;
}

static size_t values_before(const Grid *grid, uint32_t axis) {
  size_t count = 1;
  for (uint32_t d = 0; d < axis; d++) count *= axis_values(&grid->axes[d]);
  return count;
}

AleaStatus expectation_init(Expectation *expectation, const MeanLattice *lattice, Context *ctx) {
  const Grid *grid = lattice->grid;
  size_t inner = 1, largest[2] = {0};
  *expectation = (Expectation){lattice};
  for (uint32_t d = grid->dimension, stage = 0; d-- > 0; stage ^= 1) {
    const LatticeAxis *axis = &lattice->axes[d];
    size_t line_size = 4 * padded_changes(&grid->axes[d]) + 2 * (axis->points + (size_t)2 * PADDING);
    if (line_size > expectation->line_size) expectation->line_size = line_size;
    size_t size = values_before(grid, d + 1) * inner;
    if (size > largest[stage]) largest[stage] = size;
    inner *= axis->points * axis->level_count;
  }
  for (int stage = 0; stage < 2; stage++) NEW(expectation->stages[stage], largest[stage]);
  NEW(expectation->lines, expectation->line_size * (size_t)omp_get_max_threads());
  return ALEA_OK;
}

typedef struct {
  const Pair *values;
  size_t stride; /* of those */
  int64_t cells;
  int64_t first, last; /* the other changes are 0 */
  Change *changes, *sizes;
} Line;

static void find_changes(Line *line) {
  line->first = line->cells + 1;
  line->last = -1;
  for (int64_t cell = -PADDING; cell <= line->cells + PADDING; cell++) {
    Pair jump = pair_of(0), rise = jump;
    const Pair *before = line->values + (cell < 0 || cell > line->cells ? 0 : 2 * (size_t)cell * line->stride);
    if (cell >= 0 && cell <= line->cells) jump = before[line->stride] - before[0];
    if (cell >= 0 && cell < line->cells) rise = before[2 * line->stride] - before[line->stride];
    Pair *change = (Pair *)&line->changes[cell], *size = (Pair *)&line->sizes[cell];
    change[0] = jump, change[1] = rise, size[0] = pair_abs(jump), size[1] = pair_abs(rise);
    if (size[0][0] + size[0][1] + size[1][0] + size[1][1] == 0) continue;
    if (line->last < 0) line->first = cell;
    line->last = cell;
  }
}

/* For BLOCK means that lie `stride` apart. Entry 0 of the weights meets the change at `start` for the first of them.
 * Every sum runs in the same order whatever the width of the vectors, so the results do not depend on the processor. */
KERNEL static void weigh_changes(const Line *line, const Change *changes, const Response *weights, int64_t count,
                                 int64_t start, int64_t stride, Pair *sums) {
  Change sum[BLOCK] = {0};
  int64_t first = line->first - start - (BLOCK - 1) * stride, end = line->last - start + 1;
  for (int64_t k = first < 0 ? 0 : first; k < count && k < end; k++) {
    Change weight = {weights[k].step, weights[k].step, weights[k].ramp, weights[k].ramp};
#pragma GCC unroll 8
    for (int64_t i = 0; i < BLOCK; i++) sum[i] += weight * changes[start + k + i * stride];
  }
  for (int i = 0; i < BLOCK; i++) sums[i] = (Pair){sum[i][0] + sum[i][2], sum[i][1] + sum[i][3]};
}

/* Just below a line of the grid, or with `above` just above it. */
static Pair value_beside(const Line *line, int64_t place, bool above) {
  int64_t index = place < 0 ? 0 : place > line->cells ? 2 * line->cells + 1 : 2 * place + above;
  return line->values[(size_t)index * line->stride];
}

/* Sets `count` points from the mean `lowest` on. `work` has room for twice as many, and the padding. */
static void bound_line(const Line *line, const StepResponse *response, int64_t lowest, int64_t count, Pair *work,
                       Pair *to) {
  Pair *means = work + 2, *residuals = work + count + PADDING + 1;
  int64_t start = lowest + response->first, stride = (int64_t)response->stride, entries = (int64_t)response->count;
  for (int64_t i = -2; i < count + 2; i += BLOCK)
    weigh_changes(line, line->changes, response->samples, entries, start + i, 1, means + i);
  for (int64_t i = -2; i < count + 2; i++) means[i] += value_beside(line, start + i, false);
  for (int64_t i = 0; i * stride <= count; i += BLOCK)
    weigh_changes(line, line->sizes, response->residuals, entries, start - 1 + i * stride, stride, residuals + i);
  Pair before = pair_of(0);
  for (int64_t i = -1, left = stride; i < count; i++) {
    Pair loss = pair_max((means[i - 1] - means[i] - means[i + 1] + means[i + 2]) / 16, pair_of(0)) + *residuals;
    if (--left == 0) left = stride, residuals++;
    if (i >= 0) to[(size_t)i * line->stride] = means[i] - pair_max(before, loss);
    before = loss;
  }
}

typedef struct {
  const Expectation *expectation;
  uint32_t axis;
  const Pair *from;
  Pair *to;
  size_t inner; /* the distance between neighbours along the axis */
} Pass;

static void run_line(const Pass *pass, size_t task) {
  const Axis *axis = &pass->expectation->lattice->grid->axes[pass->axis];
  const LatticeAxis *own = &pass->expectation->lattice->axes[pass->axis];
  size_t offset = task % pass->inner, row = task / pass->inner, outer = row / own->level_count;
  const NoiseLevel *level = &own->levels[row % own->level_count];
  if (level->first > level->last) return;
  Pair *work = pass->expectation->lines + pass->expectation->line_size * (size_t)omp_get_thread_num();
  Pair *to = pass->to + (row * own->points + (size_t)level->first) * pass->inner + offset;
  Line line = {pass->from + outer * axis_values(axis) * pass->inner + offset, pass->inner, axis->cells,
               .changes = (Change *)work + PADDING, .sizes = (Change *)work + padded_changes(axis) + PADDING};
  int64_t lowest = own->lowest + level->first, count = level->last - level->first + 1;
  if (level->response.samples) {
    find_changes(&line);
    bound_line(&line, &level->response, lowest, count, work + 4 * padded_changes(axis), to);
    return;
  }
  for (int64_t i = 0; i < count; i++)
    to[(size_t)i * pass->inner] =
        pair_min(value_beside(&line, lowest + i, false), value_beside(&line, lowest + i, true));
}

AleaStatus expectation_bound(const Expectation *expectation, Pair *on_lattice, Context *ctx) {
  const Grid *grid = expectation->lattice->grid;
  Pass pass = {expectation, .from = expectation->stages[0], .inner = 1};
  for (uint32_t d = grid->dimension, stage = 1; d-- > 0; stage ^= 1) {
    const LatticeAxis *own = &expectation->lattice->axes[d];
    pass.axis = d;
    pass.to = d ? expectation->stages[stage] : on_lattice;
    size_t outer = values_before(grid, d);
    size_t tasks = outer * own->level_count * pass.inner, row = own->points * own->level_count;
    size_t work = own->points * (own->levels[own->level_count / 2].response.count + 16), batch = BATCH_WORK / work + 2;
    /* The points that no move reads get no value, but the next axis passes over them. */
    if (own->level_count > 1 && d) memset(pass.to, 0, outer * row * pass.inner * sizeof(Pair));
    for (size_t first = 0; first < tasks; first += batch) {
      size_t end = first + batch < tasks ? first + batch : tasks;
#pragma omp parallel for schedule(dynamic, 8) if ((end - first) * work > PARALLEL_WORK && end - first > 8)
      for (size_t task = first; task < end; task++) run_line(&pass, task);
      TRY(context_tick(ctx, (end - first) * work));
    }
    pass.inner *= row;
    pass.from = pass.to;
  }
  return ALEA_OK;
}
