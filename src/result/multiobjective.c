#include "result/multiobjective.h"

AleaStatus flows_new(Model *model, Model *base, Flows **flows, Context *ctx) {
  SCOPED(bitset_free) Bitset all = {0};
  NEW(*flows, 1);
  Flows *made = *flows;
  *made = (Flows){1, model_retain(model), model_retain(base)};
  TRY(numbers_init(&made->numbers, ctx));
  TRY(graph_init(&made->graph, &model->rows, NULL, ctx));
  TRY(bitset_init(&all, model->rows.choice_count, true, ctx));
  TRY(mec_decompose(&made->graph, &all, &made->components, ctx));
  TRY(bitset_init(&made->accepting, partition_count(&made->components.parts), false, ctx));
  return bitset_init(&made->marks, model->rows.choice_count, false, ctx);
}

void column_free(FlowColumn *column) {
  strategy_release(&column->strategy);
  occupation_free(&column->occupation);
  memory_release(&column->averages);
}

void flows_release(Flows **flows) {
  Flows *released = *flows;
  *flows = NULL;
  if (!released || --released->references) return;
  for (size_t i = 0; i < released->measures.count; i++)
    if (released->measures.items[i].part == NONE) free(released->measures.items[i].amounts);
  for (size_t i = 0; i < released->columns.count; i++) column_free(&released->columns.items[i]);
  free(released->base_state.items);
  free(released->base_memory.items);
  free(released->base_choice.items);
  graph_free(&released->graph);
  mec_free(&released->components);
  bitset_free(&released->accepting);
  bitset_free(&released->marks);
  numbers_free(&released->numbers);
  free(released->measures.items);
  free(released->summands.items);
  free(released->forms.items);
  free(released->columns.items);
  model_release(&released->model);
  model_release(&released->base);
  free(released);
}

void ruling_free(Ruling *ruling) {
  free(ruling->demands.items);
  values_free(&ruling->optimum);
  free(ruling->identities.items);
  free(ruling->blend.items);
  for (size_t i = 0; i < ruling->witnesses.count; i++) free(ruling->witnesses.items[i].items);
  free(ruling->witnesses.items);
  free(ruling->prices.items);
  result_release(&ruling->priced);
  *ruling = (Ruling){0};
}

double ruling_ceiling(const Ruling *ruling) {
  return ruling->priced && ruling->optimum.sharp ? ruling->optimum.bounds[0].upper : INFINITY;
}

void plan_free(Plan *plan) {
  strategy_release(&plan->strategy);
  for (size_t i = 0; i < plan->occupations.count; i++) occupation_free(&plan->occupations.items[i]);
  free(plan->occupations.items);
  *plan = (Plan){0};
}

AleaStatus flows_add_measure(Flows *flows, uint32_t **amounts, bool is_event, uint32_t *measure, Context *ctx) {
  uint32_t least = NUMBER_ZERO, most = NUMBER_ZERO;
  EACH_MEMBER (choice, &flows->components.inner) {
    uint32_t amount = (*amounts)[choice];
    if (numbers_compare(&flows->numbers, amount, least) < 0) least = amount;
    if (numbers_compare(&flows->numbers, amount, most) > 0) most = amount;
  }
  TRY(numbers_combine(&flows->numbers, NUMBER_DIFFERENCE, NUMBER_ZERO, least, &least, ctx));
  *measure = (uint32_t)flows->measures.count;
  PUSH(flows->measures,
       (Measure){*amounts, NONE, is_event, numbers_compare(&flows->numbers, least, most) > 0 ? least : most});
  *amounts = NULL;
  return ALEA_OK;
}

AleaStatus flows_add_indicator(Flows *flows, const Bitset *choices, bool is_event, uint32_t *measure, Context *ctx) {
  OWNED uint32_t *amounts = NULL;
  NEW(amounts, choices->size);
  EACH_MEMBER (choice, choices) amounts[choice] = NUMBER_ONE;
  return flows_add_measure(flows, &amounts, is_event, measure, ctx);
}

AleaStatus flows_import_measure(Flows *flows, const uint32_t *amounts, const Numbers *numbers, uint32_t *measure,
                                Context *ctx) {
  OWNED uint32_t *own = NULL;
  NEW(own, flows->model->rows.choice_count);
  EACH_MEMBER (choice, &flows->components.inner)
    TRY(numbers_intern(&flows->numbers, numbers_exact(numbers, amounts[flows->base_choice.items[choice]]), &own[choice],
                       ctx));
  return flows_add_measure(flows, &own, false, measure, ctx);
}

AleaStatus flows_restrict_measure(Flows *flows, uint32_t measure, uint32_t part, uint32_t *restricted, Context *ctx) {
  Measure copy = flows->measures.items[measure];
  copy.part = part;
  *restricted = (uint32_t)flows->measures.count;
  PUSH(flows->measures, copy);
  return ALEA_OK;
}

AleaStatus flows_add_summand(Flows *flows, Summand summand, Context *ctx) {
  PUSH(flows->summands, summand);
  return ALEA_OK;
}

AleaStatus flows_add_form(Flows *flows, uint32_t constant, Relation relation, uint32_t *form, Context *ctx) {
  FRACTION(scale);
  FRACTION(term);
  *form = (uint32_t)flows->forms.count;
  uint32_t first = *form ? flows->forms.items[*form - 1].end : 0;
  RESERVE(flows->summands, 0);
  PUSH(flows->forms, (Form){first, (uint32_t)flows->summands.count, constant, relation, NUMBER_ONE});
  mpq_abs(scale, flows_number(flows, constant));
  EACH_SUMMAND (summand, flows, *form) {
    mpq_abs(term, flows_number(flows, summand->weight));
    rational_add_product(scale, term, flows_number(flows, flows->measures.items[summand->measure].largest), term);
  }
  return mpq_sgn(scale) ? numbers_intern(&flows->numbers, scale, &flows->forms.items[*form].scale, ctx) : ALEA_OK;
}

static bool meets_a_mark(const Flows *flows, const Occupation *occupation, uint32_t part) {
  const Partition *classes = &occupation->classes.parts;
  for (uint32_t i = 0; i < partition_size(classes, part); i++) {
    uint32_t state = partition_members(classes, part)[i];
    EACH_STEP (step, occupation, state)
      if (occupation->has_attractor_phase.items[state] || bitset_has(&flows->marks, step->choice)) return true;
  }
  return false;
}

AleaStatus flows_measure_average(const Flows *flows, const Occupation *occupation, uint32_t measure, bool as_played,
                                 Enclosure *average, Context *ctx) {
  const Measure *own = &flows->measures.items[measure];
  SCOPED(bitset_free) Bitset counted = {0};
  TRY(bitset_init(&counted, occupation_classes(occupation), false, ctx));
  for (uint32_t part = 0; part < counted.size; part++) {
    uint32_t state = occupation->origin.items[partition_members(&occupation->classes.parts, part)[0]];
    if (own->part != NONE && own->part != mec_of(&flows->components, state)) continue;
    if (!as_played || !own->is_event || meets_a_mark(flows, occupation, part)) bitset_add(&counted, part);
  }
  return occupation_average(occupation, &flows->numbers, own->amounts, &counted, average, ctx);
}

AleaStatus flows_form_average(const Flows *flows, const Occupation *occupation, uint32_t form, bool as_played,
                              Enclosure *average, Context *ctx) {
  ENCLOSURE(term);
  mpq_srcptr constant = flows_number(flows, flows->forms.items[form].constant);
  enclosure_set(average, constant, constant);
  EACH_SUMMAND (summand, flows, form) {
    TRY(flows_measure_average(flows, occupation, summand->measure, as_played, &term, ctx));
    enclosure_add_product(average, flows_number(flows, summand->weight), term.side[0], term.side[1]);
  }
  return ALEA_OK;
}

bool flows_meets(const Flows *flows, uint32_t demand, const Enclosure *average, mpq_srcptr slack) {
  Relation relation = flows->forms.items[demand].relation;
  FRACTION(lifted);
  mpq_add(lifted, average->side[0], slack);
  if (relation == RELATION_EQUAL && mpq_cmp(average->side[1], slack) > 0) return false;
  return mpq_sgn(lifted) >= (relation == RELATION_ABOVE);
}

void flows_form_at(const Flows *flows, uint32_t form, uint32_t choice, mpq_ptr value) {
  FRACTION(scratch);
  mpq_set(value, flows_number(flows, flows->forms.items[form].constant));
  EACH_SUMMAND (summand, flows, form)
    rational_add_product(value, flows_number(flows, summand->weight),
                         flows_number(flows, flows_amount(flows, summand->measure, choice)), scratch);
}

Relation ruling_relation(const Flows *flows, const Ruling *ruling, size_t i) {
  Relation relation = flows->forms.items[ruling->demands.items[i]].relation;
  for (size_t row = 0; row < ruling->identities.count; row += ruling->demands.count) {
    const uint32_t *factors = ruling->identities.items + row;
    size_t next = i + 1;
    if (factors[i] == NUMBER_ZERO) continue;
    while (next < ruling->demands.count && factors[next] == NUMBER_ZERO) next++;
    if (next == ruling->demands.count) return RELATION_IMPLIED;
    relation = RELATION_EQUAL;
  }
  return relation;
}
