/* A Pair holds both bounds of an interval in one vector register, as (lower, -upper). Under rounding towards -infinity
 * every sum and product then errs outwards in both lanes at once, and negating a value is swapping its lanes. SSE2 and
 * NEON are part of every x86-64 and arm64 processor. */
#pragma once

#include <fenv.h>
#include <math.h>
#include <string.h>

#if defined(__SSE2__)
#include <emmintrin.h>
#endif

#include "base/memory.h"
#include "base/rational.h"

typedef double Pair __attribute__((vector_size(16)));
typedef int64_t PairMask __attribute__((vector_size(16)));

/* Rounds towards -infinity until the end of the scope. The arithmetic itself must sit in functions of another file, or
 * in ones that are not inlined, because compilers move it across the switch. */
#define ROUND_DOWN() SCOPED_ROUNDING(before_down_, FE_DOWNWARD)

/* Must precede a parallel region under ROUND_DOWN: a thread that starts there keeps its parent's rounding for life. */
#define ROUND_TO_NEAREST() SCOPED_ROUNDING(before_nearest_, FE_TONEAREST)

#define SCOPED_ROUNDING(earlier, mode)                                                                                 \
  SCOPED(restore_rounding) __attribute__((unused)) int earlier = switch_rounding(mode)

static inline int switch_rounding(int mode) {
  int earlier = fegetround();
  fesetround(mode);
  return earlier;
}

static inline void restore_rounding(const int *mode) {
  fesetround(*mode);
}

static inline Pair pair_of(double x) {
  return (Pair){x, x};
}
static inline Pair pair_swap(Pair a) {
  return (Pair){a[1], a[0]};
}

#if defined(__SSE2__)
static inline Pair pair_min(Pair a, Pair b) {
  return _mm_min_pd(a, b);
}
static inline Pair pair_max(Pair a, Pair b) {
  return _mm_max_pd(a, b);
}
#else
static inline Pair pair_min(Pair a, Pair b) {
  return (Pair){fmin(a[0], b[0]), fmin(a[1], b[1])};
}
static inline Pair pair_max(Pair a, Pair b) {
  return (Pair){fmax(a[0], b[0]), fmax(a[1], b[1])};
}
#endif

static inline Pair pair_abs(Pair a) {
  return pair_max(a, -a);
}

/* `direction` is -1 to negate the value, which turns a minimum into a maximum. */
static inline Pair pair_from(Interval bounds, int direction) {
  Pair pair = {bounds.lower, -bounds.upper};
  return direction > 0 ? pair : pair_swap(pair);
}

static inline Interval pair_bounds(Pair pair, int direction) {
  if (direction < 0) pair = pair_swap(pair);
  return (Interval){pair[0] == 0 ? 0 : pair[0], pair[1] == 0 ? 0 : -pair[1]}; /* never -0 */
}

static inline Pair pair_load(const Interval *interval) {
  Pair pair;
  memcpy(&pair, interval, sizeof pair);
  return pair;
}

/* A value of either sign times a probability known to lie between the lanes of `weight`. */
static inline Pair pair_weigh(Pair weight, Pair value) {
  return pair_min(weight * value, pair_swap(weight) * value);
}

/* The greatest of several values, gathered one at a time. */
typedef struct {
  Pair most, least;
} PairBest;

static inline PairBest pair_best_start(void) {
  return (PairBest){pair_of(-INFINITY), pair_of(INFINITY)};
}

static inline void pair_best_add(PairBest *best, Pair value) {
  best->most = pair_max(best->most, value);
  best->least = pair_min(best->least, value);
}

static inline Pair pair_best(PairBest best) {
  return (Pair){best.most[0], best.least[1]};
}
