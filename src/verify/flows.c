#include "verify/flows.h"

#include "verify/verify.h"

/* Every run is cut in the end, so visits that fall short of their inflow are a lower bound, and the other way round. */
static AleaStatus verify_side(const Occupation *occupation, int side, Context *ctx) {
  const Model *chain = occupation->chain;
  mpq_t *visits = occupation->visits[side].items;
  SCOPED(fractions_free) Fractions inflow = {0};
  FRACTION(scratch);
  TRY(occupation_sources(occupation, &inflow, ctx));
  for (uint32_t state = 0; state < model_size(chain); state++) {
    EACH_TRANSITION (t, &chain->rows, state)
      if (!occupation_cuts(occupation, state, t->target))
        rational_add_product(inflow.items[t->target], visits[state], numbers_exact(&chain->numbers, t->probability),
                             scratch);
    TRY(context_tick(ctx, rational_work(visits[state])));
  }
  for (uint32_t state = 0; state < model_size(chain); state++) {
    int order = mpq_cmp(visits[state], inflow.items[state]);
    if ((side ? order < 0 : order > 0) || mpq_sgn(visits[state]) != mpq_sgn(occupation->visits[!side].items[state]))
      return FAIL(ALEA_REFUTED, "the expected visits of a chain are not bounded by their flow equations");
  }
  return ALEA_OK;
}

AleaStatus verify_occupation(const Occupation *occupation, Context *ctx) {
  SCOPED(bitset_free) Bitset referenced = {0};
  if (!occupation->chain) return FAIL(ALEA_REFUTED, "a strategy has not been evaluated");
  TRY(bitset_init(&referenced, occupation_classes(occupation) + 1, false, ctx));
  EACH_MEMBER (state, &occupation->references) bitset_add(&referenced, occupation_group(occupation, state));
  bitset_remove(&referenced, occupation_classes(occupation));
  if (bitset_count(&referenced) != occupation_classes(occupation) ||
      bitset_count(&occupation->references) != occupation_classes(occupation))
    return FAIL(ALEA_REFUTED, "a recurrent class does not have exactly one reference state");
  TRY(verify_side(occupation, 0, ctx));
  return verify_side(occupation, 1, ctx);
}

static AleaStatus witness_average(const Flows *flows, const Blend *blend, uint32_t form, Enclosure *sum, Context *ctx) {
  ENCLOSURE(term);
  for (const Ingredient *part = blend->items; part < blend->items + blend->count; part++) {
    TRY(flows_form_average(flows, &flows->columns.items[part->column].occupation, form, false, &term, ctx));
    enclosure_add_product(sum, flows_number(flows, part->weight), term.side[0], term.side[1]);
  }
  return ALEA_OK;
}

static AleaStatus verify_witness(const Flows *flows, const Ruling *ruling, size_t orthant, Context *ctx) {
  const Blend *blend = &ruling->witnesses.items[orthant];
  FRACTION(total);
  FRACTION(scratch);
  for (const Ingredient *part = blend->items; part < blend->items + blend->count; part++) {
    TRY(verify_occupation(&flows->columns.items[part->column].occupation, ctx));
    if (numbers_sign(&flows->numbers, part->weight) > 0) mpq_add(total, total, flows_number(flows, part->weight));
    if (numbers_sign(&flows->numbers, part->weight) < 0) return FAIL(ALEA_REFUTED, "a blend has a negative weight");
  }
  if (mpq_cmp_ui(total, 1, 1) != 0) return FAIL(ALEA_REFUTED, "the weights of a blend do not sum to 1");
  size_t sides = 1;
  for (size_t i = 0; i < ruling->demands.count; i++) {
    uint32_t demand = ruling->demands.items[i];
    Relation relation = ruling_relation(flows, ruling, i);
    if (relation == RELATION_IMPLIED) continue;
    ENCLOSURE(average);
    TRY(witness_average(flows, blend, demand, &average, ctx));
    bool meets = flows_meets(flows, demand, &average, scratch);
    if (relation == RELATION_EQUAL && ruling->accuracy != ACCURACY_EXACT) {
      meets = orthant & sides ? mpq_sgn(average.side[1]) <= 0 : mpq_sgn(average.side[0]) >= 0;
      sides *= 2;
    }
    if (!meets || sides > ruling->witnesses.count)
      return FAIL(ALEA_REFUTED, "nothing shows that the constraints can be met");
  }
  if (ruling->objective == NONE) return ALEA_OK;
  ENCLOSURE(attained);
  TRY(witness_average(flows, blend, ruling->objective, &attained, ctx));
  if (mpq_cmp(attained.side[0], values_side(&ruling->optimum, 0, false, scratch)) >= 0) return ALEA_OK;
  return FAIL(ALEA_REFUTED, "no strategy is shown to attain the bound on the optimum");
}

static void add_earnings(const Flows *flows, uint32_t form, uint32_t price, uint32_t choice, mpq_ptr sum) {
  if (price == NUMBER_ZERO) return;
  FRACTION(earned);
  flows_form_at(flows, form, choice, earned);
  rational_add_product(sum, flows_number(flows, price), earned, earned);
}

/* A strategy that meets the demands earns at least its objective in the priced reward. */
static AleaStatus verify_prices(const Flows *flows, const Ruling *ruling, Context *ctx) {
  const Result *priced = ruling->priced;
  FRACTION(sum);
  FRACTION(scratch);
  if (!priced || priced->question.model != flows->model || priced->question.forever != FOREVER_AVERAGE ||
      !priced->question.maximise)
    return FAIL(ALEA_REFUTED, "the constraints have no prices");
  TRY(verify(priced, priced->strategy, ctx));
  bool holds = true, is_strict = false;
  EACH_MEMBER (choice, &flows->components.inner) {
    mpq_set_ui(sum, 0, 1);
    if (ruling->is_feasible) add_earnings(flows, ruling->objective, NUMBER_ONE, choice, sum);
    for (size_t i = 0; i < ruling->demands.count; i++)
      add_earnings(flows, ruling->demands.items[i], ruling->prices.items[i], choice, sum);
    holds &= mpq_equal(sum, numbers_exact(&priced->question.amounts, priced->question.reward[choice])) != 0;
    TRY(context_tick(ctx, ruling->demands.count * FRACTION_WORK));
  }
  for (size_t i = 0; i < ruling->demands.count; i++) {
    Relation relation = flows->forms.items[ruling->demands.items[i]].relation;
    int sign = numbers_sign(&flows->numbers, ruling->prices.items[i]);
    holds &= sign >= 0 || relation == RELATION_EQUAL;
    is_strict |= sign > 0 && relation == RELATION_ABOVE;
  }
  values_side_at_start(&priced->values, flows->model, true, sum);
  if (!ruling->is_feasible)
    return holds && mpq_sgn(sum) < is_strict
               ? ALEA_OK
               : FAIL(ALEA_REFUTED, "the prices do not show that the constraints conflict");
  holds &= mpq_cmp(sum, values_side(&ruling->optimum, 0, true, scratch)) <= 0;
  return holds ? ALEA_OK : FAIL(ALEA_REFUTED, "the prices do not bound the optimum");
}

static AleaStatus verify_identity(const Flows *flows, const Indices *demands, const uint32_t *factors, Context *ctx) {
  FRACTION(sum);
  bool holds = true;
  for (size_t i = 0; i < demands->count; i++) {
    Relation relation = flows->forms.items[demands->items[i]].relation;
    int sign = numbers_sign(&flows->numbers, factors[i]);
    holds &= sign == 0 || relation == RELATION_EQUAL || (sign > 0 && relation == RELATION_AT_LEAST);
  }
  EACH_MEMBER (choice, &flows->components.inner) {
    for (size_t i = 0; i < demands->count; i++) add_earnings(flows, demands->items[i], factors[i], choice, sum);
    holds &= mpq_sgn(sum) == 0;
    TRY(context_tick(ctx, demands->count * FRACTION_WORK));
  }
  return holds ? ALEA_OK : FAIL(ALEA_REFUTED, "a constraint does not follow from the others");
}

AleaStatus verify_ruling(const Flows *flows, const Ruling *ruling, Context *ctx) {
  if (ruling->is_feasible && ruling->witnesses.count == 0) return FAIL(ALEA_REFUTED, "the answer has no witness");
  for (size_t row = 0; row < ruling->identities.count; row += ruling->demands.count)
    TRY(verify_identity(flows, &ruling->demands, ruling->identities.items + row, ctx));
  for (size_t i = 0; ruling->is_feasible && i < ruling->witnesses.count; i++)
    TRY(verify_witness(flows, ruling, i, ctx));
  return ruling->is_feasible && ruling->objective == NONE ? ALEA_OK : verify_prices(flows, ruling, ctx);
}

AleaStatus verify_demands(const Flows *flows, const Plan *plan, const Indices *demands, double delta, double tolerance,
                          Context *ctx) {
  ENCLOSURE(average);
  FRACTION(slack);
  FRACTION(term);
  for (size_t i = 0; i < demands->count; i++) {
    uint32_t form = demands->items[i];
    bool is_event = true;
    EACH_SUMMAND (summand, flows, form) is_event &= flows->measures.items[summand->measure].is_event;
    mpq_set_d(slack, is_event ? 0 : delta);
    mpq_set_d(term, tolerance);
    rational_add_product(slack, term, flows_number(flows, flows->forms.items[form].scale), term);
    TRY(flows_form_average(flows, plan->occupations.items, form, true, &average, ctx));
    if (!flows_meets(flows, form, &average, slack))
      return FAIL(ALEA_REFUTED, "the strategy misses a constraint or the optimum by %g",
                  fabs(mpq_get_d(average.side[0])));
  }
  return ALEA_OK;
}
