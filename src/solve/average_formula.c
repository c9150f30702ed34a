#include "solve/average_formula.h"

#include "graph/almost_sure.h"
#include "model/builder.h"
#include "solve/generation.h"
#include "solve/realise.h"
#include "solve/recurrence.h"
#include "solve/solve.h"
#include "strategy/table.h"

typedef struct {
  Averages *averages;
  Model *model;
  SolveOptions options;
  uint32_t *local; /* by state: its number in its component */
} Judge;

/* Runs start anywhere in it, so that a plan covers all its states. */
static AleaStatus copy_component(const Judge *judge, uint32_t part, Builder *builder, Indices *choices, Context *ctx) {
  const Model *model = judge->model;
  const EndComponents *components = &judge->averages->components;
  const uint32_t *members = partition_members(&components->parts, part);
  uint32_t size = partition_size(&components->parts, part), probability;
  FRACTION(uniform);
  TRY(builder_init(builder, MODEL_MDP, ctx));
  Model *copy = builder->model;
  TRY(space_new(&copy->space, ctx));
  TRY(space_add_column(copy->space, atom_string("member"), ATOM_INTEGER, 0, NONE, ctx));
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
    PUSH(flows->base_state, partition_members(&averages->components.parts, part)[i]);
  for (size_t r = 0; r < averages->rewards.count; r++)
    TRY(flows_import_measure(flows, averages->rewards.items[r], &averages->numbers, &number, ctx));
  for (size_t i = 0; i < averages->conditions.count; i++) {
    AverageCondition condition = averages->conditions.items[i];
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
  SCOPED(bitset_free) Bitset whole = {0}, rotating = {0};
  for (uint32_t i = 0; i < size; i++) at_times += averages->conditions.items[conditions[i]].at_times;
  TRY(bitset_init(&whole, 1, true, ctx));
  TRY(bitset_copy(&rotating, &whole, ctx));
  TRY(decide(attempt, NONE, ctx));
  bool is_joint = ruling->is_feasible;
  if (is_joint)
    TRY(blend_find_flaws(flows, &(Recurrence){&ruling->demands, &whole, ruling->accuracy, true}, options,
                         attempt->mixes.items, &rotating, ctx));
  for (uint32_t i = 0; !is_joint && at_times > 1 && i < size; i++) {
    if (!averages->conditions.items[conditions[i]].at_times) continue;
    TRY(decide(attempt, conditions[i], ctx));
    if (!ruling->is_feasible) break;
    if (ruling->accuracy > attempt->accuracy) attempt->accuracy = ruling->accuracy;
  }
  if (!ruling->is_feasible) return ALEA_OK;
  Realisation realisation = {attempt->mixes.items, (uint32_t)attempt->mixes.count, &rotating, ruling->accuracy};
  return plan_realise(flows, &realisation, options, &attempt->judgement.plan, ctx);
}

static bool is_finite(const Judgement *judgement) {
  return judgement->clause != NONE && judgement->plan.strategy->kind != STRATEGY_ROTATING;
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
  uint32_t typical = averages_typical_choice(judge->averages, &judge->model->rows, part);
  if (typical != NONE) {
    judgement->clause = averages_clause_at(judge->averages, typical);
    return context_tick(ctx, judge->averages->clauses.members.count);
  }
  TRY(make_flows(judge, part, &judgement->flows, ctx));
  for (uint32_t clause = 0; clause < partition_count(&judge->averages->clauses) && !is_finite(judgement); clause++)
    TRY(judge_clause(judge, clause, judgement, ctx));
  return ALEA_OK;
}

static bool needs_clock(const Judgement *judgement) {
  return judgement->clause != NONE && judgement->flows && !is_finite(judgement);
}

static void add_members(const Partition *parts, uint32_t part, Bitset *states) {
  for (uint32_t i = 0; i < partition_size(parts, part); i++) bitset_add(states, partition_members(parts, part)[i]);
}

/* No clock is needed if every component that has one leads almost surely to those that win without. */
static AleaStatus leave_clocks(Averages *averages, const Model *model, Context *ctx) {
  const Partition *parts = &averages->components.parts;
  SCOPED(bitset_free) Bitset clocked = {0}, sure = {0}, choices = {0};
  SCOPED(graph_free) Graph graph = {0};
  TRY(bitset_init(&clocked, model_size(model), false, ctx));
  TRY(bitset_init(&sure, model_size(model), false, ctx));
  for (uint32_t part = 0; part < partition_count(parts); part++) {
    const Judgement *judgement = &averages->judgements.items[part];
    if (judgement->clause != NONE) add_members(parts, part, needs_clock(judgement) ? &clocked : &sure);
  }
  if (bitset_is_empty(&clocked)) return ALEA_OK;
  TRY(choices_outside(&model->rows, &sure, &choices, ctx));
  TRY(graph_init(&graph, &model->rows, &choices, ctx));
  TRY(almost_sure_some(&graph, &choices, &sure, ctx));
  bitset_subtract(&clocked, &sure);
  if (!bitset_is_empty(&clocked)) return ALEA_OK;
  EACH_ITEM (judgement, averages->judgements) {
    if (!needs_clock(judgement)) continue;
    judgement->is_left = true;
    judgement->clause = NONE;
    plan_free(&judgement->plan);
  }
  return ALEA_OK;
}

static AleaStatus add_moves(const Judge *judge, uint32_t state, const uint32_t *first_rota, Moves *moves,
                            Strategy *strategy, Context *ctx) {
  const Averages *averages = judge->averages;
  uint32_t part = mec_of(&averages->components, state), choice = averages->approach->choice[state];
  const Judgement *judgement = part == NONE ? NULL : &averages->judgements.items[part];
  bool stays = judgement && judgement->clause != NONE;
  const Rota *rota = NULL;
  FRACTION(scratch);
  if (stays && judgement->flows) {
    const Strategy *inner = judgement->plan.strategy;
    TRY(strategy_listed_moves(inner, judge->local[state], 0, moves, &rota, ctx));
    for (const Move *move = moves->items; move < moves->items + moves->count; move++)
      TRY(table_add_move(strategy, (Move){judgement->flows->base_choice.items[move->choice]},
                         strategy_move_weight(inner, move, moves->count, scratch), ctx));
  } else {
    EACH_CHOICE (inner, &judge->model->rows, state)
      if (stays && !bitset_has(&averages->components.inner, choice)) choice = inner;
    TRY(table_add_move(strategy, (Move){choice}, numbers_exact(&averages->numbers, NUMBER_ONE), ctx));
  }
  return table_end_position(strategy, rota ? first_rota[part] : NONE, ctx);
}

static AleaStatus join_strategies(const Judge *judge, Strategy **strategy, Context *ctx) {
  const Averages *averages = judge->averages;
  OWNED uint32_t *first_rota = NULL;
  OWNED Moves moves = {0};
  NEW(first_rota, averages->judgements.count);
  TRY(table_start(judge->model, strategy, ctx));
  for (size_t part = 0; part < averages->judgements.count; part++) {
    const Strategy *inner = averages->judgements.items[part].plan.strategy;
    first_rota[part] = (uint32_t)(*strategy)->table.rotas.count;
    if (inner) TRY(table_copy_rotas(*strategy, inner, ctx));
  }
  for (uint32_t state = 0, position; state < model_size(judge->model); state++) {
    TRY(table_add_position(*strategy, (TablePosition){state, 0}, &position, ctx));
    TRY(add_moves(judge, state, first_rota, &moves, *strategy, ctx));
  }
  return table_finish(*strategy, 1, true, ctx);
}

static AleaStatus tell(Result *result, Context *ctx) {
  const Averages *averages = result->averages;
  uint32_t met = 0, left = 0;
  for (size_t part = 0; part < averages->judgements.count; part++) {
    const Judgement *judgement = &averages->judgements.items[part];
    met += judgement->clause != NONE || judgement->is_left;
    left += judgement->is_left;
    if (!judgement->flows) continue;
    result->stats.policies += judgement->flows->stats.policies;
    result->stats.pivots += judgement->flows->stats.pivots;
  }
  OWNED Text later = result->steps;
  result->steps = (Text){0};
  TRY(result_add_step(result, ctx, "The %s is a disjunction of %s.",
                      result->question.maximise ? "formula" : "formula's negation",
                      phrase_count(partition_count(&averages->clauses), "clause").text));
  TRY(result_add_step(result, ctx, "In %u of %s, flows meet a clause; elsewhere, prices on its conditions rule it out.",
                      met, phrase_count(averages->judgements.count, "maximal end component").text));
  if (left)
    TRY(result_add_step(result, ctx, "Staying would take unbounded memory in %s; runs go on from there to the others.",
                        phrase_count(left, "component").text));
  if (result->strategy->kind == STRATEGY_ROTATING)
    TRY(result_add_step(result, ctx, "In %s, no one recurrent class does; the strategy needs unbounded memory there.",
                        phrase_count(result->strategy->table.rotas.count, "component").text));
  return text_append(&result->steps, ctx, "%.*s", (int)later.count, later.count ? later.items : "");
}

AleaStatus solve_average_formula(Result *result, const SolveOptions *options, Context *ctx) {
  double start = clock_seconds();
  Question *question = &result->question;
  Averages *averages = result->averages;
  const Partition *parts = &averages->components.parts;
  OWNED uint32_t *local = NULL;
  NEW(local, model_size(question->model));
  Judge judge = {averages, question->model, {METHOD_POLICY_ITERATION, 1e-6}, local};
  result_reach(result, (Interval){0, 1});
  TRY(mec_find_all(&question->model->rows, NULL, &averages->components, ctx));
  for (uint32_t part = 0; part < partition_count(parts); part++) {
    PUSH(averages->judgements, (Judgement){NONE});
    TRY(judge_component(&judge, part, &averages->judgements.items[part], ctx));
  }
  TRY(leave_clocks(averages, question->model, ctx));
  for (uint32_t part = 0; part < partition_count(parts); part++)
    if (averages->judgements.items[part].clause != NONE) add_members(parts, part, &question->stop);
  question->forever = question->maximise ? FOREVER_LOSES : FOREVER_WINS;
  if (question->maximise) TRY(question_pay_in(question, &question->stop, ctx));
  TRY(solve(result, options, ctx));
  SWAP(averages->approach, result->strategy);
  TRY(join_strategies(&judge, &result->strategy, ctx));
  TRY(tell(result, ctx));
  result->stats.seconds = clock_seconds() - start;
  return ALEA_OK;
}
