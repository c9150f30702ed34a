/* Binds the model that a strategy induces, and carries the sets and rewards of a question over to it. Solving the
 * question there gives the value of the strategy, which is how a replaced strategy is verified. */
#include "binding.h"
#include "model/copy_annotations.h"
#include "strategy/induce.h"

/* (strategy, from every state) -> model */
static int unroll(lua_State *L) {
  Context *ctx = binding_context();
  const Strategy *strategy = *(Strategy **)object_check(L, 1, &STRATEGY);
  bool from_every_state = lua_toboolean(L, 2);
  Model **unrolled = object_new(L, &MODEL);
  CALL(strategy_unroll(strategy, from_every_state, unrolled, ctx));
  object_weigh(L, model_bytes(*unrolled));
  return 1;
}

/* (derived model, a set of the one that it copies) -> set */
static int lift_set(lua_State *L) {
  Context *ctx = binding_context();
  const Model *derived = model_check(L, 1);
  const Bitset *set = object_check(L, 2, &STATE_SET);
  Bitset *lifted = object_new(L, &STATE_SET);
  CALL(bitset_init(lifted, model_size(derived), false, ctx));
  lift_state_set(derived, set, lifted);
  return 1;
}

/* (unrolled model, value) -> the same set or reward on that model; any other value stays */
static int lift(lua_State *L) {
  Context *ctx = binding_context();
  if (luaL_testudata(L, 2, STATE_SET.name)) return lift_set(L);
  const Model *unrolled = model_check(L, 1);
  const LooseReward *loose = luaL_testudata(L, 2, REWARD.name);
  lua_settop(L, 2);
  if (!loose) return 1;
  LooseReward *lifted = object_new(L, &REWARD);
  CALL(numbers_init(&lifted->numbers, ctx));
  CALL(numbers_copy(&lifted->numbers, &loose->numbers, ctx));
  CALL(pick_entries(loose->reward.of_state, unrolled->origin, model_size(unrolled), &lifted->reward.of_state, ctx));
  CALL(pick_entries(loose->reward.of_choice, unrolled->choice_origin, unrolled->rows.choice_count,
                    &lifted->reward.of_choice, ctx));
  return 1;
}

/* (unrolled model, state, original model) -> the state and the choice of the original that its first choice copies */
static int origin_of(lua_State *L) {
  const Model *unrolled = model_check(L, 1), *original = model_check(L, 3);
  uint32_t state = state_check(L, 2, unrolled), origin = unrolled->origin[state];
  lua_pushinteger(L, (lua_Integer)origin + 1);
  lua_pushinteger(L, unrolled->choice_origin[unrolled->rows.first_choice[state]] - original->rows.first_choice[origin] +
                         1);
  return 2;
}

/* (strategy, strategy) -> whether they are one */
static int is_same_strategy(lua_State *L) {
  lua_pushboolean(L, *(Strategy **)object_check(L, 1, &STRATEGY) == *(Strategy **)object_check(L, 2, &STRATEGY));
  return 1;
}

const luaL_Reg REPLAY_FUNCTIONS[] = {{"unroll", unroll},
                                     {"lift_set", lift_set},
                                     {"lift", lift},
                                     {"origin_of", origin_of},
                                     {"is_same_strategy", is_same_strategy},
                                     {NULL, NULL}};
