/* Most guards are conjunctions of tests on single variables. Those tests are run once for every value, which gives each
 * run of narrow variables a table of the commands that it allows; a state finds its candidates with a few look-ups. */
#include <string.h>

#include "explore/network.h"

enum { MOST_TABLE_VALUES = 1 << 12, MOST_TABLE_WORDS = 1 << 20, SHARED_TABLE_VALUES = 1 << 8 };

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

Exprs expr_parts(Front *front, const Expr *expr, ExprKind kind) {
  Exprs alone = {0};
  if (expr->kind == kind) return expr->operands;
  APPEND(front, alone, expr);
  return alone;
}

/* The run of variables that `column` belongs to, as a table without rows. */
static GuardTable window_of(const StateSpace *space, const Column *column) {
  GuardTable window = {.word = NONE};
  for (const Column *next = space->columns.items; next < space->columns.items + space->columns.count; next++) {
    bool joins = next->word == window.word && next->shift - window.shift < 32 &&
                 (window.mask | next->mask << (next->shift - window.shift)) < SHARED_TABLE_VALUES;
    if (!joins && next > column) break;
    if (!joins) window = (GuardTable){next->word, next->shift};
    window.mask |= next->mask << (next->shift - window.shift);
  }
  return window;
}

static GuardTable *table_for(Plan *plan, GuardTable window) {
  EACH_ITEM (table, plan->tables)
    if (table->word == window.word && table->shift == window.shift && table->mask == window.mask) return table;
  size_t words = (window.mask + 1) * plan->mask_words;
  window.enabled = memset(front_allocate(plan->scope.front, words, sizeof(uint64_t)), 0xff, words * sizeof(uint64_t));
  APPEND(plan->scope.front, plan->tables, window);
  return &plan->tables.items[plan->tables.count - 1];
}

static void disable(uint64_t *row, uint32_t command) {
  row[command / 64] &= ~(UINT64_C(1) << command % 64);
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
  GuardTable window = window_of(space, column);
  if (window.mask >= MOST_TABLE_VALUES || window.mask * plan->mask_words > MOST_TABLE_WORDS) return false;
  GuardTable *table = table_for(plan, window);
  bool fails[MOST_TABLE_VALUES] = {0};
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
    fails[i] = !holds;
  }
  for (size_t row = 0; row <= window.mask; row++)
    if (fails[row >> (column->shift - window.shift) & column->mask])
      disable(table->enabled + row * plan->mask_words, command);
  return decided;
}

/* A command is no candidate where the same row already rules out every rule of its group. */
static void disable_blocked(const Plan *plan, uint64_t *row, bool *offers, bool *moves) {
  memset(offers, 0, plan->groups.count);
  memset(moves, 0, plan->groups.count);
  for (uint32_t i = 0; i < plan->commands.count; i++)
    offers[plan->commands.items[i].group] |= row[i / 64] >> i % 64 & 1;
  EACH_ITEM (group, plan->groups) {
    EACH_ITEM (rule, group->rules) {
      bool is_possible = true;
      EACH_ITEM (member, rule->groups) is_possible &= offers[*member];
      EACH_ITEM (member, rule->groups) moves[*member] |= is_possible;
    }
  }
  for (uint32_t i = 0; i < plan->commands.count; i++)
    if (!moves[plan->commands.items[i].group]) disable(row, i);
}

void plan_index_guards(Plan *plan) {
  Front *front = plan->scope.front;
  plan->mask_words = (plan->commands.count + 63) / 64;
  for (uint32_t i = 0; i < plan->commands.count; i++) {
    Command *command = &plan->commands.items[i];
    Exprs tests = expr_parts(front, command->guard, EXPR_AND), residual = {0};
    EACH_ITEM (test, tests)
      if (!tabulate(plan, *test, i)) APPEND(front, residual, *test);
    if (residual.count == 0) continue;
    const Expr *rest = expr_new(front, EXPR_AND, command->place, residual);
    command->residual = code_compile(front, rest, plan->model->space);
    expr_add_read_bits(rest, plan->model->space, command->read);
  }
  bool *offers = front_allocate(front, plan->groups.count, 2);
  EACH_ITEM (table, plan->tables) {
    front_try(front, context_poll(front->ctx));
    for (size_t row = 0; row <= table->mask; row++)
      disable_blocked(plan, table->enabled + row * plan->mask_words, offers, offers + plan->groups.count);
  }
}
