/* Every expression is resolved in one scope, under the renaming of its module. Parts that the properties do not need
 * are still resolved, so that their errors are reported. */
#include "formats/prism/to_network.h"

#include <string.h>

#include "explore/terminal_states.h"
#include "formats/prism/parser.h"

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

uint32_t translator_find_module(Translator *translator, Name name) {
  Nearest nearest = nearest_to(name.text);
  for (uint32_t i = 0; i < translator->program->modules.count; i++)
    if (strcmp(translator->program->modules.items[i].name.text, name.text) == 0) return i;
  EACH_ITEM (module, translator->program->modules) nearest_consider(&nearest, module->name.text);
  task_fail(translator->scope.task, name.place, "unknown module '%s'%s", name.text, nearest_hint(&nearest).text);
}

static Instance instantiate(Translator *translator, uint32_t index) {
  ArenaTask *task = translator->scope.task;
  const ModuleSyntax *module = &translator->program->modules.items[index];
  if (translator_find_module(translator, module->name) != index)
    task_fail(task, module->name.place, "the module '%s' is defined twice", module->name.text);
  Instance instance = {module};
  const Renaming **link = &instance.renaming;
  for (uint32_t copies = 0; instance.body->base.text; copies++) {
    if (copies == translator->program->modules.count || copies == MAX_NESTING)
      task_fail(task, module->base.place, "the module '%s' is a copy of itself", module->name.text);
    Renaming *renaming = task_allocate(task, 1, sizeof *renaming);
    *renaming = (Renaming){&instance.body->renames, NULL, function_kind};
    *link = renaming;
    link = &renaming->earlier;
    instance.body = &translator->program->modules.items[translator_find_module(translator, instance.body->base)];
  }
  return instance;
}

static Variables declare_variables(Translator *translator, const Instance *instances) {
  ArenaTask *task = translator->scope.task;
  Variables variables = {0};
  EACH_ITEM (global, translator->program->globals) APPEND(task, variables, (Variable){global, global->name, NONE});
  for (uint32_t module = 0; module < translator->program->modules.count; module++) {
    const Renaming *renaming = instances[module].renaming;
    Name copy = translator->program->modules.items[module].name;
    EACH_ITEM (local, instances[module].body->variables) {
      Name name = {renaming_apply(renaming, local->name.text), renaming ? copy.place : local->name.place};
      if (renaming && name.text == local->name.text)
        task_fail(task, copy.place, "the module '%s' must rename the variable '%s'", copy.text, name.text);
      APPEND(task, variables, (Variable){local, name, module, renaming});
    }
  }
  for (uint32_t i = 0; i < variables.count; i++)
    scope_add_variable(&translator->scope, variables.items[i].name, variables.items[i].syntax->type, i);
  return variables;
}

static int64_t constant_of(Translator *translator, const Variable *variable, const Expr *expr, int64_t otherwise,
                           const char *what) {
  if (!expr) return otherwise;
  const Expr *resolved = scope_resolve_as(&translator->scope, expr, variable->renaming, variable->syntax->type, what);
  return scope_constant(&translator->scope, resolved, what);
}

/* An int without a range gets 32 bits. */
static void add_variable(Translator *translator, const Variable *variable) {
  const VariableSyntax *syntax = variable->syntax;
  bool is_bool = syntax->type == TYPE_BOOL;
  int64_t low = constant_of(translator, variable, syntax->low, is_bool ? 0 : INT32_MIN, "the end of a range");
  int64_t high = constant_of(translator, variable, syntax->high, is_bool ? 1 : INT32_MAX, "the end of a range");
  network_add_variable(translator->network, variable->name, syntax->type, low, high);
}

static void set_initial_value(Translator *translator, const Variable *variable, uint32_t index) {
  const VariableSyntax *syntax = variable->syntax;
  if (translator->program->initial && (syntax->initial || (syntax->type == TYPE_INT && !syntax->low)))
    task_fail(translator->scope.task, variable->name.place, "the model has an init block, so %s %s",
              variable->name.text, syntax->initial ? "may not have an initial value of its own" : "needs a range");
  int64_t otherwise = syntax->low ? translator->network->space->columns.items[index].low : 0;
  int64_t value = constant_of(translator, variable, syntax->initial, otherwise, "the initial value");
  network_set_initial_value(translator->network, index, value, variable->name.place);
}

static void add_assignment(Translator *translator, const Variables *variables, const Renaming *renaming,
                           const AssignmentSyntax *syntax) {
  ArenaTask *task = translator->scope.task;
  const ModuleSyntax *modules = translator->program->modules.items;
  GroupOrigin *group = &translator->groups.items[translator->groups.count - 1];
  Name name = {renaming_apply(renaming, syntax->variable.text), syntax->variable.place};
  uint32_t index = scope_find_variable(&translator->scope, name), owner = variables->items[index].module;
  if (owner != NONE && owner != group->module)
    task_fail(task, name.place, "%s belongs to the module '%s', so '%s' cannot change it", name.text,
              modules[owner].name.text, modules[group->module].name.text);
  if (owner == NONE) APPEND(task, group->written_globals, index);
  Phrase what = {0};
  phrase_append(&what, "the new value of %s", name.text);
  const Expr *value =
      scope_resolve_as(&translator->scope, syntax->value, renaming, variables->items[index].syntax->type, what.text);
  network_add_assignment(translator->network, index, value, name.place);
}

static void refuse_repeated_assignment(ArenaTask *task, const UpdateSyntax *update,
                                       const AssignmentSyntax *assignment) {
  for (const AssignmentSyntax *earlier = update->assignments.items; earlier < assignment; earlier++)
    if (strcmp(earlier->variable.text, assignment->variable.text) == 0)
      task_fail(task, assignment->variable.place, "%s is assigned twice in one update", assignment->variable.text);
}

/* A choice without an action is called module.number, after its command. */
static void add_command(Translator *translator, const Variables *variables, const Instance *instance, uint32_t number) {
  Network *network = translator->network;
  Scope *scope = &translator->scope;
  const CommandSyntax *syntax = &instance->body->commands.items[number];
  uint32_t module = translator->groups.items[translator->groups.count - 1].module;
  Phrase name = {0};
  phrase_append(&name, "%s.%u", translator->program->modules.items[module].name.text, number + 1);
  const Expr *guard = scope_resolve_as(scope, syntax->guard, instance->renaming, TYPE_BOOL, "a guard");
  network_add_command(network, name.text, guard, syntax->place);
  EACH_ITEM (update, syntax->updates) {
    network_add_update(network,
                       scope_resolve_as(scope, update->probability, instance->renaming, TYPE_REAL, "a probability"));
    EACH_ITEM (assignment, update->assignments) {
      refuse_repeated_assignment(scope->task, update, assignment);
      add_assignment(translator, variables, instance->renaming, assignment);
    }
  }
}

static void add_groups(Translator *translator, const Variables *variables, const Instance *instance, uint32_t module) {
  uint32_t count = instance->body->commands.count;
  uint32_t *actions = task_allocate(translator->scope.task, count, sizeof *actions);
  for (uint32_t i = 0; i < count; i++)
    actions[i] = network_action(translator->network,
                                renaming_apply(instance->renaming, instance->body->commands.items[i].action));
  for (uint32_t first = 0; first < count; first++) {
    uint32_t action = actions[first];
    if (action == NONE) continue;
    APPEND(translator->scope.task, translator->groups, (GroupOrigin){module, action});
    network_add_group(translator->network);
    for (uint32_t i = first; i < count; i++) {
      if (actions[i] != action) continue;
      add_command(translator, variables, instance, i);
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

static bool reward_is_wanted(const Translator *translator, const char *name) {
  if (!translator->properties) return true;
  EACH_ITEM (definition, translator->properties->entries)
    if (definition->value && mentions_reward(definition->value, name, translator->network->rewards.count == 0))
      return true;
  return false;
}

uint32_t translator_find_action(Translator *translator, Name action) {
  uint32_t id = *action.text ? scalar_table_find(&translator->network->actions, scalar_string(action.text)) : ABSENT_ID;
  if (id != NONE) return id;
  Nearest nearest = nearest_to(action.text);
  scalar_table_consider(&translator->network->actions, &nearest);
  task_fail(translator->scope.task, action.place, "no command has the action '%s'%s", action.text,
            nearest_hint(&nearest).text);
}

/* A reward without a name is called by its number. */
static void add_reward(Translator *translator, const RewardSyntax *syntax) {
  ArenaTask *task = translator->scope.task;
  Phrase number = scalar_phrase(scalar_integer(translator->network->rewards.count + 1));
  const char *name = syntax->name.text ? syntax->name.text : task_copy_text(task, number.text, number.length);
  EACH_ITEM (earlier, translator->network->rewards)
    if (strcmp(earlier->name, name) == 0)
      task_fail(task, syntax->name.place, "the reward \"%s\" is defined twice", name);
  bool wanted = reward_is_wanted(translator, name);
  network_add_reward(translator->network, name);
  EACH_ITEM (item, syntax->items) {
    uint32_t action = item->action.text ? translator_find_action(translator, item->action) : NONE;
    const Expr *guard = scope_resolve_as(&translator->scope, item->guard, NULL, TYPE_BOOL, "a guard");
    const Expr *value = scope_resolve_as(&translator->scope, item->value, NULL, TYPE_REAL, "a reward");
    if (wanted) network_add_reward_item(translator->network, action, guard, value);
  }
}

static void add_labels(Translator *translator) {
  EACH_ITEM (definition, translator->program->definitions->entries) {
    if (definition->kind != DEFINE_LABEL) continue;
    Name name = definition->name;
    if (strcmp(name.text, "deadlock") == 0)
      task_fail(translator->scope.task, name.place, "the label \"%s\" is built in", name.text);
    const Expr *condition = scope_resolve_as(&translator->scope, definition->value, NULL, TYPE_BOOL, "a label");
    if (!translator->properties) network_add_label(translator->network, name.text, condition);
  }
}

static void add_observables(Translator *translator) {
  EACH_ITEM (observable, translator->program->definitions->observables) {
    const Expr *value = scope_resolve(&translator->scope, observable->value, NULL);
    network_add_observable(translator->network, observable->name.text, value);
    if (observable->kind == DEFINE_LABEL && value->type == TYPE_BOOL)
      network_add_label(translator->network, observable->name.text, value);
  }
}

typedef struct {
  Translator *translator;
  const Expr *condition; /* where all the chosen properties are decided; may be NULL */
} Terminal;

static void find_terminal(ArenaTask *task, void *data) {
  Terminal *terminal = data;
  Translator *translator = terminal->translator;
  Exprs conditions = {0};
  translator->scope.task = task;
  scope_admit_properties(&translator->scope, translator->properties);
  EACH_ITEM (number, *translator->chosen) {
    const Definition *property = &translator->properties->entries.items[*number];
    if (property->error) continue;
    const Expr *condition = terminal_condition(task, scope_resolve(&translator->scope, property->value, NULL));
    if (!condition) return;
    APPEND(task, conditions, condition);
  }
  if (conditions.count) terminal->condition = expr_new(task, EXPR_AND, conditions.items[0]->place, conditions);
}

/* A property may use a name that only the built model has, such as "deadlock", so an error here only means that there
 * are no terminal states. The checker reports the real errors. */
static void add_terminal_states(Translator *translator) {
  ArenaTask *task = translator->scope.task;
  Terminal terminal = {translator};
  AleaStatus status = task_run(task->arena, find_terminal, &terminal, task->ctx);
  translator->scope.task = task;
  if (status != ALEA_BAD_INPUT) task_try(task, status);
  if (terminal.condition) network_set_terminal(translator->network, terminal.condition);
}

void translate_program(Network *network, void *data) {
  Translator *translator = data;
  const Program *program = translator->program;
  Scope *scope = &translator->scope;
  translator->network = network;
  *scope = (Scope){.task = network->task, .numbers = &network->numbers};
  scope_add_definitions(scope, program->definitions);
  if (translator->properties) scope_add_constants(scope, translator->properties);
  scope_add_given(scope, program->definitions);

  Instance *instances = task_allocate(network->task, program->modules.count, sizeof *instances);
  for (uint32_t i = 0; i < program->modules.count; i++) instances[i] = instantiate(translator, i);
  Variables variables = declare_variables(translator, instances);
  EACH_ITEM (variable, variables) add_variable(translator, variable);
  for (uint32_t i = 0; i < variables.count; i++) set_initial_value(translator, &variables.items[i], i);

  for (uint32_t i = 0; i < program->modules.count; i++) add_groups(translator, &variables, &instances[i], i);
  translate_system(translator);
  if (program->players.count) translate_players(translator);
  if (program->initial)
    network_set_initial_states(network, scope_resolve_as(scope, program->initial, NULL, TYPE_BOOL, "an init block"),
                               program->initial->place);
  EACH_ITEM (reward, program->rewards) add_reward(translator, reward);
  add_labels(translator);
  add_observables(translator);
  scope_check_definitions(scope);
  if (translator->properties && translator->chosen && !MODEL_KINDS[program->kind].has_observations)
    add_terminal_states(translator);
}
