/* A column's averages are found when they are first asked for, and kept until the column is made more accurate. */
#include "solve/multiobjective/columns.h"

#include <string.h>

#include "solve/stationary.h"

static AleaStatus keep_one_class_each(const Flows *flows, uint32_t *policy, Context *ctx) {
  const EndComponents *components = &flows->components;
  SCOPED(bitset_free) Bitset chosen = {0}, has_class = {0}, kept = {0};
  SCOPED(mec_free) EndComponents classes = {0};
  TRY(bitset_init(&chosen, flows->model->rows.choice_count, false, ctx));
  TRY(bitset_init(&has_class, partition_count(&components->parts), false, ctx));
  TRY(bitset_init(&kept, model_size(flows->model), false, ctx));
  for (uint32_t state = 0; state < kept.size; state++) bitset_add(&chosen, policy[state]);
  bitset_intersect(&chosen, &components->inner);
  TRY(mec_decompose(&flows->graph, &chosen, &classes, ctx));
  for (uint32_t i = 0; i < partition_count(&classes.parts); i++) {
    uint32_t state = partition_members(&classes.parts, i)[0];
    if (!bitset_has(&has_class, mec_of(components, state))) bitset_add(&kept, state);
    bitset_add(&has_class, mec_of(components, state));
  }
  TRY(attract_some(&flows->graph, &chosen, &kept, ctx));
  return attractor_strategy(&flows->graph, &flows->model->numbers, &components->inner, &kept, policy, ctx);
}

AleaStatus column_refine(Flows *flows, uint32_t column, Accuracy accuracy, const SolveOptions *options, Context *ctx) {
  FlowColumn *own = &flows->columns.items[column];
  if (own->accuracy >= accuracy && own->occupation.chain) return ALEA_OK;
  SCOPED(occupation_free) Occupation occupation = {0};
  TRY(occupation_unfold(own->strategy, 0, &occupation, ctx));
  TRY(occupation_solve(&occupation, accuracy_precision(accuracy, options), ctx));
  SWAP(own->occupation, occupation);
  if (accuracy > own->accuracy) own->averages.count = 0;
  own->accuracy = accuracy;
  return ALEA_OK;
}

void columns_free_estimates(Flows *flows) {
  for (size_t i = 0; i < flows->columns.count; i++)
    if (flows->columns.items[i].accuracy == ACCURACY_ROUGH) occupation_free(&flows->columns.items[i].occupation);
}

static AleaStatus append(Flows *flows, Strategy *strategy, Accuracy accuracy, const SolveOptions *options,
                         Context *ctx) {
  PUSH(flows->columns, (FlowColumn){strategy});
  strategy_retain(strategy);
  return column_refine(flows, (uint32_t)flows->columns.count - 1, accuracy, options, ctx);
}

AleaStatus column_add(Flows *flows, const uint32_t *policy, Accuracy accuracy, const SolveOptions *options,
                      Context *ctx) {
  SCOPED(strategy_release) Strategy *strategy = NULL;
  TRY(strategy_new(flows->model, &strategy, ctx));
  memcpy(strategy->choice, policy, model_size(flows->model) * sizeof *policy);
  TRY(keep_one_class_each(flows, strategy->choice, ctx));
  return append(flows, strategy, accuracy, options, ctx);
}

static AleaStatus randomise_in(const Flows *flows, uint32_t state, Strategy *strategy, Context *ctx) {
  uint32_t count = 0, weight;
  EACH_CHOICE (choice, &flows->model->rows, state) count += bitset_has(&flows->components.inner, choice);
  TRY(numbers_from_integer(&strategy->weights, count, &weight, ctx));
  TRY(numbers_combine(&strategy->weights, NUMBER_QUOTIENT, NUMBER_ONE, weight, &weight, ctx));
  EACH_CHOICE (choice, &flows->model->rows, state)
    if (bitset_has(&flows->components.inner, choice)) strategy->weight[choice] = weight;
  return ALEA_OK;
}

AleaStatus column_add_randomised(Flows *flows, uint32_t column, const Bitset *parts, const SolveOptions *options,
                                 Context *ctx) {
  const Partition *components = &flows->components.parts;
  const FlowColumn *own = &flows->columns.items[column];
  SCOPED(strategy_release) Strategy *strategy = NULL;
  SCOPED(fractions_free) Fractions absorption = {0};
  TRY(column_absorption(flows, column, &absorption, ctx));
  TRY(strategy_new(flows->model, &strategy, ctx));
  memcpy(strategy->choice, own->strategy->choice, model_size(flows->model) * sizeof(uint32_t));
  TRY(strategy_make_randomised(strategy, ctx));
  EACH_MEMBER (part, parts)
    for (uint32_t i = 0; mpq_sgn(absorption.items[part]) && i < partition_size(components, part); i++)
      TRY(randomise_in(flows, partition_members(components, part)[i], strategy, ctx));
  return append(flows, strategy, own->accuracy, options, ctx);
}

/* Bounds are widened to doubles, which keeps the master program's numbers short. */
static AleaStatus find_average(Flows *flows, uint32_t column, uint32_t reward, Context *ctx) {
  FlowColumn *own = &flows->columns.items[column];
  ENCLOSURE(average);
  TRY(column_refine(flows, column, ACCURACY_ROUGH, NULL, ctx));
  TRY(flows_reward_average(flows, &own->occupation, reward, false, &average, ctx));
  bool is_rough = own->accuracy == ACCURACY_ROUGH, is_exact = mpq_equal(average.side[0], average.side[1]);
  for (int side = 0; side < 2; side++) {
    Interval bounds = rational_bounds(average.side[side]);
    double bound = side && !is_rough ? bounds.upper : bounds.lower;
    if ((is_rough || !is_exact) && isfinite(bound)) mpq_set_d(average.side[side], bound);
    TRY(numbers_intern(&flows->numbers, average.side[side], &own->averages.items[2 * reward + side], ctx));
  }
  return ALEA_OK;
}

AleaStatus column_average(Flows *flows, uint32_t column, uint32_t form, Enclosure *average, Context *ctx) {
  Indices *known = &flows->columns.items[column].averages;
  mpq_srcptr constant = flows_number(flows, flows->forms.items[form].constant);
  enclosure_set(average, constant, constant);
  EACH_SUMMAND (summand, flows, form) {
    size_t at = 2 * (size_t)summand->reward;
    while (known->count <= at + 1) PUSH(*known, NONE);
    if (known->items[at + 1] == NONE) TRY(find_average(flows, column, summand->reward, ctx));
    enclosure_add_product(average, flows_number(flows, summand->weight), flows_number(flows, known->items[at]),
                          flows_number(flows, known->items[at + 1]));
  }
  return context_tick(ctx, FRACTION_WORK);
}

AleaStatus combination_average(Flows *flows, const ConvexCombination *combination, uint32_t form, Enclosure *average,
                               Context *ctx) {
  ENCLOSURE(sum);
  ENCLOSURE(term);
  for (size_t i = 0; i < combination->count; i++) {
    TRY(column_average(flows, combination->items[i].column, form, &term, ctx));
    enclosure_add_product(&sum, flows_number(flows, combination->items[i].weight), term.side[0], term.side[1]);
  }
  enclosure_set(average, sum.side[0], sum.side[1]);
  return ALEA_OK;
}

AleaStatus combination_copy(ConvexCombination *copy, const ConvexCombination *combination, Context *ctx) {
  copy->count = 0;
  for (size_t i = 0; i < combination->count; i++) PUSH(*copy, combination->items[i]);
  return ALEA_OK;
}

static AleaStatus add_scaled(Flows *flows, ConvexCombination *sum, const ConvexCombination *combination,
                             uint32_t factor, Context *ctx) {
  for (size_t i = 0; factor != NUMBER_ZERO && i < combination->count; i++) {
    size_t at = 0;
    uint32_t weight;
    while (at < sum->count && sum->items[at].column != combination->items[i].column) at++;
    if (at == sum->count) PUSH(*sum, (CombinationTerm){combination->items[i].column, NUMBER_ZERO});
    TRY(numbers_combine(&flows->numbers, NUMBER_PRODUCT, factor, combination->items[i].weight, &weight, ctx));
    TRY(numbers_combine(&flows->numbers, NUMBER_SUM, sum->items[at].weight, weight, &sum->items[at].weight, ctx));
  }
  return ALEA_OK;
}

AleaStatus combination_mix(Flows *flows, ConvexCombination *combination, const ConvexCombination *other,
                           mpq_srcptr share, Context *ctx) {
  OWNED ConvexCombination sum = {0};
  uint32_t taken, kept;
  TRY(numbers_intern(&flows->numbers, share, &taken, ctx));
  TRY(numbers_combine(&flows->numbers, NUMBER_DIFFERENCE, NUMBER_ONE, taken, &kept, ctx));
  TRY(add_scaled(flows, &sum, combination, kept, ctx));
  TRY(add_scaled(flows, &sum, other, taken, ctx));
  SWAP(*combination, sum);
  return ALEA_OK;
}

AleaStatus combination_support(const Flows *flows, const ConvexCombination *combination, Bitset *choices,
                               Context *ctx) {
  TRY(bitset_init(choices, flows->model->rows.choice_count, false, ctx));
  for (size_t i = 0; i < combination->count; i++) {
    const Occupation *occupation = &flows->columns.items[combination->items[i].column].occupation;
    EACH_MEMBER (state, &occupation->classes.inner)
      EACH_STEP (step, occupation, state) bitset_add(choices, step->choice);
  }
  return ALEA_OK;
}

AleaStatus column_absorption(const Flows *flows, uint32_t column, Fractions *by_part, Context *ctx) {
  const Occupation *occupation = &flows->columns.items[column].occupation;
  TRY(fractions_init(by_part, partition_count(&flows->components.parts), ctx));
  for (uint32_t i = 0; i < occupation_classes(occupation); i++) {
    uint32_t state = occupation->origin.items[partition_members(&occupation->classes.parts, i)[0]];
    mpq_set(by_part->items[mec_of(&flows->components, state)], occupation->entering[0].items[i]);
  }
  return ALEA_OK;
}

void flow_variables_free(FlowVariables *variables) {
  fractions_free(&variables->transient);
  fractions_free(&variables->recurrent);
  fractions_free(&variables->switching);
}

/* `flow` runs take the transitions from `first` to `end`; those that enter a recurrent class switch there. */
static void add_switching(const Occupation *occupation, const Transition *first, const Transition *end, mpq_srcptr flow,
                          FlowVariables *variables) {
  FRACTION(scratch);
  for (const Transition *t = first; t < end; t++)
    if (mec_of(&occupation->classes, t->target) != NONE)
      rational_add_product(variables->switching.items[occupation->origin.items[t->target]], flow,
                           numbers_exact(&occupation->chain->numbers, t->probability), scratch);
}

static AleaStatus add_column_flow(const FlowColumn *column, mpq_srcptr weight, FlowVariables *variables, Context *ctx) {
  const Occupation *occupation = &column->occupation;
  const Model *chain = occupation->chain;
  uint32_t transient = occupation_classes(occupation);
  SCOPED(fractions_free) Fractions factors = {0};
  FRACTION(flow);
  FRACTION(scratch);
  TRY(fractions_init(&factors, (size_t)transient + 1, ctx));
  for (uint32_t group = 0; group <= transient; group++) {
    mpq_ptr factor = factors.items[group];
    if (group == transient) mpq_set_ui(factor, 1, 1);
    if (group < transient && mpq_sgn(occupation->cycle[0].items[group]))
      mpq_div(factor, occupation->entering[0].items[group], occupation->cycle[0].items[group]);
    mpq_mul(factor, factor, weight);
    if (column->accuracy != ACCURACY_EXACT) rational_shorten(factor);
  }
  add_switching(occupation, chain->initial.items, chain->initial.items + chain->initial.count, weight, variables);
  for (uint32_t state = 0; state < model_size(chain); state++) {
    uint32_t group = occupation_group(occupation, state);
    const uint32_t *first = &chain->rows.first_transition[state];
    mpq_mul(flow, factors.items[group], occupation->visits[0].items[state]);
    EACH_STEP (step, occupation, state)
      rational_add_product((group == transient ? variables->transient : variables->recurrent).items[step->choice], flow,
                           numbers_exact(&chain->numbers, step->weight), scratch);
    if (group == transient)
      add_switching(occupation, chain->rows.transitions + first[0], chain->rows.transitions + first[1], flow,
                    variables);
    TRY(context_tick(ctx, rational_work(flow)));
  }
  return ALEA_OK;
}

AleaStatus combination_flow(const Flows *flows, const ConvexCombination *combination, FlowVariables *variables,
                            Context *ctx) {
  TRY(fractions_init(&variables->transient, flows->model->rows.choice_count, ctx));
  TRY(fractions_init(&variables->recurrent, flows->model->rows.choice_count, ctx));
  TRY(fractions_init(&variables->switching, model_size(flows->model), ctx));
  for (size_t i = 0; i < combination->count; i++)
    TRY(add_column_flow(&flows->columns.items[combination->items[i].column],
                        flows_number(flows, combination->items[i].weight), variables, ctx));
  return ALEA_OK;
}
