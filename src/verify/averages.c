/* A formula over averages: each end component's judgement, and then the probability of reaching a good one. */
#include "strategy/averages.h"

#include "verify/flows.h"
#include "verify/verify.h"

/* At the times when one limsup is approached, all conditions on a liminf nearly hold too. So it refutes the clause if
 * no flow meets those and that one. */
static AleaStatus verify_refutation(const Averages *averages, const Judgement *judgement, uint32_t clause,
                                    Context *ctx) {
  const Ruling *ruling = &judgement->refutations.items[clause];
  uint32_t at_times = 0, found = 0;
  for (size_t i = 0; i < ruling->demands.count; i++) {
    at_times += averages->conditions.items[ruling->demands.items[i]].at_times;
    for (uint32_t j = 0; j < partition_size(&averages->clauses, clause); j++)
      found += partition_members(&averages->clauses, clause)[j] == ruling->demands.items[i];
  }
  if (ruling->is_feasible || at_times > 1 || found != ruling->demands.count)
    return FAIL(ALEA_REFUTED, "a clause of the formula is not refuted");
  return verify_ruling(judgement->flows, ruling, ctx);
}

static AleaStatus verify_judgement(const Result *result, const Strategy *strategy, uint32_t part, Context *ctx) {
  const Averages *averages = result->averages;
  const Judgement *judgement = &averages->judgements.items[part];
  const Model *model = result->question.model;
  bool holds;
  if (!judgement->flows) {
    uint32_t typical = averages_typical_choice(averages, &model->rows, part);
    holds = typical != NONE && averages_clause_at(averages, typical) == judgement->clause;
  } else if (judgement->is_left) {
    /* Staying cannot beat a sure win, which the approach is shown to attain. */
    Interval value = result->values.bounds[partition_members(&averages->components.parts, part)[0]];
    holds = result->question.maximise ? value.lower == 1 : value.upper == 0;
  } else if (judgement->clause == NONE) {
    holds = judgement->refutations.count == partition_count(&averages->clauses);
    for (uint32_t clause = 0; clause < judgement->refutations.count; clause++)
      TRY(verify_refutation(averages, judgement, clause, ctx));
  } else {
    TRY(verify_plan(judgement->flows, &judgement->plan, strategy, ctx));
    TRY(judgement_holds(averages, judgement, &holds, ctx));
    holds &= judgement->plan.strategy->kind == STRATEGY_ROTATING ||
             occupation_classes(judgement->plan.occupations.items) == 1;
  }
  if (holds) return ALEA_OK;
  return FAIL(ALEA_REFUTED, "nothing proves what staying with state %s is worth",
              model_state_phrase(model, partition_members(&averages->components.parts, part)[0]).text);
}

/* Outside the plans, the strategy is the approach, or stays where all steps earn the same. */
static AleaStatus verify_move(const Result *result, const Strategy *strategy, uint32_t state, Moves *moves,
                              Context *ctx) {
  const Averages *averages = result->averages;
  uint32_t part = mec_of(&averages->components, state);
  bool stays = part != NONE && averages->judgements.items[part].clause != NONE;
  const Rota *rota;
  TRY(strategy_listed_moves(strategy, state, 0, moves, &rota, ctx));
  bool holds = stays == bitset_has(&result->question.stop, state);
  for (const Move *move = moves->items; move < moves->items + moves->count; move++)
    holds &= move->memory == 0 && (stays ? bitset_has(&averages->components.inner, move->choice)
                                         : move->choice == averages->approach->choice[state]);
  if (holds) return ALEA_OK;
  return FAIL(ALEA_REFUTED, "in state %s the strategy is not the one that was evaluated",
              model_state_phrase(strategy->model, state).text);
}

AleaStatus verify_averages(const Result *result, const Strategy *strategy, Context *ctx) {
  OWNED Moves moves = {0};
  for (uint32_t part = 0; part < result->averages->judgements.count; part++)
    TRY(verify_judgement(result, strategy, part, ctx));
  for (uint32_t state = 0; state < model_size(strategy->model); state++)
    TRY(verify_move(result, strategy, state, &moves, ctx));
  return verify_unbounded(result, result->averages->approach, ctx);
}
