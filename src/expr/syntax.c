/* Every node is made by expr_new, which keeps its depth and size and enforces the limits on both. */
#include "expr/syntax.h"

enum { MAX_EXPANSION = 10000000 };

Expr *expr_new(ArenaTask *task, ExprKind kind, Place place, Exprs operands) {
  Expr *expr = task_allocate(task, 1, sizeof *expr);
  *expr = (Expr){.kind = kind, .place = place, .operands = operands, .depth = 1, .size = 1};
  expr->needs_solver = kind >= EXPR_PROBABILITY;
  EACH_ITEM (part, operands) {
    if ((*part)->depth >= expr->depth) expr->depth = (*part)->depth + 1;
    expr->size += (*part)->size;
    expr->needs_solver |= (*part)->needs_solver;
  }
  if (expr->depth > MAX_NESTING) task_fail(task, place, "expressions " TOO_DEEP, MAX_NESTING);
  if (expr->size > MAX_EXPANSION)
    task_fail(task, place, "with its formulas written out, an expression may have at most %d parts", MAX_EXPANSION);
  return expr;
}

Expr *expr_of(ArenaTask *task, ExprKind kind, Place place, const Expr *first, const Expr *second) {
  Exprs operands = {0};
  if (first) APPEND(task, operands, first);
  if (second) APPEND(task, operands, second);
  return expr_new(task, kind, place, operands);
}

Expr *expr_literal(ArenaTask *task, Type type, int64_t value, Place place) {
  Expr *literal = expr_of(task, EXPR_LITERAL, place, NULL, NULL);
  literal->type = type;
  literal->value = value;
  return literal;
}

Expr *expr_name(ArenaTask *task, Name name) {
  Expr *expr = expr_of(task, EXPR_NAME, name.place, NULL, NULL);
  expr->name = name.text;
  return expr;
}

void expr_variable_span(const Expr *expr, uint32_t *first, uint32_t *last) {
  if (expr->kind == EXPR_VARIABLE && expr->value < *first) *first = (uint32_t)expr->value;
  if (expr->kind == EXPR_VARIABLE && expr->value > *last) *last = (uint32_t)expr->value;
  EACH_ITEM (part, expr->operands) expr_variable_span(*part, first, last);
}

void expr_add_read_bits(const Expr *expr, const StateSpace *space, uint64_t *bits) {
  if (expr->kind == EXPR_VARIABLE) {
    const Column *column = &space->columns.items[expr->value];
    bits[column->word] |= column->mask << column->shift;
  }
  EACH_ITEM (part, expr->operands) expr_add_read_bits(*part, space, bits);
}

Exprs expr_parts(ArenaTask *task, const Expr *expr, ExprKind kind) {
  Exprs alone = {0};
  if (expr->kind == kind) return expr->operands;
  APPEND(task, alone, expr);
  return alone;
}
