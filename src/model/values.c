/* Setting a fraction also sets its double, rounded outwards. Expectations under the initial distribution are summed in
 * fractions and rounded once. */
#include "model/values.h"

AleaStatus values_init(Values *values, uint32_t count, Context *ctx) {
  values_free(values);
  NEW(values->bounds, count);
  values->count = count;
  return ALEA_OK;
}

void values_free(Values *values) {
  free(values->bounds);
  free(values->sharp);
  numbers_free(&values->fractions);
  *values = (Values){0};
}

AleaStatus values_set_side(Values *values, uint32_t state, bool upper, mpq_srcptr bound, Context *ctx) {
  if (!values->sharp) {
    TRY(numbers_init(&values->fractions, ctx));
    NEW_NONE(values->sharp, values->count);
  }
  uint32_t *id = upper ? &values->sharp[state].upper : &values->sharp[state].lower;
  TRY(numbers_intern(&values->fractions, bound, id, ctx));
  if (upper)
    values->bounds[state].upper = numbers_bounds(&values->fractions, *id).upper;
  else
    values->bounds[state].lower = numbers_bounds(&values->fractions, *id).lower;
  return ALEA_OK;
}

AleaStatus values_set_exact(Values *values, uint32_t state, mpq_srcptr value, Context *ctx) {
  TRY(values_set_side(values, state, false, value, ctx));
  uint32_t id = values->sharp[state].upper = values->sharp[state].lower;
  values->bounds[state] = numbers_bounds(&values->fractions, id);
  return ALEA_OK;
}

mpq_srcptr values_side(const Values *values, uint32_t state, bool upper, mpq_ptr scratch) {
  uint32_t id = !values->sharp ? NONE : upper ? values->sharp[state].upper : values->sharp[state].lower;
  if (id != NONE) return numbers_exact(&values->fractions, id);
  mpq_set_d(scratch, upper ? values->bounds[state].upper : values->bounds[state].lower);
  return scratch;
}

mpq_srcptr values_exact(const Values *values, uint32_t state) {
  if (!values->sharp) return NULL;
  Sharp sharp = values->sharp[state];
  return sharp.lower != NONE && sharp.lower == sharp.upper ? numbers_exact(&values->fractions, sharp.lower) : NULL;
}

void values_get(const Values *values, uint32_t state, Quantity *quantity) {
  mpq_srcptr exact = values_exact(values, state);
  quantity->bounds = values->bounds[state];
  quantity->is_exact = exact != NULL;
  if (exact) mpq_set(quantity->exact, exact);
}

double values_side_at_start(const Values *values, const Model *model, bool upper, mpq_ptr sum) {
  FRACTION(scratch);
  mpq_set_ui(sum, 0, 1);
  double infinity = 0;
  for (size_t i = 0; i < model->initial.count; i++) {
    Transition start = model->initial.items[i];
    double bound = upper ? values->bounds[start.target].upper : values->bounds[start.target].lower;
    if (isinf(bound) && (!values->sharp || values->sharp[start.target].lower == NONE))
      infinity = infinity > 0 ? infinity : bound;
    else
      rational_add_product(sum, numbers_exact(&model->numbers, start.probability),
                           values_side(values, start.target, upper, scratch), scratch);
  }
  return infinity != 0 ? infinity : upper ? rational_bounds(sum).upper : rational_bounds(sum).lower;
}

void values_at_start(const Values *values, const Model *model, Quantity *quantity) {
  FRACTION(upper);
  quantity->bounds.lower = values_side_at_start(values, model, false, quantity->exact);
  quantity->bounds.upper = values_side_at_start(values, model, true, upper);
  quantity->is_exact = true;
  for (size_t i = 0; i < model->initial.count; i++)
    quantity->is_exact &= values_exact(values, model->initial.items[i].target) != NULL;
}

void quantity_init(Quantity *quantity) {
  *quantity = (Quantity){0};
  mpq_init(quantity->exact);
}

void quantity_free(Quantity *quantity) {
  mpq_clear(quantity->exact);
}

void quantity_set_exact(Quantity *quantity, mpq_srcptr value) {
  mpq_set(quantity->exact, value);
  quantity->is_exact = true;
  quantity->bounds = rational_bounds(value);
}

double quantity_estimate(const Quantity *quantity) {
  if (quantity->is_exact) return rational_nearest(quantity->exact);
  double lower = quantity->bounds.lower, upper = quantity->bounds.upper;
  if (lower == upper) return lower;
  if (lower <= 0 && upper >= 0) return 0;
  double middle = fmin(fmax(lower / 2 + upper / 2, lower), upper);
  if (!(interval_gap(quantity->bounds, 0) < 1e-11)) return middle;
  /* Bounds that only rounding separates: prefer the short decimal between them, if there is one. */
  double scale = pow(10, 8 - floor(log10(fabs(middle)))), decimal = round(middle * scale) / scale;
  return lower <= decimal && decimal <= upper ? decimal : middle;
}

AleaStatus values_copy_state(Values *values, uint32_t state, const Values *from, uint32_t source, Context *ctx) {
  values->bounds[state] = from->bounds[source];
  if (!from->sharp || from->sharp[source].lower == NONE) return ALEA_OK;
  TRY(values_set_side(values, state, false, numbers_exact(&from->fractions, from->sharp[source].lower), ctx));
  return values_set_side(values, state, true, numbers_exact(&from->fractions, from->sharp[source].upper), ctx);
}

AleaStatus values_join(Values *values, const Values *lower, const Values *upper, Context *ctx) {
  FRACTION(scratch);
  TRY(values_init(values, lower->count, ctx));
  for (uint32_t state = 0; state < values->count; state++) {
    values->bounds[state] = (Interval){lower->bounds[state].lower, upper->bounds[state].upper};
    if ((!lower->sharp || lower->sharp[state].lower == NONE) && (!upper->sharp || upper->sharp[state].upper == NONE))
      continue;
    if (interval_is_infinite(lower->bounds[state]) || interval_is_infinite(upper->bounds[state])) continue;
    TRY(values_set_side(values, state, false, values_side(lower, state, false, scratch), ctx));
    TRY(values_set_side(values, state, true, values_side(upper, state, true, scratch), ctx));
  }
  return ALEA_OK;
}
