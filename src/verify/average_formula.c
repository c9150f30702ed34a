/* A formula over averages and parity. The end components are found again. Each must have a strategy that meets a
 * clause, or dual values against every clause, or the value 1 by another way. What remains is the probability of
 * reaching those with a clause. */
#include "result/average_formula.h"

#include <string.h>

#include "verify/multiobjective.h"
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

/* All runs fare alike if there is one recurrent class, or if strategies take turns everywhere. Only a state of the
 * highest priority may count as a visit to it. */
static bool plan_is_uniform(const Candidates *candidates, const Judgement *judgement) {
  const Flows *flows = judgement->flows;
  const MoveTable *table = &judgement->plan.strategy->table;
  bool takes_turns = judgement->plan.strategy->kind == STRATEGY_TIME_SHARING && table->schedule_of.count > 0;
  for (size_t i = 0; i < table->schedule_of.count; i++) takes_turns &= table->schedule_of.items[i] != NONE;
  EACH_MEMBER (choice, &flows->marks)
    if (!candidates->tops.words ||
        !bitset_has(&candidates->tops, flows->base_state.items[graph_owner(&flows->graph, choice)]))
      return false;
  return takes_turns || occupation_classes(judgement->plan.occupations.items) == 1;
}

static AleaStatus verify_judgement(const Result *result, const Strategy *strategy, const Candidates *candidates,
                                   uint32_t part, Context *ctx) {
  const Averages *averages = result->witness.averages;
  const Judgement *judgement = &candidates->judgements.items[part];
  const Model *model = result->question.model;
  uint32_t member = partition_members(&candidates->components.parts, part)[0];
  bool holds;
  if (judgement->is_left) {
    /* Staying cannot beat a sure win, which the approach is shown to attain. */
    Interval value = result->values.bounds[member];
    holds = judgement->clause == NONE && (result->question.maximise ? value.lower == 1 : value.upper == 0);
  } else if (!judgement->flows) {
    uint32_t typical = averages_typical_choice(averages, candidates, &model->rows, part);
    holds = typical != NONE && averages_clause_at(averages, candidates->parity, typical) == judgement->clause;
  } else if (judgement->clause == NONE) {
    holds = judgement->refutations.count == partition_count(&averages->clauses);
    for (uint32_t clause = 0; holds && clause < judgement->refutations.count; clause++)
      if (averages_parity_of(averages, clause) == candidates->parity)
        TRY(verify_refutation(averages, judgement, clause, ctx));
  } else {
    TRY(verify_plan(judgement->flows, &judgement->plan, strategy, ctx));
    TRY(judgement_holds(averages, judgement, &holds, ctx));
    holds &=
        averages_parity_of(averages, judgement->clause) == candidates->parity && plan_is_uniform(candidates, judgement);
  }
  if (holds) return ALEA_OK;
  return FAIL(ALEA_REFUTED, "nothing proves what staying with state %s is worth",
              model_state_phrase(model, member).text);
}

/* Outside the plans, the strategy is the approach, or stays where all steps earn the same. `taken` gets its choices. */
static AleaStatus verify_move(const Result *result, const Strategy *strategy, uint32_t state, Moves *moves,
                              Bitset *taken, Context *ctx) {
  const Averages *averages = result->witness.averages;
  const Candidates *stays = averages_staying_at(averages, state);
  const Schedule *schedule;
  TRY(strategy_listed_moves(strategy, state, 0, moves, &schedule, ctx));
  bool holds = (stays != NULL) == bitset_has(&result->witness.averages->approach->question.stop, state);
  EACH_ITEM (move, *moves) {
    holds &= move->memory == 0 && (stays ? bitset_has(&stays->components.inner, move->choice)
                                         : move->choice == averages->approach->strategy->choice[state]);
    bitset_add(taken, move->choice);
  }
  if (holds) return ALEA_OK;
  return FAIL(ALEA_REFUTED, "in state %s the strategy is not the one that was evaluated",
              model_state_phrase(strategy->model, state).text);
}

static AleaStatus verify_tops_recur(const Result *result, const Graph *graph, const Candidates *candidates,
                                    const Bitset *taken, Context *ctx) {
  SCOPED(bitset_free) Bitset arriving = {0};
  if (!candidates->tops.words) return ALEA_OK;
  TRY(bitset_copy(&arriving, &candidates->tops, ctx));
  TRY(attract_some(graph, taken, &arriving, ctx));
  EACH_MEMBER (state, &result->witness.averages->approach->question.stop)
    if (averages_staying_at(result->witness.averages, state) == candidates && !bitset_has(&arriving, state))
      return FAIL(ALEA_REFUTED, "from state %s the strategy does not visit the priority that decides",
                  model_state_phrase(result->question.model, state).text);
  return ALEA_OK;
}

static AleaStatus verify_candidates(const Result *result, const Graph *graph, ParityDemand parity, Context *ctx) {
  const Candidates *given = &result->witness.averages->candidates[parity];
  SCOPED(candidates_free) Candidates found = {0};
  TRY(averages_find_candidates(result->witness.averages, graph, result->question.model, parity, &found, ctx));
  bool holds = given->parity == parity && given->judgements.count == partition_count(&found.components.parts) &&
               bitset_equal(&given->components.inner, &found.components.inner) &&
               bitset_equal(&given->tops, &found.tops);
  for (uint32_t state = 0; state < graph->rows->state_count; state++)
    holds &= mec_of(&given->components, state) == mec_of(&found.components, state);
  return holds ? ALEA_OK : FAIL(ALEA_REFUTED, "not every end component has been judged");
}

AleaStatus verify_averages(const Result *result, const Strategy *strategy, Context *ctx) {
  const Candidates *all = result->witness.averages->candidates;
  SCOPED(graph_free) Graph graph = {0};
  SCOPED(bitset_free) Bitset taken = {0};
  OWNED Moves moves = {0};
  TRY(graph_init(&graph, &strategy->model->rows, NULL, ctx));
  TRY(bitset_init(&taken, graph.rows->choice_count, false, ctx));
  for (ParityDemand parity = 0; parity < PARITY_DEMANDS; parity++) TRY(verify_candidates(result, &graph, parity, ctx));
  for (const Candidates *candidates = all; candidates < all + PARITY_DEMANDS; candidates++)
    for (uint32_t part = 0; part < candidates->judgements.count; part++)
      TRY(verify_judgement(result, strategy, candidates, part, ctx));
  for (uint32_t state = 0; state < model_size(strategy->model); state++)
    TRY(verify_move(result, strategy, state, &moves, &taken, ctx));
  for (const Candidates *candidates = all; candidates < all + PARITY_DEMANDS; candidates++)
    TRY(verify_tops_recur(result, &graph, candidates, &taken, ctx));
  const Result *approach = result->witness.averages->approach;
  TRY(verify_asks_to_reach(&approach->question, result->question.maximise, ctx));
  return verify_adopted(result, approach, ctx);
}
