#include "strategy/averages.h"

void averages_free(Averages *averages) {
  if (!averages) return;
  for (size_t i = 0; i < averages->rewards.count; i++) free(averages->rewards.items[i]);
  for (size_t i = 0; i < averages->judgements.count; i++) {
    Judgement *judgement = &averages->judgements.items[i];
    for (size_t j = 0; j < judgement->refutations.count; j++) ruling_free(&judgement->refutations.items[j]);
    free(judgement->refutations.items);
    plan_free(&judgement->plan);
    flows_release(&judgement->flows);
  }
  numbers_free(&averages->numbers);
  free(averages->rewards.items);
  free(averages->conditions.items);
  partition_free(&averages->clauses);
  mec_free(&averages->components);
  free(averages->judgements.items);
  strategy_release(&averages->approach);
  free(averages);
}

uint32_t averages_typical_choice(const Averages *averages, const Rows *rows, uint32_t part) {
  const Partition *parts = &averages->components.parts;
  uint32_t typical = NONE;
  for (uint32_t i = 0; i < partition_size(parts, part); i++) {
    EACH_CHOICE (choice, rows, partition_members(parts, part)[i]) {
      if (!bitset_has(&averages->components.inner, choice)) continue;
      if (typical == NONE) typical = choice;
      for (size_t r = 0; r < averages->rewards.count; r++)
        if (averages->rewards.items[r][choice] != averages->rewards.items[r][typical]) return NONE;
    }
  }
  return typical;
}

uint32_t averages_clause_at(const Averages *averages, uint32_t choice) {
  for (uint32_t clause = 0; clause < partition_count(&averages->clauses); clause++) {
    bool holds = true;
    for (uint32_t i = 0; holds && i < partition_size(&averages->clauses, clause); i++) {
      AverageCondition condition = averages->conditions.items[partition_members(&averages->clauses, clause)[i]];
      int order =
          numbers_compare(&averages->numbers, averages->rewards.items[condition.reward][choice], condition.threshold);
      holds = order == 0 ? !condition.is_strict : (order < 0) == condition.is_negated;
    }
    if (holds) return clause;
  }
  return NONE;
}

AleaStatus judgement_holds(const Averages *averages, const Judgement *judgement, bool *holds, Context *ctx) {
  const Plan *plan = &judgement->plan;
  ENCLOSURE(average);
  FRACTION(no_slack);
  *holds = true;
  for (uint32_t i = 0; i < partition_size(&averages->clauses, judgement->clause); i++) {
    uint32_t condition = partition_members(&averages->clauses, judgement->clause)[i], met = 0;
    for (size_t mix = 0; mix < plan->occupations.count; mix++) {
      TRY(flows_form_average(judgement->flows, &plan->occupations.items[mix], condition, true, &average, ctx));
      met += flows_meets(judgement->flows, condition, &average, no_slack);
    }
    *holds &= met >= (averages->conditions.items[condition].at_times ? 1 : plan->occupations.count);
  }
  return ALEA_OK;
}
