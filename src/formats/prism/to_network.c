/* Compiles variables, commands, rewards and labels. */
#include "explore/network.h"

#include <inttypes.h>
#include <string.h>

/* A module as written, or as copied. */
typedef struct {
  const ModuleSyntax *body;
  const Renaming *renaming;
} Instance;

typedef struct {
  const VariableSyntax *syntax;
  Name name;
  uint32_t module; /* NONE for a global */
  const Renaming *renaming;
} Variable;

typedef LIST(Variable) Variables;

uint32_t plan_find_module(Plan *plan, Name name) {
  Nearest nearest = nearest_to(name.text);
  for (uint32_t i = 0; i < plan->program->modules.count; i++)
    if (strcmp(plan->program->modules.items[i].name.text, name.text) == 0) return i;
  EACH_ITEM (module, plan->program->modules) nearest_consider(&nearest, module->name.text);
  front_fail(plan->scope.front, name.place, "unknown module '%s'%s", name.text, nearest_hint(&nearest).text);
}

uint32_t plan_action(Plan *plan, const char *name) {
  uint32_t id;
  Front *front = plan->scope.front;
  front_try(front, scalar_table_add(&plan->model->actions, *name ? scalar_string(name) : (Scalar){0}, &id, front->ctx));
  return id;
}

static Instance instantiate(Plan *plan, uint32_t index) {
  Front *front = plan->scope.front;
  const ModuleSyntax *module = &plan->program->modules.items[index];
  if (plan_find_module(plan, module->name) != index)
    front_fail(front, module->name.place, "the module '%s' is defined twice", module->name.text);
  Instance instance = {module};
  const Renaming **link = &instance.renaming;
  for (uint32_t copies = 0; instance.body->base.text; copies++) {
    if (copies == plan->program->modules.count || copies == MAX_NESTING)
      front_fail(front, module->base.place, "the module '%s' is a copy of itself", module->name.text);
    Renaming *renaming = front_allocate(front, 1, sizeof *renaming);
    renaming->renames = &instance.body->renames;
    *link = renaming;
    link = &renaming->earlier;
    instance.body = &plan->program->modules.items[plan_find_module(plan, instance.body->base)];
  }
  return instance;
}

static Variables declare_variables(Plan *plan, const Instance *instances) {
  Front *front = plan->scope.front;
  Variables variables = {0};
  EACH_ITEM (global, plan->program->globals) APPEND(front, variables, (Variable){global, global->name, NONE});
  for (uint32_t module = 0; module < plan->program->modules.count; module++) {
    const Renaming *renaming = instances[module].renaming;
    Name copy = plan->program->modules.items[module].name;
    EACH_ITEM (local, instances[module].body->variables) {
      Name name = {renaming_apply(renaming, local->name.text), renaming ? copy.place : local->name.place};
      if (renaming && name.text == local->name.text)
        front_fail(front, copy.place, "the module '%s' must rename the variable '%s'", copy.text, name.text);
      APPEND(front, variables, (Variable){local, name, module, renaming});
    }
  }
  for (uint32_t i = 0; i < variables.count; i++)
    scope_add_variable(&plan->scope, variables.items[i].name, variables.items[i].syntax->type, i);
  return variables;
}

static int64_t constant_of(Plan *plan, const Variable *variable, const Expr *expr, int64_t otherwise,
                           const char *what) {
  if (!expr) return otherwise;
  const Expr *resolved = scope_resolve_as(&plan->scope, expr, variable->renaming, variable->syntax->type, what);
  return scope_constant(&plan->scope, resolved, what);
}

/* An int without a range gets 32 bits. */
static void add_column(Plan *plan, const Variable *variable) {
  Front *front = plan->scope.front;
  const VariableSyntax *syntax = variable->syntax;
  bool is_bool = syntax->type == TYPE_BOOL;
  int64_t low = constant_of(plan, variable, syntax->low, is_bool ? 0 : INT32_MIN, "the end of a range");
  int64_t high = constant_of(plan, variable, syntax->high, is_bool ? 1 : INT32_MAX, "the end of a range");
  if (low > high || low < INT32_MIN || high > INT32_MAX)
    front_fail(front, variable->name.place, "the range [%" PRId64 "..%" PRId64 "] of %s %s", low, high,
               variable->name.text, low > high ? "is empty" : "does not fit 32 bits");
  front_try(front, space_add_column(plan->model->space, scalar_string(variable->name.text),
                                    is_bool ? SCALAR_BOOLEAN : SCALAR_INTEGER, low, high, front->ctx));
}

static void set_initial_value(Plan *plan, const Variable *variable, const Column *column) {
  Front *front = plan->scope.front;
  const VariableSyntax *syntax = variable->syntax;
  if (plan->program->initial && (syntax->initial || (syntax->type == TYPE_INT && !syntax->low)))
    front_fail(front, variable->name.place, "the model has an init block, so %s %s", variable->name.text,
               syntax->initial ? "may not have an initial value of its own" : "needs a range");
  int64_t value = constant_of(plan, variable, syntax->initial, syntax->low ? column->low : 0, "the initial value");
  if (value < column->low || value > column->high)
    front_fail(front, variable->name.place, "%s starts at %" PRId64 ", outside its range [%" PRId64 "..%" PRId64 "]",
               variable->name.text, value, column->low, column->high);
  column_write(column, plan->initial_bits, value);
}

static Code compile_as(Plan *plan, const Expr *expr, const Renaming *renaming, Type type, const char *what) {
  return code_compile(plan->scope.front, scope_resolve_as(&plan->scope, expr, renaming, type, what),
                      plan->model->space);
}

static void add_assignment(Plan *plan, const Variables *variables, const Renaming *renaming,
                           const AssignmentSyntax *syntax, Command *command, Update *update) {
  Front *front = plan->scope.front;
  Group *group = &plan->groups.items[plan->groups.count - 1];
  Name name = {renaming_apply(renaming, syntax->variable.text), syntax->variable.place};
  uint32_t index = scope_find_variable(&plan->scope, name), owner = variables->items[index].module;
  if (owner != NONE && owner != group->module)
    front_fail(front, name.place, "%s belongs to the module '%s', so '%s' cannot change it", name.text,
               plan->program->modules.items[owner].name.text, plan->program->modules.items[group->module].name.text);
  if (owner == NONE) APPEND(front, group->written_globals, index);
  const Column *column = &plan->model->space->columns.items[index];
  Phrase what = {0};
  phrase_append(&what, "the new value of %s", name.text);
  const Expr *value =
      scope_resolve_as(&plan->scope, syntax->value, renaming, variables->items[index].syntax->type, what.text);
  if (value->kind == EXPR_VARIABLE && value->value == index) return;
  update->written[column->word] |= column->mask << column->shift;
  if (value->kind == EXPR_LITERAL && value->value >= column->low && value->value <= column->high) {
    column_write(column, update->bits, value->value);
  } else {
    expr_add_read_bits(value, plan->model->space, command->read);
    APPEND(front, update->assignments,
           (Assignment){column, code_compile(front, value, plan->model->space), name.place});
  }
}

static void refuse_repeated_assignment(Front *front, const UpdateSyntax *update, const AssignmentSyntax *assignment) {
  for (const AssignmentSyntax *earlier = update->assignments.items; earlier < assignment; earlier++)
    if (strcmp(earlier->variable.text, assignment->variable.text) == 0)
      front_fail(front, assignment->variable.place, "%s is assigned twice in one update", assignment->variable.text);
}

static void add_command(Plan *plan, const Variables *variables, const Instance *instance, uint32_t number) {
  Front *front = plan->scope.front;
  const CommandSyntax *syntax = &instance->body->commands.items[number];
  uint32_t group = plan->groups.count - 1, words = plan->model->space->words;
  Phrase name = {0};
  phrase_append(&name, "%s.%u", plan->program->modules.items[plan->groups.items[group].module].name.text, number + 1);
  Command command = {syntax->place, group, plan_action(plan, name.text)};
  command.guard = scope_resolve_as(&plan->scope, syntax->guard, instance->renaming, TYPE_BOOL, "a guard");
  command.read = front_allocate(front, words, sizeof(uint64_t));
  EACH_ITEM (written, syntax->updates) {
    const Expr *probability =
        scope_resolve_as(&plan->scope, written->probability, instance->renaming, TYPE_REAL, "a probability");
    expr_add_read_bits(probability, plan->model->space, command.read);
    Update update = {code_compile(front, probability, plan->model->space),
                     front_allocate(front, words, sizeof(uint64_t)), front_allocate(front, words, sizeof(uint64_t))};
    EACH_ITEM (assignment, written->assignments) {
      refuse_repeated_assignment(front, written, assignment);
      add_assignment(plan, variables, instance->renaming, assignment, &command, &update);
    }
    APPEND(front, command.updates, update);
  }
  if (command.guard->kind != EXPR_LITERAL || command.guard->value) APPEND(front, plan->commands, command);
}

static void add_groups(Plan *plan, const Variables *variables, const Instance *instance, uint32_t module) {
  uint32_t count = instance->body->commands.count;
  uint32_t *actions = front_allocate(plan->scope.front, count, sizeof *actions);
  for (uint32_t i = 0; i < count; i++)
    actions[i] = plan_action(plan, renaming_apply(instance->renaming, instance->body->commands.items[i].action));
  for (uint32_t first = 0; first < count; first++) {
    uint32_t action = actions[first];
    if (action == NONE) continue;
    APPEND(plan->scope.front, plan->groups, (Group){module, action});
    for (uint32_t i = first; i < count; i++) {
      if (actions[i] != action) continue;
      add_command(plan, variables, instance, i);
      actions[i] = NONE;
    }
  }
}

static bool mentions_reward(const Expr *expr, const char *name, bool is_first) {
  if (expr->kind == EXPR_REWARD &&
      (expr->name ? strcmp(expr->name, name) == 0 : is_first || expr->detail->reward_index))
    return true;
  EACH_ITEM (part, expr->operands)
    if (mentions_reward(*part, name, is_first)) return true;
  return false;
}

static bool reward_is_wanted(const Plan *plan, const char *name) {
  if (!plan->properties) return true;
  EACH_ITEM (definition, plan->properties->definitions)
    if (definition->value && mentions_reward(definition->value, name, plan->rewards.count == 0)) return true;
  return false;
}

uint32_t plan_find_action(Plan *plan, Name action) {
  uint32_t id = *action.text ? scalar_table_find(&plan->model->actions, scalar_string(action.text)) : ABSENT_ID;
  if (id != NONE) return id;
  Nearest nearest = nearest_to(action.text);
  scalar_table_consider(&plan->model->actions, &nearest);
  front_fail(plan->scope.front, action.place, "no command has the action '%s'%s", action.text,
             nearest_hint(&nearest).text);
}

/* A reward without a name is called by its number. */
static void add_reward(Plan *plan, const RewardSyntax *syntax) {
  Front *front = plan->scope.front;
  Phrase number = scalar_phrase(scalar_integer(plan->rewards.count + 1));
  RewardPlan reward = {syntax->name.text ? syntax->name.text : front_copy_text(front, number.text, number.length)};
  EACH_ITEM (earlier, plan->rewards)
    if (strcmp(earlier->name, reward.name) == 0)
      front_fail(front, syntax->name.place, "the reward \"%s\" is defined twice", reward.name);
  bool wanted = reward_is_wanted(plan, reward.name);
  EACH_ITEM (written, syntax->items) {
    RewardItem item = {written->action.text ? plan_find_action(plan, written->action) : NONE,
                       compile_as(plan, written->guard, NULL, TYPE_BOOL, "a guard"),
                       compile_as(plan, written->value, NULL, TYPE_REAL, "a reward")};
    if (!wanted) continue;
    *(item.action == NONE ? &reward.on_states : &reward.on_choices) = true;
    APPEND(front, reward.items, item);
  }
  APPEND(front, plan->rewards, reward);
}

static void add_labels(Plan *plan) {
  EACH_ITEM (definition, plan->program->definitions) {
    if (definition->kind != DEFINE_LABEL) continue;
    Name name = definition->name;
    if (strcmp(name.text, "deadlock") == 0)
      front_fail(plan->scope.front, name.place, "the label \"%s\" is built in", name.text);
    LabelPlan label = {name.text, compile_as(plan, definition->value, NULL, TYPE_BOOL, "a label")};
    if (!plan->properties) APPEND(plan->scope.front, plan->labels, label);
  }
}

static void add_observables(Plan *plan) {
  Front *front = plan->scope.front;
  EACH_ITEM (written, plan->program->observables) {
    const Expr *resolved = scope_resolve(&plan->scope, written->value, NULL);
    Observable observable = {written->name.text, resolved->type, code_compile(front, resolved, plan->model->space)};
    APPEND(front, plan->observables, observable);
    if (written->kind == DEFINE_LABEL && resolved->type == TYPE_BOOL)
      APPEND(front, plan->labels, (LabelPlan){observable.name, observable.value});
  }
}

void plan_compile(Front *front, void *data) {
  Plan *plan = data;
  const Program *program = plan->program;
  plan->scope = (Scope){.front = front, .numbers = &plan->model->numbers};
  front_try(front, space_new(&plan->model->space, front->ctx));
  StateSpace *space = plan->model->space;
  scope_add_definitions(&plan->scope, program);
  if (plan->properties) scope_add_constants(&plan->scope, plan->properties);
  scope_add_given(&plan->scope, program);

  Instance *instances = front_allocate(front, program->modules.count, sizeof *instances);
  for (uint32_t i = 0; i < program->modules.count; i++) instances[i] = instantiate(plan, i);
  Variables variables = declare_variables(plan, instances);
  EACH_ITEM (variable, variables) add_column(plan, variable);
  plan->initial_bits = front_allocate(front, space->words, sizeof(uint64_t));
  for (uint32_t i = 0; i < variables.count; i++) set_initial_value(plan, &variables.items[i], &space->columns.items[i]);

  for (uint32_t i = 0; i < program->modules.count; i++) add_groups(plan, &variables, &instances[i], i);
  plan_compose(plan);
  if (program->players.count) plan_players(plan);
  plan_index_guards(plan);
  if (program->initial) plan_initial_block(plan);
  EACH_ITEM (reward, program->rewards) add_reward(plan, reward);
  add_labels(plan);
  add_observables(plan);
  scope_check_definitions(&plan->scope);
}
