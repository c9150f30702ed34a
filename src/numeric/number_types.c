/* Thin wrappers give the operations on doubles, mpf_t and mpq_t the same signatures. */
#include "numeric/number_types.h"

#include <math.h>

#define DOUBLE(pointer) (*(const double *)(pointer))

static void double_set_double(void *x, double a) {
  *(double *)x = a;
}
static void double_init(void *x, uint32_t bits) {
  (void)bits, double_set_double(x, 0);
}
static void double_clear(void *x) {
  (void)x;
}
static void double_set(void *x, const void *a) {
  double_set_double(x, DOUBLE(a));
}
static void double_set_fraction(void *x, mpq_srcptr a) {
  double_set_double(x, mpq_get_d(a));
}
static void double_get_fraction(mpq_ptr x, const void *a) {
  mpq_set_d(x, isfinite(DOUBLE(a)) ? DOUBLE(a) : 0);
}
static void double_add(void *x, const void *a, const void *b) {
  double_set_double(x, DOUBLE(a) + DOUBLE(b));
}
static void double_multiply(void *x, const void *a, const void *b) {
  double_set_double(x, DOUBLE(a) * DOUBLE(b));
}
static void double_divide(void *x, const void *a, const void *b) {
  double_set_double(x, DOUBLE(a) / DOUBLE(b));
}
static void double_negate(void *x, const void *a) {
  double_set_double(x, -DOUBLE(a));
}
static int double_compare(const void *a, const void *b) {
  return (DOUBLE(a) > DOUBLE(b)) - (DOUBLE(a) < DOUBLE(b));
}
static int double_sign(const void *a) {
  return (DOUBLE(a) > 0) - (DOUBLE(a) < 0);
}

/* GMP's floats and fractions have the same functions under two prefixes. */
#define GMP_OPERATIONS(type)                                                                                           \
  static void type##_release(void *x) {                                                                                \
    type##_clear(x);                                                                                                   \
  }                                                                                                                    \
  static void type##_copy(void *x, const void *a) {                                                                    \
    type##_set(x, a);                                                                                                  \
  }                                                                                                                    \
  static void type##_set_double(void *x, double a) {                                                                   \
    type##_set_d(x, a);                                                                                                \
  }                                                                                                                    \
  static void type##_sum(void *x, const void *a, const void *b) {                                                      \
    type##_add(x, a, b);                                                                                               \
  }                                                                                                                    \
  static void type##_multiply(void *x, const void *a, const void *b) {                                                 \
    type##_mul(x, a, b);                                                                                               \
  }                                                                                                                    \
  static void type##_divide(void *x, const void *a, const void *b) {                                                   \
    type##_div(x, a, b);                                                                                               \
  }                                                                                                                    \
  static void type##_negate(void *x, const void *a) {                                                                  \
    type##_neg(x, a);                                                                                                  \
  }                                                                                                                    \
  static int type##_compare(const void *a, const void *b) {                                                            \
    return type##_cmp(a, b);                                                                                           \
  }                                                                                                                    \
  static int type##_sign(const void *a) {                                                                              \
    return type##_sgn((type##_srcptr)a);                                                                               \
  }

GMP_OPERATIONS(mpf)
GMP_OPERATIONS(mpq)

static void float_init(void *x, uint32_t bits) {
  mpf_init2(x, bits);
}
static void float_set_fraction(void *x, mpq_srcptr a) {
  mpf_set_q(x, a);
}
static void float_get_fraction(mpq_ptr x, const void *a) {
  mpq_set_f(x, a);
}
static void fraction_init(void *x, uint32_t bits) {
  (void)bits, mpq_init(x);
}
static void fraction_set_fraction(void *x, mpq_srcptr a) {
  mpq_set(x, a);
}
static void fraction_get_fraction(mpq_ptr x, const void *a) {
  mpq_set(x, a);
}

Arithmetic arithmetic_with(uint32_t bits) {
  if (bits == DOUBLE_BITS)
    return (Arithmetic){sizeof(double),
                        bits,
                        1,
                        double_init,
                        double_clear,
                        double_set,
                        double_set_double,
                        double_set_fraction,
                        double_get_fraction,
                        double_add,
                        double_multiply,
                        double_divide,
                        double_negate,
                        double_compare,
                        double_sign};
  if (bits == FRACTION_BITS)
    return (Arithmetic){sizeof(mpq_t),
                        bits,
                        4 * FRACTION_WORK,
                        fraction_init,
                        mpq_release,
                        mpq_copy,
                        mpq_set_double,
                        fraction_set_fraction,
                        fraction_get_fraction,
                        mpq_sum,
                        mpq_multiply,
                        mpq_divide,
                        mpq_negate,
                        mpq_compare,
                        mpq_sign};
  return (Arithmetic){sizeof(mpf_t), bits,           bits / 4,           float_init,         mpf_release,
                      mpf_copy,      mpf_set_double, float_set_fraction, float_get_fraction, mpf_sum,
                      mpf_multiply,  mpf_divide,     mpf_negate,         mpf_compare,        mpf_sign};
}

AleaStatus number_array_grow(NumberArray *array, const Arithmetic *arithmetic, size_t count, Context *ctx) {
  array->arithmetic = arithmetic;
  if (count > array->capacity) {
    char *grown = memory_grow(array->items, &array->capacity, count, arithmetic->size);
    TRY_POINTER(grown);
    array->items = grown;
  }
  for (; array->count < count; array->count++) {
    TRY(context_tick(ctx, 16));
    arithmetic->init(number_at(array, array->count), arithmetic->bits);
  }
  return ALEA_OK;
}

void number_array_free(NumberArray *array) {
  for (size_t i = 0; i < array->count; i++) array->arithmetic->clear(number_at(array, i));
  free(array->items);
  *array = (NumberArray){0};
}
