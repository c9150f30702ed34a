/* A linear program in doubles, on GLPK. GLPK works with tolerances and can end with a wrong status, so what it finds is
 * a proposal that the caller has to prove. */
#pragma once

#include "base/interner.h"
#include "base/rational.h"

/* A column, or the value of a row. */
typedef struct {
  Interval range;
  double cost;
  bool is_basic;
  double value, dual; /* in the solution */
  size_t last_entry;  /* of a column */
} LpVariable;

typedef enum {
  LP_PLAIN,
  LP_FINE,      /* with small tolerances, for a small program */
  LP_FROM_BASIS /* which is dual feasible */
} LpMode;

typedef struct {
  bool maximise;
  LpMode mode;
  VECTOR(LpVariable) rows, columns;
  VECTOR(int) entry_rows, entry_columns; /* GLPK counts from 1 */
  VECTOR(double) entries;
  Interner row_names, column_names; /* for writing */
  bool is_solved;
  double optimum;
  uint64_t pivots;
} Lp;

void lp_free(Lp *lp);

/* A row and a column may come again only before the column appears in another row; the entries are then summed. */
AleaStatus lp_add_entry(Lp *lp, uint32_t row, uint32_t column, double entry, Context *ctx);

/* Leaves `is_solved` false if GLPK reports no optimum or fails, and if a number is beyond the doubles. */
AleaStatus lp_solve(Lp *lp, Context *ctx);

/* Adds kind(subject), in the characters that every reader of the format takes. Names that would be equal are numbered.
 */
AleaStatus lp_add_name(Interner *names, const char *kind, const char *subject, Context *ctx);

/* In CPLEX LP format. */
AleaStatus lp_write(Lp *lp, const char *path, Context *ctx);
