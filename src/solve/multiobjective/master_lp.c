#include "solve/multiobjective/master_lp.h"

#include "numeric/lp/exact.h"

/* Rough programs with more entries than this times their rows are left to GLPK alone. */
enum { MOST_ROUGH_WORK = 50000 };

enum { LENIENCE_BITS = 36, MARGIN_SHIFT = 2 /* which makes the margin a variable that is not negative */ };

/* One side of a demand. */
typedef struct {
  uint32_t demand;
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
  memory_release(&master->blend);
  fractions_free(&master->prices);
}

Relation master_relation(const Master *master, size_t demand) {
  return master->ruling ? ruling_relation(master->flows, master->ruling, demand)
                        : master->flows->forms.items[master->demands->items[demand]].relation;
}

static bool takes_part(const Master *master, uint32_t column) {
  const FlowColumn *own = &master->flows->columns.items[column];
  return own->accuracy >= master->accuracy && (master->may_roam || !column_roams(own));
}

static mpq_srcptr scale_of(const Master *master, uint32_t form) {
  return flows_number(master->flows, master->flows->forms.items[form].scale);
}

static AleaStatus entry_of(const Master *master, uint32_t form, bool is_upper, bool is_lenient, uint32_t column,
                           mpq_ptr entry, Context *ctx) {
  ENCLOSURE(average);
  TRY(column_average(master->flows, column, form, &average, ctx));
  mpq_div(entry, average.side[is_upper != is_lenient], scale_of(master, form));
  if (is_upper) mpq_neg(entry, entry);
  if (!is_lenient) return ALEA_OK;
  mpq_set_d(average.side[0], ldexp(1, -LENIENCE_BITS));
  mpq_add(entry, entry, average.side[0]);
  return ALEA_OK;
}

/* A side that every column meets needs no row, unless it must have a margin. */
static AleaStatus consider_row(const Master *master, Row row, Layout *layout, Context *ctx) {
  uint32_t form = master->demands->items[row.demand];
  bool matters = master->flows->forms.items[form].relation == RELATION_ABOVE;
  FRACTION(entry);
  for (size_t i = 0; i < layout->columns.count && !matters; i++) {
    TRY(entry_of(master, form, row.is_upper, master->is_lenient, layout->columns.items[i], entry, ctx));
    matters = mpq_sgn(entry) < 0;
  }
  if (matters) PUSH(layout->rows, row);
  return ALEA_OK;
}

static AleaStatus lay_out(const Master *master, Layout *layout, Context *ctx) {
  for (uint32_t column = 0; column < master->flows->columns.count; column++)
    if (takes_part(master, column)) PUSH(layout->columns, column);
  for (uint32_t demand = 0, equalities = 0; demand < master->demands->count; demand++) {
    if (master_relation(master, demand) == RELATION_IMPLIED) continue;
    bool is_equality = master_relation(master, demand) == RELATION_EQUAL;
    bool one_side = is_equality && master->orthant != NONE;
    bool is_upper = one_side && master->orthant >> equalities++ & 1;
    TRY(consider_row(master, (Row){demand, is_upper}, layout, ctx));
    if (is_equality && !one_side) TRY(consider_row(master, (Row){demand, true}, layout, ctx));
  }
  return simplex_init(&layout->simplex, (uint32_t)layout->rows.count + 3, (uint32_t)layout->columns.count + 1, ctx);
}

/* After the demands come two rows that make the weights sum to 1, and one that caps the margin, the last column. */
static AleaStatus fill(const Master *master, Layout *layout, Context *ctx) {
  Simplex *simplex = &layout->simplex;
  uint32_t sum = (uint32_t)layout->rows.count, margin = (uint32_t)layout->columns.count, constant = margin + 1;
  for (uint32_t i = 0; i < sum; i++) {
    Row row = layout->rows.items[i];
    uint32_t form = master->demands->items[row.demand];
    for (uint32_t j = 0; j < margin; j++)
      TRY(entry_of(master, form, row.is_upper, master->is_lenient, layout->columns.items[j],
                   simplex_entry(simplex, i, j), ctx));
    if (master->aim != AIM_MARGIN && master->flows->forms.items[form].relation != RELATION_ABOVE) continue;
    if (master->aim == AIM_OBJECTIVE) continue;
    mpq_set_si(simplex_entry(simplex, i, margin), -1, 1);
    mpq_set_si(simplex_entry(simplex, i, constant), MARGIN_SHIFT, 1);
  }
  for (uint32_t j = 0; j <= margin; j++) {
    mpq_set_si(simplex_entry(simplex, sum, j < margin ? j : constant), j < margin ? 1 : -1, 1);
    mpq_set_si(simplex_entry(simplex, sum + 1, j < margin ? j : constant), j < margin ? -1 : 1, 1);
    if (j < margin && master->aim == AIM_OBJECTIVE)
      TRY(entry_of(master, master->objective, false, false, layout->columns.items[j],
                   simplex_entry(simplex, simplex->rows, j), ctx));
  }
  mpq_set_si(simplex_entry(simplex, sum + 2, margin), -1, 1);
  mpq_set_si(simplex_entry(simplex, sum + 2, constant), MARGIN_SHIFT + 1, 1);
  mpq_set_si(simplex_entry(simplex, simplex->rows, margin), master->aim != AIM_OBJECTIVE, 1);
  return ALEA_OK;
}

static AleaStatus read_outcome(Master *master, const Layout *layout, Context *ctx) {
  const Simplex *simplex = &layout->simplex;
  FRACTION(price);
  master->blend.count = 0;
  for (uint32_t j = 0, weight; j < layout->columns.count; j++) {
    TRY(numbers_intern(&master->flows->numbers, simplex->values.items[j], &weight, ctx));
    if (weight != NUMBER_ZERO) PUSH(master->blend, (Ingredient){layout->columns.items[j], weight});
  }
  TRY(fractions_init(&master->prices, master->demands->count + 1, ctx));
  mpq_t *prices = master->prices.items;
  for (size_t i = 0; i < layout->rows.count; i++) {
    Row row = layout->rows.items[i];
    mpq_div(price, simplex->prices.items[i], scale_of(master, master->demands->items[row.demand]));
    (row.is_upper ? mpq_sub : mpq_add)(prices[row.demand], prices[row.demand], price);
  }
  mpq_set_si(price, master->aim == AIM_OBJECTIVE ? 0 : MARGIN_SHIFT, 1);
  mpq_sub(prices[master->demands->count], simplex->values.items[simplex->columns], price);
  for (size_t i = 0; master->aim == AIM_OBJECTIVE && i < master->prices.count; i++)
    mpq_mul(prices[i], prices[i], scale_of(master, master->objective));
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

static AleaStatus priced_worth(const Master *master, uint32_t column, mpq_ptr worth, Context *ctx) {
  ENCLOSURE(sum);
  ENCLOSURE(term);
  if (master->aim == AIM_OBJECTIVE) TRY(column_average(master->flows, column, master->objective, &sum, ctx));
  for (size_t i = 0; i < master->demands->count; i++) {
    if (mpq_sgn(master->prices.items[i]) == 0) continue;
    TRY(column_average(master->flows, column, master->demands->items[i], &term, ctx));
    enclosure_add_product(&sum, master->prices.items[i], term.side[0], term.side[1]);
  }
  mpq_set(worth, sum.side[0]);
  return ALEA_OK;
}

AleaStatus master_gains_by_last(Master *master, double tolerance, bool *gains, Context *ctx) {
  uint32_t last = (uint32_t)master->flows->columns.count - 1;
  FRACTION(bar);
  FRACTION(worth);
  mpq_set_d(bar, tolerance);
  TRY(priced_worth(master, last, worth, ctx));
  mpq_sub(bar, worth, bar);
  *gains = true;
  for (uint32_t column = 0; column < last && *gains; column++) {
    if (!takes_part(master, column)) continue;
    TRY(priced_worth(master, column, worth, ctx));
    *gains = mpq_cmp(worth, bar) < 0;
  }
  return ALEA_OK;
}
