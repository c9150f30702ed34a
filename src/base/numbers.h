/* Numbers is a table of distinct fractions, each with the doubles that enclose it. Models refer to numbers by id, which
 * makes them small and exact at once; equal numbers have equal ids. Arithmetic on ids is cached, because building a
 * model repeats the same few sums and products millions of times. */
#pragma once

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

typedef struct {
  VECTOR(mpq_t) exact;
  VECTOR(Interval) bounds;
  HashIndex index;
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

/* The slow path of numbers_recall. */
AleaStatus numbers_compute(Numbers *numbers, NumberOperation operation, uint64_t operands, uint32_t *id, Context *ctx);

static inline uint32_t numbers_count(const Numbers *numbers) {
  return (uint32_t)numbers->exact.count;
}

/* Valid until the table next grows. */
static inline mpq_srcptr numbers_exact(const Numbers *numbers, uint32_t id) {
  return numbers->exact.items[id];
}

static inline Interval numbers_bounds(const Numbers *numbers, uint32_t id) {
  return numbers->bounds.items[id];
}

static inline int numbers_sign(const Numbers *numbers, uint32_t id) {
  return mpq_sgn(numbers_exact(numbers, id));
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
} NumberImport;

AleaStatus number_import_init(NumberImport *import, const Numbers *from, Numbers *to, Context *ctx);
/* Call this after `from` has grown. */
AleaStatus number_import_extend(NumberImport *import, Context *ctx);
void number_import_free(NumberImport *import);

static inline AleaStatus number_import(NumberImport *import, uint32_t id, uint32_t *imported, Context *ctx) {
  if (import->known[id] == NONE)
    TRY(numbers_intern(import->to, numbers_exact(import->from, id), &import->known[id], ctx));
  *imported = import->known[id];
  return ALEA_OK;
}
