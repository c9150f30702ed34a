/* Boolean functions, on BuDDy. A Diagrams holds a reference to every function that is made through it until it is
 * cleared, so callers never count references. After a failure all results are meaningless until diagrams_check
 * reports it. Variable numbers mean whatever their user wants; unrelated users never combine their functions. */
#pragma once

#include <bdd.h>

#include "base/memory.h"

enum { DIAGRAM_FALSE, DIAGRAM_TRUE, MAX_VARIABLES = 1 << 14 };

typedef struct {
  VECTOR(BDD) held;
} Diagrams;

/* Starts BuDDy if need be. */
AleaStatus diagrams_start(Context *ctx);
AleaStatus diagrams_check(Context *ctx);

void diagrams_clear(Diagrams *diagrams);
void diagrams_free(Diagrams *diagrams);

BDD diagram_hold(Diagrams *diagrams, BDD f);

static inline BDD diagram_and(Diagrams *diagrams, BDD f, BDD g) {
  return diagram_hold(diagrams, bdd_and(f, g));
}
static inline BDD diagram_or(Diagrams *diagrams, BDD f, BDD g) {
  return diagram_hold(diagrams, bdd_or(f, g));
}
static inline BDD diagram_not(Diagrams *diagrams, BDD f) {
  return diagram_hold(diagrams, bdd_not(f));
}

static inline BDD diagram_literal(uint32_t variable, bool positive) {
  return positive ? bdd_ithvar((int)variable) : bdd_nithvar((int)variable);
}

static inline bool diagram_is_constant(BDD f) {
  return f <= DIAGRAM_TRUE;
}
static inline bool diagram_implies(BDD f, BDD g) {
  return bdd_imp(f, g) == DIAGRAM_TRUE;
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
