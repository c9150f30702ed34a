/* The program is built afresh for each solve, with each row divided by the scale of its form, and is solved by the
 * dense solver in fractions. */
#include "solve/multiobjective/master_lp.h"

#include "numeric/lp/exact.h"

/* Rough programs with more entries than this times their rows are left to GLPK alone. */
enum { MOST_ROUGH_WORK = 50000 };

enum { OPTIMISM_BITS = 36, MARGIN_SHIFT = 2 /* which makes the margin a variable that is not negative */ };

/* One side of a constraint. */
typedef struct {
  uint32_t constraint;
  bool is_upper;
} Row;

typedef struct {
  Indices columns;
  VECTOR(Row) rows;
  Simplex simplex;
} Layout;

static void layout_free(Layout *layout) {
  free(layout->columns.items);
  free(layout->rows.items);
  simplex_free(&layout->simplex);
}

void master_free(Master *master) {
  memory_release(&master->combination);
  fractions_free(&master->duals);
}

Relation master_relation(const Master *master, size_t constraint) {
  return master->feasibility ? feasibility_relation(master->flows, master->feasibility, constraint)
                             : master->flows->forms.items[master->constraints->items[constraint]].relation;
}

static bool takes_part(const Master *master, uint32_t column) {
  const FlowColumn *own = &master->flows->columns.items[column];
  return own->accuracy >= master->accuracy && (master->may_randomise || !column_is_randomised(own));
}

static mpq_srcptr scale_of(const Master *master, uint32_t form) {
  return flows_number(master->flows, master->flows->forms.items[form].scale);
}

static AleaStatus entry_of(const Master *master, uint32_t form, bool is_upper, bool is_optimistic, uint32_t column,
                           mpq_ptr entry, Context *ctx) {
  ENCLOSURE(average);
  TRY(column_average(master->flows, column, form, &average, ctx));
  mpq_div(entry, average.side[is_upper != is_optimistic], scale_of(master, form));
  if (is_upper) mpq_neg(entry, entry);
  if (!is_optimistic) return ALEA_OK;
  mpq_set_d(average.side[0], ldexp(1, -OPTIMISM_BITS));
  mpq_add(entry, entry, average.side[0]);
  return ALEA_OK;
}

/* A side that every column meets needs no row, unless it must have a margin. */
static AleaStatus consider_row(const Master *master, Row row, Layout *layout, Context *ctx) {
  uint32_t form = master->constraints->items[row.constraint];
  bool matters = master->flows->forms.items[form].relation == RELATION_ABOVE;
  FRACTION(entry);
  for (size_t i = 0; i < layout->columns.count && !matters; i++) {
    TRY(entry_of(master, form, row.is_upper, master->is_optimistic, layout->columns.items[i], entry, ctx));
    matters = mpq_sgn(entry) < 0;
  }
  if (matters) PUSH(layout->rows, row);
  return ALEA_OK;
}

static AleaStatus lay_out(const Master *master, Layout *layout, Context *ctx) {
  for (uint32_t column = 0; column < master->flows->columns.count; column++)
    if (takes_part(master, column)) PUSH(layout->columns, column);
  for (uint32_t constraint = 0, equalities = 0; constraint < master->constraints->count; constraint++) {
    if (master_relation(master, constraint) == RELATION_IMPLIED) continue;
    bool is_equality = master_relation(master, constraint) == RELATION_EQUAL;
    bool one_side = is_equality && master->orthant != NONE;
    bool is_upper = one_side && master->orthant >> equalities++ & 1;
    TRY(consider_row(master, (Row){constraint, is_upper}, layout, ctx));
    if (is_equality && !one_side) TRY(consider_row(master, (Row){constraint, true}, layout, ctx));
  }
  return simplex_init(&layout->simplex, (uint32_t)layout->rows.count + 3, (uint32_t)layout->columns.count + 1, ctx);
}

/* After the constraints come two rows that make the weights sum to 1, and one that caps the margin, the last column. */
static AleaStatus fill(const Master *master, Layout *layout, Context *ctx) {
  Simplex *simplex = &layout->simplex;
  uint32_t sum = (uint32_t)layout->rows.count, margin = (uint32_t)layout->columns.count, constant = margin + 1;
  for (uint32_t i = 0; i < sum; i++) {
    Row row = layout->rows.items[i];
    uint32_t form = master->constraints->items[row.constraint];
    for (uint32_t j = 0; j < margin; j++)
      TRY(entry_of(master, form, row.is_upper, master->is_optimistic, layout->columns.items[j],
                   simplex_entry(simplex, i, j), ctx));
    if (master->goal != GOAL_MARGIN && master->flows->forms.items[form].relation != RELATION_ABOVE) continue;
    if (master->goal == GOAL_OBJECTIVE) continue;
    mpq_set_si(simplex_entry(simplex, i, margin), -1, 1);
    mpq_set_si(simplex_entry(simplex, i, constant), MARGIN_SHIFT, 1);
  }
  for (uint32_t j = 0; j <= margin; j++) {
    mpq_set_si(simplex_entry(simplex, sum, j < margin ? j : constant), j < margin ? 1 : -1, 1);
    mpq_set_si(simplex_entry(simplex, sum + 1, j < margin ? j : constant), j < margin ? -1 : 1, 1);
    if (j < margin && master->goal == GOAL_OBJECTIVE)
      TRY(entry_of(master, master->objective, false, false, layout->columns.items[j],
                   simplex_entry(simplex, simplex->rows, j), ctx));
  }
  mpq_set_si(simplex_entry(simplex, sum + 2, margin), -1, 1);
  mpq_set_si(simplex_entry(simplex, sum + 2, constant), MARGIN_SHIFT + 1, 1);
  mpq_set_si(simplex_entry(simplex, simplex->rows, margin), master->goal != GOAL_OBJECTIVE, 1);
  return ALEA_OK;
}

static AleaStatus read_outcome(Master *master, const Layout *layout, Context *ctx) {
  const Simplex *simplex = &layout->simplex;
  FRACTION(dual);
  master->combination.count = 0;
  for (uint32_t j = 0, weight; j < layout->columns.count; j++) {
    TRY(numbers_intern(&master->flows->numbers, simplex->values.items[j], &weight, ctx));
    if (weight != NUMBER_ZERO) PUSH(master->combination, (CombinationTerm){layout->columns.items[j], weight});
  }
  TRY(fractions_init(&master->duals, master->constraints->count + 1, ctx));
  mpq_t *duals = master->duals.items;
  for (size_t i = 0; i < layout->rows.count; i++) {
    Row row = layout->rows.items[i];
    mpq_div(dual, simplex->duals.items[i], scale_of(master, master->constraints->items[row.constraint]));
    (row.is_upper ? mpq_sub : mpq_add)(duals[row.constraint], duals[row.constraint], dual);
  }
  mpq_set_si(dual, master->goal == GOAL_OBJECTIVE ? 0 : MARGIN_SHIFT, 1);
  mpq_sub(duals[master->constraints->count], simplex->values.items[simplex->columns], dual);
  for (size_t i = 0; master->goal == GOAL_OBJECTIVE && i < master->duals.count; i++)
    mpq_mul(duals[i], duals[i], scale_of(master, master->objective));
  return ALEA_OK;
}

AleaStatus master_solve(Master *master, Context *ctx) {
  SCOPED(layout_free) Layout layout = {0};
  Simplex *simplex = &layout.simplex;
  TRY(lay_out(master, &layout, ctx));
  TRY(fill(master, &layout, ctx));
  bool roughly = master->accuracy == ACCURACY_ROUGH && simplex->entries.count * simplex->rows > MOST_ROUGH_WORK;
  TRY(simplex_solve(simplex, roughly, ctx));
  master->flows->stats.pivots += simplex->pivots;
  master->is_solved = simplex->is_solved;
  return master->is_solved ? read_outcome(master, &layout, ctx) : ALEA_OK;
}

static AleaStatus lagrangian_value(const Master *master, uint32_t column, mpq_ptr value, Context *ctx) {
  ENCLOSURE(sum);
  ENCLOSURE(term);
  if (master->goal == GOAL_OBJECTIVE) TRY(column_average(master->flows, column, master->objective, &sum, ctx));
  for (size_t i = 0; i < master->constraints->count; i++) {
    if (mpq_sgn(master->duals.items[i]) == 0) continue;
    TRY(column_average(master->flows, column, master->constraints->items[i], &term, ctx));
    enclosure_add_product(&sum, master->duals.items[i], term.side[0], term.side[1]);
  }
  mpq_set(value, sum.side[0]);
  return ALEA_OK;
}

AleaStatus master_gains_by_last(Master *master, double tolerance, bool *gains, Context *ctx) {
  uint32_t last = (uint32_t)master->flows->columns.count - 1;
  FRACTION(bar);
  FRACTION(value);
  mpq_set_d(bar, tolerance);
  TRY(lagrangian_value(master, last, value, ctx));
  mpq_sub(bar, value, bar);
  *gains = true;
  for (uint32_t column = 0; column < last && *gains; column++) {
    if (!takes_part(master, column)) continue;
    TRY(lagrangian_value(master, column, value, ctx));
    *gains = mpq_cmp(value, bar) < 0;
  }
  return ALEA_OK;
}
