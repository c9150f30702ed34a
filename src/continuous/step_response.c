/* The probability of exceeding a value is taken at PARTS points in each cell, with a bound on its distance from the
 * chord between them. A ramp is a mean of steps, and so is its response. */
#include "continuous/step_response.h"

#include <math.h>

enum { PARTS = 16, MARGIN = 3, WIDE_STRIDE = 8, PARTS_A_SCALE_ERROR = 2 };

/* A wide stride saves work, and is taken unless it multiplies the residuals by more than this. */
static const double MOST_INFLATION = 2.5;

void step_response_free(StepResponse *response) {
  free(response->samples);
  free(response->residuals);
}

static double exceeding(const DistributionFunction *noise, double scale, double value) {
  if (scale == 0) return value < 0;
  return scale > 0 ? distribution_above(noise, value / scale) : 1 - distribution_above(noise, value / scale);
}

/* How far the true probability of exceeding may be from the chord between two values. */
static double chord_error(const DistributionFunction *noise, double scale, double blur, double from, double to) {
  if (scale == 0) return from - blur <= 0 && 0 <= to + blur;
  double ends[] = {(from - blur) / scale, (to + blur) / scale};
  Stretch own = distribution_between(noise, ends[scale < 0], ends[scale > 0]);
  double bend = ((to - from) * (own.density.upper - own.density.lower) / 4 + own.density.upper * blur) / fabs(scale);
  return own.error + fmin(own.mass, bend);
}

/* The same along the scales from `a` to `b`, which do not differ in sign, for each value in `values`. As a function of
 * the scale s, the probability has the slope f(u) u / s, where u is the value over s. */
static double scale_error(const DistributionFunction *noise, double a, double b, Interval values) {
  double near = fmin(fabs(a), fabs(b)), far = fmax(fabs(a), fabs(b));
  if (a + b < 0) values = (Interval){-values.upper, -values.lower};
  if (near == 0 && values.lower <= 0 && 0 <= values.upper) return 1;
  Interval u = {values.lower / (values.lower < 0 ? near : far), values.upper / (values.upper > 0 ? near : far)};
  Stretch own = distribution_between(noise, u.lower, u.upper);
  if (near == 0) return 2 * own.error + own.mass;
  Interval size = {own.density.lower / far, own.density.upper / near};
  double change = u.upper * (u.upper > 0 ? size.upper : size.lower) - u.lower * (u.lower < 0 ? size.upper : size.lower);
  return 2 * own.error + fmin(own.mass, (far - near) * change / 4);
}

/* By fine point, from MARGIN cells before the first entry. The errors are for the stretch up to the next point. */
typedef struct {
  size_t count;
  Response *values, *errors;
} Curves;

static void curves_free(Curves *curves) {
  free(curves->values);
  free(curves->errors);
}

static AleaStatus trace_curves(Curves *curves, const StepResponse *response, const DistributionFunction *noise,
                               ResponseSettings settings, Context *ctx) {
  double start = (double)(response->first - MARGIN), scale = settings.scale, part = 1.0 / PARTS, between_scales = 0;
  curves->count = (response->count + (size_t)2 * MARGIN + 2) * PARTS;
  NEW(curves->values, curves->count);
  NEW(curves->errors, curves->count);
  Response *values = curves->values, *errors = curves->errors;
  for (size_t i = 0; i < curves->count; i++) {
    double from = start + (double)i * part;
    Interval around = {from - settings.blur, from + PARTS_A_SCALE_ERROR * part + settings.blur};
    values[i].step = exceeding(noise, scale, from);
    errors[i].step = chord_error(noise, scale, settings.blur, from, from + part);
    if (settings.neighbour > 0 && i % PARTS_A_SCALE_ERROR == 0)
      between_scales = fmax(scale_error(noise, scale - settings.neighbour, scale, around),
                            scale_error(noise, scale, scale + settings.neighbour, around));
    errors[i].step += between_scales;
    TRY(context_tick(ctx, 64));
  }
  for (size_t i = 0; i + PARTS + 1 < curves->count; i++) {
    for (size_t j = i; j <= i + PARTS; j++) {
      values[i].ramp += values[j].step * (j == i || j == i + PARTS ? part / 2 : part);
      errors[i].ramp += errors[j].step * part;
    }
    errors[i].ramp +=
        fabs(values[i + PARTS + 1].step - values[i + PARTS].step - values[i + 1].step + values[i].step) * part / 8;
  }
  return ALEA_OK;
}

/* For the mean that rises by one cell from the fine point `at`. Both arrays hold steps and ramps in turn. */
static double residual_of(const double *values, const double *errors, size_t at) {
  enum { CELL = 2 * PARTS };
  double here = values[at], next = values[at - CELL], most = 0, before = 0;
  double bend = (values[at + CELL] - here - next + values[at - (size_t)2 * CELL]) / 4;
  for (size_t i = 1; i <= PARTS; i++) {
    double t = (double)i / PARTS, off = fabs(values[at - 2 * i] - (here + t * (next - here) - t * (1 - t) * bend));
    most = fmax(most, fmax(off, before) + errors[at - 2 * i]);
    before = off;
  }
  return most + fabs(bend) / (4 * PARTS * PARTS);
}

static double total_of(const Response *residuals, size_t count) {
  double total = 0;
  for (size_t k = 0; k < count; k++) total += residuals[k].step + residuals[k].ramp;
  return total;
}

/* A mean that is b cells higher finds a step b entries earlier. */
static AleaStatus widen_stride(StepResponse *response, Context *ctx) {
  OWNED Response *wide = NULL;
  NEW(wide, response->count);
  for (size_t k = 0; k < response->count; k++)
    for (size_t b = 0; b < WIDE_STRIDE && b <= k; b++)
      wide[k] = (Response){fmax(wide[k].step, response->residuals[k - b].step),
                           fmax(wide[k].ramp, response->residuals[k - b].ramp)};
  if (total_of(wide, response->count) > MOST_INFLATION * total_of(response->residuals, response->count)) return ALEA_OK;
  SWAP(wide, response->residuals);
  response->stride = WIDE_STRIDE;
  return ALEA_OK;
}

AleaStatus step_response_init(StepResponse *response, const DistributionFunction *noise, ResponseSettings settings,
                              Context *ctx) {
  SCOPED(curves_free) Curves curves = {0};
  Interval reach = {INFINITY, -INFINITY};
  for (int corner = 0; corner < 4; corner++) {
    double value = (settings.scale + (corner & 1 ? settings.neighbour : -settings.neighbour)) *
                   (noise->origin + (corner & 2 ? (double)noise->count * noise->spacing : 0));
    reach = (Interval){fmin(reach.lower, value), fmax(reach.upper, value)};
  }
  double first = fmin(fmax(floor(reach.lower - settings.blur) - MARGIN, settings.needed.lower), settings.needed.upper);
  double last = fmax(fmin(ceil(reach.upper + settings.blur) + MARGIN, settings.needed.upper), first) + WIDE_STRIDE;
  *response = (StepResponse){(int64_t)first, (size_t)(last - first) + 1, .stride = 1};
  NEW(response->samples, response->count);
  NEW(response->residuals, response->count);
  TRY(trace_curves(&curves, response, noise, settings, ctx));
  /* A sum of n terms errs by at most n units in the last place of their sizes. */
  double rounding = 0x1p-50 * (double)(response->count + 64);
  for (size_t k = 0, at = (size_t)MARGIN * PARTS; k < response->count; k++, at += PARTS) {
    const double *values = &curves.values->step, *errors = &curves.errors->step;
    response->samples[k] = curves.values[at];
    response->residuals[k] =
        (Response){residual_of(values, errors, 2 * at) + rounding, residual_of(values, errors, 2 * at + 1) + rounding};
  }
  return widen_stride(response, ctx);
}
