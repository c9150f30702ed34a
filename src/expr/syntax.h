/* The syntax trees of PRISM models and properties. Chains of one operator are single nodes with many operands, so a
 * tree is only as deep as its source is nested, and that is limited. */
#pragma once

#include "base/limits.h"
#include "expr/arena.h"
#include "model/model.h"

typedef enum { TYPE_BOOL, TYPE_INT, TYPE_REAL, TYPE_PATH } Type;

typedef enum {
  EXPR_LITERAL,
  EXPR_DECIMAL, /* a real literal, still as text */
  EXPR_NAME,
  EXPR_LABEL,
  EXPR_VARIABLE, /* resolved: `value` is the column */
  EXPR_SET,      /* resolved: `set` holds the states */
  EXPR_NOT,
  EXPR_AND,
  EXPR_OR,
  EXPR_IMPLIES,
  EXPR_IFF,
  EXPR_CHOOSE, /* condition, value, condition, value, ..., last value */
  EXPR_EQUAL,
  EXPR_NOT_EQUAL,
  EXPR_LESS,
  EXPR_LESS_EQUAL,
  EXPR_GREATER,
  EXPR_GREATER_EQUAL,
  EXPR_NEGATE,
  EXPR_SUM,
  EXPR_INVERT,
  EXPR_PRODUCT,
  EXPR_POWER,
  EXPR_MIN,
  EXPR_MAX,
  EXPR_FLOOR,
  EXPR_CEIL,
  EXPR_ROUND,
  EXPR_MOD,
  EXPR_LOG,
  EXPR_TO_REAL,
  EXPR_NEXT,
  EXPR_FINALLY,
  EXPR_GLOBALLY,
  EXPR_UNTIL,
  EXPR_WEAK_UNTIL,
  EXPR_RELEASE,
  EXPR_CUMULATIVE,
  EXPR_INSTANT,
  EXPR_AVERAGE,     /* under R it has no operand; under T it has a set, and makes the operator S */
  EXPR_CONDITIONAL, /* a path and its condition; under P a third operand, the quotient of their probabilities */
  EXPR_PROBABILITY,
  EXPR_REWARD,
  EXPR_TIME,
  EXPR_FILTER /* `value` is a Filter; the operands are the property and the states */
} ExprKind;

typedef enum {
  FILTER_MIN,
  FILTER_MAX,
  FILTER_SUM,
  FILTER_AVG,
  FILTER_RANGE,
  FILTER_ARGMIN,
  FILTER_ARGMAX,
  FILTER_COUNT,
  FILTER_FORALL,
  FILTER_EXISTS,
  FILTER_FIRST,
  FILTER_STATE,
  FILTER_PRINT,
  FILTER_PRINTALL
} Filter;

typedef struct {
  const char *text;
  Place place;
} Name;

typedef LIST(Name) Names;

typedef struct Expr Expr;
typedef LIST(const Expr *) Exprs;

/* What the reward of a run is that misses the target: F, Fc and F0. */
typedef enum { MISS_IS_INFINITE, MISS_KEEPS_SUM, MISS_IS_ZERO } Miss;

typedef struct {
  const Expr *low, *high; /* steps; NULL for no bound */
  bool strict;
  const Expr *threshold; /* of P, R and T; NULL for =? */
  ExprKind relation;
  int optimum; /* 1 for max, -1 for min, 0 if not given */
  const Expr *reward_index;
  const Expr *discount;
  Miss miss;
  const Names *coalition; /* NULL if not given; each is a player's name or number, or "*" */
  bool is_against;        /* [[ ]]: the players that are not listed act together */
  bool is_about_paths;    /* E or A, as Pmax>=1 or Pmin>=1 where a strategy picks the successors */
} Detail;

struct Expr {
  ExprKind kind;
  Type type;         /* known once resolved */
  bool needs_solver; /* likewise: it contains P, R, T or a filter */
  uint32_t depth;
  uint64_t size; /* of the tree that it expands to */
  Place place;
  Exprs operands;
  int64_t value; /* of a literal; for a real, an id in the scope's numbers */
  const char *name;
  const Bitset *set;
  const Detail *detail;
};

static inline const Expr *operand(const Expr *expr, uint32_t i) {
  return expr->operands.items[i];
}

/* Both fail past the limits on nesting and size. */
Expr *expr_new(Front *front, ExprKind kind, Place place, Exprs operands);
Expr *expr_of(Front *front, ExprKind kind, Place place, const Expr *first, const Expr *second);
Expr *expr_literal(Front *front, Type type, int64_t value, Place place);

/* Fails unless there is such a function, with so many arguments. */
ExprKind function_kind(Front *front, Name name, uint32_t argument_count);

typedef enum { DEFINE_CONSTANT, DEFINE_FORMULA, DEFINE_LABEL, DEFINE_PROPERTY } DefinitionKind;

typedef struct {
  DefinitionKind kind;
  Name name; /* a property may have none */
  Type type;
  const Expr *value;        /* NULL for an undefined constant and a property that did not parse */
  const char *text, *error; /* of a property */
} Definition;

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
  Names from, to;
} Renames;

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

typedef struct {
  const char *name, *text;
  const Expr *value;
} GivenConstant;

/* A parsed model file or property file. */
typedef struct {
  Source source;
  Arena arena;
  ModelKind kind;
  LIST(Definition) definitions;
  LIST(GivenConstant) given;
  LIST(VariableSyntax) globals;
  LIST(ModuleSyntax) modules;
  LIST(RewardSyntax) rewards;
  LIST(NamedSystem) systems;
  LIST(PlayerSyntax) players;
  LIST(Definition) observables;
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
