/* Assembles the module `core` from the bindings, and runs stdlib/, which the Makefile builds into the binary. The
 * program and the module for stock Lua both start here. */
#include <string.h>

#include "base/threads.h"
#include "binding.h"
#include "stdlib_sources.h"

enum { UPVALUE_MODULES = 1 };

/* (name) -> module. A module is a chunk that receives this function. Users' `require` does not see these modules. */
static int import(lua_State *L) {
  const char *name = luaL_checkstring(L, 1);
  if (lua_getfield(L, lua_upvalueindex(UPVALUE_MODULES), name) != LUA_TNIL) return 1;
  const StdlibSource *source = STDLIB_SOURCES;
  while (source->name && strcmp(source->name, name) != 0) source++;
  if (!source->name) return luaL_error(L, "no module '%s' in stdlib", name);
  const char *chunk_name = lua_pushfstring(L, "=[alea] %s", name);
  if (luaL_loadbufferx(L, (const char *)source->text, source->length, chunk_name, "t") != LUA_OK) return lua_error(L);
  lua_getfield(L, lua_upvalueindex(UPVALUE_MODULES), "environment");
  lua_setupvalue(L, -2, 1);
  lua_getfield(L, lua_upvalueindex(UPVALUE_MODULES), "import");
  lua_call(L, 1, 1);
  lua_pushvalue(L, -1);
  lua_setfield(L, lua_upvalueindex(UPVALUE_MODULES), name);
  return 1;
}

/* () -> by path, the files other than modules that are built in */
static int resources(lua_State *L) {
  lua_newtable(L);
  for (const StdlibSource *source = STDLIB_SOURCES; source->name; source++) {
    if (!strchr(source->name, '/')) continue;
    lua_pushlstring(L, (const char *)source->text, source->length);
    lua_setfield(L, -2, source->name);
  }
  return 1;
}

static void push_core(lua_State *L) {
  static const luaL_Reg *const groups[] = {
      BASE_FUNCTIONS,        RATIONAL_FUNCTIONS,   BUILD_FUNCTIONS,   MODEL_FUNCTIONS,    LABEL_REWARD_FUNCTIONS,
      GRAPH_FUNCTIONS,       SOLVE_FUNCTIONS,      RESULT_FUNCTIONS,  STRATEGY_FUNCTIONS, PRISM_FUNCTIONS,
      AUTOMATA_FUNCTIONS,    OMEGA_FUNCTIONS,      STEADY_FUNCTIONS,  GAME_FUNCTIONS,     JSON_FUNCTIONS,
      PARTIAL_FUNCTIONS,     GRID_FUNCTIONS,       CONTROL_FUNCTIONS, SYSTEM_FUNCTIONS,   YAML_FUNCTIONS,
      SERIALIZE_FUNCTIONS,   SUBPROCESS_FUNCTIONS, REPLAY_FUNCTIONS,  SENSOR_FUNCTIONS,   ALPHA_VECTOR_FUNCTIONS,
      SECOND_ORDER_FUNCTIONS};
  lua_newtable(L);
  for (size_t i = 0; i < COUNT_OF(groups); i++) luaL_setfuncs(L, groups[i], 0);
  rational_open(L);
  class_push_metatable(L, &MODEL);
  lua_setfield(L, -2, "model_metatable");
  luaL_newmetatable(L, "alea.state");
  lua_setfield(L, -2, "state_metatable");
  lua_pushcfunction(L, resources);
  lua_setfield(L, -2, "resources");
  lua_pushglobaltable(L);
  lua_setfield(L, -2, "globals");
  lua_pushliteral(L, ALEA_VERSION);
  lua_setfield(L, -2, "version");
}

/* stdlib/ gets its own copy of the globals, so that `next = ...` or `table = ...` at the prompt cannot break it. */
static void push_environment(lua_State *L) {
  lua_newtable(L);
  lua_pushglobaltable(L);
  for (lua_pushnil(L); lua_next(L, -2);) {
    lua_pushvalue(L, -2);
    lua_insert(L, -2);
    lua_rawset(L, -5);
  }
  lua_pop(L, 1);
}

void alea_open(lua_State *L) {
  memory_guard_gmp();
  threads_set(threads_count());
  lua_newtable(L);
  push_core(L);
  lua_setfield(L, -2, "core");
  push_environment(L);
  lua_setfield(L, -2, "environment");
  lua_pushvalue(L, -1);
  lua_pushcclosure(L, import, 1);
  lua_pushvalue(L, -1);
  lua_setfield(L, -3, "import");
  lua_remove(L, -2);
  lua_pushvalue(L, -1);
  lua_pushliteral(L, "alea");
  lua_call(L, 1, 0);
}

static lua_State *host;

/* On Ctrl-C the stock interpreter hooks every event of its main thread, which nothing else has a use for. */
static bool host_is_interrupted(void) {
  return lua_gethookcount(host) == 1 &&
         lua_gethookmask(host) == (LUA_MASKCALL | LUA_MASKRET | LUA_MASKLINE | LUA_MASKCOUNT);
}

static void forget_host(lua_State **watched) {
  if (*watched == host) interrupt_watch(NULL);
}

DEFINE_CLASS(HOST, "alea.host", lua_State *, forget_host);

static void watch_host(lua_State *L) {
  lua_State **watched = object_new(L, &HOST);
  luaL_ref(L, LUA_REGISTRYINDEX);
  lua_rawgeti(L, LUA_REGISTRYINDEX, LUA_RIDX_MAINTHREAD);
  host = *watched = lua_tothread(L, -1);
  lua_pop(L, 1);
  interrupt_watch(host_is_interrupted);
}

/* The one name that the module for stock Lua exports. */
__attribute__((visibility("default"))) int luaopen_alea(lua_State *L) {
  luaL_checkversion(L);
  watch_host(L);
  alea_open(L);
  lua_pushliteral(L, "alea");
  lua_call(L, 1, 1);
  return 1;
}
