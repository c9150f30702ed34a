/* Three number types behind one interface, so that elimination and policy iteration are written once: doubles, GMP
 * floats of any precision, and fractions. No bound depends on how the first two round, since their results are only
 * guesses that are checked afterwards. */
#pragma once

#include "base/numbers.h"

typedef struct Arithmetic Arithmetic;

struct Arithmetic {
  size_t size;
  uint32_t bits; /* 0 for fractions */
  uint32_t work; /* what an operation counts for in context_tick */
  void (*init)(void *x, uint32_t bits);
  void (*clear)(void *x);
  void (*set)(void *x, const void *a);
  void (*set_double)(void *x, double a);
  void (*set_fraction)(void *x, mpq_srcptr a);
  void (*get_fraction)(mpq_ptr x, const void *a);
  void (*add)(void *x, const void *a, const void *b);
  void (*multiply)(void *x, const void *a, const void *b);
  void (*divide)(void *x, const void *a, const void *b);
  void (*negate)(void *x, const void *a);
  int (*compare)(const void *a, const void *b);
  int (*sign)(const void *a);
};

enum { DOUBLE_BITS = 53, FRACTION_BITS = 0 };

/* The steps by which a direct method raises its precision. */
enum { PRECISION_COUNT = 5 };
static const uint32_t PRECISIONS[PRECISION_COUNT] = {DOUBLE_BITS, 128, 512, 2048, FRACTION_BITS};

/* About how much dearer the first long floats are than doubles. */
enum { LONG_FLOAT_COST = 16 };

Arithmetic arithmetic_with(uint32_t bits);

/* An array of numbers of one type. */
typedef struct {
  const Arithmetic *arithmetic;
  char *items;
  size_t count, capacity;
} NumberArray;

/* New numbers are 0. The array never shrinks, and may move. */
AleaStatus number_array_grow(NumberArray *array, const Arithmetic *arithmetic, size_t count, Context *ctx);
void number_array_free(NumberArray *array);

static inline void *number_at(const NumberArray *array, size_t i) {
  return array->items + i * array->arithmetic->size;
}

static inline void arithmetic_set_number(const Arithmetic *arithmetic, void *x, const Numbers *numbers, uint32_t id) {
  if (arithmetic->bits == DOUBLE_BITS)
    *(double *)x = numbers_bounds(numbers, id).lower;
  else
    arithmetic->set_fraction(x, numbers_exact(numbers, id));
}

/* sum += a * b, with `scratch` as working space. */
static inline void arithmetic_add_product(const Arithmetic *arithmetic, void *sum, const void *a, const void *b,
                                          void *scratch) {
  if (arithmetic->bits == DOUBLE_BITS) {
    *(double *)sum += *(const double *)a * *(const double *)b;
  } else {
    arithmetic->multiply(scratch, a, b);
    arithmetic->add(sum, sum, scratch);
  }
}
