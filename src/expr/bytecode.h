/* Compiles resolved expressions to instructions that read packed states, and runs them. Every value is an int64: a
 * Boolean is 0 or 1, and a real is the id of an exact fraction, so arithmetic is not rounded (operation.c has the
 * exceptions). */
#pragma once

#include "expr/syntax.h"

typedef struct Instruction Instruction;
typedef const Instruction *Code;

typedef struct {
  Numbers *numbers;
  const StateSpace *space; /* for messages */
  const uint64_t *bits;
  uint32_t state; /* only labels need it */
} Machine;

Code code_compile(ArenaTask *task, const Expr *expr, const StateSpace *space);

/* An error names the place in the source and the state. */
AleaStatus code_run(Code code, const Machine *machine, int64_t *value, Context *ctx);

/* The states of `space` where a Boolean code holds. */
AleaStatus code_select(Code code, Numbers *numbers, const StateSpace *space, Bitset *states, Context *ctx);

/* Applies the operator of `expr` to one or two values of its operands' type. */
AleaStatus operation_apply(Numbers *numbers, const Expr *expr, int64_t a, int64_t b, int64_t *value, Context *ctx);

/* Whether a comparison holds of two values in the given order: negative, 0 or positive. */
bool relation_holds(ExprKind relation, int order);

/* The result of floor, ceil or round. */
void rational_to_integer(ExprKind function, mpq_ptr result, mpq_srcptr number);

/* pow or log, if the result is a fraction that can be held. */
bool rational_function(ExprKind function, mpq_ptr result, mpq_srcptr a, mpq_srcptr b);
