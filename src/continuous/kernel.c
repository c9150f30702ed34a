/* A single density is integrated over each bin. Otherwise the terms are rounded to a finer lattice and convolved there;
 * what that rounding could have moved over the edge of a bin counts as `between`. */
#include "continuous/kernel.h"

#include <float.h>
#include <math.h>

enum { MOST_BINS = 1 << 22, MOST_CONVOLVED = 1 << 17, FINE_POINTS = 1 << 13, FINEST = 256 };

/* The sure weights leave out the tails, and a share that covers all rounding, that of the later sums included. */
static const double TAIL = 1e-10, ROUNDING = 1e-13;

/* In cells: a rounding error up to the first is cut from the bins, and one up to the second counts as `between`. */
static const double SLIGHT_ERROR = 1e-6, GREATEST_ERROR = 0.25;

/* This leaves room for sums with the coordinates. */
static const double LARGEST_NOISE = 1e307;

typedef struct {
  int64_t first;
  VECTOR(double) masses;
} Lattice;

static void lattice_free(Lattice *lattice) {
  free(lattice->masses.items);
}

void kernel_free(Kernel *kernel) {
  free(kernel->bins.items);
}

static AleaStatus lattice_init(Lattice *lattice, int64_t first, size_t count, Context *ctx) {
  lattice->first = first;
  NEW(lattice->masses.items, count);
  lattice->masses.count = count;
  return ALEA_OK;
}

static AleaStatus fail_on_rounding(Context *ctx) {
  return FAIL(ALEA_LIMIT, "doubles cannot place the noise on cells this narrow; use fewer cells, or other coordinates");
}

/* A point of the lattice does not get the probability within `margin` of its edges. */
static AleaStatus round_term(const NoiseTerm *term, double spacing, double margin, Lattice *lattice, Context *ctx) {
  double mean = term_mean(term);
  Interval range = term_range(term, TAIL);
  int64_t first = llround((range.lower - mean) / spacing), last = llround((range.upper - mean) / spacing);
  TRY(lattice_init(lattice, first, (size_t)(last - first + 1), ctx));
  for (const NoiseOutcome *outcome = term->outcomes; outcome < term->outcomes + term->outcome_count; outcome++)
    lattice->masses.items[llround((outcome->value * term->scale - mean) / spacing) - first] += outcome->probability;
  for (int64_t k = first; term->kind != NOISE_FINITE && k <= last; k++) {
    long double middle = mean + (long double)k * spacing;
    /* The parameters and the spacing are themselves rounded. */
    long double radius = spacing / 2 - 0x1p-50 * (fabsl(middle) + fabs(mean) + spacing) - margin;
    if (radius < spacing / 4) return fail_on_rounding(ctx);
    lattice->masses.items[k - first] = (double)term_mass(term, middle - radius, middle + radius);
    TRY(context_tick(ctx, 64));
  }
  return ALEA_OK;
}

static AleaStatus add_term(Lattice *sum, const NoiseTerm *term, double spacing, double margin, Context *ctx) {
  SCOPED(lattice_free) Lattice added = {0}, total = {0};
  TRY(round_term(term, spacing, margin, &added, ctx));
  TRY(lattice_init(&total, sum->first + added.first, sum->masses.count + added.masses.count - 1, ctx));
  if (term->kind == NOISE_FINITE) SWAP(*sum, added);
  for (size_t i = 0; i < sum->masses.count; i++) {
    double mass = sum->masses.items[i];
    if (mass == 0) continue;
#pragma omp simd
    for (size_t j = 0; j < added.masses.count; j++) total.masses.items[i + j] += mass * added.masses.items[j];
    TRY(context_tick(ctx, added.masses.count));
  }
  SWAP(*sum, total);
  return ALEA_OK;
}

/* A point of the lattice stands for the noise within `blur` cells of it. */
static AleaStatus fill_bins(Kernel *kernel, const Lattice *sum, double fineness, double blur, bool splits,
                            Context *ctx) {
  kernel->first = (int32_t)floor((double)sum->first / fineness) - 1;
  size_t count = (size_t)((double)sum->masses.count / fineness) + 5;
  double total = 0, keep = 1 - ROUNDING - 0x1p-50 * (double)sum->masses.count;
  NEW(kernel->bins.items, count);
  kernel->bins.count = count;
  for (size_t i = 0; i < sum->masses.count; i++) total += sum->masses.items[i];
  for (size_t i = 0; i < sum->masses.count; i++) {
    double mass = sum->masses.items[i], place = (double)(sum->first + (int64_t)i) / fineness - kernel->first;
    size_t low = (size_t)(place - blur + 0.5), high = (size_t)(place + blur + 0.5), below = (size_t)place;
    Bin *bins = kernel->bins.items;
    *(low == high ? &bins[low].sure : &bins[low].between) += mass * keep;
    kernel->has_between |= low != high && mass > 0;
    /* An atom is shared by the two nearest bins, which keeps its mean. */
    double part = place - (double)below, above = splits ? part : part == 0.5 ? 0.5 : part > 0.5;
    bins[below].estimate += (1 - above) * mass / total;
    bins[below + 1].estimate += above * mass / total;
  }
  kernel->used = (Interval){INFINITY, -INFINITY};
  for (size_t i = 0; i < count; i++)
    if (kernel->bins.items[i].estimate > 0)
      kernel->used = (Interval){fmin(kernel->used.lower, kernel->first + (double)i), kernel->first + (double)i};
  return ALEA_OK;
}

static void find_support(Kernel *kernel, const NoiseDistribution *noise, double cell_width, double error,
                         bool has_gaps) {
  Interval range = {0, 0};
  double size = 0;
  for (const NoiseTerm *term = noise->terms.items; term < noise->terms.items + noise->terms.count; term++) {
    Interval own = term_range(term, 0);
    double mean = term_mean(term);
    range = (Interval){range.lower + (own.lower - mean) / cell_width, range.upper + (own.upper - mean) / cell_width};
    size += fabs(mean) / cell_width;
  }
  double below = isfinite(range.lower) ? 1e-9 * (1 + size - range.lower) + error : 0;
  double above = isfinite(range.upper) ? 1e-9 * (1 + size + range.upper) + error : 0;
  kernel->possible = (Interval){floor(range.lower - below + 0.5), floor(range.upper + above + 0.5)};
  kernel->certain =
      has_gaps ? (Interval){1, 0} : (Interval){floor(range.lower + below + 0.5), floor(range.upper - above + 0.5)};
}

AleaStatus kernel_init(Kernel *kernel, const NoiseDistribution *noise, double cell_width, double line_error,
                       Context *ctx) {
  SCOPED(lattice_free) Lattice sum = {0};
  size_t terms = noise->terms.count, finite_terms = 0;
  double size = fabs(noise->shift);
  kernel->mean = noise->shift;
  kernel->mean_error = noise->shift_error;
  for (const NoiseTerm *term = noise->terms.items; term < noise->terms.items + terms; term++) {
    Interval range = term_range(term, TAIL);
    kernel->spread.lower += (range.lower - term_mean(term)) / cell_width;
    kernel->spread.upper += (range.upper - term_mean(term)) / cell_width;
    kernel->mean += term_mean(term);
    kernel->mean_error += 0x1p-52 * fabs(kernel->mean);
    size += fmax(fabs(range.lower), fabs(range.upper));
    finite_terms += term->kind == NOISE_FINITE;
  }
  if (!(size < LARGEST_NOISE)) return FAIL(ALEA_LIMIT, "the noise is too large for a double; use a larger unit");
  kernel->has_atoms = finite_terms == terms;
  if (terms == 0) return ALEA_OK;
  double cells = 1 + kernel->spread.upper - kernel->spread.lower;
  double error = (noise->error + line_error) / cell_width;
  bool is_exact = terms == 1 && !finite_terms && error <= SLIGHT_ERROR;
  double fineness = is_exact ? 1 : 4 * ceil(fmax((double)terms, fmin(FINEST, FINE_POINTS / cells) / 4));
  if (!(cells * fineness < (terms - finite_terms > 1 ? MOST_CONVOLVED : MOST_BINS)))
    return FAIL(ALEA_LIMIT, "the noise spreads over %.3g cells, which is too many; use fewer", cells);
  double spacing = cell_width / fineness, margin = is_exact ? noise->error + line_error : 0;
  if (!(error <= GREATEST_ERROR) || spacing < DBL_MIN) return fail_on_rounding(ctx);
  TRY(lattice_init(&sum, 0, 1, ctx));
  sum.masses.items[0] = 1;
  for (size_t i = 0; i < terms; i++) TRY(add_term(&sum, &noise->terms.items[i], spacing, margin, ctx));
  find_support(kernel, noise, cell_width, error, finite_terms > 0);
  double blur = is_exact ? 0 : ((double)terms / 2 + 0.25) / fineness + error;
  return fill_bins(kernel, &sum, fineness, blur, kernel->has_atoms, ctx);
}
