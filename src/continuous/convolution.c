/* The axes are convolved one after another, directly and with a fixed order of summation. Each line is copied into a
 * buffer of its thread, where the cells beyond the box are filled in. */
#include "continuous/convolution.h"

#include <omp.h>

enum { BLOCK = 8, CHUNK = 256, PARALLEL_WORK = 1 << 19, BATCH_WORK = 1 << 26 };

/* A WinLoss as one vector. */
typedef double Lanes __attribute__((vector_size(32), aligned(16), may_alias));

void convolution_free(Convolution *convolution) {
  for (uint32_t d = 0; d < MOST_AXES; d++) free(convolution->taps[d].weights);
  free(convolution->stages[0]);
  free(convolution->stages[1]);
  free(convolution->lines);
}

static void add_weight(Taps *taps, double bin, bool is_between, double estimate, double bound) {
  double place = fmin(fmax(bin - (double)taps->first, 0), (double)taps->count - 1);
  WinLoss *weight = &taps->weights[(size_t)place * taps->stride + is_between];
  weight->estimate += pair_of(estimate);
  weight->bound += pair_of(bound);
}

/* The bins that lead outside from every mean are folded into the first and the last. */
static AleaStatus taps_init(Taps *taps, const Axis *axis, ConvolutionMode mode, Context *ctx) {
  const Kernel *kernel = &axis->kernel;
  Interval bins = {kernel->first, kernel->first + (double)kernel->bins.count - 1};
  Interval flat = mode == CONVOLVE_POSSIBLE ? kernel->possible : kernel->certain;
  bool is_flat = mode != CONVOLVE_PROBABILITY && flat.lower <= flat.upper;
  double least = -3.0 - axis->highest, most = axis->cells + 1.0 - axis->lowest;
  if (is_flat) bins = flat;
  bins = (Interval){fmin(fmax(bins.lower, least), most), fmin(fmax(bins.upper, least), most)};
  *taps =
      (Taps){(int64_t)bins.lower, kernel->bins.count || kernel->is_window ? (size_t)(bins.upper - bins.lower) + 1 : 1,
             1 + (kernel->has_between && !is_flat)};
  NEW(taps->weights, taps->count * taps->stride);
  if (!kernel->bins.count && !kernel->is_window) taps->first = 0;
  for (size_t k = 0; (is_flat || !kernel->bins.count) && k < taps->count; k++)
    taps->weights[k] = (WinLoss){pair_of(1), pair_of(1)};
  for (size_t k = 0; !is_flat && k < kernel->bins.count; k++) {
    const Bin *bin = &kernel->bins.items[k];
    add_weight(taps, kernel->first + (double)k, false, bin->estimate, bin->sure);
    if (kernel->has_between) add_weight(taps, kernel->first + (double)k, true, 0, bin->between);
  }
  return ALEA_OK;
}

AleaStatus convolution_init(Convolution *convolution, const Grid *grid, ConvolutionMode mode, Context *ctx) {
  *convolution = (Convolution){grid, mode, .points = grid->samples ? grid->cells : 1};
  if (grid->samples) return ALEA_OK;
  double size = (double)grid->cells, largest = 0;
  for (uint32_t d = 0; d < grid->dimension; d++) {
    Taps *taps = &convolution->taps[d];
    TRY(taps_init(taps, &grid->axes[d], mode, ctx));
    size_t line_size = (CHUNK + taps->count + 2) * taps->stride;
    if (line_size > convolution->line_size) convolution->line_size = line_size;
    size = size / grid->axes[d].cells * (double)axis_points(&grid->axes[d]);
    largest = fmax(largest, size);
  }
  if (largest * 3 * sizeof(WinLoss) > memory_available())
    return FAIL(ALEA_LIMIT, "the expected values at all means, also those outside the box, would take %.3g GB",
                largest * 3e-9 * sizeof(WinLoss));
  for (uint32_t d = grid->dimension; d-- > 0; convolution->points *= axis_points(&grid->axes[d]))
    convolution->strides[d] = convolution->points;
  for (uint32_t i = 0; i < 2 && i + 1 < grid->dimension; i++) NEW(convolution->stages[i], (size_t)(largest + 0.5));
  NEW(convolution->lines, convolution->line_size * (size_t)omp_get_max_threads());
  return ALEA_OK;
}

/* A pass along one axis. Its lines are cut into chunks, so that a single line keeps all threads busy too. */
typedef struct {
  const Convolution *convolution;
  const Axis *axis;
  const Taps *taps;
  const WinLoss *from;
  WinLoss *to;
  WinLoss outside;
  size_t inner; /* the distance between neighbours along the axis */
  size_t chunks;
} Pass;

static inline WinLoss value_at(const Pass *pass, const WinLoss *line, int64_t cell) {
  int64_t inside = cell < 0 ? 0 : cell < pass->axis->cells ? cell : pass->axis->cells - 1;
  return cell == inside || pass->convolution->grid->clamps ? line[(size_t)inside * pass->inner] : pass->outside;
}

static void gather(const Pass *pass, const WinLoss *line, int64_t first, size_t count, WinLoss *gathered) {
  size_t stride = pass->taps->stride;
  bool has_noise = pass->axis->kernel.bins.count > 0;
  WinLoss next = value_at(pass, line, first);
  for (size_t i = 0; i <= count; i++) {
    WinLoss here = next;
    next = value_at(pass, line, first + (int64_t)i + 1);
    gathered[i * stride] = (WinLoss){here.estimate, has_noise ? pair_min(here.bound, next.bound) : here.bound};
    if (stride == 2 && i)
      gathered[2 * i - 1] = (WinLoss){pair_of(0), pair_min(gathered[2 * i - 2].bound, gathered[2 * i].bound)};
  }
}

/* Every sum runs in the same order whatever the width of the vectors, so the results do not depend on the processor. */
KERNEL static void convolve_block(const Taps *taps, const WinLoss *gathered, WinLoss *sums) {
  const Lanes *weights = (const Lanes *)taps->weights, *values = (const Lanes *)gathered;
  Lanes sum[BLOCK] = {0};
  for (size_t k = 0, stride = taps->stride; k < taps->count * stride; k++)
#pragma GCC unroll 8
    for (size_t i = 0; i < BLOCK; i++) sum[i] += weights[k] * values[k + i * stride];
  for (size_t i = 0; i < BLOCK; i++) ((Lanes *)sums)[i] = sum[i];
}

static void run_chunk(const Pass *pass, size_t task) {
  const Axis *axis = pass->axis;
  size_t points = axis_points(axis), first = task % pass->chunks * CHUNK, line = task / pass->chunks;
  size_t count = points - first < CHUNK ? points - first : CHUNK, outer = line / pass->inner;
  const WinLoss *from = pass->from + outer * axis->cells * pass->inner + line % pass->inner;
  WinLoss *to = pass->to + outer * points * pass->inner + line % pass->inner;
  WinLoss *gathered = pass->convolution->lines + pass->convolution->line_size * (size_t)omp_get_thread_num(),
          sums[BLOCK];
  gather(pass, from, axis->lowest + (int64_t)first + pass->taps->first,
         (count + BLOCK - 1) / BLOCK * BLOCK + pass->taps->count - 1, gathered);
  for (size_t i = 0; i < count; i++) {
    if (i % BLOCK == 0) convolve_block(pass->taps, gathered + i * pass->taps->stride, sums);
    to[(first + i) * pass->inner] = sums[i % BLOCK];
  }
  /* A mean that was moved in from further out is certain to lead outside, and of nothing else. */
  if (pass->convolution->mode != CONVOLVE_CERTAIN) return;
  for (int side = 0; side < 2; side++) {
    size_t point = (size_t)((int64_t)axis->cuts[side] - axis->lowest);
    if (axis->is_cut[side] && first <= point && point < first + count)
      to[point * pass->inner] = value_at(pass, from, side ? (int64_t)axis->cells : -1);
  }
}

AleaStatus convolution_apply(const Convolution *convolution, const WinLoss *on_cells, WinLoss outside,
                             WinLoss *on_lattice, Context *ctx) {
  const Grid *grid = convolution->grid;
  Pass pass = {convolution, .from = on_cells, .outside = outside, .inner = grid->cells};
  size_t outer = 1;
  if (grid->samples) memcpy(on_lattice, on_cells, grid->cells * sizeof *on_cells);
  for (uint32_t d = 0; !grid->samples && d < grid->dimension; d++) {
    pass.axis = &grid->axes[d];
    pass.taps = &convolution->taps[d];
    pass.to = d + 1 == grid->dimension ? on_lattice : convolution->stages[d % 2];
    pass.inner /= pass.axis->cells;
    size_t points = axis_points(pass.axis), work = (points < CHUNK ? points : CHUNK) * pass.taps->count;
    pass.chunks = (points + CHUNK - 1) / CHUNK;
    size_t tasks = outer * pass.inner * pass.chunks, batch = BATCH_WORK / work + 2;
    for (size_t first = 0; first < tasks; first += batch) {
      size_t end = first + batch < tasks ? first + batch : tasks;
#pragma omp parallel for schedule(static) if ((end - first) * work > PARALLEL_WORK)
      for (size_t task = first; task < end; task++) run_chunk(&pass, task);
      TRY(context_tick(ctx, (end - first) * work));
    }
    outer *= points;
    pass.from = pass.to;
  }
  return ALEA_OK;
}
