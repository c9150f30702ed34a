/* A PRISM model file or property file as parsed. Its expressions are unresolved trees of expr/syntax.h, and all its
 * parts live in the arena of its definitions. */
#pragma once

#include "expr/scope.h"

typedef struct {
  Name name;
  Type type;
  const Expr *low, *high, *initial; /* each may be NULL */
} VariableSyntax;

typedef struct {
  Name variable;
  const Expr *value;
} AssignmentSyntax;

typedef struct {
  const Expr *probability;
  LIST(AssignmentSyntax) assignments;
} UpdateSyntax;

typedef struct {
  Place place;
  const char *action; /* "" for none */
  const Expr *guard;
  LIST(UpdateSyntax) updates;
} CommandSyntax;

typedef struct {
  Name name, base; /* a copy of `base`, if that has a text */
  Renames renames;
  LIST(VariableSyntax) variables;
  LIST(CommandSyntax) commands;
} ModuleSyntax;

typedef struct {
  Name action; /* no text for a state's reward */
  const Expr *guard, *value;
} RewardItemSyntax;

typedef struct {
  Name name;
  LIST(RewardItemSyntax) items;
} RewardSyntax;

typedef enum {
  SYSTEM_MODULE,
  SYSTEM_REFERENCE,
  SYSTEM_SHARE_COMMON,
  SYSTEM_SHARE_LISTED,
  SYSTEM_RELABEL /* hiding is renaming to "" */
} SystemKind;

typedef struct SystemSyntax {
  SystemKind kind;
  Name name;
  const struct SystemSyntax *left, *right;
  Renames actions;
} SystemSyntax;

typedef struct {
  Name name;
  const SystemSyntax *body;
} NamedSystem;

typedef struct {
  Name name;
  Names modules, actions;
} PlayerSyntax;

/* A property file has only definitions. */
typedef struct {
  Definitions *definitions;
  ModelKind kind;
  LIST(VariableSyntax) globals;
  LIST(ModuleSyntax) modules;
  LIST(RewardSyntax) rewards;
  LIST(NamedSystem) systems;
  LIST(PlayerSyntax) players;
  const Expr *initial;
} Program;

typedef enum { GRAMMAR_MODEL, GRAMMAR_PROPERTIES, GRAMMAR_EXPRESSION } Grammar;

/* Adds to `*program`, which is made if it is NULL. An expression becomes the program's one property. A property with a
 * syntax error keeps the message in `error`, so that the others can still be checked. */
AleaStatus program_parse(Grammar grammar, const char *file, const char *text, size_t length, Program **program,
                         Context *ctx);

/* Supplies a value, as PRISM text, for a constant that this program or its companion leaves undefined. */
AleaStatus program_give(Program *program, const char *name, const char *text, Context *ctx);
void program_release(Program **program);
