/* The trees of expressions and properties, whatever language they were written in. A reader makes unresolved trees,
 * which have names, and scope.h turns them into resolved ones, which have types, variables and sets. A chain of one
 * operator is a single node with many operands, so a tree is only as deep as its source is nested. That depth is
 * limited, which makes recursion over a tree safe. */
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

/* The parameters of a temporal operator, or of P, R and T. */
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

/* All fail past the limits on nesting and size. */
Expr *expr_new(ArenaTask *task, ExprKind kind, Place place, Exprs operands);
Expr *expr_of(ArenaTask *task, ExprKind kind, Place place, const Expr *first, const Expr *second);
Expr *expr_literal(ArenaTask *task, Type type, int64_t value, Place place);
Expr *expr_name(ArenaTask *task, Name name);

/* The operands of a node of this kind, and any other expression by itself. */
Exprs expr_parts(ArenaTask *task, const Expr *expr, ExprKind kind);

/* Widens `first` and `last`, which start as NONE and 0, to the columns that a resolved expression reads. */
void expr_variable_span(const Expr *expr, uint32_t *first, uint32_t *last);

/* Adds the bits of the variables that a resolved expression reads. */
void expr_add_read_bits(const Expr *expr, const StateSpace *space, uint64_t *bits);
