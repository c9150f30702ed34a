/* Lets Lua make, read and simulate strategies. A memory of -1 in Lua is MEMORY_LEFT. */
#include <string.h>

#include "binding.h"
#include "model/observations.h"
#include "strategy/estimate.h"
#include "strategy/induce.h"
#include "strategy/simulate.h"

typedef struct {
  Strategy *strategy, *counter;
  Run run;
} Simulation;

static void simulation_free(Simulation *simulation) {
  strategy_release(&simulation->strategy);
  strategy_release(&simulation->counter);
  run_free(&simulation->run);
}

DEFINE_CLASS(STRATEGY, "alea.strategy", Strategy *, strategy_release);
DEFINE_CLASS(SIMULATION, "alea.player", Simulation, simulation_free);
DEFINE_CLASS(SCRATCH_MOVES, "alea.moves", Moves, memory_release);

static Strategy *strategy_check(lua_State *L) {
  return *(Strategy **)object_check(L, 1, &STRATEGY);
}

/* (model, of the opponent, or else a strategy of the other player) -> a strategy that takes every first choice */
static int strategy_create(lua_State *L) {
  Context *ctx = binding_context();
  Model *model = model_check(L, 1);
  bool of_opponent = lua_toboolean(L, 2);
  const Strategy *other = lua_isuserdata(L, 2) ? *(Strategy **)object_check(L, 2, &STRATEGY) : NULL;
  Strategy **strategy = object_new(L, &STRATEGY);
  CALL(strategy_new(model, strategy, ctx));
  if (other && other->model == model && other->others.words)
    CALL(bitset_copy(&(*strategy)->others, &other->others, ctx));
  if (of_opponent && (*strategy)->others.words) bitset_invert(&(*strategy)->others);
  object_weigh(L, model_size(model) * sizeof(uint32_t));
  return 1;
}

/* (strategy, state, choice, weight or nil), while it is being made */
static int strategy_set(lua_State *L) {
  Context *ctx = binding_context();
  Strategy *strategy = strategy_check(L);
  uint32_t state = state_check(L, 2, strategy->model), choice = choice_check(L, 3, strategy->model, state);
  uint32_t weight = NUMBER_ONE;
  if (!lua_isnoneornil(L, 4)) {
    if (strategy->kind != STRATEGY_RANDOMISED) CALL(strategy_make_randomised(strategy, ctx));
    luaL_argcheck(L, number_read(L, 4, &strategy->weights, &weight), 4, "a weight");
  }
  if (strategy->weight && lua_isnoneornil(L, 4)) strategy->weight[strategy->choice[state]] = NUMBER_ZERO;
  if (strategy->weight) strategy->weight[choice] = weight;
  strategy->choice[state] = choice;
  return 0;
}

/* (strategy, model) -> whether it is that model's */
static int strategy_belongs(lua_State *L) {
  lua_pushboolean(L, strategy_controlled(strategy_check(L)) == model_check(L, 2));
  return 1;
}

/* (strategy, state) -> whether it chooses there */
static int controls(lua_State *L) {
  const Strategy *strategy = strategy_check(L);
  lua_pushboolean(L, strategy_controls(strategy, state_check(L, 2, strategy->model)));
  return 1;
}

static Strategy *counter_optional(lua_State *L, int index, const Strategy *strategy) {
  if (lua_isnoneornil(L, index)) return NULL;
  Strategy *counter = *(Strategy **)object_check(L, index, &STRATEGY);
  luaL_argcheck(L, counter->model == strategy->model, index, "a strategy of the same model");
  for (uint32_t state = 0; state < model_size(strategy->model); state++)
    if (strategy_controls(strategy, state) == strategy_controls(counter, state))
      binding_fail(L, "the counter must be the other player's strategy");
  return counter;
}

static int strategy_facts(lua_State *L) {
  static const char *const kinds[] = {"positional", "randomised", "timed",     "table",
                                      "rotating",   "counting",   "certified", "lingering"};
  const Strategy *strategy = strategy_check(L);
  lua_newtable(L);
  lua_pushstring(L, kinds[strategy->kind]);
  lua_setfield(L, -2, "kind");
  lua_pushboolean(L, strategy->table.sees_observations);
  lua_setfield(L, -2, "sees_observations");
  set_integer(L, "table_memories", strategy->table.memories);
  set_integer(L, "heading_steps", strategy->attractor_steps);
  if (strategy->memory == MEMORY_UNBOUNDED)
    set_number(L, "memory", INFINITY);
  else
    set_integer(L, "memory", strategy->memory);
  return 1;
}

/* (strategy, state, memory, without the clock) -> a list of { choice, memory, probability }, whether they take turns */
static int moves_at(lua_State *L) {
  Context *ctx = binding_context();
  const Strategy *strategy = strategy_check(L);
  uint32_t state = state_check(L, 2, strategy->model);
  uint64_t memory = (uint64_t)luaL_checkinteger(L, 3);
  bool without_clock = lua_toboolean(L, 4);
  const Schedule *schedule = NULL;
  Moves *moves = object_scratch(L, &SCRATCH_MOVES);
  CALL(without_clock ? strategy_listed_moves(strategy, state, memory, moves, &schedule, ctx)
                     : strategy_moves(strategy, state, memory, moves, ctx));
  lua_newtable(L);
  for (size_t i = 0; i < moves->count; i++) {
    Move move = moves->items[i];
    lua_newtable(L);
    set_integer(L, "choice", move.choice - strategy->model->rows.first_choice[state] + 1);
    set_integer(L, "memory", move.memory);
    set_number(L, "probability",
               move.weight != NUMBER_ZERO ? rational_nearest(numbers_exact(&strategy->weights, move.weight))
                                          : move.probability);
    lua_rawseti(L, -2, (lua_Integer)i + 1);
  }
  lua_pushboolean(L, schedule != NULL);
  return 2;
}

/* (strategy, state) -> the last step of each choice that does not last */
static int switch_steps(lua_State *L) {
  const Strategy *strategy = strategy_check(L);
  uint32_t state = state_check(L, 2, strategy->model);
  lua_Integer count = 0;
  lua_newtable(L);
  for (size_t i = 0; i < strategy->timed.count && strategy->timed.items[i].state <= state; i++) {
    if (strategy->timed.items[i].state != state) continue;
    lua_pushinteger(L, (lua_Integer)strategy->timed.items[i].until);
    lua_rawseti(L, -2, ++count);
  }
  return 1;
}

/* (strategy, state) -> its mean-payoff choices there, from the innermost subgame of its certificate outwards */
static int mean_payoff_choices(lua_State *L) {
  const Strategy *strategy = strategy_check(L);
  const Certificate *certificate = strategy->certificate;
  uint32_t state = state_check(L, 2, strategy->model), subgame = certificate ? certificate->innermost[state] : NONE;
  lua_newtable(L);
  for (lua_Integer i = 1; subgame != NONE; i++, subgame = certificate->subgames.items[subgame].parent) {
    lua_pushinteger(L, certificate_move(certificate, subgame, state)->choice -
                           strategy->model->rows.first_choice[state] + 1);
    lua_rawseti(L, -2, i);
  }
  return 1;
}

/* (strategy, most) -> the first entries of its table as { state, memory }, and how many it has */
static int table_entries(lua_State *L) {
  const Interner *positions = &strategy_check(L)->table.positions;
  lua_Integer most = luaL_checkinteger(L, 2);
  lua_newtable(L);
  for (uint32_t i = 0; i < interner_count(positions) && i < most; i++) {
    uint32_t position[2];
    memcpy(position, interner_key(positions, i).bytes, sizeof position);
    lua_newtable(L);
    set_integer(L, "state", position[0] + 1);
    set_integer(L, "memory", position[1]);
    lua_rawseti(L, -2, i + 1);
  }
  lua_pushinteger(L, interner_count(positions));
  return 2;
}

/* (strategy, set) -> the nearest member that a run can reach, or nothing */
static int first_reached(lua_State *L) {
  Context *ctx = binding_context();
  const Strategy *strategy = strategy_check(L);
  uint32_t state;
  CALL(strategy_first_reached(strategy, object_check(L, 2, &STATE_SET), &state, ctx));
  if (state != NONE) lua_pushinteger(L, state + 1);
  return state != NONE;
}

/* (strategy, counter or nil) -> model */
static int induce(lua_State *L) {
  Context *ctx = binding_context();
  const Strategy *strategy = strategy_check(L), *counter = counter_optional(L, 2, strategy);
  Strategy **joint = object_scratch(L, &STRATEGY);
  if (counter) CALL(strategy_join(strategy, counter, joint, ctx));
  if (counter) strategy = *joint;
  Model **induced = object_new(L, &MODEL);
  CALL(strategy_induce(strategy, induced, ctx));
  object_weigh(L, model_bytes(*induced));
  return 1;
}

/* (strategy, seed, counter or nil, whether it is told the observations) -> player, initial state */
static int player_new(lua_State *L) {
  Strategy *strategy = strategy_check(L);
  uint64_t seed = (uint64_t)luaL_checkinteger(L, 2);
  Strategy *counter = counter_optional(L, 3, strategy);
  const Model *model = lua_toboolean(L, 4) ? strategy->model : strategy_controlled(strategy);
  Simulation *simulation = object_new(L, &SIMULATION);
  *simulation = (Simulation){
      strategy_retain(strategy), counter ? strategy_retain(counter) : NULL, {strategy, counter, {seed}, model}};
  run_restart(&simulation->run);
  lua_pushinteger(L, simulation->run.state + 1);
  return 2;
}

/* (player, state) -> what it observes there; a state other than its own is a new start */
static int player_observation(lua_State *L) {
  Run *run = &((Simulation *)object_check(L, 1, &SIMULATION))->run;
  uint32_t state = state_check(L, 2, run->model);
  if (state != run->state) run_place(run, state);
  scalar_push(L, scalar_table_get(&run->model->observations,
                                  run->model->sensor ? run->observation : model_observation(run->model, state)));
  return 1;
}

/* (player, state, choice or nil) -> choice, next state, memory */
static int player_step(lua_State *L) {
  Context *ctx = binding_context();
  Simulation *simulation = object_check(L, 1, &SIMULATION);
  const Model *model = simulation->run.model;
  uint32_t state = simulation->run.state = state_check(L, 2, model);
  uint32_t choice = lua_isnoneornil(L, 3) ? NONE : choice_check(L, 3, model, state);
  CALL(run_step(&simulation->run, &choice, ctx));
  lua_pushinteger(L, choice - model->rows.first_choice[state] + 1);
  lua_pushinteger(L, simulation->run.state + 1);
  lua_pushinteger(L, (lua_Integer)simulation->run.memory);
  return 3;
}

/* (strategy, target, avoid, reward, runs, seed, steps, steps are a horizon, confidence, timeout, counter) -> table */
static int estimate(lua_State *L) {
  Context *ctx = binding_context();
  const Strategy *strategy = strategy_check(L);
  const Model *model = strategy_controlled(strategy);
  Experiment experiment = {.strategy = strategy,
                           .counter = counter_optional(L, 11, strategy),
                           .target = set_optional(L, 2, model),
                           .avoid = set_optional(L, 3, model),
                           .runs = (uint64_t)luaL_checkinteger(L, 5),
                           .seed = (uint64_t)luaL_checkinteger(L, 6),
                           .steps = (uint64_t)luaL_checkinteger(L, 7),
                           .steps_are_horizon = lua_toboolean(L, 8),
                           .confidence = luaL_checknumber(L, 9)};
  reward_optional(L, 4, model, &experiment.reward, &experiment.numbers);
  context_set_timeout(ctx, luaL_optnumber(L, 10, 0));
  Estimate found;
  CALL(estimate_run(&experiment, &found, ctx));
  estimate_push(L, &found);
  return 1;
}

const luaL_Reg STRATEGY_FUNCTIONS[] = {{"strategy_new", strategy_create},
                                       {"strategy_set", strategy_set},
                                       {"strategy_belongs", strategy_belongs},
                                       {"strategy_controls", controls},
                                       {"strategy_facts", strategy_facts},
                                       {"moves_at", moves_at},
                                       {"switch_steps", switch_steps},
                                       {"earning_choices", mean_payoff_choices},
                                       {"table_entries", table_entries},
                                       {"first_reached", first_reached},
                                       {"induce", induce},
                                       {"player_new", player_new},
                                       {"player_observation", player_observation},
                                       {"player_step", player_step},
                                       {"estimate", estimate},
                                       {NULL, NULL}};
