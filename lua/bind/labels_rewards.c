/* Binds sets of states and rewards, and the `define_` functions with which a constructor finishes its model. Those
 * change the model, so stdlib/ calls them only before anyone else sees it. */
#include <string.h>

#include "binding.h"

static void loose_reward_free(LooseReward *loose) {
  reward_free(&loose->reward);
  numbers_free(&loose->numbers);
}

DEFINE_CLASS(STATE_SET, "alea.set", Bitset, bitset_free);
DEFINE_CLASS(REWARD, "alea.reward", LooseReward, loose_reward_free);

/* (model, full) -> set */
static int set_new(lua_State *L) {
  Context *ctx = binding_context();
  const Model *model = model_check(L, 1);
  bool full = lua_toboolean(L, 2);
  CALL(bitset_init(object_new(L, &STATE_SET), model_size(model), full, ctx));
  object_weigh(L, model_size(model) / 8);
  return 1;
}

/* (model, name) -> set, or nothing */
static int set_of_label(lua_State *L) {
  Context *ctx = binding_context();
  size_t length;
  const char *name = luaL_checklstring(L, 2, &length);
  const Bitset *states = strlen(name) == length ? model_find_label(model_check(L, 1), name) : NULL;
  if (states) CALL(bitset_copy(object_new(L, &STATE_SET), states, ctx));
  return states != NULL;
}

static uint32_t member_check(lua_State *L, const Bitset *set) {
  lua_Integer number = luaL_checkinteger(L, 2);
  luaL_argcheck(L, number >= 1 && number <= set->size, 2, "no such state");
  return (uint32_t)number - 1;
}

static int set_add(lua_State *L) {
  Bitset *set = object_check(L, 1, &STATE_SET);
  bitset_add(set, member_check(L, set));
  return 0;
}

static int set_has(lua_State *L) {
  const Bitset *set = object_check(L, 1, &STATE_SET);
  lua_pushboolean(L, bitset_has(set, member_check(L, set)));
  return 1;
}

static int set_count(lua_State *L) {
  lua_pushinteger(L, bitset_count(object_check(L, 1, &STATE_SET)));
  return 1;
}

static int set_members(lua_State *L) {
  const Bitset *set = object_check(L, 1, &STATE_SET);
  lua_Integer count = 0;
  lua_createtable(L, (int)bitset_count(set), 0);
  EACH_MEMBER (state, set) {
    lua_pushinteger(L, state + 1);
    lua_rawseti(L, -2, ++count);
  }
  return 1;
}

static int reward_new(lua_State *L) {
  Context *ctx = binding_context();
  LooseReward *loose = object_new(L, &REWARD);
  CALL(numbers_init(&loose->numbers, ctx));
  return 1;
}

/* (reward, model, amount, state, choice) -> whether the amount is a number. Without a choice the amount is the state's,
 * and without a state it is every state's. */
static int reward_set(lua_State *L) {
  LooseReward *loose = object_check(L, 1, &REWARD);
  const Model *model = model_check(L, 2);
  uint32_t amount;
  if (!number_read(L, 3, &loose->numbers, &amount)) return 0;
  bool of_choice = !lua_isnoneornil(L, 5);
  uint32_t **amounts = of_choice ? &loose->reward.of_choice : &loose->reward.of_state;
  if (!*amounts) {
    size_t count = of_choice ? model->rows.choice_count : model_size(model);
    *amounts = binding_allocate(L, count, sizeof **amounts, 0);
    object_weigh(L, count * sizeof **amounts);
  }
  if (of_choice)
    (*amounts)[choice_check(L, 5, model, state_check(L, 4, model))] = amount;
  else if (!lua_isnoneornil(L, 4))
    (*amounts)[state_check(L, 4, model)] = amount;
  else
    for (uint32_t state = 0; state < model_size(model); state++) (*amounts)[state] = amount;
  lua_pushboolean(L, true);
  return 1;
}

static AleaStatus adopt_reward(Model *model, const char *name, LooseReward *loose, Context *ctx) {
  SCOPED(number_import_free) NumberImport import = {0};
  Reward *reward;
  TRY(number_import_init(&import, &loose->numbers, &model->numbers, ctx));
  TRY(model_add_reward(model, name, &reward, ctx));
  SWAP(reward->of_state, loose->reward.of_state);
  SWAP(reward->of_choice, loose->reward.of_choice);
  for (uint32_t i = 0; reward->of_state && i < model_size(model); i++)
    TRY(number_import(&import, reward->of_state[i], &reward->of_state[i], ctx));
  for (uint32_t i = 0; reward->of_choice && i < model->rows.choice_count; i++)
    TRY(number_import(&import, reward->of_choice[i], &reward->of_choice[i], ctx));
  return ALEA_OK;
}

static int define_reward(lua_State *L) {
  Context *ctx = binding_context();
  CALL(adopt_reward(model_check(L, 1), text_check(L, 2), object_check(L, 3, &REWARD), ctx));
  return 0;
}

static int define_label(lua_State *L) {
  Context *ctx = binding_context();
  Model *model = model_check(L, 1);
  Bitset *states = (Bitset *)model_find_label(model, text_check(L, 2)); /* a product replaces `accepting` */
  if (!states) CALL(model_add_label(model, lua_tostring(L, 2), &states, ctx));
  CALL(bitset_copy(states, object_check(L, 3, &STATE_SET), ctx));
  return 0;
}

static int define_opponent(lua_State *L) {
  Context *ctx = binding_context();
  CALL(bitset_copy(&model_check(L, 1)->opponent, object_check(L, 2, &STATE_SET), ctx));
  return 0;
}

/* (game) -> the names of its players */
static int player_names(lua_State *L) {
  const Model *model = model_check(L, 1);
  lua_newtable(L);
  for (uint32_t player = 0; player < model_player_count(model); player++) {
    lua_pushstring(L, model_player_name(model, player));
    lua_rawseti(L, -2, player + 1);
  }
  return 1;
}

/* (game, state) -> its player, from 1 */
static int player_at(lua_State *L) {
  const Model *model = model_check(L, 1);
  lua_pushinteger(L, model_player_at(model, state_check(L, 2, model)) + 1);
  return 1;
}

/* (game, distinct names, the player of each state from 1) */
static int define_players(lua_State *L) {
  Context *ctx = binding_context();
  Model *model = model_check(L, 1);
  for (lua_Integer i = 1; lua_geti(L, 2, i) == LUA_TSTRING; i++, lua_pop(L, 1))
    CALL(model_add_player(model, lua_tostring(L, -1), ctx));
  model->player = binding_allocate(L, model_size(model), sizeof *model->player, 0);
  for (uint32_t state = 0; state < model_size(model); state++, lua_pop(L, 1)) {
    lua_geti(L, 3, state + 1);
    model->player[state] = (uint32_t)lua_tointeger(L, -1) - 1;
  }
  CALL(model_oppose_first_player(model, ctx));
  return 0;
}

/* (model, state, natural) */
static int define_priority(lua_State *L) {
  Model *model = model_check(L, 1);
  if (!model->priority) model->priority = binding_allocate(L, model_size(model), sizeof *model->priority, 0);
  model->priority[state_check(L, 2, model)] = (uint32_t)luaL_checkinteger(L, 3);
  return 0;
}

/* (model, state, name) -> whether it is a name */
static int define_observation(lua_State *L) {
  Context *ctx = binding_context();
  Model *model = model_check(L, 1);
  Scalar name;
  if (!scalar_read(L, 3, &name)) return 0;
  if (!model->observation) model->observation = binding_allocate(L, model_size(model), sizeof *model->observation, 0);
  CALL(scalar_table_add(&model->observations, name, &model->observation[state_check(L, 2, model)], ctx));
  lua_pushboolean(L, true);
  return 1;
}

const luaL_Reg LABEL_REWARD_FUNCTIONS[] = {{"set_new", set_new},
                                           {"set_of_label", set_of_label},
                                           {"set_add", set_add},
                                           {"set_has", set_has},
                                           {"set_count", set_count},
                                           {"set_members", set_members},
                                           {"reward_new", reward_new},
                                           {"reward_set", reward_set},
                                           {"define_reward", define_reward},
                                           {"define_label", define_label},
                                           {"define_opponent", define_opponent},
                                           {"player_names", player_names},
                                           {"player_at", player_at},
                                           {"define_players", define_players},
                                           {"define_priority", define_priority},
                                           {"define_observation", define_observation},
                                           {NULL, NULL}};
