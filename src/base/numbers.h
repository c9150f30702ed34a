/* Numbers is a table of distinct fractions, each with the doubles that enclose it. Models refer to numbers by id, which
 * makes them small and exact at once; equal numbers have equal ids. Arithmetic on ids is cached, because building a
 * model repeats the same few sums and products millions of times.
 *
 * The exception is a deferred number: a probability from a row of doubles, whose fraction is made only when
 * numbers_exact asks for it (base/deferred_rows.h). Its bounds are a few ulps apart, and it may equal a number with
 * another id, though never 0 or 1. Copies and imports stay deferred, and all other arithmetic makes the fraction. */
#pragma once

#include "base/deferred_rows.h"
#include "base/hash.h"
#include "base/rational.h"

enum { NUMBER_ZERO, NUMBER_ONE };

typedef enum {
  NUMBER_SUM = 1,
  NUMBER_PRODUCT,
  NUMBER_QUOTIENT,
  NUMBER_DIFFERENCE,
  NUMBER_FROM_INTEGER,
  NUMBER_FROM_DOUBLE
} NumberOperation;

typedef struct {
  uint64_t operands;
  uint32_t operation, result;
} NumberMemo;

/* The ids from `first` up to the next range stand for consecutive items of `exact`, or entries of `deferred`. */
typedef struct {
  uint32_t first, place;
  bool is_deferred;
} NumberRange;

typedef struct {
  VECTOR(mpq_t) exact;
  VECTOR(Interval) bounds;    /* by id */
  VECTOR(NumberRange) ranges; /* empty while nothing is deferred; an id is then a place in `exact` */
  DeferredRows *deferred;
  HashIndex index; /* of the ids that are not deferred */
  NumberMemo *memo;
  uint32_t memo_bits;
} Numbers;

AleaStatus numbers_init(Numbers *numbers, Context *ctx);
void numbers_free(Numbers *numbers);
size_t numbers_bytes(const Numbers *numbers);

/* Into a table that has only 0 and 1, so that the ids stay the same. */
AleaStatus numbers_copy(Numbers *copy, const Numbers *numbers, Context *ctx);

AleaStatus numbers_intern(Numbers *numbers, mpq_srcptr number, uint32_t *id, Context *ctx);

/* The double is read as rational_from_double reads it. */
AleaStatus numbers_from_double(Numbers *numbers, double x, uint32_t *id, Context *ctx);

/* The entries of the row get consecutive ids from `first`. Only for a table that no other has copied or imported. */
AleaStatus numbers_defer_row(Numbers *numbers, DoubleRow row, uint32_t *first, Context *ctx);

/* Replaces a deferred number by the interned one, so that its id can be compared. */
AleaStatus numbers_make_canonical(Numbers *numbers, uint32_t *id, Context *ctx);

/* The slow path of numbers_exact. */
mpq_srcptr numbers_look_up(const Numbers *numbers, uint32_t id);

/* The slow path of numbers_recall. */
AleaStatus numbers_compute(Numbers *numbers, NumberOperation operation, uint64_t operands, uint32_t *id, Context *ctx);

static inline uint32_t numbers_count(const Numbers *numbers) {
  return (uint32_t)numbers->bounds.count;
}

static inline uint32_t numbers_deferred_count(const Numbers *numbers) {
  return (uint32_t)(numbers->bounds.count - numbers->exact.count);
}

/* Valid until the table next grows. */
static inline mpq_srcptr numbers_exact(const Numbers *numbers, uint32_t id) {
  return numbers->ranges.count ? numbers_look_up(numbers, id) : numbers->exact.items[id];
}

static inline Interval numbers_bounds(const Numbers *numbers, uint32_t id) {
  return numbers->bounds.items[id];
}

static inline int numbers_sign(const Numbers *numbers, uint32_t id) {
  return (numbers_bounds(numbers, id).upper > 0) - (numbers_bounds(numbers, id).lower < 0);
}

int numbers_compare(const Numbers *numbers, uint32_t a, uint32_t b);

static inline NumberMemo *numbers_memo(const Numbers *numbers, NumberOperation operation, uint64_t operands) {
  return &numbers->memo[hash_mix((uint64_t)operation << 56, operands) >> (64 - numbers->memo_bits)];
}

static inline AleaStatus numbers_recall(Numbers *numbers, NumberOperation operation, uint64_t operands, uint32_t *id,
                                        Context *ctx) {
  const NumberMemo *memo = numbers_memo(numbers, operation, operands);
  if (memo->operands != operands || memo->operation != operation)
    return numbers_compute(numbers, operation, operands, id, ctx);
  *id = memo->result;
  return ALEA_OK;
}

static inline AleaStatus numbers_from_integer(Numbers *numbers, int64_t value, uint32_t *id, Context *ctx) {
  return numbers_recall(numbers, NUMBER_FROM_INTEGER, (uint64_t)value, id, ctx);
}

/* A quotient's divisor must not be 0. */
static inline AleaStatus numbers_combine(Numbers *numbers, NumberOperation operation, uint32_t a, uint32_t b,
                                         uint32_t *id, Context *ctx) {
  uint32_t neutral = operation == NUMBER_SUM || operation == NUMBER_DIFFERENCE ? NUMBER_ZERO : NUMBER_ONE;
  if (b == neutral || (a == neutral && (operation == NUMBER_SUM || operation == NUMBER_PRODUCT))) {
    *id = b == neutral ? a : b;
    return ALEA_OK;
  }
  return numbers_recall(numbers, operation, (uint64_t)a << 32 | b, id, ctx);
}

static inline AleaStatus numbers_divide(Numbers *numbers, uint32_t *id, size_t count, Context *ctx) {
  uint32_t divisor;
  TRY(numbers_from_integer(numbers, (int64_t)count, &divisor, ctx));
  return numbers_combine(numbers, NUMBER_QUOTIENT, *id, divisor, id, ctx);
}

/* Carries ids from one table into another, converting each number once. */
typedef struct {
  const Numbers *from;
  Numbers *to;
  uint32_t *known;
  size_t known_count;
  uint32_t factor; /* an id in `to`, by which each number is multiplied */
  size_t range;    /* where in `from` the last number was */
} NumberImport;

AleaStatus number_import_init(NumberImport *import, const Numbers *from, Numbers *to, Context *ctx);
/* Multiplies by a factor from 0 to 1 on the way. `to` must have no deferred numbers yet. */
AleaStatus number_import_init_scaled(NumberImport *import, const Numbers *from, Numbers *to, uint32_t factor,
                                     Context *ctx);
/* Call this after `from` has grown. */
AleaStatus number_import_extend(NumberImport *import, Context *ctx);
void number_import_free(NumberImport *import);

/* The slow path of number_import. */
AleaStatus number_import_convert(NumberImport *import, uint32_t id, Context *ctx);

static inline AleaStatus number_import(NumberImport *import, uint32_t id, uint32_t *imported, Context *ctx) {
  if (import->known[id] == NONE) TRY(number_import_convert(import, id, ctx));
  *imported = import->known[id];
  return ALEA_OK;
}
