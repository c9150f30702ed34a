/* Interval arithmetic (Moore 1966) on a function's value at the centre of a cell, together with an interval that
 * encloses it on the whole cell. Each result is widened by four units in the last place, which covers the rounding of
 * an operation, and is trusted to cover that of the maths library. */
#pragma once

#include "base/rational.h"

typedef struct {
  double at;
  Interval range;  /* never NaN; it is the whole line where nothing is known */
  bool may_be_nan; /* at some point, where every comparison fails; the range holds the other values */
} CellValue;

typedef enum {
  OPERATION_CONSTANT,
  OPERATION_ADD,
  OPERATION_SUBTRACT,
  OPERATION_MULTIPLY,
  OPERATION_DIVIDE,
  OPERATION_POWER,
  OPERATION_MODULO,
  OPERATION_ABS,
  OPERATION_SQRT,
  OPERATION_EXP,
  OPERATION_LOG,
  OPERATION_SIN,
  OPERATION_COS,
  OPERATION_ATAN,
  OPERATION_FLOOR
} Operation;

/* A double stands for a fraction that rounds to it. This bounds their distance, which is 0 for a whole number up to
 * 2^53. */
double reading_error(double constant);

/* The range holds that fraction. */
CellValue cell_value_of(double constant);

/* A unary operation ignores `right`. If both are the same pointer, they are known to be equal. */
CellValue cell_value_apply(Operation operation, const CellValue *left, const CellValue *right);
