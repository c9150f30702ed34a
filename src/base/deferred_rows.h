/* DeferredRows holds probability distributions that were given as doubles, and makes their fractions only on demand.
 * An entry of a row is the sum of its terms over the sum of the whole row, where each term is read as
 * rational_from_double reads it. With all-different terms that fraction has thousands of digits, which only exact
 * arithmetic needs; the solvers work with doubles that enclose it. Equal rows are stored once. */
#pragma once

#include "base/rational.h"

typedef struct DeferredRows DeferredRows;

/* The error bound of the compensated sums holds for rows of up to this many terms. */
enum { LONGEST_DEFERRED_ROW = 1 << 20 };

/* Terms are positive and sum to within 1e-5 of 1. A term is stored negated if it belongs to the same entry as the one
 * before it. There are at least two entries, so each is strictly between 0 and 1. */
typedef struct {
  const double *terms;
  uint32_t term_count, entry_count;
} DoubleRow;

/* Sets bounds on each entry, a few ulps apart. The rounding mode must be to nearest. */
void double_row_enclose(DoubleRow row, Interval *bounds);

/* Bounds on a product of two numbers from 0 to 1, under any rounding mode. */
Interval probability_product(Interval a, Interval b);

AleaStatus deferred_rows_new(DeferredRows **rows, Context *ctx);
/* The entries of `base` times a positive factor. `base` must not grow afterwards. */
AleaStatus deferred_rows_scale(DeferredRows *base, mpq_srcptr factor, DeferredRows **rows, Context *ctx);
DeferredRows *deferred_rows_retain(DeferredRows *rows);
void deferred_rows_release(DeferredRows **rows);
size_t deferred_rows_bytes(const DeferredRows *rows);

/* A new row's entries are numbered from `*first`, which must be past all earlier ones. If an equal row is there
 * already, `*first` becomes the number of its first entry. */
AleaStatus deferred_rows_add(DeferredRows *rows, DoubleRow row, uint32_t *first, Context *ctx);

/* The fraction lasts as long as `rows`. Several threads may ask at once. Memory comes from GMP's allocator, so a
 * shortage is reported by the next poll. */
mpq_srcptr deferred_rows_exact(DeferredRows *rows, uint32_t entry);
