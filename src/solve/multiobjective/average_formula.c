/* Each candidate end component is copied into a model of its own, where column generation decides the clauses one by
 * one. The strategies of the winning components are then joined with the one that reaches them. */
#include "solve/multiobjective/average_formula.h"

#include "graph/almost_sure.h"
#include "model/builder.h"
#include "solve/multiobjective/column_generation.h"
#include "solve/multiobjective/finite_memory.h"
#include "solve/multiobjective/two_mode_strategy.h"
#include "solve/solve.h"
#include "strategy/finite_memory.h"

typedef struct {
  Averages *averages;
  Model *model;
  SolveOptions options;
  uint32_t *local;        /* by state: its number in its component */
  Candidates *candidates; /* those that are being solved */
  const Graph *graph;
} FormulaSolver;

/* Runs start anywhere in it, so that its strategy covers all its states. */
static AleaStatus copy_component(const FormulaSolver *solver, uint32_t part, Builder *builder, Indices *choices,
                                 Context *ctx) {
  const Model *model = solver->model;
  const EndComponents *components = &solver->candidates->components;
  const uint32_t *members = partition_members(&components->parts, part);
  uint32_t size = partition_size(&components->parts, part), probability;
  FRACTION(uniform);
  TRY(builder_init(builder, MODEL_MDP, ctx));
  Model *copy = builder->model;
  TRY(space_new(&copy->space, ctx));
  TRY(space_add_column(copy->space, scalar_string("member"), SCALAR_INTEGER, 0, NONE, ctx));
  mpq_set_ui(uniform, 1, size);
  TRY(numbers_intern(&copy->numbers, uniform, &probability, ctx));
  for (uint32_t i = 0; i < size; i++, copy->space->count++) {
    solver->local[members[i]] = i;
    PUSH(copy->initial, (Transition){i, probability});
    PUSH(copy->space->bits, i);
  }
  for (uint32_t i = 0; i < size; i++) {
    EACH_CHOICE (choice, &model->rows, members[i]) {
      if (!bitset_has(&components->inner, choice)) continue;
      EACH_TRANSITION (t, &model->rows, choice) {
        TRY(numbers_intern(&copy->numbers, numbers_exact(&model->numbers, t->probability), &probability, ctx));
        TRY(builder_add(builder, solver->local[t->target], probability, ctx));
      }
      TRY(builder_end_choice(builder, ABSENT_ID, ctx));
      PUSH(*choices, choice);
    }
    TRY(builder_end_state(builder, ctx));
  }
  builder_finish(builder);
  return ALEA_OK;
}

/* Parity is an event, which counts only on runs that visit the highest priority again and again. */
static AleaStatus add_parity_form(const FormulaSolver *solver, Flows *flows, Context *ctx) {
  SCOPED(bitset_free) Bitset all = {0};
  uint32_t reward, constant, form;
  FRACTION(less_half);
  mpq_set_si(less_half, -1, 2);
  TRY(bitset_init(&all, flows->marks.size, true, ctx));
  if (solver->candidates->parity != PARITY_ANY) {
    bitset_add(&flows->accepting, 0);
    EACH_MEMBER (choice, &all)
      if (bitset_has(&solver->candidates->top_priority, flows->base_state.items[graph_owner(&flows->graph, choice)]))
        bitset_add(&flows->marks, choice);
  }
  TRY(flows_add_indicator(flows, &all, true, &reward, ctx));
  TRY(flows_add_summand(flows, (Summand){reward, NUMBER_ONE}, ctx));
  TRY(numbers_intern(&flows->numbers, less_half, &constant, ctx));
  return flows_add_form(flows, constant, RELATION_ABOVE, &form, ctx);
}

static AleaStatus make_flows(const FormulaSolver *solver, uint32_t part, Flows **made, Context *ctx) {
  const Averages *averages = solver->averages;
  SCOPED(builder_free) Builder builder = {0};
  OWNED Indices choices = {0};
  FRACTION(constant);
  uint32_t number, id;
  TRY(copy_component(solver, part, &builder, &choices, ctx));
  TRY(flows_new(builder.model, solver->model, made, ctx));
  Flows *flows = *made;
  SWAP(flows->base_choice, choices);
  for (uint32_t i = 0; i < model_size(flows->model); i++)
    PUSH(flows->base_state, partition_members(&solver->candidates->components.parts, part)[i]);
  for (size_t r = 0; r < averages->rewards.count; r++)
    TRY(flows_import_reward(flows, averages->rewards.items[r], &averages->numbers, &number, ctx));
  for (size_t i = 0; i < averages->conditions.count; i++) {
    AverageCondition condition = averages->conditions.items[i];
    if (condition.parity) {
      TRY(add_parity_form(solver, flows, ctx));
      continue;
    }
    TRY(numbers_from_integer(&flows->numbers, condition.is_negated ? -1 : 1, &id, ctx));
    TRY(flows_add_summand(flows, (Summand){condition.reward, id}, ctx));
    (condition.is_negated ? mpq_set : mpq_neg)(constant, numbers_exact(&averages->numbers, condition.threshold));
    TRY(numbers_intern(&flows->numbers, constant, &id, ctx));
    TRY(flows_add_form(flows, id, condition.is_strict ? RELATION_ABOVE : RELATION_AT_LEAST, &number, ctx));
  }
  return ALEA_OK;
}

/* One try at one clause. */
typedef struct {
  const FormulaSolver *solver;
  ComponentResult component; /* borrows the flows */
  Accuracy accuracy;
  Feasibility feasibility; /* the last one */
  VECTOR(ConvexCombination) mixes;
} Attempt;

static void attempt_free(Attempt *attempt) {
  flow_strategy_free(&attempt->component.flow_strategy);
  feasibility_free(&attempt->feasibility);
  for (size_t i = 0; i < attempt->mixes.count; i++) free(attempt->mixes.items[i].items);
  free(attempt->mixes.items);
}

/* Of the conditions on a limsup, it imposes `only` that one, or all for NONE. */
static AleaStatus decide(Attempt *attempt, uint32_t only, Context *ctx) {
  const Averages *averages = attempt->solver->averages;
  Feasibility *feasibility = &attempt->feasibility;
  feasibility_free(feasibility);
  feasibility->objective = NONE;
  for (uint32_t i = 0; i < partition_size(&averages->clauses, attempt->component.clause); i++) {
    uint32_t condition = partition_members(&averages->clauses, attempt->component.clause)[i];
    if (only == NONE || only == condition || !averages->conditions.items[condition].is_limsup)
      PUSH(feasibility->constraints, condition);
  }
  TRY(flows_decide(attempt->component.flows, feasibility, attempt->accuracy, &attempt->solver->options, ctx));
  if (!feasibility->is_feasible) return ALEA_OK;
  PUSH(attempt->mixes, (ConvexCombination){0});
  return combination_copy(&attempt->mixes.items[attempt->mixes.count - 1], &feasibility->combination, ctx);
}

/* One flow for all conditions may need no memory; failing that, each limsup gets a flow of its own. */
static AleaStatus try_clause(Attempt *attempt, Context *ctx) {
  const Averages *averages = attempt->solver->averages;
  const SolveOptions *options = &attempt->solver->options;
  Flows *flows = attempt->component.flows;
  Feasibility *feasibility = &attempt->feasibility;
  const uint32_t *conditions = partition_members(&averages->clauses, attempt->component.clause);
  uint32_t size = partition_size(&averages->clauses, attempt->component.clause), limsups = 0;
  SCOPED(bitset_free) Bitset whole = {0}, time_sharing = {0};
  for (uint32_t i = 0; i < size; i++) limsups += averages->conditions.items[conditions[i]].is_limsup;
  TRY(bitset_init(&whole, 1, true, ctx));
  TRY(bitset_copy(&time_sharing, &whole, ctx));
  TRY(decide(attempt, NONE, ctx));
  bool is_joint = feasibility->is_feasible;
  if (is_joint)
    TRY(combination_find_unbounded(flows, &(Recurrence){&feasibility->constraints, &whole, feasibility->accuracy, true},
                                   options, attempt->mixes.items, &time_sharing, ctx));
  for (uint32_t i = 0; !is_joint && limsups > 1 && i < size; i++) {
    if (!averages->conditions.items[conditions[i]].is_limsup) continue;
    TRY(decide(attempt, conditions[i], ctx));
    if (!feasibility->is_feasible) break;
    if (feasibility->accuracy > attempt->accuracy) attempt->accuracy = feasibility->accuracy;
  }
  if (!feasibility->is_feasible) return ALEA_OK;
  Realisation realisation = {attempt->mixes.items, (uint32_t)attempt->mixes.count, &time_sharing,
                             feasibility->accuracy};
  return flow_strategy_build(flows, &realisation, options, &attempt->component.flow_strategy, ctx);
}

static bool is_finite(const ComponentResult *component) {
  return component->clause != NONE && component->flow_strategy.strategy->kind != STRATEGY_TIME_SHARING;
}

/* Rounding a strategy's probabilities may cost it a condition that has no slack; fractions then mend that. */
static AleaStatus solve_clause(const FormulaSolver *solver, uint32_t clause, ComponentResult *component, Context *ctx) {
  bool holds = false;
  for (Accuracy accuracy = ACCURACY_BOUNDED; !holds && accuracy <= ACCURACY_EXACT; accuracy++) {
    SCOPED(attempt_free) Attempt attempt = {solver, {.clause = clause, .flows = component->flows}, accuracy};
    TRY(try_clause(&attempt, ctx));
    if (!attempt.feasibility.is_feasible) {
      PUSH(component->refutations, attempt.feasibility);
      attempt.feasibility = (Feasibility){0};
      return ALEA_OK;
    }
    TRY(component_meets_clause(solver->averages, &attempt.component, &holds, ctx));
    if (!holds || (component->clause != NONE && !is_finite(&attempt.component))) continue;
    component->clause = clause;
    SWAP(component->flow_strategy, attempt.component.flow_strategy);
  }
  return holds ? ALEA_OK : FAIL(ALEA_LIMIT, "no strategy was found for a clause that can be met");
}

static AleaStatus solve_component(const FormulaSolver *solver, uint32_t part, ComponentResult *component,
                                  Context *ctx) {
  ParityCondition parity = solver->candidates->parity;
  uint32_t typical = averages_typical_choice(solver->averages, solver->candidates, &solver->model->rows, part);
  if (typical != NONE) {
    component->clause = averages_clause_at(solver->averages, parity, typical);
    return context_tick(ctx, solver->averages->clauses.members.count);
  }
  TRY(make_flows(solver, part, &component->flows, ctx));
  for (uint32_t clause = 0; clause < partition_count(&solver->averages->clauses) && !is_finite(component); clause++) {
    if (averages_parity_of(solver->averages, clause) == parity)
      TRY(solve_clause(solver, clause, component, ctx));
    else
      PUSH(component->refutations, (Feasibility){0});
  }
  return ALEA_OK;
}

static bool needs_unbounded_memory(const ComponentResult *component) {
  return component->clause != NONE && component->flows && !is_finite(component);
}

static void leave(ComponentResult *component) {
  component->is_left = true;
  component->clause = NONE;
  flow_strategy_free(&component->flow_strategy);
}

#define EACH_CANDIDATE(candidates, part, averages)                                                                     \
  for (Candidates *candidates = (averages)->candidates; candidates < (averages)->candidates + PARITY_CONDITIONS;       \
       candidates++)                                                                                                   \
    for (uint32_t part = 0; part < partition_count(&candidates->components.parts); part++)

/* A run can get anywhere within a maximal end component, so one candidate there that wins is enough. */
static AleaStatus solve_candidates(FormulaSolver *solver, Context *ctx) {
  Averages *averages = solver->averages;
  const EndComponents *maximal = &averages->candidates[PARITY_ANY].components;
  OWNED ComponentResult **winners = NULL;
  for (ParityCondition parity = 0; parity < PARITY_CONDITIONS; parity++) {
    Candidates *candidates = &averages->candidates[parity];
    TRY(averages_find_candidates(averages, solver->graph, solver->model, parity, candidates, ctx));
    while (candidates->results.count < partition_count(&candidates->components.parts))
      PUSH(candidates->results, (ComponentResult){NONE});
  }
  NEW(winners, partition_count(&maximal->parts));
  EACH_CANDIDATE (candidates, part, averages) {
    ComponentResult *component = &candidates->results.items[part];
    ComponentResult **winner = &winners[mec_of(maximal, partition_members(&candidates->components.parts, part)[0])];
    solver->candidates = candidates;
    if (!*winner || needs_unbounded_memory(*winner)) TRY(solve_component(solver, part, component, ctx));
    bool is_better = component->clause != NONE && !(*winner && needs_unbounded_memory(component));
    if (*winner) leave(is_better ? *winner : component);
    if (is_better) *winner = component;
  }
  return ALEA_OK;
}

/* Finite memory is enough if every component that needs more leads almost surely (Prob1E) to those that do not. */
static AleaStatus avoid_unbounded_memory(Averages *averages, const Model *model, Context *ctx) {
  SCOPED(bitset_free) Bitset unbounded = {0}, sure = {0}, choices = {0};
  SCOPED(graph_free) Graph graph = {0};
  TRY(bitset_init(&unbounded, model_size(model), false, ctx));
  TRY(bitset_init(&sure, model_size(model), false, ctx));
  EACH_CANDIDATE (candidates, part, averages) {
    const ComponentResult *component = &candidates->results.items[part];
    if (component->clause != NONE)
      partition_add_members(&candidates->components.parts, part,
                            needs_unbounded_memory(component) ? &unbounded : &sure);
  }
  if (bitset_is_empty(&unbounded)) return ALEA_OK;
  TRY(choices_outside(&model->rows, &sure, &choices, ctx));
  TRY(graph_init(&graph, &model->rows, &choices, ctx));
  TRY(almost_sure_some(&graph, &choices, &sure, ctx));
  bitset_subtract(&unbounded, &sure);
  if (!bitset_is_empty(&unbounded)) return ALEA_OK;
  EACH_CANDIDATE (candidates, part, averages)
    if (needs_unbounded_memory(&candidates->results.items[part])) leave(&candidates->results.items[part]);
  return ALEA_OK;
}

/* Where all steps earn the same, any choice inside the component will do; if parity matters, an attractor strategy
 * leads to the highest priority. */
static AleaStatus choose_inside_components(const FormulaSolver *solver, Context *ctx) {
  Averages *averages = solver->averages;
  for (const Candidates *own = averages->candidates; own < averages->candidates + PARITY_CONDITIONS; own++) {
    SCOPED(bitset_free) Bitset staying = {0};
    TRY(bitset_copy(&staying, &own->components.inner, ctx));
    EACH_MEMBER (choice, &staying) {
      uint32_t state = graph_owner(solver->graph, choice), *chosen = &averages->reachability->strategy->choice[state];
      if (averages_winning_at(averages, state) != own)
        bitset_remove(&staying, choice);
      else if (!bitset_has(&own->components.inner, *chosen))
        *chosen = choice;
    }
    if (own->top_priority.words)
      TRY(attractor_strategy(solver->graph, &solver->model->numbers, &staying, &own->top_priority,
                             averages->reachability->strategy->choice, ctx));
  }
  return ALEA_OK;
}

/* `first_schedule` is by state. */
static AleaStatus add_moves(const FormulaSolver *solver, uint32_t state, const uint32_t *first_schedule, Moves *moves,
                            Strategy *strategy, Context *ctx) {
  const Averages *averages = solver->averages;
  const Candidates *winning = averages_winning_at(averages, state);
  const ComponentResult *component = winning ? &winning->results.items[mec_of(&winning->components, state)] : NULL;
  const Schedule *schedule = NULL;
  FRACTION(scratch);
  if (component && component->flows) {
    const Strategy *inner = component->flow_strategy.strategy;
    TRY(strategy_listed_moves(inner, solver->local[state], 0, moves, &schedule, ctx));
    for (const Move *move = moves->items; move < moves->items + moves->count; move++)
      TRY(table_add_move(strategy,
                         (Move){component->flows->base_choice.items[move->choice], .stops_clock = move->stops_clock},
                         strategy_move_weight(inner, move, moves->count, scratch), ctx));
  } else {
    TRY(table_add_move(strategy, (Move){averages->reachability->strategy->choice[state]},
                       numbers_exact(&averages->numbers, NUMBER_ONE), ctx));
  }
  return table_end_position(strategy, schedule ? first_schedule[state] : NONE, ctx);
}

static AleaStatus join_strategies(const FormulaSolver *solver, Strategy **strategy, Context *ctx) {
  OWNED uint32_t *first_schedule = NULL;
  OWNED Moves moves = {0};
  NEW(first_schedule, model_size(solver->model));
  TRY(choose_inside_components(solver, ctx));
  TRY(table_start(solver->model, strategy, ctx));
  EACH_CANDIDATE (candidates, part, solver->averages) {
    const ComponentResult *component = &candidates->results.items[part];
    if (!component->flow_strategy.strategy) continue;
    for (uint32_t i = 0; i < component->flows->base_state.count; i++) {
      solver->local[component->flows->base_state.items[i]] = i;
      first_schedule[component->flows->base_state.items[i]] = (uint32_t)(*strategy)->table.schedules.count;
    }
    TRY(table_copy_schedules(*strategy, component->flow_strategy.strategy, ctx));
  }
  for (uint32_t state = 0, position; state < model_size(solver->model); state++) {
    TRY(table_add_position(*strategy, (TablePosition){state, 0}, &position, ctx));
    TRY(add_moves(solver, state, first_schedule, &moves, *strategy, ctx));
  }
  return table_finish(*strategy, 1, true, ctx);
}

static AleaStatus explain(Result *result, Context *ctx) {
  Averages *averages = result->witness.averages;
  const Partition *maximal = &averages->candidates[PARITY_ANY].components.parts;
  SCOPED(bitset_free) Bitset won = {0}, stayed = {0};
  TRY(bitset_init(&won, partition_count(maximal), false, ctx));
  TRY(bitset_copy(&stayed, &won, ctx));
  EACH_CANDIDATE (candidates, part, averages) {
    const ComponentResult *component = &candidates->results.items[part];
    uint32_t around =
        mec_of(&averages->candidates[PARITY_ANY].components, partition_members(&candidates->components.parts, part)[0]);
    if (component->clause != NONE || component->is_left) bitset_add(&won, around);
    if (component->clause != NONE) bitset_add(&stayed, around);
    if (!component->flows) continue;
    result->stats.policies += component->flows->stats.policies;
    result->stats.pivots += component->flows->stats.pivots;
  }
  uint32_t met = bitset_count(&won), left = met - bitset_count(&stayed);
  OWNED Text later = result->steps;
  result->steps = (Text){0};
  TRY(result_add_step(result, ctx, "The %s is a disjunction of %s.",
                      result->question.maximise ? "formula" : "formula's negation",
                      phrase_count(partition_count(&averages->clauses), "clause").text));
  TRY(result_add_step(result, ctx, "In %u of %s, flows meet a clause; elsewhere, prices on its conditions rule it out.",
                      met, phrase_count(partition_count(maximal), "maximal end component").text));
  if (left)
    TRY(result_add_step(result, ctx, "Staying would take unbounded memory in %s; runs go on from there to the others.",
                        phrase_count(left, "component").text));
  if (result->strategy->kind == STRATEGY_TIME_SHARING)
    TRY(result_add_step(result, ctx, "In %s, no one recurrent class does; the strategy needs unbounded memory there.",
                        phrase_count(result->strategy->table.schedules.count, "component").text));
  return text_append(&result->steps, ctx, "%.*s", (int)later.count, later.count ? later.items : "");
}

AleaStatus solve_average_formula(Result *result, const Query *query, const SolveOptions *options, Context *ctx) {
  double start = clock_seconds();
  result->witness.kind = WITNESS_AVERAGE_FORMULA;
  SWAP(result->witness.averages, *query->formula);
  Averages *averages = result->witness.averages;
  TRY(result_new(query->model, query->maximise ? OBJECTIVE_REACH : OBJECTIVE_SAFETY, query->maximise,
                 &averages->reachability, ctx));
  Question *question = &averages->reachability->question;
  SCOPED(graph_free) Graph graph = {0};
  OWNED uint32_t *local = NULL;
  NEW(local, model_size(question->model));
  FormulaSolver solver = {averages, question->model, {METHOD_POLICY_ITERATION, 1e-6}, local, .graph = &graph};
  result_narrow_bounds(result, (Interval){0, 1});
  TRY(graph_init(&graph, &question->model->rows, NULL, ctx));
  TRY(solve_candidates(&solver, ctx));
  TRY(avoid_unbounded_memory(averages, question->model, ctx));
  for (uint32_t state = 0; state < model_size(question->model); state++)
    if (averages_winning_at(averages, state)) bitset_add(&question->stop, state);
  if (question->maximise) TRY(question_pay_in(question, &question->stop, ctx));
  AleaStatus status = solve(averages->reachability, options, ctx);
  result_narrow_bounds(result, averages->reachability->reached);
  TRY(status);
  TRY(result_adopt(result, averages->reachability, ctx));
  TRY(join_strategies(&solver, &result->strategy, ctx));
  TRY(explain(result, ctx));
  result->stats.seconds = clock_seconds() - start;
  return ALEA_OK;
}
