/* A plan is a strategy on a product or on one end component. This follows it side by side with the user's. */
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
} Follower;

static void follower_free(Follower *follower) {
  interner_free(&follower->pairings);
  free(follower->inner_moves.items);
  free(follower->outer_moves.items);
}

static bool rotas_agree(const Follower *follower, const Rota *inner, const Rota *outer) {
  if (!inner || !outer) return inner == outer;
  bool agree = inner->legs == outer->legs && inner->mixes == outer->mixes && inner->heads == outer->heads;
  for (uint32_t mix = 0; agree && mix < inner->mixes; mix++)
    for (uint32_t leg = 0; leg < inner->legs; leg++)
      agree &=
          mpq_equal(rota_share(follower->inner, inner, mix, leg), rota_share(follower->outer, outer, mix, leg)) != 0;
  return agree;
}

static AleaStatus follow(Follower *follower, Pairing at, Context *ctx) {
  const Flows *flows = follower->flows;
  const Rota *inner_rota, *outer_rota;
  uint32_t state = flows->base_state.items[at.state], id;
  FRACTION(inner_weight);
  FRACTION(outer_weight);
  TRY(strategy_listed_moves(follower->inner, at.state, at.inner_memory, &follower->inner_moves, &inner_rota, ctx));
  TRY(strategy_listed_moves(follower->outer, state, at.outer_memory, &follower->outer_moves, &outer_rota, ctx));
  size_t count = follower->inner_moves.count;
  bool agree = count == follower->outer_moves.count && rotas_agree(follower, inner_rota, outer_rota);
  for (size_t i = 0; agree && i < count; i++) {
    const Move *inner = &follower->inner_moves.items[i], *outer = &follower->outer_moves.items[i];
    if (!flows_offers(flows, at.state, inner->choice))
      return FAIL(ALEA_REFUTED, "in state %s the strategy takes a choice of another state",
                  model_state_phrase(flows->base, state).text);
    agree = flows->base_choice.items[inner->choice] == outer->choice && inner->stops_clock == outer->stops_clock &&
            mpq_equal(strategy_move_weight(follower->inner, inner, count, inner_weight),
                      strategy_move_weight(follower->outer, outer, count, outer_weight));
    EACH_TRANSITION (t, &flows->model->rows, inner->choice) {
      Pairing next = {t->target, (uint32_t)inner->memory, (uint32_t)outer->memory};
      TRY(interner_add(&follower->pairings, (Key){0, &next, sizeof next}, &id, ctx));
    }
  }
  if (agree) return context_tick(ctx, FRACTION_WORK);
  return FAIL(ALEA_REFUTED, "in state %s the strategy is not the one that was evaluated",
              model_state_phrase(flows->base, state).text);
}

/* The positions of one rota, as sets of states and of choices by leg. */
typedef struct {
  Bitset states, arrivals;
  VECTOR(Bitset) legs;
} Course;

static void course_free(Course *course) {
  bitset_free(&course->states);
  bitset_free(&course->arrivals);
  for (size_t i = 0; i < course->legs.count; i++) bitset_free(&course->legs.items[i]);
  free(course->legs.items);
}

/* A rota keeps its memory, and stops its clock exactly while it heads for a mark and has none. */
static AleaStatus trace_rota(const Flows *flows, const Strategy *strategy, uint32_t number, Course *course, bool *holds,
                             Context *ctx) {
  const MoveTable *table = &strategy->table;
  const Rota *rota = &table->rotas.items[number];
  for (uint32_t position = 0; position < table->rota_of.count; position++) {
    if (table->rota_of.items[position] != number) continue;
    TablePosition at = table_position(strategy, position);
    bitset_add(&course->states, at.state);
    *holds &= table->first_move.items[position + 1] - table->first_move.items[position] == course->legs.count;
    for (uint32_t leg = 0; *holds && leg < course->legs.count; leg++) {
      const Move *move = &table->moves.items[table->first_move.items[position] + leg];
      *holds = flows_offers(flows, at.state, move->choice);
      if (!*holds) break;
      bool arrives = leg == rota->legs && bitset_has(&flows->marks, move->choice);
      bitset_add(&course->legs.items[leg], move->choice);
      if (arrives) bitset_add(&course->arrivals, at.state);
      *holds &= move->memory == at.memory && move->stops_clock == (leg == rota->legs && !arrives);
      EACH_TRANSITION (t, &flows->model->rows, move->choice) {
        uint32_t next = move_table_find(table, t->target, at.memory);
        *holds &= next != NONE && table->rota_of.items[next] == number;
      }
    }
  }
  return context_poll(ctx);
}

static bool shares_are_distributions(const Strategy *strategy, const Rota *rota) {
  FRACTION(total);
  bool holds = rota->mixes && rota->first_share + (uint64_t)rota->mixes * rota->legs <= strategy->table.shares.count;
  for (uint32_t mix = 0; holds && mix < rota->mixes; mix++) {
    mpq_set_ui(total, 0, 1);
    for (uint32_t leg = 0; leg < rota->legs; leg++) {
      holds &= mpq_sgn(rota_share(strategy, rota, mix, leg)) >= 0;
      mpq_add(total, total, rota_share(strategy, rota, mix, leg));
    }
    holds &= mpq_cmp_ui(total, 1, 1) == 0;
  }
  return holds;
}

/* Each leg has one recurrent class, so that its average does not depend on where its stretch begins. */
static AleaStatus verify_rota(const Flows *flows, const Strategy *strategy, uint32_t number, Context *ctx) {
  const Rota *rota = &strategy->table.rotas.items[number];
  SCOPED(course_free) Course course = {0};
  SCOPED(mec_free) EndComponents classes = {0};
  bool holds = true;
  TRY(bitset_init(&course.states, model_size(flows->model), false, ctx));
  TRY(bitset_init(&course.arrivals, course.states.size, false, ctx));
  for (uint32_t leg = 0; leg < rota->legs + rota->heads; leg++) {
    PUSH(course.legs, (Bitset){0});
    TRY(bitset_init(&course.legs.items[leg], flows->marks.size, false, ctx));
  }
  TRY(trace_rota(flows, strategy, number, &course, &holds, ctx));
  for (uint32_t leg = 0; leg < course.legs.count; leg++) {
    if (leg < rota->legs) TRY(mec_decompose(&flows->graph, &course.legs.items[leg], &classes, ctx));
    if (leg == rota->legs) TRY(attract_some(&flows->graph, &course.legs.items[leg], &course.arrivals, ctx));
    holds &= leg < rota->legs ? partition_count(&classes.parts) == 1
                              : bitset_count(&course.arrivals) == bitset_count(&course.states);
  }
  return holds ? ALEA_OK : FAIL(ALEA_REFUTED, "the strategies that take turns do not settle as the result says");
}

AleaStatus verify_plan(const Flows *flows, const Plan *plan, const Strategy *strategy, Context *ctx) {
  const Transitions *initial = &flows->model->initial;
  SCOPED(follower_free) Follower follower = {flows, plan->strategy, strategy};
  if (strategy->model != flows->base) return FAIL(ALEA_REFUTED, "the strategy belongs to another model");
  size_t mixes = 1;
  EACH_ITEM (rota, plan->strategy->table.rotas) {
    if (!shares_are_distributions(plan->strategy, rota))
      return FAIL(ALEA_REFUTED, "the shares of the strategies that take turns are not a distribution");
    if (rota->mixes > mixes) mixes = rota->mixes;
  }
  if (plan->strategy->model != flows->model || plan->occupations.count < mixes)
    return FAIL(ALEA_REFUTED, "the strategy has not been evaluated in full");
  for (uint32_t i = 0, id; i < initial->count; i++)
    TRY(interner_add(&follower.pairings, (Key){0, &(Pairing){initial->items[i].target}, sizeof(Pairing)}, &id, ctx));
  for (uint32_t i = 0; i < interner_count(&follower.pairings); i++) {
    Pairing at;
    memcpy(&at, interner_key(&follower.pairings, i).bytes, sizeof at);
    TRY(follow(&follower, at, ctx));
  }
  for (uint32_t rota = 0; rota < plan->strategy->table.rotas.count; rota++)
    TRY(verify_rota(flows, plan->strategy, rota, ctx));
  for (uint32_t mix = 0; mix < plan->occupations.count; mix++)
    TRY(verify_occupation(plan->strategy, mix, &plan->occupations.items[mix], ctx));
  return ALEA_OK;
}
