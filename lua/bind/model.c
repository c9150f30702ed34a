/* Lets Lua read a model's states, actions, transitions and rewards, and compose two models in parallel. Nothing here
 * changes a model. */
#include "binding.h"
#include "model/parallel.h"

DEFINE_CLASS(MODEL, "alea.model", Model *, model_release);

static void set_names(lua_State *L, const Model *model) {
  lua_newtable(L);
  for (size_t i = 0; i < model->labels.count; i++) {
    lua_pushstring(L, model->labels.items[i].name);
    lua_rawseti(L, -2, (lua_Integer)i + 1);
  }
  lua_setfield(L, -2, "labels");
  lua_newtable(L);
  for (size_t i = 0; i < model->rewards.count; i++) {
    lua_pushstring(L, model->rewards.items[i].name);
    lua_rawseti(L, -2, (lua_Integer)i + 1);
  }
  lua_setfield(L, -2, "rewards");
}

static int model_facts(lua_State *L) {
  const Model *model = model_check(L, 1);
  lua_newtable(L);
  lua_pushstring(L, model_traits(model)->name);
  lua_setfield(L, -2, "kind");
  set_integer(L, "size", model_size(model));
  set_integer(L, "choices", model->rows.choice_count);
  set_integer(L, "transitions", rows_transition_count(&model->rows));
  set_names(L, model);
  return 1;
}

ModelKind kind_check(lua_State *L, int index) {
  ModelKind kind = model_kind_named(luaL_checkstring(L, index));
  luaL_argcheck(L, kind != MODEL_KIND_COUNT, index, "a kind of model");
  return kind;
}

/* () -> the rows of model/kind.h, in their order and by name */
static int model_kinds(lua_State *L) {
  lua_newtable(L);
  for (ModelKind kind = 0; kind < MODEL_KIND_COUNT; kind++) {
    const KindTraits *traits = &MODEL_KINDS[kind];
    const char *texts[][2] = {{"name", traits->name}, {"phrase", traits->phrase}, {"action_noun", traits->action_noun}};
    lua_newtable(L);
    for (size_t i = 0; i < COUNT_OF(texts); i++) {
      lua_pushstring(L, texts[i][1]);
      lua_setfield(L, -2, texts[i][0]);
    }
    set_flag(L, "has_choices", traits->has_choices);
    set_flag(L, "has_players", traits->has_players);
    set_flag(L, "shows_state", traits->shows_state);
    set_flag(L, "has_observations", traits->has_observations);
    set_flag(L, "reads_words", traits->reads_words);
    lua_pushvalue(L, -1);
    lua_setfield(L, -3, traits->name);
    lua_rawseti(L, -2, kind + 1);
  }
  return 1;
}

static int size(lua_State *L) {
  lua_pushinteger(L, model_size(model_check(L, 1)));
  return 1;
}

/* Whether no state is a record. */
static int has_plain_states(lua_State *L) {
  const StateSpace *space = model_check(L, 1)->space;
  lua_pushboolean(L, space->columns.count == 1 && space->columns.items[0].name == ABSENT_ID);
  return 1;
}

static int state_at(lua_State *L) {
  const Model *model = model_check(L, 1);
  Record record;
  space_record(model->space, space_bits(model->space, state_check(L, 2, model)), &record);
  record_push(L, &record);
  return 1;
}

static int state_text(lua_State *L) {
  const Model *model = model_check(L, 1);
  lua_pushstring(L, model_state_phrase(model, state_check(L, 2, model)).text);
  return 1;
}

/* With noisy observations, a state of the unfolding stands for the plain state that it copies. */
static void drop_observation(Record *record) {
  for (uint32_t i = 0; record->count == 2 && i < 2; i++) {
    if (scalar_compare(record->fields[i].name, scalar_string("state")) != 0 ||
        scalar_compare(record->fields[1 - i].name, scalar_string("observation")) != 0)
      continue;
    record->fields[0] = (Field){{0}, record->fields[i].value};
    record->count = 1;
  }
}

/* (model, state) -> its number, or nothing */
static int state_number(lua_State *L) {
  Context *ctx = binding_context();
  const Model *model = model_check(L, 1);
  Record record;
  uint32_t state = NONE;
  if (!record_read(L, 2, &record)) return 0;
  if (model->sensor && space_find_column(model->space, (Scalar){0}) != NONE) drop_observation(&record);
  CALL(space_find(model->space, &record, &state, ctx));
  if (state != NONE) lua_pushinteger(L, state + 1);
  return state != NONE;
}

static int state_hint(lua_State *L) {
  Nearest nearest = nearest_to(luaL_checkstring(L, 2));
  space_consider_names(model_check(L, 1)->space, &nearest);
  lua_pushstring(L, nearest_hint(&nearest).text);
  return 1;
}

/* (model, state) -> the names of its choices, with nil for one that has none, and their count */
static int action_names(lua_State *L) {
  const Model *model = model_check(L, 1);
  uint32_t state = state_check(L, 2, model), count = 0;
  lua_newtable(L);
  EACH_CHOICE (choice, &model->rows, state) {
    Phrase buffer;
    scalar_push(L, model_action_name(model, state, choice, &buffer));
    lua_rawseti(L, -2, ++count);
  }
  lua_pushinteger(L, count);
  return 2;
}

/* (model) -> the names of all actions */
static int alphabet(lua_State *L) {
  const Interner *actions = &model_check(L, 1)->actions;
  lua_newtable(L);
  for (uint32_t id = ABSENT_ID + 1; id < interner_count(actions); id++) {
    scalar_push(L, scalar_table_get(actions, id));
    lua_rawseti(L, -2, id);
  }
  return 1;
}

static void push_distribution(lua_State *L, const Model *model, const Transition *first, size_t count) {
  lua_createtable(L, (int)count, 0);
  for (size_t i = 0; i < count; i++) {
    lua_createtable(L, 2, 0);
    fraction_push(L, numbers_exact(&model->numbers, first[i].probability));
    lua_rawseti(L, -2, 1);
    lua_pushinteger(L, first[i].target + 1);
    lua_rawseti(L, -2, 2);
    lua_rawseti(L, -2, (lua_Integer)i + 1);
  }
}

/* (model, state, choice) -> a list of { probability, state } */
static int successors(lua_State *L) {
  const Model *model = model_check(L, 1);
  const uint32_t *first = &model->rows.first_transition[choice_check(L, 3, model, state_check(L, 2, model))];
  push_distribution(L, model, model->rows.transitions + first[0], first[1] - first[0]);
  return 1;
}

/* (model, a number for each state) -> for each choice of each state in turn, their mean over its successors */
static int expected_values(lua_State *L) {
  const Model *model = model_check(L, 1);
  luaL_checktype(L, 2, LUA_TTABLE);
  double *values = lua_newuserdatauv(L, model_size(model) * sizeof *values, 0);
  for (uint32_t state = 0; state < model_size(model); state++, lua_pop(L, 1)) {
    lua_rawgeti(L, 2, (lua_Integer)state + 1);
    values[state] = lua_tonumber(L, -1);
  }
  lua_newtable(L);
  for (uint32_t choice = 0; choice < model->rows.choice_count; choice++) {
    double mean = 0;
    EACH_TRANSITION (t, &model->rows, choice) {
      Interval probability = numbers_bounds(&model->numbers, t->probability);
      mean += (probability.lower + probability.upper) / 2 * values[t->target];
    }
    lua_pushnumber(L, mean);
    lua_rawseti(L, -2, (lua_Integer)choice + 1);
  }
  return 1;
}

/* (model) -> a list of { probability, state }, and whether it stands for a set */
static int initial(lua_State *L) {
  const Model *model = model_check(L, 1);
  push_distribution(L, model, model->initial.items, model->initial.count);
  lua_pushboolean(L, model->initial_is_set);
  return 2;
}

/* (model, reward, state, choice) -> what that step earns */
static int reward_at(lua_State *L) {
  const Model *model = model_check(L, 1);
  const Reward *reward;
  const Numbers *numbers;
  bool with_state_part = lua_toboolean(L, 5);
  luaL_checkany(L, 3);
  reward_optional(L, 2, model, &reward, &numbers);
  luaL_argcheck(L, reward, 2, "a reward");
  uint32_t state = state_check(L, 3, model);
  uint32_t of_choice = amount_at(reward->of_choice, choice_check(L, 4, model, state));
  fraction_push(L, numbers_exact(numbers, amount_at(reward->of_state, state)));
  mpq_add(lua_touserdata(L, -1), lua_touserdata(L, -1), numbers_exact(numbers, of_choice));
  if (!with_state_part) return 1;
  fraction_push(L, numbers_exact(numbers, amount_at(reward->of_state, state)));
  return 2;
}

/* (model, state) -> its priority, its observation, and whether the opponent owns it */
static int state_marks(lua_State *L) {
  const Model *model = model_check(L, 1);
  uint32_t state = state_check(L, 2, model);
  scalar_push(L, model->priority ? scalar_integer(model->priority[state]) : (Scalar){0});
  scalar_push(L, scalar_table_get(&model->observations, model->observation ? model->observation[state] : ABSENT_ID));
  lua_pushboolean(L, model_is_opponent(model, state));
  return 3;
}

DEFINE_CLASS(SCRATCH_SCALARS, "alea.scalars", Interner, interner_free);

/* (left, right, shared actions or nil) -> model */
static int parallel(lua_State *L) {
  Context *ctx = binding_context();
  const Model *left = model_check(L, 1), *right = model_check(L, 2);
  bool listed = lua_istable(L, 3);
  lua_settop(L, 3);
  Interner *shared = object_scratch(L, &SCRATCH_SCALARS);
  Scalar action;
  uint32_t id;
  for (lua_Integer i = 1; listed && lua_rawgeti(L, 3, i) != LUA_TNIL; i++, lua_pop(L, 1))
    if (scalar_read(L, -1, &action)) CALL(scalar_table_add(shared, action, &id, ctx));
  Model **product = object_new(L, &MODEL);
  CALL(model_parallel(left, right, listed ? shared : NULL, product, ctx));
  object_weigh(L, model_bytes(*product));
  return 1;
}

const luaL_Reg MODEL_FUNCTIONS[] = {{"model_facts", model_facts},
                                    {"model_kinds", model_kinds},
                                    {"size", size},
                                    {"has_plain_states", has_plain_states},
                                    {"state_at", state_at},
                                    {"state_text", state_text},
                                    {"state_number", state_number},
                                    {"state_hint", state_hint},
                                    {"action_names", action_names},
                                    {"alphabet", alphabet},
                                    {"successors", successors},
                                    {"expected_values", expected_values},
                                    {"initial", initial},
                                    {"reward_at", reward_at},
                                    {"state_marks", state_marks},
                                    {"parallel", parallel},
                                    {NULL, NULL}};
