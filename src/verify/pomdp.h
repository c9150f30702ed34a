/* The checks of the single witnesses of result/belief_bounds.h, which verify_pomdp calls. */
#pragma once

#include "base/interval_vector.h"
#include "result/belief_bounds.h"
#include "verify/verify.h"

/* Under ROUND_DOWN: a lower bound on `value` times a weight that is not negative. */
static inline double least_product(Interval weight, double value) {
  return (value < 0 || isinf(value) ? weight.upper : weight.lower) * value;
}

/* In verify/relaxation.c. The model of the question has no sensor. */
AleaStatus verify_relaxation(const Question *question, const Relaxation *relaxation, Context *ctx);

/* In verify/alpha_vectors.c. */
AleaStatus verify_alpha_vectors(const Result *result, const Strategy *strategy, Context *ctx);

/* In verify/belief_points.c. It takes the values of the observed model as proved. */
AleaStatus verify_belief_points(const Result *result, Context *ctx);

/* In verify/proper_supports.c. The model of the question has no sensor. */
AleaStatus verify_no_proper_strategy(const Question *question, Context *ctx);
