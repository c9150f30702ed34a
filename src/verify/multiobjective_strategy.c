/* Checks that the user's strategy is the one that was evaluated. That one, the flow strategy, lives on a product or on
 * one end component, so the two are run side by side and must make the same moves at every pair of positions that they
 * reach. Graph searches check that each time-sharing schedule has the averages of its phases. */
#include <string.h>

#include "strategy/finite_memory.h"
#include "verify/multiobjective.h"

typedef struct {
  uint32_t state, inner_memory, outer_memory;
} Pairing;

typedef struct {
  const Flows *flows;
  const Strategy *inner, *outer;
  Interner pairings;
  Moves inner_moves, outer_moves;
} Comparison;

static void comparison_free(Comparison *comparison) {
  interner_free(&comparison->pairings);
  free(comparison->inner_moves.items);
  free(comparison->outer_moves.items);
}

static bool schedules_agree(const Comparison *comparison, const Schedule *inner, const Schedule *outer) {
  if (!inner || !outer) return inner == outer;
  bool agree = inner->phases == outer->phases && inner->mixes == outer->mixes &&
               inner->has_attractor_phase == outer->has_attractor_phase;
  for (uint32_t mix = 0; agree && mix < inner->mixes; mix++)
    for (uint32_t phase = 0; phase < inner->phases; phase++)
      agree &= mpq_equal(schedule_share(comparison->inner, inner, mix, phase),
                         schedule_share(comparison->outer, outer, mix, phase)) != 0;
  return agree;
}

static AleaStatus compare_moves(Comparison *comparison, Pairing at, Context *ctx) {
  const Flows *flows = comparison->flows;
  const Schedule *inner_schedule, *outer_schedule;
  uint32_t state = flows->base_state.items[at.state], id;
  FRACTION(inner_weight);
  FRACTION(outer_weight);
  TRY(strategy_listed_moves(comparison->inner, at.state, at.inner_memory, &comparison->inner_moves, &inner_schedule,
                            ctx));
  TRY(strategy_listed_moves(comparison->outer, state, at.outer_memory, &comparison->outer_moves, &outer_schedule, ctx));
  size_t count = comparison->inner_moves.count;
  bool agree = count == comparison->outer_moves.count && schedules_agree(comparison, inner_schedule, outer_schedule);
  for (size_t i = 0; agree && i < count; i++) {
    const Move *inner = &comparison->inner_moves.items[i], *outer = &comparison->outer_moves.items[i];
    if (!flows_offers(flows, at.state, inner->choice))
      return FAIL(ALEA_REFUTED, "in state %s the strategy takes a choice of another state",
                  model_state_phrase(flows->base, state).text);
    agree = flows->base_choice.items[inner->choice] == outer->choice && inner->stops_clock == outer->stops_clock &&
            mpq_equal(strategy_move_weight(comparison->inner, inner, count, inner_weight),
                      strategy_move_weight(comparison->outer, outer, count, outer_weight));
    EACH_TRANSITION (t, &flows->model->rows, inner->choice) {
      Pairing next = {t->target, (uint32_t)inner->memory, (uint32_t)outer->memory};
      TRY(interner_add(&comparison->pairings, (Key){0, &next, sizeof next}, &id, ctx));
    }
  }
  if (agree) return context_tick(ctx, FRACTION_WORK);
  return FAIL(ALEA_REFUTED, "in state %s the strategy is not the one that was evaluated",
              model_state_phrase(flows->base, state).text);
}

/* The positions of one schedule, as sets of states and of choices by phase. */
typedef struct {
  Bitset states, arrivals;
  VECTOR(Bitset) phases;
} ScheduleGraph;

static void schedule_graph_free(ScheduleGraph *graph) {
  bitset_free(&graph->states);
  bitset_free(&graph->arrivals);
  for (size_t i = 0; i < graph->phases.count; i++) bitset_free(&graph->phases.items[i]);
  free(graph->phases.items);
}

/* A schedule keeps its memory, and stops its clock exactly while it steers to a mark and has not reached one. */
static AleaStatus trace_schedule(const Flows *flows, const Strategy *strategy, uint32_t number, ScheduleGraph *graph,
                                 bool *holds, Context *ctx) {
  const MoveTable *table = &strategy->table;
  const Schedule *schedule = &table->schedules.items[number];
  for (uint32_t position = 0; position < table->schedule_of.count; position++) {
    if (table->schedule_of.items[position] != number) continue;
    TablePosition at = table_position(strategy, position);
    bitset_add(&graph->states, at.state);
    *holds &= table->first_move.items[position + 1] - table->first_move.items[position] == graph->phases.count;
    for (uint32_t phase = 0; *holds && phase < graph->phases.count; phase++) {
      const Move *move = &table->moves.items[table->first_move.items[position] + phase];
      *holds = flows_offers(flows, at.state, move->choice);
      if (!*holds) break;
      bool arrives = phase == schedule->phases && bitset_has(&flows->marks, move->choice);
      bitset_add(&graph->phases.items[phase], move->choice);
      if (arrives) bitset_add(&graph->arrivals, at.state);
      *holds &= move->memory == at.memory && move->stops_clock == (phase == schedule->phases && !arrives);
      EACH_TRANSITION (t, &flows->model->rows, move->choice) {
        uint32_t next = move_table_find(table, t->target, at.memory);
        *holds &= next != NONE && table->schedule_of.items[next] == number;
      }
    }
  }
  return context_poll(ctx);
}

static bool shares_are_distributions(const Strategy *strategy, const Schedule *schedule) {
  FRACTION(total);
  bool holds = schedule->mixes &&
               schedule->first_share + (uint64_t)schedule->mixes * schedule->phases <= strategy->table.shares.count;
  for (uint32_t mix = 0; holds && mix < schedule->mixes; mix++) {
    mpq_set_ui(total, 0, 1);
    for (uint32_t phase = 0; phase < schedule->phases; phase++) {
      holds &= mpq_sgn(schedule_share(strategy, schedule, mix, phase)) >= 0;
      mpq_add(total, total, schedule_share(strategy, schedule, mix, phase));
    }
    holds &= mpq_cmp_ui(total, 1, 1) == 0;
  }
  return holds;
}

/* Each phase has one recurrent class, so that its average does not depend on where it begins. */
static AleaStatus verify_schedule(const Flows *flows, const Strategy *strategy, uint32_t number, Context *ctx) {
  const Schedule *schedule = &strategy->table.schedules.items[number];
  SCOPED(schedule_graph_free) ScheduleGraph graph = {0};
  SCOPED(mec_free) EndComponents classes = {0};
  bool holds = true;
  TRY(bitset_init(&graph.states, model_size(flows->model), false, ctx));
  TRY(bitset_init(&graph.arrivals, graph.states.size, false, ctx));
  for (uint32_t phase = 0; phase < schedule->phases + schedule->has_attractor_phase; phase++) {
    PUSH(graph.phases, (Bitset){0});
    TRY(bitset_init(&graph.phases.items[phase], flows->marks.size, false, ctx));
  }
  TRY(trace_schedule(flows, strategy, number, &graph, &holds, ctx));
  for (uint32_t phase = 0; phase < graph.phases.count; phase++) {
    if (phase < schedule->phases) TRY(mec_decompose(&flows->graph, &graph.phases.items[phase], &classes, ctx));
    if (phase == schedule->phases) TRY(attract_some(&flows->graph, &graph.phases.items[phase], &graph.arrivals, ctx));
    holds &= phase < schedule->phases ? partition_count(&classes.parts) == 1
                                      : bitset_count(&graph.arrivals) == bitset_count(&graph.states);
  }
  return holds ? ALEA_OK : FAIL(ALEA_REFUTED, "the strategies that take turns do not settle as the result says");
}

AleaStatus verify_flow_strategy(const Flows *flows, const FlowStrategy *flow_strategy, const Strategy *strategy,
                                Context *ctx) {
  const Transitions *initial = &flows->model->initial;
  SCOPED(comparison_free) Comparison comparison = {flows, flow_strategy->strategy, strategy};
  if (strategy->model != flows->base) return FAIL(ALEA_REFUTED, "the strategy belongs to another model");
  size_t mixes = 1;
  EACH_ITEM (schedule, flow_strategy->strategy->table.schedules) {
    if (!shares_are_distributions(flow_strategy->strategy, schedule))
      return FAIL(ALEA_REFUTED, "the shares of the strategies that take turns are not a distribution");
    if (schedule->mixes > mixes) mixes = schedule->mixes;
  }
  if (flow_strategy->strategy->model != flows->model || flow_strategy->occupations.count < mixes)
    return FAIL(ALEA_REFUTED, "the strategy has not been evaluated in full");
  for (uint32_t i = 0, id; i < initial->count; i++)
    TRY(interner_add(&comparison.pairings, (Key){0, &(Pairing){initial->items[i].target}, sizeof(Pairing)}, &id, ctx));
  for (uint32_t i = 0; i < interner_count(&comparison.pairings); i++) {
    Pairing at;
    memcpy(&at, interner_key(&comparison.pairings, i).bytes, sizeof at);
    TRY(compare_moves(&comparison, at, ctx));
  }
  for (uint32_t schedule = 0; schedule < flow_strategy->strategy->table.schedules.count; schedule++)
    TRY(verify_schedule(flows, flow_strategy->strategy, schedule, ctx));
  for (uint32_t mix = 0; mix < flow_strategy->occupations.count; mix++)
    TRY(verify_occupation(flow_strategy->strategy, mix, &flow_strategy->occupations.items[mix], ctx));
  return ALEA_OK;
}
