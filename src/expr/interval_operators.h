/* Interval arithmetic (Moore 1966) for the operators of expressions, on values that are known exactly or only
 * between bounds. Bounds are rounded outwards, so they enclose the true value. A Boolean is 0 or 1. What is
 * undefined, or may be, gets infinite bounds on both sides. */
#pragma once

#include "expr/syntax.h"
#include "model/values.h"

/* a = a op b, or op a. */
void quantity_apply(ExprKind kind, Quantity *a, const Quantity *b);

/* a = the least bounds that hold of both. */
void quantity_join(Quantity *a, const Quantity *b);

Interval integer_bounds(int64_t low, int64_t high);

/* Encloses a resolved expression without labels or queries, while each variable lies within its entry. */
Interval expr_bounds(const Expr *expr, const Numbers *numbers, const Interval *variables);
