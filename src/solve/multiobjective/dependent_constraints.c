/* Gauss-Jordan elimination in fractions, on the vectors of the constraints' values at each choice. Each column without
 * a pivot gives a dependency. */
#include "solve/multiobjective/dependent_constraints.h"

/* Row i is 0, or has 1 in column i, where all other rows have 0, and 0 before it. */
typedef struct {
  Fractions entries;
  size_t size, rank;
} Echelon;

static void echelon_free(Echelon *echelon) {
  fractions_free(&echelon->entries);
}

static mpq_t *row_of(const Echelon *echelon, size_t row) {
  return echelon->entries.items + row * echelon->size;
}

static void clear_column(mpq_t *row, mpq_t *pivot_row, size_t column, size_t size) {
  if (mpq_sgn(row[column]) == 0) return;
  FRACTION(factor);
  FRACTION(scratch);
  mpq_neg(factor, row[column]);
  for (size_t j = column; j < size; j++) rational_add_product(row[j], factor, pivot_row[j], scratch);
}

/* Takes in the row after the last. */
static void absorb(Echelon *echelon) {
  size_t size = echelon->size, first = 0;
  mpq_t *added = row_of(echelon, size);
  for (size_t i = 0; i < size; i++) clear_column(added, row_of(echelon, i), i, size);
  while (first < size && mpq_sgn(added[first]) == 0) first++;
  if (first == size) return;
  for (size_t j = size; j-- > first;) mpq_div(added[j], added[j], added[first]);
  for (size_t i = 0; i < first; i++) clear_column(row_of(echelon, i), added, first, size);
  for (size_t j = first; j < size; j++) mpq_swap(row_of(echelon, first)[j], added[j]);
  echelon->rank++;
}

/* The identity that expresses constraint `last` by earlier ones, if the inequalities' factors have one sign. */
static AleaStatus add_identity(Flows *flows, Feasibility *feasibility, const Echelon *echelon, size_t last,
                               Context *ctx) {
  mpq_t *factors = row_of(echelon, echelon->size);
  int sign = 0;
  for (size_t i = 0; i < echelon->size; i++) {
    Relation relation = flows->forms.items[feasibility->constraints.items[i]].relation;
    mpq_neg(factors[i], row_of(echelon, i)[last]);
    if (i == last) mpq_set_ui(factors[i], 1, 1);
    if (mpq_sgn(factors[i]) == 0 || relation == RELATION_EQUAL) continue;
    if (relation == RELATION_ABOVE || sign == -mpq_sgn(factors[i])) return ALEA_OK;
    sign = mpq_sgn(factors[i]);
  }
  for (size_t i = 0; i < echelon->size; i++) {
    if (sign < 0) mpq_neg(factors[i], factors[i]);
    PUSH(feasibility->identities, NUMBER_ZERO);
    TRY(numbers_intern(&flows->numbers, factors[i], &feasibility->identities.items[feasibility->identities.count - 1],
                       ctx));
  }
  return ALEA_OK;
}

AleaStatus identities_find(Flows *flows, Feasibility *feasibility, Context *ctx) {
  size_t size = feasibility->constraints.count;
  SCOPED(echelon_free) Echelon echelon = {.size = size};
  TRY(fractions_init(&echelon.entries, (size + 1) * size, ctx));
  EACH_MEMBER (choice, &flows->components.inner) {
    if (echelon.rank == size) return ALEA_OK;
    for (size_t i = 0; i < size; i++)
      flows_form_at(flows, feasibility->constraints.items[i], choice, row_of(&echelon, size)[i]);
    absorb(&echelon);
    TRY(context_tick(ctx, size * size * FRACTION_WORK));
  }
  for (size_t i = 0; i < size; i++)
    if (mpq_sgn(row_of(&echelon, i)[i]) == 0) TRY(add_identity(flows, feasibility, &echelon, i, ctx));
  return ALEA_OK;
}

AleaStatus identities_fix_dual_signs(Flows *flows, const Feasibility *feasibility, Indices *duals, Context *ctx) {
  Numbers *numbers = &flows->numbers;
  for (size_t at = 0; at < feasibility->identities.count; at++) {
    size_t i = at % duals->count;
    const uint32_t *factors = feasibility->identities.items + at - i;
    if (factors[i] == NUMBER_ZERO || numbers_sign(numbers, duals->items[i]) >= 0 ||
        flows->forms.items[feasibility->constraints.items[i]].relation == RELATION_EQUAL)
      continue;
    uint32_t multiple, term;
    TRY(numbers_combine(numbers, NUMBER_QUOTIENT, duals->items[i], factors[i], &multiple, ctx));
    for (size_t j = 0; j < duals->count; j++) {
      TRY(numbers_combine(numbers, NUMBER_PRODUCT, multiple, factors[j], &term, ctx));
      TRY(numbers_combine(numbers, NUMBER_DIFFERENCE, duals->items[j], term, &duals->items[j], ctx));
    }
  }
  return ALEA_OK;
}
