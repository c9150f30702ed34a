/* Rewards and forms are appended to the tables of the flows. The average of a form is summed from the occupation
 * measure of a strategy, as an enclosure in fractions. */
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
  for (size_t i = 0; i < released->rewards.count; i++)
    if (released->rewards.items[i].part == NONE) free(released->rewards.items[i].amounts);
  for (size_t i = 0; i < released->columns.count; i++) column_free(&released->columns.items[i]);
  free(released->base_state.items);
  free(released->base_memory.items);
  free(released->base_choice.items);
  graph_free(&released->graph);
  mec_free(&released->components);
  bitset_free(&released->accepting);
  bitset_free(&released->marks);
  numbers_free(&released->numbers);
  free(released->rewards.items);
  free(released->summands.items);
  free(released->forms.items);
  free(released->columns.items);
  model_release(&released->model);
  model_release(&released->base);
  free(released);
}

void feasibility_free(Feasibility *feasibility) {
  free(feasibility->constraints.items);
  values_free(&feasibility->optimum);
  free(feasibility->identities.items);
  free(feasibility->combination.items);
  for (size_t i = 0; i < feasibility->witnesses.count; i++) free(feasibility->witnesses.items[i].items);
  free(feasibility->witnesses.items);
  free(feasibility->duals.items);
  result_release(&feasibility->lagrangian);
  *feasibility = (Feasibility){0};
}

double feasibility_upper_bound(const Feasibility *feasibility) {
  return feasibility->lagrangian && feasibility->optimum.sharp ? feasibility->optimum.bounds[0].upper : INFINITY;
}

void flow_strategy_free(FlowStrategy *flow_strategy) {
  strategy_release(&flow_strategy->strategy);
  for (size_t i = 0; i < flow_strategy->occupations.count; i++) occupation_free(&flow_strategy->occupations.items[i]);
  free(flow_strategy->occupations.items);
  *flow_strategy = (FlowStrategy){0};
}

AleaStatus flows_add_reward(Flows *flows, uint32_t **amounts, bool is_event, uint32_t *reward, Context *ctx) {
  uint32_t least = NUMBER_ZERO, most = NUMBER_ZERO;
  EACH_MEMBER (choice, &flows->components.inner) {
    uint32_t amount = (*amounts)[choice];
    if (numbers_compare(&flows->numbers, amount, least) < 0) least = amount;
    if (numbers_compare(&flows->numbers, amount, most) > 0) most = amount;
  }
  TRY(numbers_combine(&flows->numbers, NUMBER_DIFFERENCE, NUMBER_ZERO, least, &least, ctx));
  *reward = (uint32_t)flows->rewards.count;
  PUSH(flows->rewards,
       (LongRunReward){*amounts, NONE, is_event, numbers_compare(&flows->numbers, least, most) > 0 ? least : most});
  *amounts = NULL;
  return ALEA_OK;
}

AleaStatus flows_add_indicator(Flows *flows, const Bitset *choices, bool is_event, uint32_t *reward, Context *ctx) {
  OWNED uint32_t *amounts = NULL;
  NEW(amounts, choices->size);
  EACH_MEMBER (choice, choices) amounts[choice] = NUMBER_ONE;
  return flows_add_reward(flows, &amounts, is_event, reward, ctx);
}

AleaStatus flows_import_reward(Flows *flows, const uint32_t *amounts, const Numbers *numbers, uint32_t *reward,
                               Context *ctx) {
  OWNED uint32_t *own = NULL;
  NEW(own, flows->model->rows.choice_count);
  EACH_MEMBER (choice, &flows->components.inner)
    TRY(numbers_intern(&flows->numbers, numbers_exact(numbers, amounts[flows->base_choice.items[choice]]), &own[choice],
                       ctx));
  return flows_add_reward(flows, &own, false, reward, ctx);
}

AleaStatus flows_restrict_reward(Flows *flows, uint32_t reward, uint32_t part, uint32_t *restricted, Context *ctx) {
  LongRunReward copy = flows->rewards.items[reward];
  copy.part = part;
  *restricted = (uint32_t)flows->rewards.count;
  PUSH(flows->rewards, copy);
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
  PUSH(flows->forms, (AffineForm){first, (uint32_t)flows->summands.count, constant, relation, NUMBER_ONE});
  mpq_abs(scale, flows_number(flows, constant));
  EACH_SUMMAND (summand, flows, *form) {
    mpq_abs(term, flows_number(flows, summand->weight));
    rational_add_product(scale, term, flows_number(flows, flows->rewards.items[summand->reward].largest), term);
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

AleaStatus flows_reward_average(const Flows *flows, const Occupation *occupation, uint32_t reward, bool as_played,
                                Enclosure *average, Context *ctx) {
  const LongRunReward *own = &flows->rewards.items[reward];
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
    TRY(flows_reward_average(flows, occupation, summand->reward, as_played, &term, ctx));
    enclosure_add_product(average, flows_number(flows, summand->weight), term.side[0], term.side[1]);
  }
  return ALEA_OK;
}

bool flows_meets(const Flows *flows, uint32_t constraint, const Enclosure *average, mpq_srcptr slack) {
  Relation relation = flows->forms.items[constraint].relation;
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
                         flows_number(flows, flows_amount(flows, summand->reward, choice)), scratch);
}

Relation feasibility_relation(const Flows *flows, const Feasibility *feasibility, size_t i) {
  Relation relation = flows->forms.items[feasibility->constraints.items[i]].relation;
  for (size_t row = 0; row < feasibility->identities.count; row += feasibility->constraints.count) {
    const uint32_t *factors = feasibility->identities.items + row;
    size_t next = i + 1;
    if (factors[i] == NUMBER_ZERO) continue;
    while (next < feasibility->constraints.count && factors[next] == NUMBER_ZERO) next++;
    if (next == feasibility->constraints.count) return RELATION_IMPLIED;
    relation = RELATION_EQUAL;
  }
  return relation;
}
