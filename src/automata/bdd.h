/* Represents Boolean functions as binary decision diagrams (BDDs), through the library BuDDy. A Diagrams holds a
 * reference to every function that is made through it until it is cleared, so callers never count references. After a
 * failure all results are meaningless until diagrams_check reports it. Variable numbers mean whatever their user wants;
 * unrelated users never combine their functions. */
#pragma once

#include <bdd.h>

#include "base/memory.h"

enum { DIAGRAM_FALSE, DIAGRAM_TRUE, MAX_VARIABLES = 1 << 14 };

typedef struct {
  VECTOR(BDD) held;
} Diagrams;

/* Starts BuDDy if need be. From then on a long operation polls `ctx`, which must therefore last. */
AleaStatus diagrams_start(Context *ctx);
AleaStatus diagrams_check(Context *ctx);

void diagrams_clear(Diagrams *diagrams);
void diagrams_free(Diagrams *diagrams);

BDD diagram_hold(Diagrams *diagrams, BDD f);

typedef enum {
  DIAGRAM_AND,
  DIAGRAM_OR,
  DIAGRAM_WITHOUT, /* f & !g */
  DIAGRAM_IMPLIES,
  DIAGRAM_NOT,
  DIAGRAM_CHOOSE,      /* f ? g : h */
  DIAGRAM_RESTRICT,    /* f, with the literals of g made true */
  DIAGRAM_EXISTS,      /* f, for some values of the variables in g */
  DIAGRAM_SUPPORT,     /* the conjunction of the variables of f */
  DIAGRAM_ALWAYS_EQUAL /* f = g, for all values of the variables in h */
} DiagramOperation;

/* Every operation that makes nodes goes through here, which can abandon it. The result is not held. */
BDD diagram_compute(DiagramOperation operation, BDD f, BDD g, BDD h);

static inline BDD diagram_apply(Diagrams *diagrams, DiagramOperation operation, BDD f, BDD g) {
  return diagram_hold(diagrams, diagram_compute(operation, f, g, DIAGRAM_FALSE));
}
static inline BDD diagram_and(Diagrams *diagrams, BDD f, BDD g) {
  return diagram_apply(diagrams, DIAGRAM_AND, f, g);
}
static inline BDD diagram_or(Diagrams *diagrams, BDD f, BDD g) {
  return diagram_apply(diagrams, DIAGRAM_OR, f, g);
}
static inline BDD diagram_not(Diagrams *diagrams, BDD f) {
  return diagram_apply(diagrams, DIAGRAM_NOT, f, DIAGRAM_FALSE);
}

static inline BDD diagram_literal(uint32_t variable, bool positive) {
  return positive ? bdd_ithvar((int)variable) : bdd_nithvar((int)variable);
}

static inline bool diagram_is_constant(BDD f) {
  return f <= DIAGRAM_TRUE;
}
static inline bool diagram_implies(BDD f, BDD g) {
  return diagram_compute(DIAGRAM_IMPLIES, f, g, DIAGRAM_FALSE) == DIAGRAM_TRUE;
}

/* `values` has one byte a variable. */
bool diagram_holds(BDD f, const uint8_t *values);

/* Sets the variables on one path to true, and leaves the others. `f` must not be false. */
void diagram_example(BDD f, uint8_t *values);

typedef BDD Replacement(void *data, uint32_t variable);

/* Replaces all variables at once. */
BDD diagram_substitute(Diagrams *diagrams, BDD f, Replacement *replacement, void *data);

/* Replaces `variables` by those that `f` depends on. */
AleaStatus diagram_support(BDD f, Indices *variables, Context *ctx);
