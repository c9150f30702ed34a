/* Small dense linear programs in fractions, which GLPK does not take: maximise c x subject to b + A x >= 0 and x >= 0.
 * GLPK proposes a basis in doubles. The criss-cross method (Terlaky 1985), which can start from any basis and always
 * ends, pivots on from there in fractions, so the result does not rest on GLPK. */
#pragma once

#include "base/rational.h"

typedef struct {
  uint32_t rows, columns;
  Fractions entries; /* see simplex_entry; solving destroys them */
  bool is_solved;    /* and not infeasible or unbounded */
  Fractions values;  /* by column, and then the optimum */
  Fractions duals;   /* by row: what the optimum gains as its b grows */
  uint64_t pivots;
} Simplex;

AleaStatus simplex_init(Simplex *simplex, uint32_t rows, uint32_t columns, Context *ctx);
void simplex_free(Simplex *simplex);

/* The row after the last is c, and the column after the last is b. */
static inline mpq_ptr simplex_entry(const Simplex *simplex, uint32_t row, uint32_t column) {
  return simplex->entries.items[(size_t)row * (simplex->columns + 1) + column];
}

/* With `roughly`, an optimum that GLPK reports is taken as it is. */
AleaStatus simplex_solve(Simplex *simplex, bool roughly, Context *ctx);
