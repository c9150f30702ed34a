/* Binds products with automata, and the solvers that work on them. An event is a table with `language`, a formula or
 * automaton, and `atoms`, which has a set or an action's name for each atomic proposition. It may also have a `weight`,
 * or a `role` in steady-state synthesis. */
#include <string.h>

#include "automata/product_model.h"
#include "bind/automata.h"
#include "bind/multiobjective.h"
#include "bind/solve.h"

typedef struct {
  VECTOR(Event) events;
  Bitset hidden_actions;
  Fractions weights;
  Product product;
  Partition components;
  lua_State *L;
  int reward_index;
  bool has_raised; /* the reward did, and its error is on top of the stack */
  uint32_t count;
} Call;

static void call_free(Call *call) {
  for (size_t i = 0; i < call->events.count; i++) event_free(&call->events.items[i]);
  free(call->events.items);
  bitset_free(&call->hidden_actions);
  fractions_free(&call->weights);
  product_free(&call->product);
  partition_free(&call->components);
}

DEFINE_CLASS(SCRATCH_CALL, "alea.call", Call, call_free);

static const char *const ROLES[] = {"formula", "complement", "subgoal", NULL};

enum { ARGUMENT_MODEL = 1, ARGUMENT_EVENTS, ARGUMENT_QUERY };

static Call *call_new(lua_State *L) {
  luaL_checktype(L, ARGUMENT_EVENTS, LUA_TTABLE);
  luaL_checktype(L, ARGUMENT_QUERY, LUA_TTABLE);
  Call *call = object_scratch(L, &SCRATCH_CALL);
  call->L = L;
  call->count = (uint32_t)lua_rawlen(L, ARGUMENT_EVENTS);
  call->events.items = binding_allocate(L, call->count, sizeof(Event), 0);
  call->events.count = call->count;
  return call;
}

static uint32_t action_on_top(lua_State *L, const Model *model) {
  Scalar name;
  uint32_t action = scalar_read(L, -1, &name) ? scalar_table_find(&model->actions, name) : NONE;
  if (action == NONE) binding_fail(L, "the model has no action %s", value_phrase(L, -1).text);
  if (model->mixes_actions)
    binding_fail(L, "the action %s cannot be observed: this model mixes actions, as a randomised strategy does",
                 value_phrase(L, -1).text);
  return action;
}

static void read_event(lua_State *L, const Model *model, uint32_t i, bool complemented, Event *event, Context *ctx) {
  int top = lua_gettop(L);
  lua_getfield(L, ARGUMENT_QUERY, "automaton_limit");
  uint32_t limit = (uint32_t)luaL_optinteger(L, -1, DEFAULT_AUTOMATON_LIMIT);
  bool on_one_word = flag_field(L, ARGUMENT_QUERY, "on_one_word"); /* where there is no future to guess */
  lua_rawgeti(L, ARGUMENT_EVENTS, i + 1);
  lua_getfield(L, -1, "language");
  Language language = language_check(L, -1);
  if (lua_getfield(L, -2, "role") != LUA_TNIL)
    CALL(steady_event_init(event, language, (Role)luaL_checkoption(L, -1, NULL, ROLES), limit, ctx));
  else
    CALL(on_one_word && language.automaton ? automaton_generator(language.automaton, limit, &event->generator, ctx)
                                           : event_init(event, language, complemented, limit, ctx));
  lua_getfield(L, -3, "atoms");
  event->propositions.count = interner_count(language_atoms(language));
  event->propositions.items = binding_allocate(L, event->propositions.count, sizeof(Proposition), 0);
  for (size_t a = 0; a < event->propositions.count; a++, lua_pop(L, 1)) {
    bool is_set = lua_rawgeti(L, -1, (lua_Integer)a + 1) == LUA_TUSERDATA;
    event->propositions.items[a] =
        is_set ? (Proposition){set_optional(L, lua_gettop(L), model)} : (Proposition){NULL, action_on_top(L, model)};
  }
  lua_settop(L, top);
}

static ProductSpec read_product_spec(lua_State *L, const Model *model, const uint8_t *complemented, Call *call,
                                     Context *ctx) {
  ProductSpec spec = {call->events.items, call->count};
  for (uint32_t i = 0; i < call->count; i++)
    read_event(L, model, i, complemented && complemented[i], &call->events.items[i], ctx);
  spec.hidden_states = set_field(L, ARGUMENT_QUERY, "hidden", model);
  if (lua_getfield(L, ARGUMENT_QUERY, "hidden_actions") == LUA_TNIL) return spec;
  CALL(bitset_init(&call->hidden_actions, interner_count(&model->actions) + 1, false, ctx));
  for (lua_Integer i = 1; lua_rawgeti(L, -1, i) != LUA_TNIL; i++, lua_pop(L, 1))
    bitset_add(&call->hidden_actions, action_on_top(L, model));
  spec.hidden_actions = &call->hidden_actions;
  return spec;
}

static AleaStatus sum_of_weights(void *data, const uint8_t *holds, mpq_ptr reward, Context *ctx) {
  const Call *call = data;
  for (uint32_t i = 0; i < call->count; i++)
    if (holds[i]) mpq_add(reward, reward, call->weights.items[i]);
  return context_tick(ctx, FRACTION_WORK);
}

/* The Lua function takes the set as a string of bytes and returns a rational. Its errors must not jump over the core.
 */
static int call_reward(lua_State *L) {
  lua_pushlstring(L, lua_touserdata(L, 2), (size_t)lua_tointeger(L, 3));
  lua_replace(L, 2);
  lua_settop(L, 2);
  lua_call(L, 1, 1);
  object_check(L, 1, &RATIONAL);
  return 1;
}

static AleaStatus ask_lua(void *data, const uint8_t *holds, mpq_ptr reward, Context *ctx) {
  Call *call = data;
  lua_State *L = call->L;
  if (!lua_checkstack(L, 4)) return OUT_OF_MEMORY();
  Context own = *ctx; /* the function may call Alea, which shares the context */
  lua_pushcfunction(L, call_reward);
  lua_pushvalue(L, call->reward_index);
  lua_pushlightuserdata(L, (void *)holds);
  lua_pushinteger(L, call->count);
  call->has_raised = lua_pcall(L, 3, 1, 0) != LUA_OK;
  *ctx = own;
  if (call->has_raised) return FAIL(ALEA_BAD_INPUT, "the reward raised an error");
  mpq_set(reward, lua_touserdata(L, -1));
  lua_pop(L, 1);
  return ALEA_OK;
}

/* An event of negative weight is tracked through its complement. */
static void read_event_reward(lua_State *L, Call *call, uint8_t *complemented, QueryEvents *events, Context *ctx) {
  events->data = call;
  events->checks_monotony = lua_getfield(L, ARGUMENT_QUERY, "reward") != LUA_TNIL;
  events->reward = events->checks_monotony ? ask_lua : sum_of_weights;
  call->reward_index = lua_gettop(L);
  if (events->checks_monotony) return;
  CALL(fractions_init(&call->weights, call->count, ctx));
  for (uint32_t i = 0; i < call->count; i++, lua_pop(L, 2)) {
    lua_rawgeti(L, ARGUMENT_EVENTS, i + 1);
    lua_getfield(L, -1, "weight");
    mpq_set(call->weights.items[i], object_check(L, -1, &RATIONAL));
    complemented[i] ^= mpq_sgn(call->weights.items[i]) < 0;
  }
}

/* (model, events, query and options) -> result */
static int solve_on_product(lua_State *L) {
  Context *ctx = binding_context();
  Model *model = model_check(L, ARGUMENT_MODEL);
  Call *call = call_new(L);
  Query query = query_read(L, ARGUMENT_QUERY, model);
  SolveOptions options = options_read(L, ARGUMENT_QUERY, ctx);
  uint8_t *complemented = lua_newuserdatauv(L, call->count, 0);
  memset(complemented, !query.maximise && query.objective != OBJECTIVE_BOUNDED_LTL, call->count);
  if (query.objective == OBJECTIVE_EVENTS) read_event_reward(L, call, complemented, &query.events, ctx);
  query.events.product = read_product_spec(L, model, complemented, call, ctx);
  query.events.fair = set_field(L, ARGUMENT_QUERY, "fair", model);
  query.events.is_safety = flag_field(L, ARGUMENT_QUERY, "is_safety");
  AleaStatus status = query_push_result(L, &query, &options, ctx);
  if (call->has_raised) return lua_error(L);
  CALL(status);
  return 1;
}

/* A list of components, each a list of state, choice, state, choice and so on. */
static void push_components(lua_State *L, const Rows *rows, const Partition *components) {
  lua_newtable(L);
  for (uint32_t part = 0; part < partition_count(components); part++) {
    lua_newtable(L);
    for (uint32_t i = 0; i < partition_size(components, part); i++) {
      uint32_t choice = partition_members(components, part)[i], state = rows_owner(rows, choice);
      lua_pushinteger(L, state + 1);
      lua_rawseti(L, -2, 2 * (lua_Integer)i + 1);
      lua_pushinteger(L, choice - rows->first_choice[state] + 1);
      lua_rawseti(L, -2, 2 * (lua_Integer)i + 2);
    }
    lua_rawseti(L, -2, part + 1);
  }
}

/* (model, events, options) -> the product, its accepting end components */
static int build_product(lua_State *L) {
  Context *ctx = binding_context();
  Model *model = model_check(L, ARGUMENT_MODEL);
  Call *call = call_new(L);
  options_read(L, ARGUMENT_QUERY, ctx);
  ProductSpec spec = read_product_spec(L, model, NULL, call, ctx);
  CALL(product_build(model, &spec, &call->product, ctx));
  CALL(product_accepting_components(&call->product, &call->components, ctx));
  Model **exported = object_new(L, &MODEL);
  CALL(product_export(&call->product, exported, ctx));
  object_weigh(L, model_bytes(*exported));
  push_components(L, &(*exported)->rows, &call->components);
  return 2;
}

/* (model, events, options, how many events are no subgoals) -> flows, whether the first event's automaton guesses */
static int flows_create(lua_State *L) {
  Context *ctx = binding_context();
  Model *model = model_check(L, ARGUMENT_MODEL);
  uint32_t formulas = (uint32_t)luaL_checkinteger(L, ARGUMENT_QUERY + 1);
  Call *call = call_new(L);
  options_read(L, ARGUMENT_QUERY, ctx);
  ProductSpec spec = read_product_spec(L, model, NULL, call, ctx);
  TimedFlows *made = object_new(L, &FLOWS);
  *made = (TimedFlows){NULL, ctx->timeout, ctx->deadline, clock_seconds()};
  CALL(steady_flows(model, &spec, formulas, &made->flows, ctx));
  object_weigh(L, 8 * model_bytes(made->flows->model));
  lua_pushboolean(L, formulas && spec.events[0].generator->guessing != GUESSES_NOTHING);
  return 2;
}

const luaL_Reg OMEGA_FUNCTIONS[] = {{"solve_on_product", solve_on_product},
                                    {"build_product", build_product},
                                    {"flows_new", flows_create},
                                    {NULL, NULL}};
