/* Expressions are compiled to bytecode as they are added. Guards wait until all commands and rules are known, and are
 * then indexed together. */
#include "explore/network.h"

#include <inttypes.h>

#include "explore/guard_tables.h"
#include "explore/initial_states.h"

#define LATEST(list) (&(list).items[(list).count - 1])

typedef struct {
  Network *network;
  NetworkReader *read;
  void *data;
} Request;

static uint64_t *new_bits(Network *network, size_t words) {
  return task_allocate(network->task, words, sizeof(uint64_t));
}

static Code compile(Network *network, const Expr *expr) {
  return code_compile(network->task, expr, network->space);
}

static void drop_false_commands(Network *network) {
  uint32_t kept = 0;
  EACH_ITEM (command, network->commands)
    if (command->guard->kind != EXPR_LITERAL || command->guard->value) network->commands.items[kept++] = *command;
  network->commands.count = kept;
}

static void build(ArenaTask *task, void *data) {
  const Request *request = data;
  Network *network = request->network;
  network->task = task;
  network->initial_bits = new_bits(network, MAX_FIELDS); /* the width of a state is not yet known */
  request->read(network, request->data);
  drop_false_commands(network);
  guard_tables_build(network);
}

AleaStatus network_build(Network *network, ModelKind kind, NetworkReader *read, void *data, Context *ctx) {
  network->kind = kind;
  TRY(numbers_init(&network->numbers, ctx));
  TRY(space_new(&network->space, ctx));
  AleaStatus status = task_run(&network->arena, build, &(Request){network, read, data}, ctx);
  network->task = NULL;
  return status;
}

void network_free(Network *network) {
  arena_free(&network->arena);
  numbers_free(&network->numbers);
  space_release(&network->space);
  interner_free(&network->actions);
  *network = (Network){0};
}

uint32_t network_add_variable(Network *network, Name name, Type type, int64_t low, int64_t high) {
  ArenaTask *task = network->task;
  if (low > high || low < INT32_MIN || high > INT32_MAX)
    task_fail(task, name.place, "the range [%" PRId64 "..%" PRId64 "] of %s %s", low, high, name.text,
              low > high ? "is empty" : "does not fit 32 bits");
  task_try(task, space_add_column(network->space, scalar_string(name.text),
                                  type == TYPE_BOOL ? SCALAR_BOOLEAN : SCALAR_INTEGER, low, high, task->ctx));
  return (uint32_t)network->space->columns.count - 1;
}

void network_set_initial_value(Network *network, uint32_t variable, int64_t value, Place place) {
  const Column *column = &network->space->columns.items[variable];
  if (value < column->low || value > column->high)
    task_fail(network->task, place, "%s starts at %" PRId64 ", outside its range [%" PRId64 "..%" PRId64 "]",
              scalar_table_get(&network->space->scalars, column->name).text, value, column->low, column->high);
  column_write(column, network->initial_bits, value);
}

void network_set_initial_states(Network *network, const Expr *condition, Place place) {
  network->initial_place = place;
  initial_states_compile(network, condition);
}

uint32_t network_action(Network *network, const char *name) {
  ArenaTask *task = network->task;
  uint32_t id;
  task_try(task, scalar_table_add(&network->actions, *name ? scalar_string(name) : (Scalar){0}, &id, task->ctx));
  while (network->owners.count <= id) APPEND(task, network->owners, NONE);
  return id;
}

uint32_t network_add_group(Network *network) {
  APPEND(network->task, network->groups, (Group){0});
  return network->groups.count - 1;
}

void network_add_command(Network *network, const char *name, const Expr *guard, Place place) {
  Command command = {place, network->groups.count - 1, network_action(network, name), guard};
  command.read = new_bits(network, network->space->words);
  APPEND(network->task, network->commands, command);
}

void network_add_update(Network *network, const Expr *probability) {
  Command *command = LATEST(network->commands);
  uint32_t words = network->space->words;
  expr_add_read_bits(probability, network->space, command->read);
  APPEND(network->task, command->updates,
         (Update){compile(network, probability), new_bits(network, words), new_bits(network, words)});
}

/* A constant outside the range stays an assignment, since it is an error only if the update is ever taken. */
void network_add_assignment(Network *network, uint32_t variable, const Expr *value, Place place) {
  Command *command = LATEST(network->commands);
  Update *update = LATEST(command->updates);
  const Column *column = &network->space->columns.items[variable];
  if (value->kind == EXPR_VARIABLE && value->value == variable) return;
  update->written[column->word] |= column->mask << column->shift;
  if (value->kind == EXPR_LITERAL && value->value >= column->low && value->value <= column->high) {
    column_write(column, update->bits, value->value);
  } else {
    expr_add_read_bits(value, network->space, command->read);
    APPEND(network->task, update->assignments, (Assignment){column, compile(network, value), place});
  }
}

void network_add_rule(Network *network, uint32_t action, const uint32_t *groups, uint32_t count) {
  Rule rule = {action};
  for (uint32_t i = 0; i < count; i++) APPEND(network->task, rule.groups, groups[i]);
  APPEND(network->task, network->groups.items[groups[0]].rules, rule);
}

void network_add_reward(Network *network, const char *name) {
  APPEND(network->task, network->rewards, (RewardStructure){name});
}

void network_add_reward_item(Network *network, uint32_t action, const Expr *guard, const Expr *value) {
  RewardStructure *reward = LATEST(network->rewards);
  *(action == NONE ? &reward->on_states : &reward->on_choices) = true;
  APPEND(network->task, reward->items, (RewardItem){action, compile(network, guard), compile(network, value)});
}

void network_add_label(Network *network, const char *name, const Expr *condition) {
  APPEND(network->task, network->labels, (LabelCondition){name, compile(network, condition)});
}

void network_add_observable(Network *network, const char *name, const Expr *value) {
  APPEND(network->task, network->observables, (Observable){name, value->type, compile(network, value)});
}

uint32_t network_add_player(Network *network, Name name) {
  APPEND(network->task, network->players, name);
  return network->players.count - 1;
}

void network_set_owner(Network *network, uint32_t action, uint32_t player) {
  network->owners.items[action] = player;
}

void network_set_terminal(Network *network, const Expr *condition) {
  network->terminal = compile(network, condition);
}
