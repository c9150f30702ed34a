/* Binds noisy observations: defining and reading a sensor, its view and its unfolding, and Cassandra's files. */
#include "model/sensor.h"
#include "binding.h"
#include "formats/cassandra.h"

DEFINE_CLASS(SCRATCH_POMDP_FILE, "alea.pomdp_file", PomdpFile, pomdp_file_free);

static void model_push(lua_State *L, Model *model) {
  *(Model **)object_new(L, &MODEL) = model_retain(model);
  object_weigh(L, model_bytes(model));
}

static uint32_t observation_add(lua_State *L, int index, Model *model) {
  Context *ctx = binding_context();
  Scalar name;
  uint32_t id;
  luaL_argcheck(L, scalar_read(L, index, &name), 2, "an observation");
  CALL(scalar_table_add(&model->observations, name, &id, ctx));
  return id;
}

/* (model, observations, rows, by action), where a row lists { probability, observation } or is missing */
static int define_sensor(lua_State *L) {
  Context *ctx = binding_context();
  Model *model = model_check(L, 1);
  bool by_action = lua_toboolean(L, 4);
  CALL(sensor_begin(model, by_action, ctx));
  for (lua_Integer i = 1; lua_rawgeti(L, 2, i) != LUA_TNIL; i++, lua_pop(L, 1)) observation_add(L, -1, model);
  lua_Integer rows = (lua_Integer)model_size(model) * (by_action ? interner_count(&model->actions) : 1);
  for (lua_Integer row = 1; row <= rows; row++, lua_pop(L, 1)) {
    size_t count = lua_rawgeti(L, 3, row) == LUA_TTABLE ? lua_rawlen(L, -1) : 0;
    for (size_t i = 1; i <= count; i++, lua_pop(L, 3)) {
      Transition entry;
      lua_rawgeti(L, -1, (lua_Integer)i);
      lua_rawgeti(L, -1, 1);
      lua_rawgeti(L, -2, 2);
      entry.target = observation_add(L, -1, model);
      luaL_argcheck(L, number_read(L, -2, &model->numbers, &entry.probability), 3, "a probability");
      CALL(sensor_add(model->sensor, entry, ctx));
    }
    CALL(sensor_end_row(model->sensor, ctx));
  }
  CALL(sensor_finish(model, ctx));
  return 0;
}

/* (model) -> whether its observations are noisy, and whether they depend on the action */
static int sensor_facts(lua_State *L) {
  const Sensor *sensor = model_check(L, 1)->sensor;
  lua_pushboolean(L, sensor != NULL);
  lua_pushboolean(L, sensor && sensor->by_action);
  return 2;
}

/* (model, state, the action that led there or nil at the start) -> a list of { probability, observation } */
static int emissions(lua_State *L) {
  const Model *model = model_check(L, 1);
  uint32_t state = state_check(L, 2, model), action = NONE;
  Scalar name;
  if (scalar_read(L, 3, &name)) action = scalar_table_find(&model->actions, name);
  lua_newtable(L);
  EACH_EMISSION (emission, model, action, state) {
    lua_newtable(L);
    fraction_push(L, numbers_exact(&model->numbers, emission.probability));
    list_append(L);
    scalar_push(L, scalar_table_get(&model->observations, emission.observation));
    list_append(L);
    list_append(L);
  }
  return 1;
}

/* (model with a sensor) -> model */
static int sensor_view(lua_State *L) {
  const Sensor *sensor = model_check(L, 1)->sensor;
  luaL_argcheck(L, sensor, 1, "noisy observations");
  model_push(L, sensor->view);
  return 1;
}

/* (model) -> model */
static int unfolded(lua_State *L) {
  Context *ctx = binding_context();
  Model *model;
  CALL(model_unfolded(model_check(L, 1), &model, ctx));
  model_push(L, model);
  return 1;
}

static void set_names(lua_State *L, const char *field, const Interner *names) {
  lua_newtable(L);
  for (uint32_t id = ABSENT_ID + 1; id < interner_count(names); id++) {
    scalar_push(L, scalar_table_get(names, id));
    list_append(L);
  }
  lua_setfield(L, -2, field);
}

/* (file name, text) -> model, { discount, states, actions, observations } with the names in the file's order */
static int read_cassandra(lua_State *L) {
  Context *ctx = binding_context();
  size_t length;
  const char *path = luaL_checkstring(L, 1), *text = luaL_checklstring(L, 2, &length);
  PomdpFile *file = object_scratch(L, &SCRATCH_POMDP_FILE);
  CALL(cassandra_read(path, text, length, file, ctx));
  model_push(L, file->model);
  lua_newtable(L);
  set_names(L, "states", &file->names[NAMES_OF_STATES]);
  set_names(L, "actions", &file->names[NAMES_OF_ACTIONS]);
  set_names(L, "observations", &file->names[NAMES_OF_OBSERVATIONS]);
  if (file->discount == NONE) return 2;
  fraction_push(L, numbers_exact(&file->model->numbers, file->discount));
  lua_setfield(L, -2, "discount");
  return 2;
}

const luaL_Reg SENSOR_FUNCTIONS[] = {{"define_sensor", define_sensor},
                                     {"sensor_facts", sensor_facts},
                                     {"emissions", emissions},
                                     {"sensor_view", sensor_view},
                                     {"unfolded", unfolded},
                                     {"read_cassandra", read_cassandra},
                                     {NULL, NULL}};
