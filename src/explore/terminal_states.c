/* F b is decided where b holds, G a where a fails, and a U b in both cases. A lower time bound rules this out. */
#include "explore/terminal_states.h"

const Expr *terminal_condition(ArenaTask *task, const Expr *op) {
  if (op->kind < EXPR_PROBABILITY || op->kind > EXPR_TIME) return NULL;
  const Expr *path = operand(op, 0);
  bool is_until = path->kind == EXPR_FINALLY || path->kind == EXPR_UNTIL || path->kind == EXPR_GLOBALLY;
  if (!is_until || (path->detail && path->detail->low)) return NULL;
  if (op->kind != EXPR_PROBABILITY && (path->kind != EXPR_FINALLY || path->detail)) return NULL;
  EACH_ITEM (part, path->operands)
    if ((*part)->type != TYPE_BOOL || (*part)->needs_solver) return NULL;
  if (path->kind == EXPR_FINALLY) return operand(path, 0);
  const Expr *failed = expr_of(task, EXPR_NOT, operand(path, 0)->place, operand(path, 0), NULL);
  return path->kind == EXPR_UNTIL ? expr_of(task, EXPR_OR, path->place, failed, operand(path, 1)) : failed;
}
