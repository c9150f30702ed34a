/* Checks the probability of a formula over averages and parity. The end components are found again. Each must have a
 * strategy that meets a clause, or dual values against every clause, or the value 1 by another way. The formula is a
 * tail objective, so what remains to check is the probability of reaching the components with a clause. */
#include "result/average_formula.h"

#include <string.h>

#include "verify/multiobjective.h"
#include "verify/verify.h"

/* At the times when one limsup is approached, all conditions on a liminf nearly hold too. So it refutes the clause if
 * no flow meets those and that one. */
static AleaStatus verify_refutation(const Averages *averages, const ComponentResult *component, uint32_t clause,
                                    Context *ctx) {
  const Feasibility *feasibility = &component->refutations.items[clause];
  uint32_t limsups = 0, found = 0;
  for (size_t i = 0; i < feasibility->constraints.count; i++) {
    limsups += averages->conditions.items[feasibility->constraints.items[i]].is_limsup;
    for (uint32_t j = 0; j < partition_size(&averages->clauses, clause); j++)
      found += partition_members(&averages->clauses, clause)[j] == feasibility->constraints.items[i];
  }
  if (feasibility->is_feasible || limsups > 1 || found != feasibility->constraints.count)
    return FAIL(ALEA_REFUTED, "a clause of the formula is not refuted");
  return verify_feasibility(component->flows, feasibility, ctx);
}

/* Almost all runs have the same averages if there is one recurrent class, or if strategies take turns everywhere. Only
 * a state of the highest priority may count as a visit to it. */
static bool all_runs_agree(const Candidates *candidates, const ComponentResult *component) {
  const Flows *flows = component->flows;
  const MoveTable *table = &component->flow_strategy.strategy->table;
  bool takes_turns = component->flow_strategy.strategy->kind == STRATEGY_TIME_SHARING && table->schedule_of.count > 0;
  for (size_t i = 0; i < table->schedule_of.count; i++) takes_turns &= table->schedule_of.items[i] != NONE;
  EACH_MEMBER (choice, &flows->marks)
    if (!candidates->top_priority.words ||
        !bitset_has(&candidates->top_priority, flows->base_state.items[graph_owner(&flows->graph, choice)]))
      return false;
  return takes_turns || occupation_classes(component->flow_strategy.occupations.items) == 1;
}

static AleaStatus verify_component(const Result *result, const Strategy *strategy, const Candidates *candidates,
                                   uint32_t part, Context *ctx) {
  const Averages *averages = result->witness.averages;
  const ComponentResult *component = &candidates->results.items[part];
  const Model *model = result->question.model;
  uint32_t member = partition_members(&candidates->components.parts, part)[0];
  bool holds;
  if (component->is_left) {
    /* Staying cannot beat a sure win, which the reachability strategy is shown to attain. */
    Interval value = result->values.bounds[member];
    holds = component->clause == NONE && (result->question.maximise ? value.lower == 1 : value.upper == 0);
  } else if (!component->flows) {
    uint32_t typical = averages_typical_choice(averages, candidates, &model->rows, part);
    holds = typical != NONE && averages_clause_at(averages, candidates->parity, typical) == component->clause;
  } else if (component->clause == NONE) {
    holds = component->refutations.count == partition_count(&averages->clauses);
    for (uint32_t clause = 0; holds && clause < component->refutations.count; clause++)
      if (averages_parity_of(averages, clause) == candidates->parity)
        TRY(verify_refutation(averages, component, clause, ctx));
  } else {
    TRY(verify_flow_strategy(component->flows, &component->flow_strategy, strategy, ctx));
    TRY(component_meets_clause(averages, component, &holds, ctx));
    holds &=
        averages_parity_of(averages, component->clause) == candidates->parity && all_runs_agree(candidates, component);
  }
  if (holds) return ALEA_OK;
  return FAIL(ALEA_REFUTED, "nothing proves what staying with state %s is worth",
              model_state_phrase(model, member).text);
}

/* The strategy stays inside the winning components, and elsewhere is the reachability strategy. `taken` gets its
 * choices. */
static AleaStatus verify_move(const Result *result, const Strategy *strategy, uint32_t state, Moves *moves,
                              Bitset *taken, Context *ctx) {
  const Averages *averages = result->witness.averages;
  const Candidates *winning = averages_winning_at(averages, state);
  const Schedule *schedule;
  TRY(strategy_listed_moves(strategy, state, 0, moves, &schedule, ctx));
  bool holds = (winning != NULL) == bitset_has(&result->witness.averages->reachability->question.stop, state);
  EACH_ITEM (move, *moves) {
    holds &= move->memory == 0 && (winning ? bitset_has(&winning->components.inner, move->choice)
                                           : move->choice == averages->reachability->strategy->choice[state]);
    bitset_add(taken, move->choice);
  }
  if (holds) return ALEA_OK;
  return FAIL(ALEA_REFUTED, "in state %s the strategy is not the one that was evaluated",
              model_state_phrase(strategy->model, state).text);
}

static AleaStatus verify_top_priority_recurs(const Result *result, const Graph *graph, const Candidates *candidates,
                                             const Bitset *taken, Context *ctx) {
  SCOPED(bitset_free) Bitset arriving = {0};
  if (!candidates->top_priority.words) return ALEA_OK;
  TRY(bitset_copy(&arriving, &candidates->top_priority, ctx));
  TRY(attract_some(graph, taken, &arriving, ctx));
  EACH_MEMBER (state, &result->witness.averages->reachability->question.stop)
    if (averages_winning_at(result->witness.averages, state) == candidates && !bitset_has(&arriving, state))
      return FAIL(ALEA_REFUTED, "from state %s the strategy does not visit the priority that decides",
                  model_state_phrase(result->question.model, state).text);
  return ALEA_OK;
}

static AleaStatus verify_candidates(const Result *result, const Graph *graph, ParityCondition parity, Context *ctx) {
  const Candidates *given = &result->witness.averages->candidates[parity];
  SCOPED(candidates_free) Candidates found = {0};
  TRY(averages_find_candidates(result->witness.averages, graph, result->question.model, parity, &found, ctx));
  bool holds = given->parity == parity && given->results.count == partition_count(&found.components.parts) &&
               bitset_equal(&given->components.inner, &found.components.inner) &&
               bitset_equal(&given->top_priority, &found.top_priority);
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
  for (ParityCondition parity = 0; parity < PARITY_CONDITIONS; parity++)
    TRY(verify_candidates(result, &graph, parity, ctx));
  for (const Candidates *candidates = all; candidates < all + PARITY_CONDITIONS; candidates++)
    for (uint32_t part = 0; part < candidates->results.count; part++)
      TRY(verify_component(result, strategy, candidates, part, ctx));
  for (uint32_t state = 0; state < model_size(strategy->model); state++)
    TRY(verify_move(result, strategy, state, &moves, &taken, ctx));
  for (const Candidates *candidates = all; candidates < all + PARITY_CONDITIONS; candidates++)
    TRY(verify_top_priority_recurs(result, &graph, candidates, &taken, ctx));
  const Result *reachability = result->witness.averages->reachability;
  TRY(verify_asks_to_reach(&reachability->question, result->question.maximise, ctx));
  return verify_adopted(result, reachability, ctx);
}
