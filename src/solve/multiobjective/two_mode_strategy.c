/* The table of moves is filled in from the initial states on, so it has only the pairs of state and mode that runs
 * reach. */
#include "solve/multiobjective/two_mode_strategy.h"

#include "solve/stationary.h"
#include "strategy/finite_memory.h"

typedef struct {
  bool is_left;     /* by some transient flow */
  bool has_overlap; /* a state has both kinds of flow */
  uint32_t classes;
  uint32_t schedule, first_phase; /* its schedule or NONE, and where that one's columns start in `phases` */
} Part;

typedef struct {
  const Flows *flows;
  const Realisation *realisation;
  FlowVariables variables;
  Bitset recurrent; /* states */
  Part *parts;
  uint32_t *support_attractor,
      *mark_attractor; /* by state: a choice that leads towards the recurrent flow, or a mark */
  Indices phases;
  Strategy *strategy;
  uint32_t memories;
  VECTOR(Move) moves;
  Fractions weights; /* of those moves */
} Construction;

static void construction_free(Construction *construction) {
  flow_variables_free(&construction->variables);
  bitset_free(&construction->recurrent);
  free(construction->parts);
  free(construction->support_attractor);
  free(construction->mark_attractor);
  free(construction->phases.items);
  free(construction->moves.items);
  fractions_free(&construction->weights);
}

/* Where all runs that enter go on to the same behaviour, it can begin at once. */
static bool switches_at_once(const Part *part) {
  return !part->is_left && (part->classes == 1 || part->schedule != NONE);
}

static bool needs_memory(const Part *part) {
  return !switches_at_once(part) && (part->has_overlap || part->schedule != NONE);
}

static AleaStatus classify_components(Construction *construction, Context *ctx) {
  const Flows *flows = construction->flows;
  uint32_t size = model_size(flows->model), widest = 0;
  SCOPED(bitset_free) Bitset support = {0}, marked = {0};
  SCOPED(mec_free) EndComponents classes = {0};
  NEW(construction->parts, partition_count(&flows->components.parts));
  NEW(construction->support_attractor, size);
  NEW(construction->mark_attractor, size);
  TRY(bitset_init(&construction->recurrent, size, false, ctx));
  TRY(bitset_init(&marked, size, false, ctx));
  TRY(combination_support(flows, construction->realisation->combinations, &support, ctx));
  TRY(mec_decompose(&flows->graph, &support, &classes, ctx));
  choices_add_owners(&flows->graph, &support, &construction->recurrent);
  for (uint32_t i = 0; i < partition_count(&classes.parts); i++)
    construction->parts[mec_of(&flows->components, partition_members(&classes.parts, i)[0])].classes++;
  for (uint32_t choice = 0; choice < support.size; choice++) {
    uint32_t state = graph_owner(&flows->graph, choice), part = flows_part_of(flows, choice);
    if (rows_choices_at(&flows->model->rows, state) > widest) widest = rows_choices_at(&flows->model->rows, state);
    if (part == NONE || mpq_sgn(construction->variables.transient.items[choice]) == 0) continue;
    construction->parts[part].is_left |= !bitset_has(&flows->components.inner, choice);
    construction->parts[part].has_overlap |= bitset_has(&construction->recurrent, state);
  }
  TRY(fractions_init(&construction->weights, 2 * (size_t)widest, ctx));
  EACH_MEMBER (choice, &flows->marks) construction->mark_attractor[graph_owner(&flows->graph, choice)] = choice;
  choices_add_owners(&flows->graph, &flows->marks, &marked);
  const Numbers *numbers = &flows->model->numbers;
  TRY(attractor_strategy(&flows->graph, numbers, &flows->components.inner, &marked, construction->mark_attractor, ctx));
  return attractor_strategy(&flows->graph, numbers, &flows->components.inner, &construction->recurrent,
                            construction->support_attractor, ctx);
}

/* The column's weight in the combination, times its probability of ending in the component. */
static AleaStatus weight_in(const Flows *flows, const ConvexCombination *combination, uint32_t column, uint32_t part,
                            mpq_ptr weight, Context *ctx) {
  SCOPED(fractions_free) Fractions absorption = {0};
  mpq_set_ui(weight, 0, 1);
  for (size_t i = 0; i < combination->count; i++) {
    if (combination->items[i].column != column) continue;
    TRY(column_absorption(flows, column, &absorption, ctx));
    mpq_mul(weight, absorption.items[part], flows_number(flows, combination->items[i].weight));
  }
  return ALEA_OK;
}

static AleaStatus add_schedule(Construction *construction, uint32_t part, Context *ctx) {
  const Flows *flows = construction->flows;
  const Realisation *realisation = construction->realisation;
  SCOPED(fractions_free) Fractions totals = {0};
  FRACTION(weight);
  uint32_t first = construction->parts[part].first_phase = (uint32_t)construction->phases.count;
  TRY(fractions_init(&totals, realisation->combination_count, ctx));
  for (uint32_t column = 0; column < flows->columns.count; column++) {
    bool is_phase = false;
    for (uint32_t mix = 0; mix < totals.count; mix++) {
      TRY(weight_in(flows, &realisation->combinations[mix], column, part, weight, ctx));
      mpq_add(totals.items[mix], totals.items[mix], weight);
      is_phase |= mpq_sgn(weight) > 0;
    }
    if (is_phase) PUSH(construction->phases, column);
  }
  Schedule schedule = {(uint32_t)construction->phases.count - first, realisation->combination_count,
                       .has_attractor_phase = bitset_has(&flows->accepting, part)};
  TRY(table_add_schedule(construction->strategy, schedule, &construction->parts[part].schedule, ctx));
  for (uint32_t mix = 0; mix < schedule.mixes; mix++) {
    for (uint32_t phase = 0; phase < schedule.phases; phase++) {
      TRY(weight_in(flows, &realisation->combinations[mix], construction->phases.items[first + phase], part, weight,
                    ctx));
      mpq_div(weight, weight, totals.items[mix]);
      TRY(table_add_share(construction->strategy, weight, ctx));
    }
  }
  return ALEA_OK;
}

static AleaStatus add_move(Construction *construction, Move move, mpq_srcptr weight, Context *ctx) {
  if (move.memory) construction->memories = 2;
  EACH_TRANSITION (t, &construction->flows->model->rows, move.choice)
    TRY(table_add_position(construction->strategy, (TablePosition){t->target, (uint32_t)move.memory}, &(uint32_t){0},
                           ctx));
  return table_add_move(construction->strategy, move, weight, ctx);
}

static AleaStatus add_schedule_moves(Construction *construction, TablePosition at, const Part *part, Context *ctx) {
  const Flows *flows = construction->flows;
  Schedule schedule = construction->strategy->table.schedules.items[part->schedule];
  for (uint32_t phase = 0; phase < schedule.phases + schedule.has_attractor_phase; phase++) {
    const uint32_t *choice =
        phase == schedule.phases
            ? construction->mark_attractor
            : flows->columns.items[construction->phases.items[part->first_phase + phase]].strategy->choice;
    bool stops_clock = phase == schedule.phases && !bitset_has(&flows->marks, choice[at.state]);
    TRY(add_move(construction, (Move){choice[at.state], at.memory, .stops_clock = stops_clock},
                 flows_number(flows, NUMBER_ONE), ctx));
  }
  return table_end_position(construction->strategy, part->schedule, ctx);
}

static AleaStatus propose(Construction *construction, uint32_t choice, uint32_t memory, mpq_srcptr weight,
                          Context *ctx) {
  if (mpq_sgn(weight) == 0) return ALEA_OK;
  mpq_set(construction->weights.items[construction->moves.count], weight);
  PUSH(construction->moves, (Move){choice, memory});
  return ALEA_OK;
}

/* The largest weight takes what rounding leaves of the others. */
static AleaStatus add_proposed_moves(Construction *construction, Context *ctx) {
  mpq_t *weights = construction->weights.items;
  size_t count = construction->moves.count, largest = 0;
  FRACTION(total);
  FRACTION(rest);
  mpq_set_ui(rest, 1, 1);
  for (size_t i = 0; i < count; i++) {
    mpq_add(total, total, weights[i]);
    if (mpq_cmp(weights[i], weights[largest]) > 0) largest = i;
  }
  for (size_t i = 0; i < count; i++) {
    if (i == largest) continue;
    mpq_div(weights[i], weights[i], total);
    if (construction->realisation->accuracy != ACCURACY_EXACT) rational_shorten(weights[i]);
    mpq_sub(rest, rest, weights[i]);
  }
  for (size_t i = 0; i < count; i++)
    TRY(add_move(construction, construction->moves.items[i], i == largest ? rest : weights[i], ctx));
  return table_end_position(construction->strategy, NONE, ctx);
}

/* A run that switches takes its first recurrent move at once. */
static AleaStatus add_transient_moves(Construction *construction, uint32_t state, const Part *part, Context *ctx) {
  const FlowVariables *variables = &construction->variables;
  const Rows *rows = &construction->flows->model->rows;
  FRACTION(factor);
  FRACTION(weight);
  EACH_CHOICE (choice, rows, state) mpq_add(factor, factor, variables->recurrent.items[choice]);
  if (mpq_sgn(factor)) mpq_div(factor, variables->switching.items[state], factor);
  EACH_CHOICE (choice, rows, state) {
    TRY(propose(construction, choice, 0, variables->transient.items[choice], ctx));
    mpq_mul(weight, factor, variables->recurrent.items[choice]);
    TRY(propose(construction, choice, part && needs_memory(part), weight, ctx));
  }
  return add_proposed_moves(construction, ctx);
}

static AleaStatus add_moves(Construction *construction, TablePosition at, Context *ctx) {
  const Flows *flows = construction->flows;
  uint32_t number = mec_of(&flows->components, at.state);
  const Part *part = number == NONE ? NULL : &construction->parts[number];
  bool is_recurrent = bitset_has(&construction->recurrent, at.state);
  construction->moves.count = 0;
  if (!part || !(at.memory || switches_at_once(part) || (is_recurrent && !needs_memory(part))))
    return add_transient_moves(construction, at.state, part, ctx);
  if (part->schedule != NONE) return add_schedule_moves(construction, at, part, ctx);
  EACH_CHOICE (choice, &flows->model->rows, at.state)
    TRY(propose(construction, choice, at.memory, construction->variables.recurrent.items[choice], ctx));
  if (!is_recurrent)
    TRY(propose(construction, construction->support_attractor[at.state], at.memory, flows_number(flows, NUMBER_ONE),
                ctx));
  return add_proposed_moves(construction, ctx);
}

static AleaStatus build_strategy(const Flows *flows, const Realisation *realisation, Strategy **strategy,
                                 Context *ctx) {
  const Transitions *initial = &flows->model->initial;
  TRY(table_start(flows->model, strategy, ctx));
  SCOPED(construction_free) Construction construction = {flows, realisation, .strategy = *strategy, .memories = 1};
  TRY(combination_flow(flows, realisation->combinations, &construction.variables, ctx));
  TRY(classify_components(&construction, ctx));
  for (uint32_t part = 0; part < realisation->time_sharing->size; part++) construction.parts[part].schedule = NONE;
  EACH_MEMBER (part, realisation->time_sharing) TRY(add_schedule(&construction, part, ctx));
  for (size_t i = 0; i < initial->count; i++)
    TRY(table_add_position(*strategy, (TablePosition){initial->items[i].target, 0}, &(uint32_t){0}, ctx));
  for (uint32_t open; (open = table_open_position(*strategy)) != NONE;)
    TRY(add_moves(&construction, table_position(*strategy, open), ctx));
  return table_finish(*strategy, construction.memories, true, ctx);
}

AleaStatus flow_strategy_build(const Flows *flows, const Realisation *realisation, const SolveOptions *options,
                               FlowStrategy *flow_strategy, Context *ctx) {
  flow_strategy_free(flow_strategy);
  TRY(build_strategy(flows, realisation, &flow_strategy->strategy, ctx));
  for (uint32_t mix = 0; mix < realisation->combination_count; mix++) {
    PUSH(flow_strategy->occupations, (Occupation){0});
    TRY(occupation_unfold(flow_strategy->strategy, mix, &flow_strategy->occupations.items[mix], ctx));
    TRY(occupation_solve(&flow_strategy->occupations.items[mix], accuracy_precision(realisation->accuracy, options),
                         ctx));
  }
  return ALEA_OK;
}
