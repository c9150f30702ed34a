/* What both the solver and the verifier derive from a formula: the candidate end components, and whether a clause holds
 * under constant rewards or under an evaluated strategy. */
#include "result/average_formula.h"

#include "graph/parity_components.h"

void candidates_free(Candidates *candidates) {
  EACH_ITEM (component, candidates->results) {
    EACH_ITEM (refutation, component->refutations) feasibility_free(refutation);
    free(component->refutations.items);
    flow_strategy_free(&component->flow_strategy);
    flows_release(&component->flows);
  }
  free(candidates->results.items);
  mec_free(&candidates->components);
  bitset_free(&candidates->top_priority);
}

void averages_free(Averages *averages) {
  if (!averages) return;
  for (size_t i = 0; i < averages->rewards.count; i++) free(averages->rewards.items[i]);
  for (int parity = 0; parity < PARITY_CONDITIONS; parity++) candidates_free(&averages->candidates[parity]);
  numbers_free(&averages->numbers);
  free(averages->rewards.items);
  free(averages->conditions.items);
  partition_free(&averages->clauses);
  result_release(&averages->reachability);
  free(averages);
}

AleaStatus averages_add_reward(Averages *averages, Model *model, const Reward *reward, const Numbers *numbers,
                               Context *ctx) {
  SCOPED(question_free) Question averaged = {0};
  TRY(question_init(&averaged, model, OBJECTIVE_MEAN_PAYOFF, true, ctx));
  RESERVE(averages->rewards, 1);
  SWAP(averaged.amounts, averages->numbers);
  AleaStatus status = question_set_reward(&averaged, reward, numbers, ctx);
  SWAP(averaged.amounts, averages->numbers);
  averages->rewards.items[averages->rewards.count++] = averaged.reward;
  averaged.reward = NULL;
  return status;
}

uint32_t averages_parity_of(const Averages *averages, uint32_t clause) {
  uint32_t parity = PARITY_ANY;
  for (uint32_t i = 0; i < partition_size(&averages->clauses, clause); i++)
    parity |= averages->conditions.items[partition_members(&averages->clauses, clause)[i]].parity;
  return parity;
}

AleaStatus averages_find_candidates(const Averages *averages, const Graph *graph, const Model *model,
                                    ParityCondition parity, Candidates *candidates, Context *ctx) {
  SCOPED(bitset_free) Bitset all = {0}, inner = {0};
  bool is_required = false;
  for (uint32_t clause = 0; clause < partition_count(&averages->clauses); clause++)
    is_required |= averages_parity_of(averages, clause) == parity;
  candidates->parity = parity;
  TRY(bitset_init(&all, model->rows.choice_count, is_required || parity == PARITY_ANY, ctx));
  if (parity == PARITY_ANY || !is_required) return mec_decompose(graph, &all, &candidates->components, ctx);
  TRY(model_require_priorities(model, ctx));
  TRY(parity_components(graph, &all, model->priority, parity == PARITY_ODD, &inner, &candidates->top_priority, ctx));
  return mec_decompose(graph, &inner, &candidates->components, ctx);
}

const Candidates *averages_winning_at(const Averages *averages, uint32_t state) {
  for (const Candidates *own = averages->candidates; own < averages->candidates + PARITY_CONDITIONS; own++) {
    uint32_t part = mec_of(&own->components, state);
    if (part != NONE && own->results.items[part].clause != NONE) return own;
  }
  return NULL;
}

uint32_t averages_typical_choice(const Averages *averages, const Candidates *candidates, const Rows *rows,
                                 uint32_t part) {
  const Partition *parts = &candidates->components.parts;
  uint32_t typical = NONE;
  for (uint32_t i = 0; i < partition_size(parts, part); i++) {
    EACH_CHOICE (choice, rows, partition_members(parts, part)[i]) {
      if (!bitset_has(&candidates->components.inner, choice)) continue;
      if (typical == NONE) typical = choice;
      for (size_t r = 0; r < averages->rewards.count; r++)
        if (averages->rewards.items[r][choice] != averages->rewards.items[r][typical]) return NONE;
    }
  }
  return typical;
}

uint32_t averages_clause_at(const Averages *averages, ParityCondition parity, uint32_t choice) {
  for (uint32_t clause = 0; clause < partition_count(&averages->clauses); clause++) {
    bool holds = averages_parity_of(averages, clause) == parity;
    for (uint32_t i = 0; holds && i < partition_size(&averages->clauses, clause); i++) {
      AverageCondition condition = averages->conditions.items[partition_members(&averages->clauses, clause)[i]];
      if (condition.parity) continue;
      int order =
          numbers_compare(&averages->numbers, averages->rewards.items[condition.reward][choice], condition.threshold);
      holds = order == 0 ? !condition.is_strict : (order < 0) == condition.is_negated;
    }
    if (holds) return clause;
  }
  return NONE;
}

AleaStatus component_meets_clause(const Averages *averages, const ComponentResult *component, bool *holds,
                                  Context *ctx) {
  const FlowStrategy *flow_strategy = &component->flow_strategy;
  ENCLOSURE(average);
  FRACTION(no_slack);
  *holds = true;
  for (uint32_t i = 0; i < partition_size(&averages->clauses, component->clause); i++) {
    uint32_t condition = partition_members(&averages->clauses, component->clause)[i], met = 0;
    for (size_t mix = 0; mix < flow_strategy->occupations.count; mix++) {
      TRY(flows_form_average(component->flows, &flow_strategy->occupations.items[mix], condition, true, &average, ctx));
      met += flows_meets(component->flows, condition, &average, no_slack);
    }
    *holds &= met >= (averages->conditions.items[condition].is_limsup ? 1 : flow_strategy->occupations.count);
  }
  return ALEA_OK;
}
