/* Converts GMP's fractions to and from doubles and text. A fraction becomes the two doubles that enclose it, and a
 * double becomes the short decimal or fraction that its author most likely typed. Nothing here depends on the rounding
 * mode. */
#pragma once

#include <stdio.h> /* before gmp.h, which then declares its printers */

#include <gmp.h>

#include "base/memory.h"

typedef struct {
  double lower, upper;
} Interval;

/* Declares a fraction, 0 at first, that is cleared when it leaves its scope. */
#define FRACTION(name)                                                                                                 \
  SCOPED(rational_clear) mpq_t name;                                                                                   \
  mpq_init(name)

static inline void rational_clear(mpq_t *number) {
  mpq_clear(*number);
}

typedef struct {
  mpq_t *items;
  size_t count;
} Fractions;

AleaStatus fractions_init(Fractions *fractions, size_t count, Context *ctx);
void fractions_free(Fractions *fractions);

/* The nearest doubles on either side; they are equal if the number is a double. */
Interval rational_bounds(mpq_srcptr number);
double rational_nearest(mpq_srcptr number);

/* What was most likely typed for `x`, which must be finite: its shortest decimal, or the fraction of least denominator
 * that rounds to it if that has fewer digits. So 0.99999999 is that decimal, and 1.0 / 3 is a third. */
void rational_from_double(mpq_ptr number, double x);

/* The fraction of least denominator strictly between `low` >= 0 and `high`. Destroys both. */
void rational_simplest_between(mpq_ptr number, mpq_ptr low, mpq_ptr high);

/* Replaces a number that has `bits` good bits, relative to its size plus `scale`, by the simplest fraction nearby, and
 * says whether that is too short to be chance. */
bool rational_recognise(mpq_ptr number, uint32_t bits, double scale);

/* Reads "3", "-1/3", "0.25", "1e-3" or "1.5/7" exactly. */
bool rational_parse(mpq_ptr number, const char *text, size_t length);

/* Fails if the sum or product of the two could be past the limit on a number's size. */
AleaStatus rational_admit(mpq_srcptr a, mpq_srcptr b, Context *ctx);

/* Returns false for a negative power of 0, and for a result too large to hold. */
bool rational_power(mpq_ptr result, mpq_srcptr base, int64_t exponent);

/* sum += a * b, with `scratch` as working space. */
static inline void rational_add_product(mpq_ptr sum, mpq_srcptr a, mpq_srcptr b, mpq_ptr scratch) {
  mpq_mul(scratch, a, b);
  mpq_add(sum, sum, scratch);
}

/* What arithmetic on `number` counts for in context_tick. */
static inline uint64_t rational_work(mpq_srcptr number) {
  return FRACTION_WORK * (uint64_t)mpz_size(mpq_denref(number));
}

/* Two fractions around a number. */
typedef struct {
  mpq_t side[2]; /* lower and upper */
} Enclosure;

/* Declares an enclosure of 0 that is cleared when it leaves its scope. */
#define ENCLOSURE(name)                                                                                                \
  SCOPED(enclosure_clear) Enclosure name;                                                                              \
  mpq_inits(name.side[0], name.side[1], NULL)

static inline void enclosure_clear(Enclosure *enclosure) {
  mpq_clears(enclosure->side[0], enclosure->side[1], NULL);
}

static inline void enclosure_set(Enclosure *enclosure, mpq_srcptr lower, mpq_srcptr upper) {
  mpq_set(enclosure->side[0], lower);
  mpq_set(enclosure->side[1], upper);
}

/* sum += factor * a number between `lower` and `upper`. */
void enclosure_add_product(Enclosure *sum, mpq_srcptr factor, mpq_srcptr lower, mpq_srcptr upper);

/* Keeps about as many leading bits as a double has, whatever the magnitude. It rounds towards 0. */
void rational_shorten(mpq_ptr number);
