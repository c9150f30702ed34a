/* Represents Emerson-Lei acceptance conditions, which are positive Boolean formulas over Inf(mark) and Fin(mark), where
 * the marks sit on transitions. They include Büchi, Rabin, Streett and parity conditions. A term's operands come before
 * it, and the last term is the whole. */
#pragma once

#include "base/memory.h"

typedef uint64_t Marks;

/* A product keeps the last two marks for itself. */
enum { MAX_MARKS = 62, MARK_REJECTED = 62, MARK_SEEN = 63 };

static inline Marks mark_bit(uint32_t mark) {
  return UINT64_C(1) << mark;
}

/* Each kind is followed by its dual. */
typedef enum { TERM_FALSE, TERM_TRUE, TERM_INF, TERM_FIN, TERM_AND, TERM_OR } TermKind;

typedef struct {
  TermKind kind;
  uint32_t left, right; /* `left` is the mark of Inf and Fin */
} Term;

typedef VECTOR(Term) Acceptance;

static inline uint32_t acceptance_root(const Acceptance *acceptance) {
  return (uint32_t)acceptance->count - 1;
}

AleaStatus acceptance_copy(Acceptance *copy, const Acceptance *acceptance, Context *ctx);

/* Makes it `kind(mark) connective itself`, or just the former if it is empty. */
AleaStatus acceptance_extend(Acceptance *acceptance, TermKind kind, uint32_t mark, TermKind connective, Context *ctx);
void acceptance_negate(Acceptance *acceptance);

/* Inf holds of the marks in `recurring`, and Fin of those not in `unavoidable`. Leaves each term's value in `values`.
 */
bool acceptance_holds(const Acceptance *acceptance, Marks recurring, Marks unavoidable, uint8_t *values);

/* The marks of some Inf terms that, with the Fin terms that hold, make it hold. Destroys the values. */
Marks acceptance_witness(const Acceptance *acceptance, uint8_t *values);

/* One way to accept: never `finite`, and each of `infinite` again and again. */
typedef struct {
  Marks finite, infinite;
} Clause;

typedef VECTOR(Clause) Clauses;

/* The disjunctive normal form. Fails with ALEA_LIMIT, and no message, beyond `limit` clauses. */
AleaStatus acceptance_clauses(const Acceptance *acceptance, size_t limit, Clauses *clauses, Context *ctx);

/* Parity on the marks below `count`: the greatest recurring mark is even, or with `least_decides`, the least. */
AleaStatus acceptance_parity(Acceptance *acceptance, uint32_t count, bool least_decides, Context *ctx);
