/* Resolves the names in expressions. Resolving writes out formulas, applies a module's renaming, checks the types
 * and folds what is constant. A constant is evaluated when it is first used, so an unused one may stay undefined. */
#pragma once

#include "expr/definitions.h"

typedef struct {
  Names from, to;
} Renames;

/* The renames of a copied module, applied after those of the module that it copies. */
typedef struct Renaming {
  const Renames *renames;
  const struct Renaming *earlier;
  /* A renaming may turn one built-in function into another, and only the reader knows their names. */
  ExprKind (*function_kind)(ArenaTask *task, Name name, uint32_t argument_count);
} Renaming;

const char *renaming_apply(const Renaming *renaming, const char *name);

typedef struct {
  const Definition *definition; /* NULL for a variable and for a label of the model */
  const GivenConstant *given;
  const Expr *resolved;
  const Renaming *resolved_under;
  bool in_progress;
} Symbol;

typedef struct {
  ArenaTask *task;
  Numbers *numbers;
  Interner names;
  VECTOR(Symbol) symbols;
  const Model *model;  /* where labels come from; NULL while the model is being compiled */
  bool bare_labels;    /* an unquoted name may be a label or a state */
  bool admits_labels;  /* without a model, a label stands for its definition */
  bool lacks_constant; /* the cause of the last error */
  uint32_t nesting;
} Scope;

void scope_free(Scope *scope);

void scope_add_variable(Scope *scope, Name name, Type type, uint32_t column);
void scope_add_definitions(Scope *scope, const Definitions *definitions);

/* Adds only the constants, so that values given for them are accepted. */
void scope_add_constants(Scope *scope, const Definitions *definitions);

/* Adds the other definitions of the properties whose constants were added, and lets labels be used. */
void scope_admit_properties(Scope *scope, const Definitions *properties);

/* Call after all definitions are added. */
void scope_add_given(Scope *scope, const Definitions *definitions);

/* Adds the variables and labels of a built model, and the definitions of the file that it came from. */
void scope_add_model(Scope *scope, const Model *model);

/* Finds the errors in definitions that nothing uses, other than a constant without a value. */
void scope_check_definitions(Scope *scope);

/* The variable's column. */
uint32_t scope_find_variable(Scope *scope, Name name);

const Expr *scope_resolve(Scope *scope, const Expr *expr, const Renaming *renaming);

/* Also converts an int to a real where that is wanted. `what` names the expression in an error. */
const Expr *scope_resolve_as(Scope *scope, const Expr *expr, const Renaming *renaming, Type type, const char *what);

/* Fails unless the resolved expression is constant. */
int64_t scope_constant(Scope *scope, const Expr *resolved, const char *what);

/* For scope.c: builds a typed and folded node from resolved operands. */
const Expr *scope_combine(Scope *scope, const Expr *syntax, Exprs operands, const Detail *detail);
const Expr *scope_convert(Scope *scope, const Expr *resolved, Type type, Place place, const char *what);
