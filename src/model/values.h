/* Values holds a lower and an upper bound for every state, as doubles and for some states also as fractions. In exact
 * mode the two fractions coincide and are the answer. On stiff models they are the certificate, because there no vector
 * of doubles satisfies the Bellman inequalities. An infinite value has both bounds infinite. */
#pragma once

#include <math.h>

#include "model/model.h"

typedef struct {
  uint32_t lower, upper; /* ids in `fractions`, or NONE */
} Sharp;

typedef struct {
  uint32_t count;
  Interval *bounds;
  Sharp *sharp; /* NULL until a state has any */
  Numbers fractions;
} Values;

/* A single value in the same form. */
typedef struct {
  Interval bounds;
  bool is_exact;
  mpq_t exact;
} Quantity;

AleaStatus values_init(Values *values, uint32_t count, Context *ctx);
void values_free(Values *values);

/* Sets one side of a state, fraction and double alike. */
AleaStatus values_set_side(Values *values, uint32_t state, bool upper, mpq_srcptr bound, Context *ctx);
AleaStatus values_set_exact(Values *values, uint32_t state, mpq_srcptr value, Context *ctx);

AleaStatus values_copy_state(Values *values, uint32_t state, const Values *from, uint32_t source, Context *ctx);

/* Replaces `values` by the lower bounds of `lower` and the upper bounds of `upper`. */
AleaStatus values_join(Values *values, const Values *lower, const Values *upper, Context *ctx);

/* The sharpest bound on one side, which must be finite. The result may live in `scratch`. */
mpq_srcptr values_side(const Values *values, uint32_t state, bool upper, mpq_ptr scratch);

/* NULL unless the state's fractions coincide. */
mpq_srcptr values_exact(const Values *values, uint32_t state);

void values_get(const Values *values, uint32_t state, Quantity *quantity);

/* The expectation under the model's initial distribution. +infinity outweighs -infinity, as "no strategy" must. */
void values_at_start(const Values *values, const Model *model, Quantity *quantity);

/* One side of that as a fraction, which it must be finite for. It returns the same as a double, rounded outwards. */
double values_side_at_start(const Values *values, const Model *model, bool upper, mpq_ptr sum);

void quantity_init(Quantity *quantity);
void quantity_free(Quantity *quantity);
void quantity_set_exact(Quantity *quantity, mpq_srcptr value);

/* The one double to report. */
double quantity_estimate(const Quantity *quantity);

#define QUANTITY(name)                                                                                                 \
  SCOPED(quantity_free) Quantity name;                                                                                 \
  quantity_init(&name)

/* Values of smaller magnitude count as having this magnitude, since doubles run out not far below. */
#define SMALLEST_MAGNITUDE 1e-280

/* The width of the bounds as `precision` measures it; `signed_scale` is that of question_signed_scale. */
static inline double interval_gap(Interval bounds, double signed_scale) {
  if (bounds.lower == bounds.upper) return 0;
  double magnitude = bounds.lower > 0 ? bounds.lower : bounds.upper < 0 ? -bounds.upper : 0;
  if (signed_scale > 0) magnitude = 1e-7 * magnitude > signed_scale ? 1e-7 * magnitude : signed_scale;
  return (bounds.upper - bounds.lower) / (magnitude + SMALLEST_MAGNITUDE);
}

static inline bool interval_is_infinite(Interval bounds) {
  return bounds.lower == bounds.upper && isinf(bounds.lower);
}
