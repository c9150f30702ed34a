/* Stores LTL formulas in negation normal form, each once and known by its id. The constructors simplify. X stands only
 * before an atomic proposition or a temporal operator and carries a count, so F[0..1000] is wide rather than deep.
 *
 * A constructor that fails returns false and leaves the status in the table, for ltl_check to report. */
#pragma once

#include "base/interner.h"
#include "base/limits.h"

/* Each kind is followed by its dual. F x is true U x, and G x is false R x. */
typedef enum {
  LTL_FALSE,
  LTL_TRUE,
  LTL_ATOM,
  LTL_NOT_ATOM,
  LTL_AND,
  LTL_OR,
  LTL_UNTIL,
  LTL_RELEASE,
  LTL_STRONG_RELEASE,
  LTL_WEAK_UNTIL,
  LTL_NEXT
} LtlKind;

/* The ids of the constants are their kinds. */
typedef uint32_t Formula;

enum { MAX_LTL_STEPS = 10000 };

enum {
  HAS_LEAST = 1,    /* U or M, which must be fulfilled at some time */
  HAS_GREATEST = 2, /* R or W, which may go on for ever */
  HAS_GREATEST_IN_LEAST = 4,
  HAS_LEAST_IN_GREATEST = 8,
  IS_EVENTUAL = 16, /* equivalent to F of itself */
  IS_UNIVERSAL = 32 /* equivalent to G of itself */
};

typedef struct {
  LtlKind kind;
  uint32_t left, right; /* an atom has its number as `left`, and X its count as `right` */
  uint32_t traits, depth;
  Formula negation; /* NONE until asked for */
} LtlNode;

typedef struct {
  Interner atoms, keys;
  VECTOR(LtlNode) nodes;
  Formula root;
  AleaStatus status;
  Context *ctx;
} Ltl;

AleaStatus ltl_init(Ltl *ltl, Context *ctx);
AleaStatus ltl_copy(Ltl *copy, const Ltl *ltl, Context *ctx);
AleaStatus ltl_check(const Ltl *ltl);
void ltl_free(Ltl *ltl);

static inline LtlNode ltl_node(const Ltl *ltl, Formula f) {
  return ltl->nodes.items[f];
}
static inline bool ltl_has(const Ltl *ltl, Formula f, uint32_t traits) {
  return ltl->nodes.items[f].traits & traits;
}
static inline bool ltl_is_least(LtlKind kind) {
  return kind == LTL_UNTIL || kind == LTL_STRONG_RELEASE;
}
static inline bool ltl_is_greatest(LtlKind kind) {
  return kind == LTL_RELEASE || kind == LTL_WEAK_UNTIL;
}
static inline bool ltl_is_binary(LtlKind kind) {
  return kind >= LTL_AND && kind <= LTL_WEAK_UNTIL;
}

/* Whether no finite prefix matters to it, as for G F a and F G a. */
static inline bool ltl_is_suspendable(const Ltl *ltl, Formula f) {
  return ltl_has(ltl, f, IS_EVENTUAL) && ltl_has(ltl, f, IS_UNIVERSAL);
}

Formula ltl_atom(Ltl *ltl, const char *name, size_t length);
Formula ltl_not(Ltl *ltl, Formula f);
Formula ltl_binary(Ltl *ltl, LtlKind kind, Formula left, Formula right);
Formula ltl_next(Ltl *ltl, uint32_t count, Formula f);
Formula ltl_equivalent(Ltl *ltl, Formula left, Formula right);

/* A conjunction or disjunction of `count` > 0 formulas, as a balanced tree. */
Formula ltl_join(Ltl *ltl, LtlKind kind, const Formula *formulas, size_t count);

/* `right` holds at some step from `first` to `last`, which may be NONE for no end, and `left` at all steps before. */
Formula ltl_until_within(Ltl *ltl, Formula left, Formula right, uint32_t first, uint32_t last);

static inline Formula ltl_globally(Ltl *ltl, Formula f) {
  return ltl_binary(ltl, LTL_RELEASE, LTL_FALSE, f);
}
