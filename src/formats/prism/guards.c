/* Most guards are conjunctions of tests on single variables. Those tests are run once for every value, which gives each
 * variable a table of the commands that it allows; a state then finds its candidates with one look-up a variable. */
#include <string.h>

#include "formats/prism/plan.h"

enum { MOST_TABLE_VALUES = 1 << 12, MOST_TABLE_WORDS = 1 << 20 };

void expr_variable_span(const Expr *expr, uint32_t *first, uint32_t *last) {
  if (expr->kind == EXPR_VARIABLE && expr->value < *first) *first = (uint32_t)expr->value;
  if (expr->kind == EXPR_VARIABLE && expr->value > *last) *last = (uint32_t)expr->value;
  EACH_ITEM (part, expr->operands) expr_variable_span(*part, first, last);
}

Exprs expr_parts(Front *front, const Expr *expr, ExprKind kind) {
  Exprs alone = {0};
  if (expr->kind == kind) return expr->operands;
  APPEND(front, alone, expr);
  return alone;
}

static GuardTable *table_for(Plan *plan, const Column *column, size_t values) {
  EACH_ITEM (table, plan->tables)
    if (table->column.name == column->name) return table;
  GuardTable table = {*column, front_allocate(plan->scope.front, values * plan->mask_words, sizeof(uint64_t))};
  memset(table.enabled, 0xff, values * plan->mask_words * sizeof(uint64_t));
  APPEND(plan->scope.front, plan->tables, table);
  return &plan->tables.items[plan->tables.count - 1];
}

/* Returns whether the table decides the test. If some value makes it fail, the test must still be run in the states
 * that have that value, since the rest of the guard may rule them out. */
static bool tabulate(Plan *plan, const Expr *test, uint32_t command) {
  Front *front = plan->scope.front;
  const StateSpace *space = plan->model->space;
  uint32_t first = NONE, last = 0;
  expr_variable_span(test, &first, &last);
  if (first != last) return test->kind == EXPR_LITERAL;
  const Column *column = &space->columns.items[first];
  size_t values = (size_t)(column->high - column->low) + 1;
  if (values > MOST_TABLE_VALUES || values * plan->mask_words > MOST_TABLE_WORDS) return false;
  GuardTable *table = table_for(plan, column, values);
  Code code = code_compile(front, test, space);
  uint64_t *bits =
      memcpy(front_allocate(front, space->words, sizeof *bits), plan->initial_bits, space->words * sizeof *bits);
  bool decided = true;
  for (size_t i = 0; i < values; i++) {
    int64_t holds = true;
    column_write(column, bits, column->low + (int64_t)i);
    AleaStatus status = code_run(code, &(Machine){&plan->model->numbers, space, bits}, &holds, front->ctx);
    if (status != ALEA_BAD_INPUT) front_try(front, status);
    decided &= status == ALEA_OK;
    if (!holds) table->enabled[i * plan->mask_words + command / 64] &= ~(UINT64_C(1) << command % 64);
  }
  return decided;
}

void plan_index_guards(Plan *plan) {
  Front *front = plan->scope.front;
  plan->mask_words = (plan->commands.count + 63) / 64;
  for (uint32_t i = 0; i < plan->commands.count; i++) {
    Command *command = &plan->commands.items[i];
    Exprs tests = expr_parts(front, command->guard, EXPR_AND), residual = {0};
    EACH_ITEM (test, tests)
      if (!tabulate(plan, *test, i)) APPEND(front, residual, *test);
    if (residual.count)
      command->residual = code_compile(front, expr_new(front, EXPR_AND, command->place, residual), plan->model->space);
  }
}
