/* Probabilities come from the distribution functions in long doubles, and quantiles from bisection. A normal term is
 * sampled by the Box-Muller method, and by inversion if its truncation rejects too many draws. */
#include "continuous/noise.h"

#include <math.h>

enum { BISECTIONS = 64 };

/* No double can hold the probability that a standard distribution gets further than this. */
static const double FAR = 800;

void noise_free(NoiseDistribution *noise) {
  for (size_t i = 0; i < noise->terms.count; i++) free(noise->terms.items[i].outcomes);
  free(noise->terms.items);
}

/* Taken in the nearer tail, where erfc keeps its digits. */
static long double normal_mass(long double from, long double to) {
  long double root = sqrtl(2);
  if (from > 0.5L) return (erfcl(from / root) - erfcl(to / root)) / 2;
  if (to < -0.5L) return (erfcl(-to / root) - erfcl(-from / root)) / 2;
  return (erfl(to / root) - erfl(from / root)) / 2;
}

static long double standard_mass(const NoiseTerm *term, long double from, long double to) {
  from = fmaxl(from, term->range.lower);
  to = fminl(to, term->range.upper);
  if (from >= to) return 0;
  if (term->kind == NOISE_UNIFORM) return to - from;
  if (term->kind == NOISE_EXPONENTIAL) return expl(-from) - expl(-to);
  return normal_mass(from, to) / normal_mass(term->range.lower, term->range.upper);
}

long double term_mass(const NoiseTerm *term, long double from, long double to) {
  if (term->scale < 0) SWAP(from, to);
  return standard_mass(term, from / term->scale, to / term->scale);
}

static long double standard_density(const NoiseTerm *term, long double x) {
  if (x < term->range.lower || x > term->range.upper) return 0;
  if (term->kind != NOISE_NORMAL) return term->kind == NOISE_UNIFORM ? 1 : expl(-x);
  return expl(-x * x / 2) / sqrtl(2 * M_PIl) / normal_mass(term->range.lower, term->range.upper);
}

/* Each density rises to its peak, at the point of its range that is nearest to 0, and then falls. */
long double term_density_change(const NoiseTerm *term, long double from, long double to) {
  if (term->scale < 0) SWAP(from, to);
  from /= term->scale;
  to /= term->scale;
  long double peak = fminl(fmaxl(fminl(fmaxl(0, term->range.lower), term->range.upper), from), to);
  return (standard_density(term, peak) - fminl(standard_density(term, from), standard_density(term, to))) /
         fabs(term->scale);
}

/* The value with the probability `share` below it, or above it. */
static double standard_quantile(const NoiseTerm *term, double share, bool from_above) {
  double low = fmax(term->range.lower, -FAR), high = fmin(term->range.upper, FAR);
  for (int i = 0; i < BISECTIONS; i++) {
    double middle = (low + high) / 2;
    bool is_short =
        (from_above ? standard_mass(term, middle, INFINITY) : standard_mass(term, -INFINITY, middle)) < share;
    *(is_short != from_above ? &low : &high) = middle;
  }
  return from_above ? high : low;
}

Interval term_range(const NoiseTerm *term, double tail) {
  Interval range = term->range;
  if (tail > 0 && term->kind != NOISE_FINITE)
    range = (Interval){standard_quantile(term, tail, false), standard_quantile(term, tail, true)};
  range = (Interval){range.lower * term->scale, range.upper * term->scale};
  return term->scale < 0 ? (Interval){range.upper, range.lower} : range;
}

Interval noise_support(const NoiseDistribution *noise) {
  double error = noise->shift_error + noise->error + 0x1p-50 * fabs(noise->shift);
  Interval support = {noise->shift - error, noise->shift + error};
  EACH_ITEM (term, noise->terms) {
    Interval own = term_range(term, 0);
    support.lower += own.lower - 0x1p-50 * (fabs(own.lower) + fabs(support.lower));
    support.upper += own.upper + 0x1p-50 * (fabs(own.upper) + fabs(support.upper));
  }
  return support;
}

double term_mean(const NoiseTerm *term) {
  long double mean = term->kind == NOISE_EXPONENTIAL, low = term->range.lower, high = term->range.upper;
  if (term->kind == NOISE_NORMAL)
    mean = (expl(-low * low / 2) - expl(-high * high / 2)) / sqrtl(2 * M_PIl) / normal_mass(low, high);
  for (uint32_t i = 0; i < term->outcome_count; i++) mean += term->outcomes[i].value * term->outcomes[i].probability;
  return (double)fminl(fmaxl(mean, low), high) * term->scale;
}

static double standard_sample(const NoiseTerm *term, Random *random) {
  enum { REJECTIONS = 16 };
  for (int i = 0; term->kind == NOISE_NORMAL && i < REJECTIONS; i++) {
    double radius = sqrt(-2 * log1p(-random_unit(random))), drawn = radius * cos(2 * M_PI * random_unit(random));
    if (term->range.lower <= drawn && drawn <= term->range.upper) return drawn;
  }
  double unit = random_unit(random);
  if (term->kind == NOISE_NORMAL) return standard_quantile(term, unit + 0x1p-54, false);
  if (term->kind == NOISE_UNIFORM) return unit - 0.5;
  if (term->kind == NOISE_EXPONENTIAL) return -log1p(-unit);
  uint32_t drawn = 0;
  while (drawn + 1 < term->outcome_count && unit >= term->outcomes[drawn].probability)
    unit -= term->outcomes[drawn++].probability;
  return term->outcomes[drawn].value;
}

double noise_sample(const NoiseDistribution *noise, Random *random) {
  double sum = noise->shift;
  for (size_t i = 0; i < noise->terms.count; i++)
    sum += noise->terms.items[i].scale * standard_sample(&noise->terms.items[i], random);
  return sum;
}
