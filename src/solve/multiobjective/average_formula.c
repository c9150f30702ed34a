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
  Candidates *candidates; /* those that are being judged */
  const Graph *graph;
} Judge;

/* Runs start anywhere in it, so that a plan covers all its states. */
static AleaStatus copy_component(const Judge *judge, uint32_t part, Builder *builder, Indices *choices, Context *ctx) {
  const Model *model = judge->model;
  const EndComponents *components = &judge->candidates->components;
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
    judge->local[members[i]] = i;
    PUSH(copy->initial, (Transition){i, probability});
    PUSH(copy->space->bits, i);
  }
  for (uint32_t i = 0; i < size; i++) {
    EACH_CHOICE (choice, &model->rows, members[i]) {
      if (!bitset_has(&components->inner, choice)) continue;
      EACH_TRANSITION (t, &model->rows, choice) {
        TRY(numbers_intern(&copy->numbers, numbers_exact(&model->numbers, t->probability), &probability, ctx));
        TRY(builder_add(builder, judge->local[t->target], probability, ctx));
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
static AleaStatus add_parity_form(const Judge *judge, Flows *flows, Context *ctx) {
  SCOPED(bitset_free) Bitset all = {0};
  uint32_t measure, constant, form;
  FRACTION(less_half);
  mpq_set_si(less_half, -1, 2);
  TRY(bitset_init(&all, flows->marks.size, true, ctx));
  if (judge->candidates->parity != PARITY_ANY) {
    bitset_add(&flows->accepting, 0);
    EACH_MEMBER (choice, &all)
      if (bitset_has(&judge->candidates->tops, flows->base_state.items[graph_owner(&flows->graph, choice)]))
        bitset_add(&flows->marks, choice);
  }
  TRY(flows_add_indicator(flows, &all, true, &measure, ctx));
  TRY(flows_add_summand(flows, (Summand){measure, NUMBER_ONE}, ctx));
  TRY(numbers_intern(&flows->numbers, less_half, &constant, ctx));
  return flows_add_form(flows, constant, RELATION_ABOVE, &form, ctx);
}

static AleaStatus make_flows(const Judge *judge, uint32_t part, Flows **made, Context *ctx) {
  const Averages *averages = judge->averages;
  SCOPED(builder_free) Builder builder = {0};
  OWNED Indices choices = {0};
  FRACTION(constant);
  uint32_t number, id;
  TRY(copy_component(judge, part, &builder, &choices, ctx));
  TRY(flows_new(builder.model, judge->model, made, ctx));
  Flows *flows = *made;
  SWAP(flows->base_choice, choices);
  for (uint32_t i = 0; i < model_size(flows->model); i++)
    PUSH(flows->base_state, partition_members(&judge->candidates->components.parts, part)[i]);
  for (size_t r = 0; r < averages->rewards.count; r++)
    TRY(flows_import_measure(flows, averages->rewards.items[r], &averages->numbers, &number, ctx));
  for (size_t i = 0; i < averages->conditions.count; i++) {
    AverageCondition condition = averages->conditions.items[i];
    if (condition.parity) {
      TRY(add_parity_form(judge, flows, ctx));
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
  const Judge *judge;
  Judgement judgement; /* borrows the flows */
  Accuracy accuracy;
  Ruling ruling; /* the last one */
  VECTOR(Blend) mixes;
} Attempt;

static void attempt_free(Attempt *attempt) {
  plan_free(&attempt->judgement.plan);
  ruling_free(&attempt->ruling);
  for (size_t i = 0; i < attempt->mixes.count; i++) free(attempt->mixes.items[i].items);
  free(attempt->mixes.items);
}

/* Of the conditions on a limsup, it demands `only` that one, or all for NONE. */
static AleaStatus decide(Attempt *attempt, uint32_t only, Context *ctx) {
  const Averages *averages = attempt->judge->averages;
  Ruling *ruling = &attempt->ruling;
  ruling_free(ruling);
  ruling->objective = NONE;
  for (uint32_t i = 0; i < partition_size(&averages->clauses, attempt->judgement.clause); i++) {
    uint32_t condition = partition_members(&averages->clauses, attempt->judgement.clause)[i];
    if (only == NONE || only == condition || !averages->conditions.items[condition].at_times)
      PUSH(ruling->demands, condition);
  }
  TRY(flows_decide(attempt->judgement.flows, ruling, attempt->accuracy, &attempt->judge->options, ctx));
  if (!ruling->is_feasible) return ALEA_OK;
  PUSH(attempt->mixes, (Blend){0});
  return blend_copy(&attempt->mixes.items[attempt->mixes.count - 1], &ruling->blend, ctx);
}

/* One flow for all conditions may need no memory; failing that, each limsup gets a flow of its own. */
static AleaStatus try_clause(Attempt *attempt, Context *ctx) {
  const Averages *averages = attempt->judge->averages;
  const SolveOptions *options = &attempt->judge->options;
  Flows *flows = attempt->judgement.flows;
  Ruling *ruling = &attempt->ruling;
  const uint32_t *conditions = partition_members(&averages->clauses, attempt->judgement.clause);
  uint32_t size = partition_size(&averages->clauses, attempt->judgement.clause), at_times = 0;
  SCOPED(bitset_free) Bitset whole = {0}, time_sharing = {0};
  for (uint32_t i = 0; i < size; i++) at_times += averages->conditions.items[conditions[i]].at_times;
  TRY(bitset_init(&whole, 1, true, ctx));
  TRY(bitset_copy(&time_sharing, &whole, ctx));
  TRY(decide(attempt, NONE, ctx));
  bool is_joint = ruling->is_feasible;
  if (is_joint)
    TRY(blend_find_flaws(flows, &(Recurrence){&ruling->demands, &whole, ruling->accuracy, true}, options,
                         attempt->mixes.items, &time_sharing, ctx));
  for (uint32_t i = 0; !is_joint && at_times > 1 && i < size; i++) {
    if (!averages->conditions.items[conditions[i]].at_times) continue;
    TRY(decide(attempt, conditions[i], ctx));
    if (!ruling->is_feasible) break;
    if (ruling->accuracy > attempt->accuracy) attempt->accuracy = ruling->accuracy;
  }
  if (!ruling->is_feasible) return ALEA_OK;
  Realisation realisation = {attempt->mixes.items, (uint32_t)attempt->mixes.count, &time_sharing, ruling->accuracy};
  return plan_realise(flows, &realisation, options, &attempt->judgement.plan, ctx);
}

static bool is_finite(const Judgement *judgement) {
  return judgement->clause != NONE && judgement->plan.strategy->kind != STRATEGY_TIME_SHARING;
}

/* Rounding a strategy's probabilities may cost it a condition that has no slack; fractions then mend that. */
static AleaStatus judge_clause(const Judge *judge, uint32_t clause, Judgement *judgement, Context *ctx) {
  bool holds = false;
  for (Accuracy accuracy = ACCURACY_BOUNDED; !holds && accuracy <= ACCURACY_EXACT; accuracy++) {
    SCOPED(attempt_free) Attempt attempt = {judge, {.clause = clause, .flows = judgement->flows}, accuracy};
    TRY(try_clause(&attempt, ctx));
    if (!attempt.ruling.is_feasible) {
      PUSH(judgement->refutations, attempt.ruling);
      attempt.ruling = (Ruling){0};
      return ALEA_OK;
    }
    TRY(judgement_holds(judge->averages, &attempt.judgement, &holds, ctx));
    if (!holds || (judgement->clause != NONE && !is_finite(&attempt.judgement))) continue;
    judgement->clause = clause;
    SWAP(judgement->plan, attempt.judgement.plan);
  }
  return holds ? ALEA_OK : FAIL(ALEA_LIMIT, "no strategy was found for a clause that can be met");
}

static AleaStatus judge_component(const Judge *judge, uint32_t part, Judgement *judgement, Context *ctx) {
  ParityDemand parity = judge->candidates->parity;
  uint32_t typical = averages_typical_choice(judge->averages, judge->candidates, &judge->model->rows, part);
  if (typical != NONE) {
    judgement->clause = averages_clause_at(judge->averages, parity, typical);
    return context_tick(ctx, judge->averages->clauses.members.count);
  }
  TRY(make_flows(judge, part, &judgement->flows, ctx));
  for (uint32_t clause = 0; clause < partition_count(&judge->averages->clauses) && !is_finite(judgement); clause++) {
    if (averages_parity_of(judge->averages, clause) == parity)
      TRY(judge_clause(judge, clause, judgement, ctx));
    else
      PUSH(judgement->refutations, (Ruling){0});
  }
  return ALEA_OK;
}

static bool needs_clock(const Judgement *judgement) {
  return judgement->clause != NONE && judgement->flows && !is_finite(judgement);
}

static void leave(Judgement *judgement) {
  judgement->is_left = true;
  judgement->clause = NONE;
  plan_free(&judgement->plan);
}

#define EACH_CANDIDATE(candidates, part, averages)                                                                     \
  for (Candidates *candidates = (averages)->candidates; candidates < (averages)->candidates + PARITY_DEMANDS;          \
       candidates++)                                                                                                   \
    for (uint32_t part = 0; part < partition_count(&candidates->components.parts); part++)

/* A run can get anywhere within a maximal end component, so one candidate there that wins is enough. */
static AleaStatus judge_candidates(Judge *judge, Context *ctx) {
  Averages *averages = judge->averages;
  const EndComponents *maximal = &averages->candidates[PARITY_ANY].components;
  OWNED Judgement **winners = NULL;
  for (ParityDemand parity = 0; parity < PARITY_DEMANDS; parity++) {
    Candidates *candidates = &averages->candidates[parity];
    TRY(averages_find_candidates(averages, judge->graph, judge->model, parity, candidates, ctx));
    while (candidates->judgements.count < partition_count(&candidates->components.parts))
      PUSH(candidates->judgements, (Judgement){NONE});
  }
  NEW(winners, partition_count(&maximal->parts));
  EACH_CANDIDATE(candidates, part, averages) {
    Judgement *judgement = &candidates->judgements.items[part];
    Judgement **winner = &winners[mec_of(maximal, partition_members(&candidates->components.parts, part)[0])];
    judge->candidates = candidates;
    if (!*winner || needs_clock(*winner)) TRY(judge_component(judge, part, judgement, ctx));
    bool is_better = judgement->clause != NONE && !(*winner && needs_clock(judgement));
    if (*winner) leave(is_better ? *winner : judgement);
    if (is_better) *winner = judgement;
  }
  return ALEA_OK;
}

/* No clock is needed if every component that has one leads almost surely to those that win without. */
static AleaStatus leave_clocks(Averages *averages, const Model *model, Context *ctx) {
  SCOPED(bitset_free) Bitset clocked = {0}, sure = {0}, choices = {0};
  SCOPED(graph_free) Graph graph = {0};
  TRY(bitset_init(&clocked, model_size(model), false, ctx));
  TRY(bitset_init(&sure, model_size(model), false, ctx));
  EACH_CANDIDATE(candidates, part, averages) {
    const Judgement *judgement = &candidates->judgements.items[part];
    if (judgement->clause != NONE)
      partition_add_members(&candidates->components.parts, part, needs_clock(judgement) ? &clocked : &sure);
  }
  if (bitset_is_empty(&clocked)) return ALEA_OK;
  TRY(choices_outside(&model->rows, &sure, &choices, ctx));
  TRY(graph_init(&graph, &model->rows, &choices, ctx));
  TRY(almost_sure_some(&graph, &choices, &sure, ctx));
  bitset_subtract(&clocked, &sure);
  if (!bitset_is_empty(&clocked)) return ALEA_OK;
  EACH_CANDIDATE(candidates, part, averages)
  if (needs_clock(&candidates->judgements.items[part])) leave(&candidates->judgements.items[part]);
  return ALEA_OK;
}

/* Where all steps earn the same, any choice that stays will do, if it heads for the highest priority that matters. */
static AleaStatus choose_stays(const Judge *judge, Context *ctx) {
  Averages *averages = judge->averages;
  for (const Candidates *own = averages->candidates; own < averages->candidates + PARITY_DEMANDS; own++) {
    SCOPED(bitset_free) Bitset staying = {0};
    TRY(bitset_copy(&staying, &own->components.inner, ctx));
    EACH_MEMBER (choice, &staying) {
      uint32_t state = graph_owner(judge->graph, choice), *chosen = &averages->approach->strategy->choice[state];
      if (averages_staying_at(averages, state) != own)
        bitset_remove(&staying, choice);
      else if (!bitset_has(&own->components.inner, *chosen))
        *chosen = choice;
    }
    if (own->tops.words)
      TRY(attractor_strategy(judge->graph, &judge->model->numbers, &staying, &own->tops,
                             averages->approach->strategy->choice, ctx));
  }
  return ALEA_OK;
}

/* `first_rota` is by state. */
static AleaStatus add_moves(const Judge *judge, uint32_t state, const uint32_t *first_schedule, Moves *moves,
                            Strategy *strategy, Context *ctx) {
  const Averages *averages = judge->averages;
  const Candidates *stays = averages_staying_at(averages, state);
  const Judgement *judgement = stays ? &stays->judgements.items[mec_of(&stays->components, state)] : NULL;
  const Schedule *schedule = NULL;
  FRACTION(scratch);
  if (judgement && judgement->flows) {
    const Strategy *inner = judgement->plan.strategy;
    TRY(strategy_listed_moves(inner, judge->local[state], 0, moves, &schedule, ctx));
    for (const Move *move = moves->items; move < moves->items + moves->count; move++)
      TRY(table_add_move(strategy,
                         (Move){judgement->flows->base_choice.items[move->choice], .stops_clock = move->stops_clock},
                         strategy_move_weight(inner, move, moves->count, scratch), ctx));
  } else {
    TRY(table_add_move(strategy, (Move){averages->approach->strategy->choice[state]},
                       numbers_exact(&averages->numbers, NUMBER_ONE), ctx));
  }
  return table_end_position(strategy, schedule ? first_schedule[state] : NONE, ctx);
}

static AleaStatus join_strategies(const Judge *judge, Strategy **strategy, Context *ctx) {
  OWNED uint32_t *first_schedule = NULL;
  OWNED Moves moves = {0};
  NEW(first_schedule, model_size(judge->model));
  TRY(choose_stays(judge, ctx));
  TRY(table_start(judge->model, strategy, ctx));
  EACH_CANDIDATE(candidates, part, judge->averages) {
    const Judgement *judgement = &candidates->judgements.items[part];
    if (!judgement->plan.strategy) continue;
    for (uint32_t i = 0; i < judgement->flows->base_state.count; i++) {
      judge->local[judgement->flows->base_state.items[i]] = i;
      first_schedule[judgement->flows->base_state.items[i]] = (uint32_t)(*strategy)->table.schedules.count;
    }
    TRY(table_copy_schedules(*strategy, judgement->plan.strategy, ctx));
  }
  for (uint32_t state = 0, position; state < model_size(judge->model); state++) {
    TRY(table_add_position(*strategy, (TablePosition){state, 0}, &position, ctx));
    TRY(add_moves(judge, state, first_schedule, &moves, *strategy, ctx));
  }
  return table_finish(*strategy, 1, true, ctx);
}

static AleaStatus tell(Result *result, Context *ctx) {
  Averages *averages = result->witness.averages;
  const Partition *maximal = &averages->candidates[PARITY_ANY].components.parts;
  SCOPED(bitset_free) Bitset won = {0}, stayed = {0};
  TRY(bitset_init(&won, partition_count(maximal), false, ctx));
  TRY(bitset_copy(&stayed, &won, ctx));
  EACH_CANDIDATE(candidates, part, averages) {
    const Judgement *judgement = &candidates->judgements.items[part];
    uint32_t around =
        mec_of(&averages->candidates[PARITY_ANY].components, partition_members(&candidates->components.parts, part)[0]);
    if (judgement->clause != NONE || judgement->is_left) bitset_add(&won, around);
    if (judgement->clause != NONE) bitset_add(&stayed, around);
    if (!judgement->flows) continue;
    result->stats.policies += judgement->flows->stats.policies;
    result->stats.pivots += judgement->flows->stats.pivots;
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
                 &averages->approach, ctx));
  Question *question = &averages->approach->question;
  SCOPED(graph_free) Graph graph = {0};
  OWNED uint32_t *local = NULL;
  NEW(local, model_size(question->model));
  Judge judge = {averages, question->model, {METHOD_POLICY_ITERATION, 1e-6}, local, .graph = &graph};
  result_narrow_bounds(result, (Interval){0, 1});
  TRY(graph_init(&graph, &question->model->rows, NULL, ctx));
  TRY(judge_candidates(&judge, ctx));
  TRY(leave_clocks(averages, question->model, ctx));
  for (uint32_t state = 0; state < model_size(question->model); state++)
    if (averages_staying_at(averages, state)) bitset_add(&question->stop, state);
  if (question->maximise) TRY(question_pay_in(question, &question->stop, ctx));
  AleaStatus status = solve(averages->approach, options, ctx);
  result_narrow_bounds(result, averages->approach->reached);
  TRY(status);
  TRY(result_adopt(result, averages->approach, ctx));
  TRY(join_strategies(&judge, &result->strategy, ctx));
  TRY(tell(result, ctx));
  result->stats.seconds = clock_seconds() - start;
  return ALEA_OK;
}
