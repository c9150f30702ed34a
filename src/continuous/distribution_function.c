/* A function whose slope varies by s on an interval of length d stays within sd / 4 of its chord. That bounds the error
 * of one term. In a sum, the errors of each side are smoothed by the other, and the sum of two histograms has a
 * piecewise linear density, whose chords are off by an eighth of its change. */
#include "continuous/distribution_function.h"

#include <math.h>

enum { LEAST_BINS = 1 << 10, MOST_BINS = 1 << 18, MOST_CONVOLVED_BINS = 1 << 14, BINS_A_CELL = 32, BLOCK = 16 };

/* The first is left out of each term. The second covers the rounding of all the sums over bins. */
static const double TERM_TAIL = 1e-13, ROUNDING = 2e-11, FINEST_SPACING = 0x1p-30;

void distribution_free(DistributionFunction *function) {
  free(function->masses);
  free(function->errors);
  free(function->above);
  free(function->blocks);
}

static AleaStatus allocate(DistributionFunction *function, size_t count, Context *ctx) {
  function->count = count;
  NEW(function->masses, count);
  NEW(function->errors, count);
  return ALEA_OK;
}

/* `function` has its spacing. The term is conditioned on lying in the bins. */
static AleaStatus bin_term(DistributionFunction *function, const NoiseTerm *term, double cell_width, Context *ctx) {
  Interval range = term_range(term, TERM_TAIL);
  long double width = (long double)function->spacing * cell_width, total = 0;
  TRY(allocate(function, (size_t)((range.upper - range.lower) / width) + 1, ctx));
  function->origin = range.lower / cell_width;
  for (const NoiseOutcome *outcome = term->outcomes; outcome < term->outcomes + term->outcome_count; outcome++) {
    size_t bin = (size_t)fminl((outcome->value * term->scale - range.lower) / width, function->count - 1);
    function->errors[bin] = function->masses[bin] += outcome->probability;
  }
  if (term->kind == NOISE_FINITE) return ALEA_OK;
  for (size_t bin = 0; bin < function->count; bin++) {
    long double from = range.lower + bin * width, mass = term_mass(term, from, from + width);
    function->masses[bin] = (double)mass;
    function->errors[bin] = (double)fminl(mass, width * term_density_change(term, from, from + width) / 4);
    total += mass;
    TRY(context_tick(ctx, 128));
  }
  for (size_t bin = 0; bin < function->count; bin++) {
    function->masses[bin] = (double)(function->masses[bin] / total);
    function->errors[bin] = (double)(function->errors[bin] / total * (1 + 1e-9));
  }
  function->lost = fmax((double)(1 - total), 0) + 1e-15;
  return ALEA_OK;
}

KERNEL static void add_multiple(double *restrict sums, const double *restrict terms, size_t count, double factor) {
#pragma omp simd
  for (size_t i = 0; i < count; i++) sums[i] += factor * terms[i];
}

/* A point in bin n of the sum, less a point in bin i of one side, lies in bin n - i or n - i - 1 of the other. */
static AleaStatus add_smoothed_errors(DistributionFunction *sum, const DistributionFunction *erring,
                                      const DistributionFunction *other, Context *ctx) {
  OWNED double *either = NULL;
  NEW(either, erring->count + 1);
  for (size_t i = 0; i <= erring->count; i++)
    either[i] = fmax(i ? erring->errors[i - 1] : 0, i < erring->count ? erring->errors[i] : 0);
  for (size_t i = 0; i < other->count; i++)
    if (other->masses[i] > 0) add_multiple(sum->errors + i, either, erring->count + 1, other->masses[i]);
  return context_tick(ctx, erring->count * other->count);
}

static AleaStatus add_histogram(DistributionFunction *function, const DistributionFunction *added, Context *ctx) {
  SCOPED(distribution_free) DistributionFunction sum = {function->origin + added->origin, function->spacing};
  TRY(allocate(&sum, function->count + added->count, ctx));
  sum.lost = function->lost + added->lost;
  sum.shift_error = function->shift_error;
  for (size_t i = 0; i < added->count; i++)
    if (added->masses[i] > 0) add_multiple(sum.masses + i, function->masses, function->count, added->masses[i]);
  /* So far an entry is the density at the end of its bin. */
  for (size_t bin = sum.count; bin-- > 0;) {
    double before = bin ? sum.masses[bin - 1] : 0;
    sum.errors[bin] = fabs(sum.masses[bin] - before) / 8;
    sum.masses[bin] = (sum.masses[bin] + before) / 2;
  }
  TRY(add_smoothed_errors(&sum, function, added, ctx) ?: add_smoothed_errors(&sum, added, function, ctx));
  SWAP(*function, sum);
  return ALEA_OK;
}

/* Moves the outer bins into the first and the last that stay. */
static void cut_tails(DistributionFunction *function, double tail) {
  double *masses = function->masses, *errors = function->errors, cut[2] = {0, 0};
  size_t first = 0, last = function->count - 1;
  for (; first < last && cut[0] + masses[first] + errors[first] <= tail; first++) cut[0] += masses[first];
  for (; first < last && cut[1] + masses[last] + errors[last] <= tail; last--) cut[1] += masses[last];
  for (int side = 0; side < 2; side++) {
    if (side ? last == function->count - 1 : first == 0) continue;
    masses[side ? last : first] += cut[side];
    errors[side ? last : first] += cut[side];
    function->lost += tail + ROUNDING;
  }
  function->origin += (double)first * function->spacing;
  function->count = last - first + 1;
  for (size_t bin = 0; bin < function->count; bin++) {
    masses[bin] = masses[first + bin];
    errors[bin] = errors[first + bin] + ROUNDING;
  }
}

static Stretch joined(Stretch a, Stretch b) {
  return (Stretch){{a.density.lower < b.density.lower ? a.density.lower : b.density.lower,
                    a.density.upper > b.density.upper ? a.density.upper : b.density.upper},
                   a.mass,
                   a.error > b.error ? a.error : b.error};
}

static Stretch stretch_of(const DistributionFunction *function, size_t bin) {
  return (Stretch){{function->masses[bin], function->masses[bin]}, 0, function->errors[bin]};
}

static AleaStatus summarise(DistributionFunction *function, Context *ctx) {
  long double above = 0, squares = 0;
  NEW(function->above, function->count + 1);
  NEW(function->blocks, function->count / BLOCK + 1);
  for (size_t bin = function->count; bin-- > 0;) function->above[bin] = (double)(above += function->masses[bin]);
  for (size_t bin = 0; bin < function->count; bin++) {
    Stretch *block = &function->blocks[bin / BLOCK];
    long double value = function->origin + ((double)bin + 0.5) * function->spacing;
    *block = bin % BLOCK ? joined(*block, stretch_of(function, bin)) : stretch_of(function, bin);
    squares += function->masses[bin] * value * value;
  }
  function->deviation = (double)sqrtl(squares);
  return ALEA_OK;
}

AleaStatus distribution_init(DistributionFunction *function, const NoiseDistribution *noise, double mean,
                             double cell_width, double tail, Context *ctx) {
  double spread = 0, size = fabs(noise->shift - mean);
  EACH_ITEM (term, noise->terms) {
    Interval range = term_range(term, TERM_TAIL);
    spread += (range.upper - range.lower) / cell_width;
    size += fmax(fabs(range.lower), fabs(range.upper));
  }
  double most = noise->terms.count > 1 ? MOST_CONVOLVED_BINS : MOST_BINS;
  function->spacing = fmax(spread / fmin(fmax(spread * BINS_A_CELL, LEAST_BINS), most), FINEST_SPACING);
  if (noise->terms.count) TRY(bin_term(function, noise->terms.items, cell_width, ctx));
  if (!noise->terms.count) TRY(allocate(function, 1, ctx));
  if (!noise->terms.count) function->masses[0] = function->errors[0] = 1;
  for (size_t i = 1; i < noise->terms.count; i++) {
    SCOPED(distribution_free) DistributionFunction added = {.spacing = function->spacing};
    TRY(bin_term(&added, &noise->terms.items[i], cell_width, ctx) ?: add_histogram(function, &added, ctx));
  }
  function->origin += (noise->shift - mean) / cell_width;
  function->shift_error =
      (noise->error + noise->shift_error + 0x1p-48 * (double)(noise->terms.count + 1) * size) / cell_width;
  cut_tails(function, tail);
  return summarise(function, ctx);
}

double distribution_above(const DistributionFunction *function, double value) {
  double place = (value - function->origin) / function->spacing;
  if (place <= 0 || place >= (double)function->count) return place <= 0;
  size_t bin = (size_t)place;
  return function->above[bin] - (place - (double)bin) * function->masses[bin];
}

Stretch distribution_between(const DistributionFunction *function, double from, double to) {
  double first = floor((from - function->origin) / function->spacing - 1e-9);
  double last = floor((to - function->origin) / function->spacing + 1e-9), count = (double)function->count;
  if (last < 0 || first >= count) return (Stretch){0};
  Stretch stretch = {{first < 0 || last >= count ? 0 : INFINITY, 0},
                     fmax(distribution_above(function, from) - distribution_above(function, to), 0)};
  for (size_t bin = first > 0 ? (size_t)first : 0, end = last < count ? (size_t)last + 1 : function->count;
       bin < end;) {
    bool is_block = bin % BLOCK == 0 && bin + BLOCK <= end;
    stretch = joined(stretch, is_block ? function->blocks[bin / BLOCK] : stretch_of(function, bin));
    bin += is_block ? BLOCK : 1;
  }
  stretch.density = (Interval){stretch.density.lower / function->spacing, stretch.density.upper / function->spacing};
  return stretch;
}
