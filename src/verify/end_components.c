/* A randomised strategy is checked on its bottom strongly connected components, by its mean residuals. Any other is
 * checked on the end components of its choices, and a counting one also by the residuals of a whole round. */
#include "verify/end_components.h"

#include "graph/parity_components.h"

AleaStatus bias_residual(const Result *result, const uint32_t *amounts, uint32_t state, uint32_t choice,
                         mpq_ptr residual, Context *ctx) {
  const Model *model = result->question.model;
  FRACTION(scratch);
  mpq_neg(residual, values_side(&result->witness.bias, state, false, scratch));
  EACH_TRANSITION (t, &model->rows, choice) {
    TRY(context_tick(ctx, rational_work(residual)));
    rational_add_product(residual, numbers_exact(&model->numbers, t->probability),
                         values_side(&result->witness.bias, t->target, false, scratch), scratch);
  }
  mpq_add(residual, residual, numbers_exact(&result->question.amounts, amount_at(amounts, choice)));
  return ALEA_OK;
}

/* Adds the end components of `choices` that have a choice whose residual is positive, or if not `positive`, is not. */
static AleaStatus add_by_residual(const Result *result, const Graph *graph, const Bitset *choices, bool positive,
                                  Bitset *states, Context *ctx) {
  SCOPED(mec_free) EndComponents components = {0};
  SCOPED(bitset_free) Bitset marked = {0};
  FRACTION(residual);
  TRY(mec_decompose(graph, choices, &components, ctx));
  TRY(bitset_init(&marked, graph->rows->state_count, false, ctx));
  EACH_MEMBER (choice, &components.inner) {
    TRY(bias_residual(result, result->question.averaged, graph_owner(graph, choice), choice, residual, ctx));
    if ((mpq_sgn(residual) > 0) == positive) bitset_add(&marked, graph_owner(graph, choice));
  }
  mec_add_touching(&components, &marked, states);
  return ALEA_OK;
}

/* Whether the residual under a randomised strategy is positive in some member, and whether in all. */
static AleaStatus weigh_residuals(const Result *result, const Strategy *strategy, const uint32_t *members,
                                  uint32_t size, bool *some, bool *all, Context *ctx) {
  FRACTION(residual);
  FRACTION(mean);
  *some = false;
  for (uint32_t i = 0; i < size; i++) {
    mpq_set_ui(mean, 0, 1);
    EACH_CHOICE (choice, &strategy->model->rows, members[i]) {
      TRY(bias_residual(result, result->question.averaged, members[i], choice, residual, ctx));
      rational_add_product(mean, numbers_exact(&strategy->weights, strategy->weight[choice]), residual, residual);
    }
    *some |= mpq_sgn(mean) > 0;
    *all &= mpq_sgn(mean) > 0;
  }
  return ALEA_OK;
}

/* A randomised strategy cannot keep to a part of its choices, so only the closed components count, each as a whole. */
static AleaStatus add_closed_components(const Result *result, const Bitset *choices, const Strategy *strategy,
                                        bool wins, Bitset *states, Context *ctx) {
  const Model *model = strategy->model;
  SCOPED(partition_free) Partition components = {0};
  SCOPED(bitset_free) Bitset inside = {0};
  TRY(scc_decompose(&model->rows, choices, NULL, &components, ctx));
  TRY(bitset_init(&inside, model_size(model), false, ctx));
  for (uint32_t part = 0; part < partition_count(&components); part++) {
    const uint32_t *members = partition_members(&components, part);
    uint32_t size = partition_size(&components, part), highest = 0;
    bool closed = true, some = true, all = true;
    for (uint32_t i = 0; i < size; i++) bitset_add(&inside, members[i]);
    for (uint32_t i = 0; i < size; i++) {
      if (model->priority[members[i]] > highest) highest = model->priority[members[i]];
      EACH_CHOICE (choice, &model->rows, members[i])
        closed &= !bitset_has(choices, choice) || rows_stays_in(&model->rows, choice, &inside);
    }
    if (closed && result->question.averaged) TRY(weigh_residuals(result, strategy, members, size, &some, &all, ctx));
    bool possible = closed && (wins ? highest % 2 == 0 && some : highest % 2 == 1 || !all);
    for (uint32_t i = 0; i < size; i++) {
      bitset_remove(&inside, members[i]);
      if (possible) bitset_add(states, members[i]);
    }
  }
  return ALEA_OK;
}

/* Whether the residuals of a whole round of a counting strategy have a positive sum, within a component that it does
 * not leave. */
static AleaStatus round_is_positive(const Result *result, const Strategy *strategy, const EndComponents *components,
                                    uint32_t part, bool *is_positive, Context *ctx) {
  FRACTION(residual);
  FRACTION(least);
  FRACTION(total);
  for (int attracts = 0; attracts < 2; attracts++) {
    for (uint32_t i = 0; i < partition_size(&components->parts, part); i++) {
      uint32_t state = partition_members(&components->parts, part)[i];
      uint32_t choice = (attracts ? strategy->attractor : strategy->choice)[state];
      *is_positive &= bitset_has(&components->inner, choice);
      TRY(bias_residual(result, result->question.averaged, state, choice, residual, ctx));
      if (i == 0 || mpq_cmp(residual, least) < 0) mpq_swap(least, residual);
    }
    mpq_set_ui(residual, attracts ? strategy->attractor_steps : strategy->memory - strategy->attractor_steps, 1);
    rational_add_product(total, least, residual, residual);
  }
  *is_positive &= mpq_sgn(total) > 0;
  return ALEA_OK;
}

/* A counting strategy wins in a component with an even top priority if its rounds are positive, and its attractor can
 * reach that priority in time. */
static AleaStatus remove_counted_wins(const Result *result, const Graph *graph, const Strategy *strategy,
                                      Bitset *states, Context *ctx) {
  SCOPED(bitset_free) Bitset all = {0}, inner = {0}, attractor = {0}, arriving = {0};
  SCOPED(mec_free) EndComponents components = {0};
  TRY(bitset_init(&all, graph->rows->choice_count, true, ctx));
  TRY(bitset_init(&attractor, graph->rows->choice_count, false, ctx));
  TRY(parity_components(graph, &all, strategy->model->priority, 0, &inner, &arriving, ctx));
  TRY(mec_decompose(graph, &inner, &components, ctx));
  for (uint32_t state = 0; state < graph->rows->state_count; state++)
    bitset_add(&attractor, strategy->attractor[state]);
  TRY(attract_some(graph, &attractor, &arriving, ctx));
  for (uint32_t part = 0; part < partition_count(&components.parts); part++) {
    const uint32_t *members = partition_members(&components.parts, part),
                   size = partition_size(&components.parts, part);
    bool wins = strategy->attractor_steps + 1 >= size;
    for (uint32_t i = 0; i < size; i++) wins &= bitset_has(&arriving, members[i]);
    TRY(round_is_positive(result, strategy, &components, part, &wins, ctx));
    for (uint32_t i = 0; wins && i < size; i++) bitset_remove(states, members[i]);
  }
  return ALEA_OK;
}

AleaStatus parity_outcomes(const Result *result, const Graph *graph, const Bitset *choices, const Strategy *strategy,
                           bool wins, Bitset *states, Context *ctx) {
  const Question *question = &result->question;
  SCOPED(bitset_free) Bitset inner = {0}, tops = {0};
  TRY(bitset_init(states, graph->rows->state_count, false, ctx));
  if (strategy && strategy->kind == STRATEGY_RANDOMISED)
    return add_closed_components(result, choices, strategy, wins, states, ctx);
  TRY(parity_components(graph, choices, question->model->priority, !wins, &inner, &tops, ctx));
  if (!question->averaged || !wins) choices_add_owners(graph, &inner, states);
  if (!question->averaged) return ALEA_OK;
  TRY(add_by_residual(result, graph, wins ? &inner : choices, wins, states, ctx));
  return !wins && strategy && strategy->attractor ? remove_counted_wins(result, graph, strategy, states, ctx) : ALEA_OK;
}
