/* Lets Lua read the alpha vectors of a solved POMDP, and its bounds at any belief. Vectors count from 1. */
#include "binding.h"
#include "model/observations.h"
#include "result/belief_query.h"

DEFINE_CLASS(BELIEF_QUERY, "alea.alpha_vectors", BeliefQuery, belief_query_free);
DEFINE_CLASS(SCRATCH_SHARES, "alea.shares", Shares, memory_release);

/* (result) -> its vectors, how many there are, and how many of them the strategy uses; nothing if it has none */
static int alpha_vectors(lua_State *L) {
  Context *ctx = binding_context();
  Result *result = *(Result **)object_check(L, 1, &RESULT);
  if (result->witness.kind != WITNESS_BELIEFS || !result->witness.observed) return 0;
  BeliefQuery *query = object_new(L, &BELIEF_QUERY);
  CALL(belief_query_init(query, result, ctx));
  lua_pushinteger(L, (lua_Integer)query->vectors->graph.nodes.count - 1);
  lua_pushinteger(L, query->in_use);
  return 3;
}

static uint32_t node_check(lua_State *L, const BeliefQuery *query) {
  lua_Integer node = luaL_checkinteger(L, 2);
  luaL_argcheck(L, node >= 1 && (size_t)node < query->vectors->graph.nodes.count, 2, "no such vector");
  return (uint32_t)node;
}

/* (vectors, number) -> its action, and under a discount the next vector by observation */
static int alpha_node(lua_State *L) {
  const BeliefQuery *query = object_check(L, 1, &BELIEF_QUERY);
  const AlphaVectors *vectors = query->vectors;
  const Model *model = query->result->question.model;
  uint32_t node = node_check(L, query), state = *partition_members(&vectors->domains, vectors->domain_of.items[node]);
  Phrase buffer;
  scalar_push(L,
              model_action_name(model, state,
                                action_choice(&model->rows, state, vectors->graph.nodes.items[node].action), &buffer));
  if (query->of_chain) return 1;
  lua_newtable(L);
  EACH_EDGE (edge, &vectors->graph, node) {
    scalar_push(L, scalar_table_get(&model->observations, edge->observation));
    lua_pushinteger(L, edge->node);
    lua_rawset(L, -3);
  }
  return 2;
}

/* (vectors, number, whether to fill the gaps with what any controller achieves) -> its entries by state */
static int alpha_entries(lua_State *L) {
  const BeliefQuery *query = object_check(L, 1, &BELIEF_QUERY);
  uint32_t node = node_check(L, query);
  bool fills = lua_toboolean(L, 3);
  lua_newtable(L);
  for (uint32_t state = 0; state < query->hidden.size; state++) {
    double value;
    if (!belief_query_entry(query, node, state, &value) && !fills) continue;
    lua_pushnumber(L, value);
    lua_rawseti(L, -2, state + 1);
  }
  return 1;
}

static AleaStatus add_share(const Model *model, Shares *belief, Share share, uint32_t *sample, Context *ctx) {
  PUSH(*belief, share);
  if (state_is_absorbing(model, share.index)) return ALEA_OK;
  if (*sample == NONE) *sample = share.index;
  if (states_may_look_alike(model, *sample, share.index) &&
      model_observation(model, *sample) == model_observation(model, share.index))
    return ALEA_OK;
  return FAIL(ALEA_BAD_INPUT,
              "the controller can tell state %s from %s, so no belief has both; observe gives one that it can hold",
              model_state_phrase(model, *sample).text, model_state_phrase(model, share.index).text);
}

/* (vectors, a list of { probability, state }) -> lower bound, upper bound, the best vector if there is one */
static int bounds_at_belief(lua_State *L) {
  Context *ctx = binding_context();
  const BeliefQuery *query = object_check(L, 1, &BELIEF_QUERY);
  const Model *model = query->result->question.model;
  Shares *belief = object_scratch(L, &SCRATCH_SHARES);
  uint32_t node, sample = NONE;
  Interval bounds;
  for (lua_Integer i = 1; lua_rawgeti(L, 2, i) == LUA_TTABLE; i++, lua_pop(L, 3)) {
    lua_rawgeti(L, -1, 1);
    lua_rawgeti(L, -2, 2);
    CALL(add_share(model, belief, (Share){state_check(L, lua_gettop(L), model), lua_tonumber(L, -2)}, &sample, ctx));
  }
  CALL(belief_query_at(query, *belief, &bounds, &node, ctx));
  lua_pushnumber(L, bounds.lower + 0.0);
  lua_pushnumber(L, bounds.upper + 0.0);
  if (node != NONE) lua_pushinteger(L, node);
  return 2 + (node != NONE);
}

/* (vectors) -> the states in which the controller's choices matter */
static int hidden_states(lua_State *L) {
  const BeliefQuery *query = object_check(L, 1, &BELIEF_QUERY);
  lua_newtable(L);
  EACH_MEMBER (state, &query->hidden) list_append_integer(L, state + 1);
  return 1;
}

const luaL_Reg ALPHA_VECTOR_FUNCTIONS[] = {{"alpha_vectors", alpha_vectors}, {"alpha_node", alpha_node},
                                           {"alpha_entries", alpha_entries}, {"bounds_at_belief", bounds_at_belief},
                                           {"hidden_states", hidden_states}, {NULL, NULL}};
