/* Bounds come from compensated summation (Ogita, Rump and Oishi 2005, algorithm Sum2), so their width does not grow
 * with the length of a row. Fractions are made in two stages: the sums of a row when any of its entries is first asked
 * for, and then each quotient by itself, since all of them together may be huge. Each stage is published by
 * compare-and-swap, and a thread that loses the race drops its copy. */
#include "base/deferred_rows.h"

#include <math.h>
#include <stdatomic.h>

#include "base/hash.h"

typedef struct {
  mpq_t sum; /* of its terms */
  mpq_ptr _Atomic quotient;
} ExactEntry;

typedef struct {
  mpq_t divisor;
  ExactEntry entries[];
} ExactRow;

typedef struct {
  size_t first_term;
  uint32_t term_count, first_entry, entry_count;
  ExactRow *_Atomic exact;
} StoredRow;

struct DeferredRows {
  uint32_t references;
  DeferredRows *base; /* if set, the terms are borrowed from it */
  mpq_t factor;
  VECTOR(double) terms;
  VECTOR(StoredRow) rows;
  HashIndex index;
};

/* The end of the entry whose first term is at `start`. */
static uint32_t entry_end(DoubleRow row, uint32_t start) {
  uint32_t end = start + 1;
  while (end < row.term_count && row.terms[end] < 0) end++;
  return end;
}

typedef struct {
  double sum, error;
} CompensatedSum;

static inline CompensatedSum compensated_sum(const double *terms, uint32_t count) {
  CompensatedSum total = {fabs(terms[0]), 0};
  for (uint32_t i = 1; i < count; i++) {
    double term = fabs(terms[i]), sum = total.sum + term, added = sum - total.sum;
    total = (CompensatedSum){sum, total.error + ((total.sum - (sum - added)) + (term - added))};
  }
  return total;
}

/* The double so many places from `x` >= 0, but within [0, 1]. */
static inline double step_probability(double x, int64_t places) {
  int64_t bits;
  memcpy(&bits, &x, sizeof bits);
  bits += places;
  memcpy(&x, &bits, sizeof x);
  return bits < 0 ? 0 : x < 1 ? x : 1;
}

/* Let u be 2^-53. A term's fraction is within a factor 1 + u of the term, so an entry is within about 1 + 2u of the
 * quotient of the doubles. That is computed as s - s * d / (1 + d) for a row that sums to 1 + d, where d is so small
 * that only the last rounding counts. Neighbouring doubles are a factor 1 + u apart at least, so three places cover it
 * all. Near underflow, each term and the product may be off by half a place more. */
void double_row_enclose(DoubleRow row, Interval *bounds) {
  CompensatedSum total = compensated_sum(row.terms, row.term_count);
  double excess = (total.sum - 1) + total.error, shrink = excess / (1 + excess);
  for (uint32_t start = 0, end; start < row.term_count; start = end) {
    end = entry_end(row, start);
    CompensatedSum own = compensated_sum(row.terms + start, end - start);
    double entry = own.sum + (own.error - own.sum * shrink);
    int64_t places = entry > 0x1p-960 ? 3 : 4 + (int64_t)(end - start);
    *bounds++ = (Interval){step_probability(entry, -places), step_probability(entry, places)};
  }
}

Interval probability_product(Interval a, Interval b) {
  return (Interval){step_probability(fabs(a.lower * b.lower), -1), step_probability(a.upper * b.upper, 1)};
}

static void *allocate_as_gmp(size_t bytes) {
  void *(*allocate)(size_t);
  mp_get_memory_functions(&allocate, NULL, NULL);
  return allocate(bytes);
}

static void free_as_gmp(void *block, size_t bytes) {
  void (*release)(void *, size_t);
  mp_get_memory_functions(NULL, NULL, &release);
  release(block, bytes);
}

static void fraction_free(mpq_ptr quotient) {
  if (!quotient) return;
  mpq_clear(quotient);
  free_as_gmp(quotient, sizeof *quotient);
}

static void exact_row_free(ExactRow *exact, uint32_t count) {
  if (!exact) return;
  for (uint32_t i = 0; i < count; i++) {
    mpq_clear(exact->entries[i].sum);
    fraction_free(exact->entries[i].quotient);
  }
  mpq_clear(exact->divisor);
  free_as_gmp(exact, sizeof *exact + count * sizeof(ExactEntry));
}

AleaStatus deferred_rows_new(DeferredRows **rows, Context *ctx) {
  NEW(*rows, 1);
  (*rows)->references = 1;
  mpq_init((*rows)->factor);
  mpq_set_ui((*rows)->factor, 1, 1);
  return ALEA_OK;
}

AleaStatus deferred_rows_scale(DeferredRows *base, mpq_srcptr factor, DeferredRows **rows, Context *ctx) {
  TRY(deferred_rows_new(rows, ctx));
  (*rows)->base = deferred_rows_retain(base->base ? base->base : base);
  mpq_mul((*rows)->factor, base->factor, factor);
  EACH_ITEM (row, base->rows)
    PUSH((*rows)->rows, (StoredRow){row->first_term, row->term_count, row->first_entry, row->entry_count});
  return ALEA_OK;
}

DeferredRows *deferred_rows_retain(DeferredRows *rows) {
  rows->references++;
  return rows;
}

void deferred_rows_release(DeferredRows **rows) {
  for (DeferredRows *released = *rows, *base; released && --released->references == 0; released = base) {
    base = released->base;
    EACH_ITEM (row, released->rows) exact_row_free(row->exact, row->entry_count);
    mpq_clear(released->factor);
    free(released->terms.items);
    free(released->rows.items);
    hash_free(&released->index);
    free(released);
  }
  *rows = NULL;
}

size_t deferred_rows_bytes(const DeferredRows *rows) {
  return rows->terms.count * sizeof(double) + rows->rows.count * (sizeof(StoredRow) + 2 * sizeof(HashSlot));
}

static DoubleRow doubles_of(const DeferredRows *rows, const StoredRow *row) {
  return (DoubleRow){(rows->base ? rows->base : rows)->terms.items + row->first_term, row->term_count,
                     row->entry_count};
}

static bool same_terms(DoubleRow a, DoubleRow b) {
  return a.term_count == b.term_count && memcmp(a.terms, b.terms, a.term_count * sizeof(double)) == 0;
}

AleaStatus deferred_rows_add(DeferredRows *rows, DoubleRow row, uint32_t *first, Context *ctx) {
  TRY(hash_reserve(&rows->index, rows->rows.count + 1, ctx));
  uint32_t tag = hash_tag(hash_bytes(0, row.terms, row.term_count * sizeof(double)));
  HashSlot *slot = hash_first(&rows->index, tag);
  while (slot->id != NONE && !(slot->tag == tag && same_terms(row, doubles_of(rows, &rows->rows.items[slot->id]))))
    slot = hash_next(&rows->index, slot);
  if (slot->id == NONE) {
    RESERVE(rows->terms, row.term_count);
    PUSH(rows->rows, (StoredRow){rows->terms.count, row.term_count, *first, row.entry_count});
    memcpy(rows->terms.items + rows->terms.count, row.terms, row.term_count * sizeof(double));
    rows->terms.count += row.term_count;
    *slot = (HashSlot){tag, (uint32_t)rows->rows.count - 1};
  }
  *first = rows->rows.items[slot->id].first_entry;
  return ALEA_OK;
}

/* These two add by halves, since one by one would take quadratic time as the denominator grows. */
static void sum_terms(mpq_ptr sum, const double *terms, uint32_t count) {
  if (count == 1) {
    rational_from_double(sum, fabs(terms[0]));
    return;
  }
  FRACTION(rest);
  sum_terms(sum, terms, count / 2);
  sum_terms(rest, terms + count / 2, count - count / 2);
  mpq_add(sum, sum, rest);
}

static void sum_entries(mpq_ptr sum, const ExactEntry *entries, uint32_t count) {
  if (count == 1) {
    mpq_set(sum, entries[0].sum);
    return;
  }
  FRACTION(rest);
  sum_entries(sum, entries, count / 2);
  sum_entries(rest, entries + count / 2, count - count / 2);
  mpq_add(sum, sum, rest);
}

static ExactRow *exact_row(const DeferredRows *rows, StoredRow *stored) {
  ExactRow *published = stored->exact;
  if (published) return published;
  DoubleRow row = doubles_of(rows, stored);
  ExactRow *exact = allocate_as_gmp(sizeof *exact + row.entry_count * sizeof(ExactEntry));
  for (uint32_t i = 0, start = 0, end; i < row.entry_count; i++, start = end) {
    end = entry_end(row, start);
    mpq_init(exact->entries[i].sum);
    atomic_init(&exact->entries[i].quotient, NULL);
    sum_terms(exact->entries[i].sum, row.terms + start, end - start);
  }
  mpq_init(exact->divisor);
  sum_entries(exact->divisor, exact->entries, row.entry_count);
  mpq_div(exact->divisor, exact->divisor, rows->factor);
  if (atomic_compare_exchange_strong(&stored->exact, &published, exact)) return exact;
  exact_row_free(exact, row.entry_count);
  return published;
}

static StoredRow *row_of(const DeferredRows *rows, uint32_t entry) {
  size_t low = 0, high = rows->rows.count;
  while (high - low > 1) {
    size_t middle = low + (high - low) / 2;
    *(rows->rows.items[middle].first_entry <= entry ? &low : &high) = middle;
  }
  return &rows->rows.items[low];
}

mpq_srcptr deferred_rows_exact(DeferredRows *rows, uint32_t entry) {
  StoredRow *stored = row_of(rows, entry);
  ExactRow *row = exact_row(rows, stored);
  ExactEntry *own = &row->entries[entry - stored->first_entry];
  mpq_ptr published = own->quotient;
  if (published) return published;
  if (mpq_cmp_ui(row->divisor, 1, 1) == 0) return own->sum;
  mpq_ptr quotient = allocate_as_gmp(sizeof *quotient);
  mpq_init(quotient);
  mpq_div(quotient, own->sum, row->divisor);
  if (atomic_compare_exchange_strong(&own->quotient, &published, quotient)) return quotient;
  fraction_free(quotient);
  return published;
}
