/* A table starts with every command allowed. Each conjunct on one variable then clears its command in the rows where
 * it is false. */
#include "explore/guard_tables.h"

#include <string.h>

enum { MOST_TABLE_VALUES = 1 << 12, MOST_TABLE_WORDS = 1 << 20, SHARED_TABLE_VALUES = 1 << 8 };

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

static GuardTable *table_for(Network *network, GuardTable window) {
  EACH_ITEM (table, network->tables)
    if (table->word == window.word && table->shift == window.shift && table->mask == window.mask) return table;
  size_t words = (window.mask + 1) * network->mask_words;
  window.enabled = memset(task_allocate(network->task, words, sizeof(uint64_t)), 0xff, words * sizeof(uint64_t));
  APPEND(network->task, network->tables, window);
  return &network->tables.items[network->tables.count - 1];
}

static void disable(uint64_t *row, uint32_t command) {
  row[command / 64] &= ~(UINT64_C(1) << command % 64);
}

/* Returns whether the table decides the test. If some value makes it fail, the test must still be run in the states
 * that have that value, since the rest of the guard may rule them out. */
static bool tabulate(Network *network, const Expr *test, uint32_t command) {
  ArenaTask *task = network->task;
  const StateSpace *space = network->space;
  uint32_t first = NONE, last = 0;
  expr_variable_span(test, &first, &last);
  if (first != last) return test->kind == EXPR_LITERAL;
  const Column *column = &space->columns.items[first];
  size_t values = (size_t)(column->high - column->low) + 1;
  GuardTable window = window_of(space, column);
  if (window.mask >= MOST_TABLE_VALUES || window.mask * network->mask_words > MOST_TABLE_WORDS) return false;
  GuardTable *table = table_for(network, window);
  bool fails[MOST_TABLE_VALUES] = {0};
  Code code = code_compile(task, test, space);
  uint64_t *bits =
      memcpy(task_allocate(task, space->words, sizeof *bits), network->initial_bits, space->words * sizeof *bits);
  bool decided = true;
  for (size_t i = 0; i < values; i++) {
    int64_t holds = true;
    column_write(column, bits, column->low + (int64_t)i);
    AleaStatus status = code_run(code, &(Machine){&network->numbers, space, bits}, &holds, task->ctx);
    if (status != ALEA_BAD_INPUT) task_try(task, status);
    decided &= status == ALEA_OK;
    fails[i] = !holds;
  }
  for (size_t row = 0; row <= window.mask; row++)
    if (fails[row >> (column->shift - window.shift) & column->mask])
      disable(table->enabled + row * network->mask_words, command);
  return decided;
}

/* A command is no candidate where the same row already rules out every rule of its group. */
static void disable_blocked(const Network *network, uint64_t *row, bool *has_command, bool *can_fire) {
  memset(has_command, 0, network->groups.count);
  memset(can_fire, 0, network->groups.count);
  for (uint32_t i = 0; i < network->commands.count; i++)
    has_command[network->commands.items[i].group] |= row[i / 64] >> i % 64 & 1;
  EACH_ITEM (group, network->groups) {
    EACH_ITEM (rule, group->rules) {
      bool is_possible = true;
      EACH_ITEM (member, rule->groups) is_possible &= has_command[*member];
      EACH_ITEM (member, rule->groups) can_fire[*member] |= is_possible;
    }
  }
  for (uint32_t i = 0; i < network->commands.count; i++)
    if (!can_fire[network->commands.items[i].group]) disable(row, i);
}

void guard_tables_build(Network *network) {
  ArenaTask *task = network->task;
  network->mask_words = (network->commands.count + 63) / 64;
  for (uint32_t i = 0; i < network->commands.count; i++) {
    Command *command = &network->commands.items[i];
    Exprs tests = expr_parts(task, command->guard, EXPR_AND), residual = {0};
    EACH_ITEM (test, tests)
      if (!tabulate(network, *test, i)) APPEND(task, residual, *test);
    if (residual.count == 0) continue;
    const Expr *rest = expr_new(task, EXPR_AND, command->place, residual);
    command->residual = code_compile(task, rest, network->space);
    expr_add_read_bits(rest, network->space, command->read);
  }
  bool *has_command = task_allocate(task, network->groups.count, 2);
  EACH_ITEM (table, network->tables) {
    task_try(task, context_poll(task->ctx));
    for (size_t row = 0; row <= table->mask; row++)
      disable_blocked(network, table->enabled + row * network->mask_words, has_command,
                      has_command + network->groups.count);
  }
}
