/* The states of an init block, by backtracking over the variables. A condition is tested as soon as its last variable
 * has a value, so a block that pins most variables never meets the full product of their ranges. */
#include <string.h>

#include "formats/prism/plan.h"

static void narrow(Conditions *conditions, const Expr *test) {
  if (test->kind < EXPR_EQUAL || test->kind > EXPR_GREATER_EQUAL || operand(test, 0)->kind != EXPR_VARIABLE ||
      operand(test, 1)->kind != EXPR_LITERAL)
    return;
  int64_t bound = operand(test, 1)->value;
  if (bound < conditions->low || bound > conditions->high) return;
  if (!relation_holds(test->kind, -1)) conditions->low = bound;
  if (!relation_holds(test->kind, 1)) conditions->high = bound;
}

void plan_initial_block(Plan *plan) {
  Front *front = plan->scope.front;
  const StateSpace *space = plan->model->space;
  const Expr *block = scope_resolve_as(&plan->scope, plan->program->initial, NULL, TYPE_BOOL, "an init block");
  Exprs alternatives = expr_parts(front, block, EXPR_OR);
  EACH_ITEM (alternative, alternatives) {
    Conditions *conditions = front_allocate(front, space->columns.count + 1, sizeof *conditions);
    for (size_t i = 0; i < space->columns.count; i++)
      conditions[i] = (Conditions){.low = space->columns.items[i].low, .high = space->columns.items[i].high};
    Exprs tests = expr_parts(front, *alternative, EXPR_AND);
    EACH_ITEM (test, tests) {
      uint32_t first = NONE, last = 0;
      expr_variable_span(*test, &first, &last);
      APPEND(front, conditions[last].tests, code_compile(front, *test, space));
      narrow(&conditions[last], *test);
    }
    APPEND(front, plan->initial_cases, conditions);
  }
}

/* A test that cannot be evaluated may be guarded by one on a later variable, so it is left for the complete state. */
static AleaStatus passes(const Conditions *conditions, const Machine *machine, bool *doubtful, int64_t *holds,
                         Context *ctx) {
  *holds = true;
  for (uint32_t i = 0; i < conditions->tests.count && *holds; i++) {
    AleaStatus status = code_run(conditions->tests.items[i], machine, holds, ctx);
    if (status != ALEA_BAD_INPUT || !doubtful) TRY(status);
    if (status == ALEA_BAD_INPUT) *doubtful = true;
  }
  return context_tick(ctx, 8);
}

static AleaStatus enumerate(const Plan *plan, const Conditions *conditions, Context *ctx) {
  StateSpace *space = plan->model->space;
  const Column *columns = space->columns.items;
  uint64_t bits[MAX_FIELDS] = {0};
  const Machine machine = {&plan->model->numbers, space, bits};
  bool doubtful = false;
  if (space->columns.count) column_write(&columns[0], bits, conditions[0].low);
  for (size_t at = 0;;) {
    int64_t holds;
    uint32_t state;
    TRY(passes(&conditions[at], &machine, &doubtful, &holds, ctx));
    if (holds && at + 1 < space->columns.count) {
      at++;
      column_write(&columns[at], bits, conditions[at].low);
      continue;
    }
    for (size_t i = 0; holds && doubtful && i <= at; i++) TRY(passes(&conditions[i], &machine, NULL, &holds, ctx));
    if (holds) TRY(space_intern(space, bits, 1, &state, ctx));
    if (space->columns.count == 0) return ALEA_OK;
    while (column_read(&columns[at], bits) == conditions[at].high)
      if (at-- == 0) return ALEA_OK;
    column_write(&columns[at], bits, column_read(&columns[at], bits) + 1);
  }
}

AleaStatus plan_add_initial_states(const Plan *plan, Context *ctx) {
  uint32_t state;
  if (!plan->program->initial) return space_intern(plan->model->space, plan->initial_bits, 1, &state, ctx);
  EACH_ITEM (conditions, plan->initial_cases) TRY(enumerate(plan, *conditions, ctx));
  if (plan->model->space->count) return ALEA_OK;
  return FAIL_AT(plan->program->initial->place, ALEA_BAD_INPUT, "no state satisfies the init block");
}
