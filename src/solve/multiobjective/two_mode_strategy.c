#include "solve/multiobjective/two_mode_strategy.h"

#include "solve/stationary.h"
#include "strategy/finite_memory.h"

typedef struct {
  bool is_left;     /* by some transient flow */
  bool has_overlap; /* a state has both kinds of flow */
  uint32_t classes;
  uint32_t schedule, first_phase; /* NONE, or where its columns stand in `legs` */
} Part;

typedef struct {
  const Flows *flows;
  const Realisation *realisation;
  Traffic traffic;
  Bitset recurrent; /* states */
  Part *parts;
  uint32_t *toward_flow, *toward_mark; /* by state */
  Indices phases;
  Strategy *strategy;
  uint32_t memories;
  VECTOR(Move) moves;
  Fractions weights; /* of those moves */
} Realiser;

static void realiser_free(Realiser *realiser) {
  traffic_free(&realiser->traffic);
  bitset_free(&realiser->recurrent);
  free(realiser->parts);
  free(realiser->toward_flow);
  free(realiser->toward_mark);
  free(realiser->phases.items);
  free(realiser->moves.items);
  fractions_free(&realiser->weights);
}

/* Where all runs that enter go on to the same behaviour, it can begin at once. */
static bool switches_at_once(const Part *part) {
  return !part->is_left && (part->classes == 1 || part->schedule != NONE);
}

static bool needs_memory(const Part *part) {
  return !switches_at_once(part) && (part->has_overlap || part->schedule != NONE);
}

static AleaStatus survey(Realiser *realiser, Context *ctx) {
  const Flows *flows = realiser->flows;
  uint32_t size = model_size(flows->model), widest = 0;
  SCOPED(bitset_free) Bitset support = {0}, marked = {0};
  SCOPED(mec_free) EndComponents classes = {0};
  NEW(realiser->parts, partition_count(&flows->components.parts));
  NEW(realiser->toward_flow, size);
  NEW(realiser->toward_mark, size);
  TRY(bitset_init(&realiser->recurrent, size, false, ctx));
  TRY(bitset_init(&marked, size, false, ctx));
  TRY(blend_support(flows, realiser->realisation->blends, &support, ctx));
  TRY(mec_decompose(&flows->graph, &support, &classes, ctx));
  choices_add_owners(&flows->graph, &support, &realiser->recurrent);
  for (uint32_t i = 0; i < partition_count(&classes.parts); i++)
    realiser->parts[mec_of(&flows->components, partition_members(&classes.parts, i)[0])].classes++;
  for (uint32_t choice = 0; choice < support.size; choice++) {
    uint32_t state = graph_owner(&flows->graph, choice), part = flows_part_of(flows, choice);
    if (rows_choices_at(&flows->model->rows, state) > widest) widest = rows_choices_at(&flows->model->rows, state);
    if (part == NONE || mpq_sgn(realiser->traffic.transient.items[choice]) == 0) continue;
    realiser->parts[part].is_left |= !bitset_has(&flows->components.inner, choice);
    realiser->parts[part].has_overlap |= bitset_has(&realiser->recurrent, state);
  }
  TRY(fractions_init(&realiser->weights, 2 * (size_t)widest, ctx));
  EACH_MEMBER (choice, &flows->marks) realiser->toward_mark[graph_owner(&flows->graph, choice)] = choice;
  choices_add_owners(&flows->graph, &flows->marks, &marked);
  const Numbers *numbers = &flows->model->numbers;
  TRY(attractor_strategy(&flows->graph, numbers, &flows->components.inner, &marked, realiser->toward_mark, ctx));
  return attractor_strategy(&flows->graph, numbers, &flows->components.inner, &realiser->recurrent,
                            realiser->toward_flow, ctx);
}

/* How much of a blend is this column ending in this component. */
static AleaStatus weight_in(const Flows *flows, const Blend *blend, uint32_t column, uint32_t part, mpq_ptr weight,
                            Context *ctx) {
  SCOPED(fractions_free) Fractions endings = {0};
  mpq_set_ui(weight, 0, 1);
  for (size_t i = 0; i < blend->count; i++) {
    if (blend->items[i].column != column) continue;
    TRY(column_endings(flows, column, &endings, ctx));
    mpq_mul(weight, endings.items[part], flows_number(flows, blend->items[i].weight));
  }
  return ALEA_OK;
}

static AleaStatus plan_schedule(Realiser *realiser, uint32_t part, Context *ctx) {
  const Flows *flows = realiser->flows;
  const Realisation *realisation = realiser->realisation;
  SCOPED(fractions_free) Fractions totals = {0};
  FRACTION(weight);
  uint32_t first = realiser->parts[part].first_phase = (uint32_t)realiser->phases.count;
  TRY(fractions_init(&totals, realisation->blend_count, ctx));
  for (uint32_t column = 0; column < flows->columns.count; column++) {
    bool is_phase = false;
    for (uint32_t mix = 0; mix < totals.count; mix++) {
      TRY(weight_in(flows, &realisation->blends[mix], column, part, weight, ctx));
      mpq_add(totals.items[mix], totals.items[mix], weight);
      is_phase |= mpq_sgn(weight) > 0;
    }
    if (is_phase) PUSH(realiser->phases, column);
  }
  Schedule schedule = {(uint32_t)realiser->phases.count - first, realisation->blend_count,
                       .has_attractor_phase = bitset_has(&flows->accepting, part)};
  TRY(table_add_schedule(realiser->strategy, schedule, &realiser->parts[part].schedule, ctx));
  for (uint32_t mix = 0; mix < schedule.mixes; mix++) {
    for (uint32_t phase = 0; phase < schedule.phases; phase++) {
      TRY(weight_in(flows, &realisation->blends[mix], realiser->phases.items[first + phase], part, weight, ctx));
      mpq_div(weight, weight, totals.items[mix]);
      TRY(table_add_share(realiser->strategy, weight, ctx));
    }
  }
  return ALEA_OK;
}

static AleaStatus add_move(Realiser *realiser, Move move, mpq_srcptr weight, Context *ctx) {
  if (move.memory) realiser->memories = 2;
  EACH_TRANSITION (t, &realiser->flows->model->rows, move.choice)
    TRY(table_add_position(realiser->strategy, (TablePosition){t->target, (uint32_t)move.memory}, &(uint32_t){0}, ctx));
  return table_add_move(realiser->strategy, move, weight, ctx);
}

static AleaStatus add_schedule_moves(Realiser *realiser, TablePosition at, const Part *part, Context *ctx) {
  const Flows *flows = realiser->flows;
  Schedule schedule = realiser->strategy->table.schedules.items[part->schedule];
  for (uint32_t phase = 0; phase < schedule.phases + schedule.has_attractor_phase; phase++) {
    const uint32_t *choice =
        phase == schedule.phases
            ? realiser->toward_mark
            : flows->columns.items[realiser->phases.items[part->first_phase + phase]].strategy->choice;
    bool stops_clock = phase == schedule.phases && !bitset_has(&flows->marks, choice[at.state]);
    TRY(add_move(realiser, (Move){choice[at.state], at.memory, .stops_clock = stops_clock},
                 flows_number(flows, NUMBER_ONE), ctx));
  }
  return table_end_position(realiser->strategy, part->schedule, ctx);
}

static AleaStatus propose(Realiser *realiser, uint32_t choice, uint32_t memory, mpq_srcptr weight, Context *ctx) {
  if (mpq_sgn(weight) == 0) return ALEA_OK;
  mpq_set(realiser->weights.items[realiser->moves.count], weight);
  PUSH(realiser->moves, (Move){choice, memory});
  return ALEA_OK;
}

/* The largest weight takes what rounding leaves of the others. */
static AleaStatus add_proposed_moves(Realiser *realiser, Context *ctx) {
  mpq_t *weights = realiser->weights.items;
  size_t count = realiser->moves.count, largest = 0;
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
    if (realiser->realisation->accuracy != ACCURACY_EXACT) rational_shorten(weights[i]);
    mpq_sub(rest, rest, weights[i]);
  }
  for (size_t i = 0; i < count; i++)
    TRY(add_move(realiser, realiser->moves.items[i], i == largest ? rest : weights[i], ctx));
  return table_end_position(realiser->strategy, NONE, ctx);
}

/* A run that switches takes its first recurrent move at once. */
static AleaStatus add_transient_moves(Realiser *realiser, uint32_t state, const Part *part, Context *ctx) {
  const Traffic *traffic = &realiser->traffic;
  const Rows *rows = &realiser->flows->model->rows;
  FRACTION(factor);
  FRACTION(weight);
  EACH_CHOICE (choice, rows, state) mpq_add(factor, factor, traffic->recurrent.items[choice]);
  if (mpq_sgn(factor)) mpq_div(factor, traffic->switching.items[state], factor);
  EACH_CHOICE (choice, rows, state) {
    TRY(propose(realiser, choice, 0, traffic->transient.items[choice], ctx));
    mpq_mul(weight, factor, traffic->recurrent.items[choice]);
    TRY(propose(realiser, choice, part && needs_memory(part), weight, ctx));
  }
  return add_proposed_moves(realiser, ctx);
}

static AleaStatus add_moves(Realiser *realiser, TablePosition at, Context *ctx) {
  const Flows *flows = realiser->flows;
  uint32_t number = mec_of(&flows->components, at.state);
  const Part *part = number == NONE ? NULL : &realiser->parts[number];
  bool is_recurrent = bitset_has(&realiser->recurrent, at.state);
  realiser->moves.count = 0;
  if (!part || !(at.memory || switches_at_once(part) || (is_recurrent && !needs_memory(part))))
    return add_transient_moves(realiser, at.state, part, ctx);
  if (part->schedule != NONE) return add_schedule_moves(realiser, at, part, ctx);
  EACH_CHOICE (choice, &flows->model->rows, at.state)
    TRY(propose(realiser, choice, at.memory, realiser->traffic.recurrent.items[choice], ctx));
  if (!is_recurrent)
    TRY(propose(realiser, realiser->toward_flow[at.state], at.memory, flows_number(flows, NUMBER_ONE), ctx));
  return add_proposed_moves(realiser, ctx);
}

static AleaStatus build_strategy(const Flows *flows, const Realisation *realisation, Strategy **strategy,
                                 Context *ctx) {
  const Transitions *initial = &flows->model->initial;
  TRY(table_start(flows->model, strategy, ctx));
  SCOPED(realiser_free) Realiser realiser = {flows, realisation, .strategy = *strategy, .memories = 1};
  TRY(blend_traffic(flows, realisation->blends, &realiser.traffic, ctx));
  TRY(survey(&realiser, ctx));
  for (uint32_t part = 0; part < realisation->time_sharing->size; part++) realiser.parts[part].schedule = NONE;
  EACH_MEMBER (part, realisation->time_sharing) TRY(plan_schedule(&realiser, part, ctx));
  for (size_t i = 0; i < initial->count; i++)
    TRY(table_add_position(*strategy, (TablePosition){initial->items[i].target, 0}, &(uint32_t){0}, ctx));
  for (uint32_t open; (open = table_open_position(*strategy)) != NONE;)
    TRY(add_moves(&realiser, table_position(*strategy, open), ctx));
  return table_finish(*strategy, realiser.memories, true, ctx);
}

AleaStatus plan_realise(const Flows *flows, const Realisation *realisation, const SolveOptions *options, Plan *plan,
                        Context *ctx) {
  plan_free(plan);
  TRY(build_strategy(flows, realisation, &plan->strategy, ctx));
  for (uint32_t mix = 0; mix < realisation->blend_count; mix++) {
    PUSH(plan->occupations, (Occupation){0});
    TRY(occupation_unfold(plan->strategy, mix, &plan->occupations.items[mix], ctx));
    TRY(occupation_solve(&plan->occupations.items[mix], accuracy_precision(realisation->accuracy, options), ctx));
  }
  return ALEA_OK;
}
