/* The entries are a dictionary: each row gives one basic variable in terms of the others. The columns' variables are
 * numbered first, and then the rows' slacks. */
#include "numeric/lp/exact.h"

#include <math.h>

#include "numeric/lp/glpk.h"

AleaStatus simplex_init(Simplex *simplex, uint32_t rows, uint32_t columns, Context *ctx) {
  *simplex = (Simplex){rows, columns};
  TRY(fractions_init(&simplex->entries, ((size_t)rows + 1) * (columns + 1), ctx));
  TRY(fractions_init(&simplex->values, (size_t)columns + 1, ctx));
  return fractions_init(&simplex->duals, rows, ctx);
}

void simplex_free(Simplex *simplex) {
  fractions_free(&simplex->entries);
  fractions_free(&simplex->values);
  fractions_free(&simplex->duals);
}

static AleaStatus propose(const Simplex *simplex, Lp *lp, Context *ctx) {
  for (uint32_t column = 0; column < simplex->columns; column++)
    PUSH(lp->columns, (LpVariable){{0, INFINITY}, rational_nearest(simplex_entry(simplex, simplex->rows, column))});
  for (uint32_t row = 0; row < simplex->rows; row++) {
    PUSH(lp->rows, (LpVariable){{-rational_nearest(simplex_entry(simplex, row, simplex->columns)), INFINITY}});
    for (uint32_t column = 0; column < simplex->columns; column++)
      TRY(lp_add_entry(lp, row, column, rational_nearest(simplex_entry(simplex, row, column)), ctx));
  }
  return lp_solve(lp, ctx);
}

static void adopt(Simplex *simplex, const Lp *lp) {
  for (uint32_t column = 0; column < simplex->columns; column++)
    mpq_set_d(simplex->values.items[column], fmax(lp->columns.items[column].value, 0));
  for (uint32_t row = 0; row < simplex->rows; row++)
    mpq_set_d(simplex->duals.items[row], fmax(-lp->rows.items[row].dual, 0));
  mpq_set_d(simplex->values.items[simplex->columns], lp->optimum);
  simplex->is_solved = true;
}

typedef struct {
  Simplex *simplex;
  uint32_t *in_row, *in_column; /* variables */
} Dictionary;

static AleaStatus pivot(Dictionary *dictionary, uint32_t row, uint32_t column, Context *ctx) {
  Simplex *simplex = dictionary->simplex;
  FRACTION(factor);
  FRACTION(scratch);
  mpq_neg(factor, simplex_entry(simplex, row, column));
  mpq_set_si(simplex_entry(simplex, row, column), -1, 1);
  for (uint32_t j = 0; j <= simplex->columns; j++)
    mpq_div(simplex_entry(simplex, row, j), simplex_entry(simplex, row, j), factor);
  for (uint32_t i = 0; i <= simplex->rows; i++) {
    if (i == row || mpq_sgn(simplex_entry(simplex, i, column)) == 0) continue;
    mpq_set_ui(factor, 0, 1);
    mpq_swap(factor, simplex_entry(simplex, i, column));
    for (uint32_t j = 0; j <= simplex->columns; j++)
      if (mpq_sgn(simplex_entry(simplex, row, j)))
        rational_add_product(simplex_entry(simplex, i, j), factor, simplex_entry(simplex, row, j), scratch);
    TRY(context_tick(ctx, simplex->columns * rational_work(factor)));
  }
  SWAP(dictionary->in_row[row], dictionary->in_column[column]);
  simplex->pivots++;
  return ALEA_OK;
}

static AleaStatus install_basis(Dictionary *dictionary, const Lp *lp, Context *ctx) {
  const Simplex *simplex = dictionary->simplex;
  for (uint32_t column = 0; column < simplex->columns; column++) {
    for (uint32_t row = 0; lp->columns.items[column].is_basic && row < simplex->rows; row++) {
      if (lp->rows.items[row].is_basic || dictionary->in_row[row] < simplex->columns ||
          mpq_sgn(simplex_entry(simplex, row, column)) == 0)
        continue;
      TRY(pivot(dictionary, row, column, ctx));
      break;
    }
  }
  return ALEA_OK;
}

/* Of the rows that are negative in `column`, the one with the least variable; or NONE. */
static uint32_t first_negative_row(const Dictionary *dictionary, uint32_t column) {
  uint32_t first = NONE;
  for (uint32_t row = 0; row < dictionary->simplex->rows; row++)
    if (mpq_sgn(simplex_entry(dictionary->simplex, row, column)) < 0 &&
        (first == NONE || dictionary->in_row[row] < dictionary->in_row[first]))
      first = row;
  return first;
}

static uint32_t first_positive_column(const Dictionary *dictionary, uint32_t row) {
  uint32_t first = NONE;
  for (uint32_t column = 0; column < dictionary->simplex->columns; column++)
    if (mpq_sgn(simplex_entry(dictionary->simplex, row, column)) > 0 &&
        (first == NONE || dictionary->in_column[column] < dictionary->in_column[first]))
      first = column;
  return first;
}

static AleaStatus criss_cross(Dictionary *dictionary, Context *ctx) {
  Simplex *simplex = dictionary->simplex;
  for (;;) {
    uint32_t row = first_negative_row(dictionary, simplex->columns);
    uint32_t column = first_positive_column(dictionary, simplex->rows);
    simplex->is_solved = row == NONE && column == NONE;
    if (simplex->is_solved) return ALEA_OK;
    if (column == NONE || (row != NONE && dictionary->in_row[row] < dictionary->in_column[column]))
      column = first_positive_column(dictionary, row);
    else
      row = first_negative_row(dictionary, column);
    if (row == NONE || column == NONE) return ALEA_OK;
    TRY(pivot(dictionary, row, column, ctx));
  }
}

AleaStatus simplex_solve(Simplex *simplex, bool roughly, Context *ctx) {
  SCOPED(lp_free) Lp lp = {.maximise = true, .mode = LP_FINE};
  OWNED uint32_t *variables = NULL;
  uint32_t rows = simplex->rows, columns = simplex->columns;
  TRY(propose(simplex, &lp, ctx));
  simplex->pivots = lp.pivots;
  if (lp.is_solved && roughly) return adopt(simplex, &lp), ALEA_OK;
  NEW(variables, (size_t)rows + columns);
  for (uint32_t i = 0; i < rows + columns; i++) variables[i] = i;
  Dictionary dictionary = {simplex, variables + columns, variables};
  if (lp.is_solved) TRY(install_basis(&dictionary, &lp, ctx));
  TRY(criss_cross(&dictionary, ctx));
  mpq_set(simplex->values.items[columns], simplex_entry(simplex, rows, columns));
  for (uint32_t row = 0; row < rows; row++)
    if (dictionary.in_row[row] < columns)
      mpq_set(simplex->values.items[dictionary.in_row[row]], simplex_entry(simplex, row, columns));
  for (uint32_t column = 0; column < columns; column++)
    if (dictionary.in_column[column] >= columns)
      mpq_neg(simplex->duals.items[dictionary.in_column[column] - columns], simplex_entry(simplex, rows, column));
  return ALEA_OK;
}
