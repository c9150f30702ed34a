/* The states where a run has decided a property, so that what follows them need not be built. Only a single operator
 * over conditions on the variables has such states; anything else may look at the whole model. */
#include "explore/network.h"

typedef struct {
  Plan *plan;
  const Indices *chosen;
} Settling;

static const Expr *negation(Scope *scope, const Expr *condition) {
  return expr_of(scope->front, EXPR_NOT, condition->place, condition, NULL);
}

/* NULL if there are no such states. */
static const Expr *settling_condition(Scope *scope, const Expr *query) {
  if (query->kind < EXPR_PROBABILITY || query->kind > EXPR_TIME) return NULL;
  const Expr *path = operand(query, 0);
  bool is_until = path->kind == EXPR_FINALLY || path->kind == EXPR_UNTIL || path->kind == EXPR_GLOBALLY;
  if (!is_until || (path->detail && path->detail->low)) return NULL;
  if (query->kind != EXPR_PROBABILITY && (path->kind != EXPR_FINALLY || path->detail)) return NULL;
  EACH_ITEM (part, path->operands)
    if ((*part)->type != TYPE_BOOL || (*part)->needs_solver) return NULL;
  if (path->kind == EXPR_FINALLY) return operand(path, 0);
  const Expr *failed = negation(scope, operand(path, 0));
  return path->kind == EXPR_UNTIL ? expr_of(scope->front, EXPR_OR, path->place, failed, operand(path, 1)) : failed;
}

static void compile_settled(Front *front, void *data) {
  const Settling *settling = data;
  Plan *plan = settling->plan;
  Exprs conditions = {0};
  plan->scope.front = front;
  scope_admit_properties(&plan->scope, plan->properties);
  for (size_t i = 0; i < settling->chosen->count; i++) {
    const Definition *property = &plan->properties->definitions.items[settling->chosen->items[i]];
    if (property->error) continue;
    const Expr *condition = settling_condition(&plan->scope, scope_resolve(&plan->scope, property->value, NULL));
    if (!condition) return;
    APPEND(front, conditions, condition);
  }
  if (conditions.count)
    plan->settled =
        code_compile(front, expr_new(front, EXPR_AND, conditions.items[0]->place, conditions), plan->model->space);
}

AleaStatus plan_settled_states(Plan *plan, Arena *arena, const Indices *chosen, Context *ctx) {
  if (!plan->properties || !chosen || MODEL_KINDS[plan->program->kind].has_observations) return ALEA_OK;
  /* A name may be one that only the built model has, such as "deadlock"; the checker reports real errors. */
  AleaStatus status = front_run(arena, compile_settled, &(Settling){plan, chosen}, ctx);
  return status == ALEA_BAD_INPUT ? ALEA_OK : status;
}
