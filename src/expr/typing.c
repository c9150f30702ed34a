/* Checks the types of operators by PRISM's rules, converts ints to reals where they are mixed, and folds constants.
 * An operation that would fail is left unfolded, since it is an error only if it is ever evaluated. */
#include "expr/bytecode.h"
#include "expr/scope.h"

static const char *const TYPE_PHRASES[] = {"a Boolean", "an int", "a double", "a path formula"};

static const Expr *fold(Scope *scope, const Expr *expr);

const Expr *scope_convert(Scope *scope, const Expr *resolved, Type type, Place place, const char *what) {
  if (resolved->type == type || (type == TYPE_PATH && resolved->type == TYPE_BOOL)) return resolved;
  if (type != TYPE_REAL || resolved->type != TYPE_INT)
    task_fail(scope->task, place, "%s must be %s, but this is %s", what,
              type == TYPE_REAL ? "a number" : TYPE_PHRASES[type == TYPE_PATH ? TYPE_BOOL : type],
              TYPE_PHRASES[resolved->type]);
  Expr *converted = expr_of(scope->task, EXPR_TO_REAL, place, resolved, NULL);
  converted->type = TYPE_REAL;
  return fold(scope, converted);
}

typedef struct {
  Scope *scope;
  const Expr *syntax;
  Exprs operands;
} Node;

static void convert_operand(const Node *node, uint32_t i, Type type) {
  node->operands.items[i] =
      scope_convert(node->scope, node->operands.items[i], type, operand(node->syntax, i)->place, "this operand");
}

static void convert_all(const Node *node, Type type) {
  for (uint32_t i = 0; i < node->operands.count; i++) convert_operand(node, i, type);
}

static bool has_type(const Node *node, Type type) {
  EACH_ITEM (part, node->operands)
    if ((*part)->type == type) return true;
  return false;
}

static Type unify_numbers(const Node *node) {
  Type type = has_type(node, TYPE_REAL) || has_type(node, TYPE_BOOL) ? TYPE_REAL : TYPE_INT;
  convert_all(node, type);
  return type;
}

static bool is_condition(const Node *node, uint32_t i) {
  return i % 2 == 0 && i + 1 < node->operands.count;
}

static Type type_of_choice(const Node *node) {
  Type type = node->operands.items[1]->type;
  for (uint32_t i = 0; i < node->operands.count; i++)
    if (!is_condition(node, i) && type == TYPE_INT && node->operands.items[i]->type == TYPE_REAL) type = TYPE_REAL;
  for (uint32_t i = 0; i < node->operands.count; i++)
    convert_operand(node, i, is_condition(node, i) ? TYPE_BOOL : type);
  return type;
}

static Type type_of_filter(const Node *node) {
  Filter filter = (Filter)node->syntax->value;
  Type type = node->operands.items[0]->type;
  convert_operand(node, 1, TYPE_BOOL);
  if (filter <= FILTER_ARGMAX && type != TYPE_INT) convert_operand(node, 0, TYPE_REAL);
  if (filter >= FILTER_COUNT && filter <= FILTER_EXISTS) convert_operand(node, 0, TYPE_BOOL);
  if (filter == FILTER_ARGMIN || filter == FILTER_ARGMAX) return TYPE_BOOL;
  return filter == FILTER_AVG ? TYPE_REAL : filter == FILTER_COUNT ? TYPE_INT : type;
}

static Type type_of(const Node *node) {
  ExprKind kind = node->syntax->kind;
  if (kind >= EXPR_NOT && kind <= EXPR_IFF) {
    convert_all(node, TYPE_PATH);
    return has_type(node, TYPE_PATH) ? TYPE_PATH : TYPE_BOOL;
  }
  if (kind >= EXPR_EQUAL && kind <= EXPR_GREATER_EQUAL) {
    if (kind <= EXPR_NOT_EQUAL && node->operands.items[0]->type == TYPE_BOOL)
      convert_all(node, TYPE_BOOL);
    else
      unify_numbers(node);
    return TYPE_BOOL;
  }
  if (kind == EXPR_CONDITIONAL) {
    for (uint32_t i = 0; i < 2; i++)
      if (node->operands.items[i]->type != TYPE_PATH)
        task_fail(node->scope->task, node->syntax->place,
                  "|| puts a condition on a path formula, as in F a || F b; the operator for 'or' is |");
    return TYPE_PATH;
  }
  if (kind >= EXPR_NEXT && kind <= EXPR_TIME) {
    convert_all(node, TYPE_PATH);
    return kind < EXPR_PROBABILITY ? TYPE_PATH : node->syntax->detail->threshold ? TYPE_BOOL : TYPE_REAL;
  }
  switch (kind) {
  case EXPR_CHOOSE: return type_of_choice(node);
  case EXPR_FILTER: return type_of_filter(node);
  case EXPR_MOD: convert_all(node, TYPE_INT); return TYPE_INT;
  case EXPR_INVERT:
  case EXPR_LOG: convert_all(node, TYPE_REAL); return TYPE_REAL;
  case EXPR_FLOOR:
  case EXPR_CEIL:
  case EXPR_ROUND: convert_all(node, TYPE_REAL); return TYPE_INT;
  default: return unify_numbers(node);
  }
}

static bool is_literal(const Expr *expr) {
  return expr->kind == EXPR_LITERAL;
}

static const Expr *rebuild(Scope *scope, const Expr *expr, Exprs operands) {
  if (operands.count == 1) return operands.items[0];
  Expr *rebuilt = expr_new(scope->task, expr->kind, expr->place, operands);
  rebuilt->type = expr->type;
  return rebuilt;
}

/* Also lifts the operands of an inner node of the same kind, so that a guard is one flat list of conditions. */
static const Expr *fold_junction(Scope *scope, const Expr *expr) {
  bool decisive = expr->kind == EXPR_OR;
  Exprs kept = {0};
  EACH_ITEM (part, expr->operands) {
    if (is_literal(*part) && (*part)->value == decisive) return *part;
    if ((*part)->kind == expr->kind) {
      EACH_ITEM (inner, (*part)->operands) APPEND(scope->task, kept, *inner);
    } else if (!is_literal(*part)) {
      APPEND(scope->task, kept, *part);
    }
  }
  return kept.count ? rebuild(scope, expr, kept) : operand(expr, 0);
}

static const Expr *fold_choice(Scope *scope, const Expr *expr) {
  Exprs kept = {0};
  uint32_t i = 0;
  for (; i + 1 < expr->operands.count; i += 2) {
    if (is_literal(operand(expr, i)) && operand(expr, i)->value) break;
    if (is_literal(operand(expr, i))) continue;
    APPEND(scope->task, kept, operand(expr, i));
    APPEND(scope->task, kept, operand(expr, i + 1));
  }
  APPEND(scope->task, kept, operand(expr, i + 1 < expr->operands.count ? i + 1 : i));
  return rebuild(scope, expr, kept);
}

static AleaStatus evaluate_literals(const Scope *scope, const Expr *expr, int64_t *value) {
  *value = operand(expr, 0)->value;
  if (expr->operands.count == 1) return operation_apply(scope->numbers, expr, *value, *value, value, scope->task->ctx);
  for (uint32_t i = 1; i < expr->operands.count; i++)
    TRY(operation_apply(scope->numbers, expr, *value, operand(expr, i)->value, value, scope->task->ctx));
  return ALEA_OK;
}

static const Expr *fold(Scope *scope, const Expr *expr) {
  if (expr->kind >= EXPR_NEXT || expr->type == TYPE_PATH) return expr;
  if (expr->kind == EXPR_AND || expr->kind == EXPR_OR) return fold_junction(scope, expr);
  if (expr->kind == EXPR_CHOOSE) return fold_choice(scope, expr);
  if ((expr->kind == EXPR_MIN || expr->kind == EXPR_MAX) && expr->operands.count == 1) return operand(expr, 0);
  EACH_ITEM (part, expr->operands)
    if (!is_literal(*part)) return expr;
  int64_t value;
  AleaStatus status = evaluate_literals(scope, expr, &value);
  if (status == ALEA_BAD_INPUT) return expr;
  task_try(scope->task, status);
  return expr_literal(scope->task, expr->type, value, expr->place);
}

static const Expr *finish(Scope *scope, ExprKind kind, Type type, const Expr *syntax, Exprs operands,
                          const Detail *detail) {
  Expr *expr = expr_new(scope->task, kind, syntax->place, operands);
  expr->type = type;
  expr->name = syntax->name;
  expr->value = syntax->value;
  expr->detail = detail;
  return fold(scope, expr);
}

const Expr *scope_combine(Scope *scope, const Expr *syntax, Exprs operands, const Detail *detail) {
  Type type = type_of(&(Node){scope, syntax, operands});
  if (syntax->kind != EXPR_IMPLIES)
    return finish(scope, syntax->kind == EXPR_IFF ? EXPR_EQUAL : syntax->kind, type, syntax, operands, detail);
  Exprs premise = {0};
  APPEND(scope->task, premise, operands.items[0]);
  operands.items[0] = finish(scope, EXPR_NOT, operands.items[0]->type, syntax, premise, NULL);
  return finish(scope, EXPR_OR, type, syntax, operands, NULL);
}

static bool reads_state(const Expr *expr) {
  EACH_ITEM (part, expr->operands)
    if (reads_state(*part)) return true;
  return expr->kind == EXPR_VARIABLE || expr->kind == EXPR_SET || expr->needs_solver;
}

int64_t scope_constant(Scope *scope, const Expr *resolved, const char *what) {
  if (is_literal(resolved)) return resolved->value;
  if (reads_state(resolved))
    task_fail(scope->task, resolved->place, "%s must be constant, but this depends on the state", what);
  int64_t value;
  Machine machine = {.numbers = scope->numbers};
  task_try(scope->task, code_run(code_compile(scope->task, resolved, NULL), &machine, &value, scope->task->ctx));
  return value;
}
