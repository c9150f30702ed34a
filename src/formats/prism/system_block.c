/* Turns a system block, or the default parallel composition of all modules, into synchronisation rules. Each subterm
 * gives a list of rules and an alphabet. As in CSP, composing two joins every pair of rules that have a shared
 * action, and keeps the other rules as they are. Hiding and renaming change only the actions of rules. */
#include <string.h>

#include "formats/prism/to_network.h"

/* An action can be in the alphabet and have no rule left; it then blocks its partners. */
typedef struct {
  Rules rules;
  Ids alphabet;
} Process;

typedef struct {
  Translator *translator;
  ArenaTask *task;
  bool *used; /* by module */
  uint32_t nesting;
} Composer;

static bool contains(Ids ids, uint32_t id) {
  EACH_ITEM (member, ids)
    if (*member == id) return true;
  return false;
}

static void add_to_alphabet(ArenaTask *task, Process *process, uint32_t action) {
  if (action != ABSENT_ID && !contains(process->alphabet, action)) APPEND(task, process->alphabet, action);
}

static Process module_process(Composer *composer, uint32_t module) {
  Process process = {0};
  for (uint32_t i = 0; i < composer->translator->groups.count; i++) {
    const GroupOrigin *group = &composer->translator->groups.items[i];
    if (group->module != module) continue;
    Rule rule = {group->action};
    APPEND(composer->task, rule.groups, i);
    APPEND(composer->task, process.rules, rule);
    add_to_alphabet(composer->task, &process, group->action);
  }
  return process;
}

static Rule join_rules(ArenaTask *task, const Rule *left, const Rule *right) {
  Rule both = {left->action};
  EACH_ITEM (group, left->groups) APPEND(task, both.groups, *group);
  EACH_ITEM (group, right->groups) APPEND(task, both.groups, *group);
  return both;
}

/* `listed` names the shared actions; NULL shares those of both alphabets. */
static Process compose(ArenaTask *task, Process left, Process right, const Ids *listed) {
  Process both = {.alphabet = left.alphabet};
  Ids shared = listed ? *listed : (Ids){0};
  EACH_ITEM (action, right.alphabet) {
    if (!listed && contains(left.alphabet, *action)) APPEND(task, shared, *action);
    add_to_alphabet(task, &both, *action);
  }
  EACH_ITEM (rule, left.rules) {
    if (!contains(shared, rule->action)) {
      APPEND(task, both.rules, *rule);
      continue;
    }
    EACH_ITEM (partner, right.rules)
      if (partner->action == rule->action) APPEND(task, both.rules, join_rules(task, rule, partner));
  }
  EACH_ITEM (rule, right.rules)
    if (!contains(shared, rule->action)) APPEND(task, both.rules, *rule);
  return both;
}

static Ids known_actions(Composer *composer, Names names) {
  Ids ids = {0};
  EACH_ITEM (name, names) APPEND(composer->task, ids, translator_find_action(composer->translator, *name));
  return ids;
}

static uint32_t relabelled(Composer *composer, Ids from, Names to, uint32_t action) {
  for (uint32_t i = 0; i < from.count; i++)
    if (from.items[i] == action) return network_action(composer->translator->network, to.items[i].text);
  return action;
}

static Process relabel(Composer *composer, Process process, const Renames *renames) {
  Ids from = known_actions(composer, renames->from);
  Process result = {.rules = process.rules};
  EACH_ITEM (rule, result.rules) rule->action = relabelled(composer, from, renames->to, rule->action);
  EACH_ITEM (action, process.alphabet)
    add_to_alphabet(composer->task, &result, relabelled(composer, from, renames->to, *action));
  return result;
}

static const SystemSyntax *find_system(Composer *composer, Name name) {
  EACH_ITEM (system, composer->translator->program->systems)
    if (system->name.text && strcmp(system->name.text, name.text) == 0) return system->body;
  task_fail(composer->task, name.place, "unknown system \"%s\"", name.text);
}

static Process build(Composer *composer, const SystemSyntax *system) {
  if (++composer->nesting > MAX_NESTING)
    task_fail(composer->task, system->name.place, "a system " TOO_DEEP, MAX_NESTING);
  Process process;
  if (system->kind == SYSTEM_MODULE) {
    uint32_t module = translator_find_module(composer->translator, system->name);
    if (composer->used[module])
      task_fail(composer->task, system->name.place, "the module '%s' is in the system twice", system->name.text);
    composer->used[module] = true;
    process = module_process(composer, module);
  } else if (system->kind == SYSTEM_REFERENCE) {
    process = build(composer, find_system(composer, system->name));
  } else if (system->kind == SYSTEM_RELABEL) {
    process = relabel(composer, build(composer, system->left), &system->actions);
  } else {
    Process left = build(composer, system->left), right = build(composer, system->right);
    Ids listed = known_actions(composer, system->actions.from);
    process = compose(composer->task, left, right, system->kind == SYSTEM_SHARE_LISTED ? &listed : NULL);
  }
  composer->nesting--;
  return process;
}

static void refuse_shared_writes(const Translator *translator, const Rule *rule) {
  const ModuleSyntax *modules = translator->program->modules.items;
  for (uint32_t i = 1; i < rule->groups.count; i++) {
    const GroupOrigin *group = &translator->groups.items[rule->groups.items[i]];
    EACH_ITEM (global, group->written_globals) {
      for (uint32_t j = 0; j < i; j++) {
        const GroupOrigin *other = &translator->groups.items[rule->groups.items[j]];
        if (!contains(other->written_globals, *global)) continue;
        task_fail(translator->scope.task, modules[group->module].name.place,
                  "the modules '%s' and '%s' both change the global %s when they synchronise on '%s'",
                  modules[other->module].name.text, modules[group->module].name.text,
                  translator->program->globals.items[*global].name.text,
                  scalar_table_get(&translator->network->actions, group->action).text);
      }
    }
  }
}

/* The block without a name, or else the first; NULL if there is none. */
static const NamedSystem *main_system(ArenaTask *task, const Program *program) {
  const NamedSystem *unnamed = NULL;
  EACH_ITEM (system, program->systems) {
    if (system->name.text) continue;
    if (unnamed) task_fail(task, system->name.place, "a model may have only one system block without a name");
    unnamed = system;
  }
  return unnamed ? unnamed : program->systems.items;
}

void translate_system(Translator *translator) {
  const Program *program = translator->program;
  ArenaTask *task = translator->scope.task;
  Composer composer = {translator, task, task_allocate(task, program->modules.count, sizeof(bool))};
  const NamedSystem *system = main_system(task, program);
  Process whole = system ? build(&composer, system->body) : (Process){0};
  for (uint32_t module = 0; module < program->modules.count; module++) {
    if (!system)
      whole = compose(task, whole, module_process(&composer, module), NULL);
    else if (!composer.used[module])
      task_fail(task, system->name.place, "the system leaves out the module '%s'",
                program->modules.items[module].name.text);
  }
  EACH_ITEM (rule, whole.rules) {
    refuse_shared_writes(translator, rule);
    network_add_rule(translator->network, rule->action, rule->groups.items, rule->groups.count);
  }
}
