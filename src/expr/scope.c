/* One table holds the names and the labels, as two name spaces. A definition is resolved on its first use and
 * remembered; meeting one that is still in progress shows a cycle. */
#include "expr/scope.h"

#include <string.h>

enum { SPACE_OF_NAMES, SPACE_OF_LABELS };

const char *renaming_apply(const Renaming *renaming, const char *name) {
  if (!renaming) return name;
  name = renaming_apply(renaming->earlier, name);
  for (uint32_t i = 0; i < renaming->renames->from.count; i++)
    if (strcmp(renaming->renames->from.items[i].text, name) == 0) return renaming->renames->to.items[i].text;
  return name;
}

void scope_free(Scope *scope) {
  interner_free(&scope->names);
  free(scope->symbols.items);
}

static Symbol *find(const Scope *scope, uint8_t space, const char *name) {
  uint32_t id = interner_find(&scope->names, (Key){space, name, strlen(name)});
  return id == NONE || !scope->symbols.items ? NULL : &scope->symbols.items[id];
}

static AleaStatus insert(Scope *scope, Key key, Symbol symbol, Context *ctx) {
  uint32_t id;
  PUSH(scope->symbols, symbol);
  return interner_add(&scope->names, key, &id, ctx);
}

static void add(Scope *scope, uint8_t space, Name name, Symbol symbol) {
  const Symbol *earlier = find(scope, space, name.text);
  if (earlier && earlier->definition) {
    Place other = earlier->definition->name.place;
    task_fail(scope->task, name.place, "'%s' is defined twice; see also %s:%u:%u", name.text, other.file, other.line,
              other.column);
  }
  if (earlier) task_fail(scope->task, name.place, "'%s' is defined twice", name.text);
  if (space == SPACE_OF_NAMES && !scope->model && (strcmp(name.text, "true") == 0 || strcmp(name.text, "false") == 0))
    task_fail(scope->task, name.place, "'%s' is a keyword, so it cannot be a name", name.text);
  task_try(scope->task, insert(scope, (Key){space, name.text, strlen(name.text)}, symbol, scope->task->ctx));
}

void scope_add_variable(Scope *scope, Name name, Type type, uint32_t column) {
  Expr *variable = expr_of(scope->task, EXPR_VARIABLE, name.place, NULL, NULL);
  variable->type = type;
  variable->value = column;
  variable->name = name.text;
  add(scope, SPACE_OF_NAMES, name, (Symbol){.resolved = variable});
}

void scope_add_definitions(Scope *scope, const Definitions *definitions) {
  bool is_source = scope->model && definitions_of(scope->model) == definitions;
  EACH_ITEM (definition, definitions->entries) {
    uint8_t space = definition->kind >= DEFINE_LABEL ? SPACE_OF_LABELS : SPACE_OF_NAMES;
    if (!definition->name.text || (is_source && find(scope, space, definition->name.text))) continue;
    if (definition->kind == DEFINE_LABEL && strcmp(definition->name.text, "init") == 0)
      task_fail(scope->task, definition->name.place, "the label \"init\" is built in");
    /* A property may be named after the label that it asks about. */
    const Symbol *label = find(scope, space, definition->name.text);
    if (definition->kind == DEFINE_PROPERTY && label &&
        !(label->definition && label->definition->kind == DEFINE_PROPERTY))
      continue;
    add(scope, space, definition->name, (Symbol){.definition = definition});
  }
}

void scope_add_constants(Scope *scope, const Definitions *definitions) {
  EACH_ITEM (definition, definitions->entries)
    if (definition->kind == DEFINE_CONSTANT)
      add(scope, SPACE_OF_NAMES, definition->name, (Symbol){.definition = definition});
}

void scope_admit_properties(Scope *scope, const Definitions *properties) {
  scope->admits_labels = true;
  EACH_ITEM (definition, properties->entries)
    if (definition->kind == DEFINE_FORMULA || definition->kind == DEFINE_LABEL)
      add(scope, definition->kind == DEFINE_LABEL ? SPACE_OF_LABELS : SPACE_OF_NAMES, definition->name,
          (Symbol){.definition = definition});
}

typedef bool SymbolTest(const Symbol *symbol);

static bool is_variable(const Symbol *symbol) {
  return !symbol->definition;
}
static bool is_constant(const Symbol *symbol) {
  return symbol->definition && symbol->definition->kind == DEFINE_CONSTANT;
}

static void consider(const Scope *scope, uint8_t space, SymbolTest *test, Nearest *nearest) {
  for (uint32_t id = 0; scope->symbols.items && id < scope->symbols.count; id++) {
    Key key = interner_key(&scope->names, id);
    if (key.kind == space && (!test || test(&scope->symbols.items[id]))) nearest_consider(nearest, key.bytes);
  }
}

void scope_add_given(Scope *scope, const Definitions *definitions) {
  Context *ctx = scope->task->ctx;
  EACH_ITEM (given, definitions->given) {
    Symbol *symbol = find(scope, SPACE_OF_NAMES, given->name);
    if (!symbol || !is_constant(symbol)) {
      if (scope->model && definitions_of(scope->model) == definitions) continue; /* it was for a property file */
      Nearest nearest = nearest_to(given->name);
      consider(scope, SPACE_OF_NAMES, is_constant, &nearest);
      task_try(scope->task,
               FAIL(ALEA_BAD_INPUT, "there is no constant '%s' to set%s", given->name, nearest_hint(&nearest).text));
    } else if (symbol->definition->value) {
      task_fail(scope->task, symbol->definition->name.place,
                "the constant %s has its value here, so it cannot be set from outside", given->name);
    } else if (symbol->given && strcmp(symbol->given->text, given->text) != 0) {
      task_try(scope->task,
               FAIL(ALEA_BAD_INPUT, "the constant %s is already set to %s", given->name, symbol->given->text));
    } else {
      symbol->given = given;
    }
  }
}

static const Expr *set_expr(Scope *scope, const Bitset *set, Place place) {
  Expr *expr = expr_of(scope->task, EXPR_SET, place, NULL, NULL);
  expr->set = set;
  return expr;
}

static Bitset *new_set(Scope *scope) {
  Bitset *set = task_allocate(scope->task, 1, sizeof *set);
  set->size = model_size(scope->model);
  set->words = task_allocate(scope->task, set->size / 64 + 1, sizeof *set->words);
  return set;
}

void scope_add_model(Scope *scope, const Model *model) {
  const Place nowhere = {"model", 1, 1};
  const StateSpace *space = model->space;
  scope->model = model;
  for (uint32_t i = 0; i < space->columns.count; i++) {
    const Column *column = &space->columns.items[i];
    Scalar name = scalar_table_get(&space->scalars, column->name);
    if (model->sensor && name.kind == SCALAR_ABSENT) name = scalar_string("state"); /* as in its unfolding */
    if (name.kind == SCALAR_STRING && column->kind != SCALAR_ABSENT)
      scope_add_variable(scope, (Name){name.text, nowhere}, column->kind == SCALAR_BOOLEAN ? TYPE_BOOL : TYPE_INT, i);
  }
  for (size_t i = 0; i < model->labels.count; i++) {
    const Label *label = &model->labels.items[i];
    add(scope, SPACE_OF_LABELS, (Name){label->name, nowhere},
        (Symbol){.resolved = set_expr(scope, &label->states, nowhere)});
  }
  const Definitions *definitions = definitions_of(model);
  if (!definitions) return;
  scope_add_definitions(scope, definitions);
  scope_add_given(scope, definitions);
}

uint32_t scope_find_variable(Scope *scope, Name name) {
  const Symbol *symbol = find(scope, SPACE_OF_NAMES, name.text);
  if (symbol && is_variable(symbol)) return (uint32_t)symbol->resolved->value;
  if (symbol) task_fail(scope->task, name.place, "'%s' is not a variable, so it cannot be assigned", name.text);
  Nearest nearest = nearest_to(name.text);
  consider(scope, SPACE_OF_NAMES, is_variable, &nearest);
  task_fail(scope->task, name.place, "unknown variable '%s'%s", name.text, nearest_hint(&nearest).text);
}

/* "init", or the name of a state; NULL otherwise. */
__attribute__((noinline)) static const Expr *implicit_label(Scope *scope, const char *name, Place place) {
  const Model *model = scope->model;
  Record record;
  record.count = 1;
  record.fields[0] = (Field){{0}, scalar_string(name)};
  uint32_t state;
  task_try(scope->task, space_find(model->space, &record, &state, scope->task->ctx));
  if (state == NONE && strcmp(name, "init") != 0) {
    uint32_t column = space_find_column(model->space, scalar_integer(1));
    if (column == NONE) column = space_find_column(model->space, scalar_string("state"));
    uint32_t id = scalar_table_find(&model->space->scalars, scalar_string(name));
    if (column == NONE || id == NONE || !model->has_copies) return NULL;
    /* In a product, or after `induce` with memory, a state's old name stands for all its copies. */
    Bitset *copies = new_set(scope);
    const Column *field = &model->space->columns.items[column];
    for (state = 0; field->kind == SCALAR_ABSENT && state < copies->size; state++)
      if (column_read(field, space_bits(model->space, state)) == id) bitset_add(copies, state);
    return bitset_is_empty(copies) ? NULL : set_expr(scope, copies, place);
  }
  Bitset *set = new_set(scope);
  if (state != NONE) bitset_add(set, state);
  for (size_t i = 0; state == NONE && i < model->initial.count; i++) bitset_add(set, model->initial.items[i].target);
  return set_expr(scope, set, place);
}

__attribute__((noinline)) _Noreturn static void fail_unknown(Scope *scope, const char *name, bool quoted, Place place) {
  const Model *model = scope->model;
  if (!quoted && model && (find(scope, SPACE_OF_LABELS, name) || implicit_label(scope, name, place)))
    task_fail(scope->task, place, "'%s' needs quotation marks here: \"%s\"", name, name);
  if (quoted && find(scope, SPACE_OF_NAMES, name))
    task_fail(scope->task, place, "'%s' is not a label; write it without the quotation marks", name);
  if (!quoted && model && space_find_column(model->space, scalar_string(name)) != NONE)
    task_fail(scope->task, place, "the field '%s' is not an integer in every state, nor a Boolean; use a label", name);
  Nearest nearest = nearest_to(name);
  if (quoted || scope->bare_labels) consider(scope, SPACE_OF_LABELS, NULL, &nearest);
  if (!quoted) consider(scope, SPACE_OF_NAMES, NULL, &nearest);
  if (!quoted && strlen(name) > 3) nearest_consider(&nearest, name[0] == 't' || name[0] == 'T' ? "true" : "false");
  if (model && (quoted || scope->bare_labels)) space_consider_names(model->space, &nearest);
  task_fail(scope->task, place, "unknown %s '%s'%s", quoted || scope->bare_labels ? "label" : "name", name,
            nearest_hint(&nearest).text);
}

__attribute__((noinline)) _Noreturn static void fail_undefined(Scope *scope, const Definition *constant) {
  Phrase others = {0};
  for (const Symbol *symbol = scope->symbols.items; symbol < scope->symbols.items + scope->symbols.count; symbol++)
    if (is_constant(symbol) && !symbol->definition->value && !symbol->given && symbol->definition != constant)
      phrase_append(&others, "%s%s", others.length ? ", " : " (nor has ", symbol->definition->name.text);
  const char *name = constant->name.text;
  scope->lacks_constant = true;
  task_fail(scope->task, constant->name.place,
            "the constant %s has no value%s%s; set it with --const %s=... or { const = { %s = ... } }", name,
            others.text, others.length ? ")" : "", name, name);
}

static const Expr *resolve_constant(Scope *scope, const Symbol *symbol) {
  const Definition *constant = symbol->definition;
  if (!symbol->given && !constant->value) fail_undefined(scope, constant);
  const Expr *syntax = symbol->given ? symbol->given->value : constant->value;
  const Expr *value = scope_resolve_as(scope, syntax, NULL, constant->type, constant->name.text);
  scope_constant(scope, value, constant->name.text);
  return value;
}

static const Expr *resolve_symbol(Scope *scope, Symbol *symbol, const Renaming *renaming, Place place) {
  const Definition *definition = symbol->definition;
  if (!definition || definition->kind != DEFINE_FORMULA) renaming = NULL;
  if (!definition || (symbol->resolved && symbol->resolved_under == renaming)) return symbol->resolved;
  if (symbol->in_progress) task_fail(scope->task, place, "'%s' is defined in terms of itself", definition->name.text);
  if (definition->error) task_fail(scope->task, place, "the property \"%s\" has an error", definition->name.text);
  symbol->in_progress = true;
  symbol->resolved = definition->kind == DEFINE_CONSTANT ? resolve_constant(scope, symbol)
                     : definition->kind == DEFINE_LABEL
                         ? scope_resolve_as(scope, definition->value, NULL, TYPE_BOOL, "a label")
                         : scope_resolve(scope, definition->value, renaming);
  symbol->resolved_under = renaming;
  symbol->in_progress = false;
  return symbol->resolved;
}

/* Moves a leaf to the place where its name is used, which is where an error about it should point. */
static const Expr *placed_at(Scope *scope, const Expr *expr, Place place) {
  if (expr->operands.count) return expr;
  Expr *copy = memcpy(task_allocate(scope->task, 1, sizeof *copy), expr, sizeof *copy);
  copy->place = place;
  return copy;
}

/* An observable in quotation marks that is a number, and so not among the model's labels; or NULL. */
static const Definition *find_observable(const Scope *scope, const char *name) {
  const Definitions *source = scope->model ? definitions_of(scope->model) : NULL;
  if (!source) return NULL;
  EACH_ITEM (observable, source->observables)
    if (observable->kind == DEFINE_LABEL && strcmp(observable->name.text, name) == 0) return observable;
  return NULL;
}

/* A formula is written out before a module is renamed, so its contents are renamed and its own name is not. */
static const Expr *resolve_name(Scope *scope, const Expr *expr, const Renaming *renaming) {
  bool quoted = expr->kind == EXPR_LABEL;
  const char *name = expr->name;
  if (quoted && !scope->model && !scope->admits_labels)
    task_fail(scope->task, expr->place, "labels can be used in properties only");
  Symbol *symbol = quoted || scope->bare_labels ? find(scope, SPACE_OF_LABELS, name) : NULL;
  if (!symbol && !quoted) {
    symbol = find(scope, SPACE_OF_NAMES, name);
    if (!symbol || !symbol->definition || symbol->definition->kind != DEFINE_FORMULA) {
      name = renaming_apply(renaming, name);
      symbol = find(scope, SPACE_OF_NAMES, name);
      renaming = NULL;
    }
  }
  if (symbol) return placed_at(scope, resolve_symbol(scope, symbol, renaming, expr->place), expr->place);
  const Definition *observable = quoted ? find_observable(scope, name) : NULL;
  if (observable) return placed_at(scope, scope_resolve(scope, observable->value, NULL), expr->place);
  const Expr *implicit =
      scope->model && (quoted || scope->bare_labels) ? implicit_label(scope, name, expr->place) : NULL;
  if (!implicit) fail_unknown(scope, name, quoted, expr->place);
  return implicit;
}

static const Expr *resolve_decimal(Scope *scope, const Expr *expr) {
  uint32_t id = NONE;
  mpq_t value;
  mpq_init(value);
  bool parsed = rational_parse(value, expr->name, strlen(expr->name));
  AleaStatus status = parsed ? numbers_intern(scope->numbers, value, &id, scope->task->ctx) : ALEA_OK;
  mpq_clear(value);
  task_try(scope->task, status);
  if (!parsed) task_fail(scope->task, expr->place, "the exponent of %s is out of range", expr->name);
  return expr_literal(scope->task, TYPE_REAL, id, expr->place);
}

static const Expr *resolve_bound(Scope *scope, const Expr *bound, Type type, const char *what) {
  if (!bound) return NULL;
  const Expr *resolved = scope_resolve_as(scope, bound, NULL, type, what);
  return expr_literal(scope->task, type, scope_constant(scope, resolved, what), bound->place);
}

/* A double serves as a number of steps if it is whole. */
static const Expr *resolve_steps(Scope *scope, const Expr *bound) {
  static const char WHAT[] = "a time bound";
  if (!bound) return NULL;
  const Expr *resolved = scope_resolve(scope, bound, NULL);
  if (resolved->type != TYPE_REAL) resolved = scope_convert(scope, resolved, TYPE_INT, bound->place, WHAT);
  int64_t steps = scope_constant(scope, resolved, WHAT);
  if (resolved->type == TYPE_REAL) {
    mpq_srcptr number = numbers_exact(scope->numbers, (uint32_t)steps);
    if (mpz_cmp_ui(mpq_denref(number), 1) != 0 || !mpz_fits_slong_p(mpq_numref(number)))
      task_fail(scope->task, bound->place, "%s must be an int or a double that equals one, but this is %.15g", WHAT,
                mpq_get_d(number));
    steps = mpz_get_si(mpq_numref(number));
  }
  return expr_literal(scope->task, TYPE_INT, steps, bound->place);
}

static const Detail *resolve_detail(Scope *scope, const Detail *detail) {
  if (!detail) return NULL;
  Detail *resolved = task_allocate(scope->task, 1, sizeof *resolved);
  *resolved = *detail;
  resolved->low = resolve_steps(scope, detail->low);
  resolved->high = resolve_steps(scope, detail->high);
  resolved->threshold = resolve_bound(scope, detail->threshold, TYPE_REAL, "a threshold");
  resolved->discount = resolve_bound(scope, detail->discount, TYPE_REAL, "a discount");
  resolved->reward_index = resolve_bound(scope, detail->reward_index, TYPE_INT, "the number of a reward");
  return resolved;
}

static const Expr *resolve_node(Scope *scope, const Expr *expr, const Renaming *renaming) {
  if (expr->kind == EXPR_LITERAL) return expr;
  if (expr->kind == EXPR_DECIMAL) return resolve_decimal(scope, expr);
  if (expr->kind == EXPR_NAME || expr->kind == EXPR_LABEL) return resolve_name(scope, expr, renaming);
  Exprs operands = {0};
  EACH_ITEM (part, expr->operands) APPEND(scope->task, operands, scope_resolve(scope, *part, renaming));
  if (renaming && expr->name && expr->kind >= EXPR_POWER && expr->kind <= EXPR_LOG) {
    Name function = {renaming_apply(renaming, expr->name), expr->place};
    expr = expr_new(scope->task, renaming->function_kind(scope->task, function, operands.count), expr->place,
                    expr->operands);
  }
  return scope_combine(scope, expr, operands, resolve_detail(scope, expr->detail));
}

const Expr *scope_resolve(Scope *scope, const Expr *expr, const Renaming *renaming) {
  if (++scope->nesting > 2 * MAX_NESTING) task_fail(scope->task, expr->place, "definitions " TOO_DEEP, MAX_NESTING);
  const Expr *resolved = resolve_node(scope, expr, renaming);
  scope->nesting--;
  return resolved;
}

const Expr *scope_resolve_as(Scope *scope, const Expr *expr, const Renaming *renaming, Type type, const char *what) {
  return scope_convert(scope, scope_resolve(scope, expr, renaming), type, expr->place, what);
}

typedef struct {
  Scope *scope;
  Symbol *symbol;
} SymbolCheck;

static void check_symbol(ArenaTask *task, void *data) {
  const SymbolCheck *check = data;
  check->scope->task = task;
  resolve_symbol(check->scope, check->symbol, NULL, check->symbol->definition->name.place);
}

void scope_check_definitions(Scope *scope) {
  ArenaTask *task = scope->task;
  for (size_t i = 0; i < scope->symbols.count; i++) {
    if (!scope->symbols.items[i].definition) continue;
    scope->lacks_constant = false;
    AleaStatus status = task_run(task->arena, check_symbol, &(SymbolCheck){scope, &scope->symbols.items[i]}, task->ctx);
    scope->task = task;
    if (!scope->lacks_constant) task_try(task, status);
    scope->nesting = 0;
    for (size_t j = 0; scope->lacks_constant && j < scope->symbols.count; j++)
      scope->symbols.items[j].in_progress = false;
  }
}
