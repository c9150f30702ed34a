/* Errors, names, text files and JSON. */
#include <jansson.h>
#include <string.h>

#include "base/file.h"
#include "base/threads.h"
#include "binding.h"
#include "numeric/pair.h"

static int fail(lua_State *L) {
  binding_fail(L, "%s", luaL_checkstring(L, 1));
}

/* (word, candidates) -> "; did you mean ...?" or "" */
static int hint(lua_State *L) {
  Nearest nearest = nearest_to(luaL_checkstring(L, 1));
  for (lua_Integer i = 1; lua_geti(L, 2, i) != LUA_TNIL; i++, lua_pop(L, 1))
    if (lua_type(L, -1) == LUA_TSTRING) nearest_consider(&nearest, lua_tostring(L, -1));
  lua_pushstring(L, nearest_hint(&nearest).text);
  return 1;
}

/* The natural order, for table.sort. Values that are not atoms come last. */
static int before(lua_State *L) {
  Atom a, b;
  lua_pushboolean(L, atom_read(L, 1, &a) && (!atom_read(L, 2, &b) || atom_compare(a, b) < 0));
  return 1;
}

static int describe(lua_State *L) {
  lua_pushstring(L, value_phrase(L, 1).text);
  return 1;
}

/* (x, digits, upwards) -> a decimal that is still a bound */
static int format_bound(lua_State *L) {
  char text[64];
  double x = luaL_checknumber(L, 1);
  int digits = (int)luaL_checkinteger(L, 2), earlier = switch_rounding(lua_toboolean(L, 3) ? FE_UPWARD : FE_DOWNWARD);
  snprintf(text, sizeof text, "%.*g", digits, x);
  restore_rounding(&earlier);
  lua_pushstring(L, text);
  return 1;
}

DEFINE_CLASS(SCRATCH_TEXT, "alea.text", Text, memory_release);

static int read_text(lua_State *L) {
  Context *ctx = binding_context();
  const char *path = luaL_optstring(L, 1, NULL);
  Text *text = object_scratch(L, &SCRATCH_TEXT);
  CALL(file_read_text(path, text, ctx));
  lua_pushlstring(L, text->items, text->count);
  return 1;
}

/* JSON has no infinity, and its text must be UTF-8. */
static json_t *json_scalar(lua_State *L, int index) {
  if (lua_isinteger(L, index)) return json_integer(lua_tointeger(L, index));
  if (lua_isboolean(L, index)) return json_boolean(lua_toboolean(L, index));
  if (lua_type(L, index) == LUA_TSTRING) return json_string(lua_tostring(L, index));
  if (lua_type(L, index) != LUA_TNUMBER) return json_null();
  double x = lua_tonumber(L, index);
  return isfinite(x) ? json_real(x) : json_string(x > 0 ? "Infinity" : "-Infinity");
}

/* A scalar, or a list of scalars. */
static json_t *json_value(lua_State *L) {
  if (!lua_istable(L, -1)) return json_scalar(L, -1);
  json_t *array = json_array();
  for (lua_Unsigned i = 1; i <= lua_rawlen(L, -1); i++) {
    lua_rawgeti(L, -1, (lua_Integer)i);
    json_array_append_new(array, json_scalar(L, -1));
    lua_pop(L, 1);
  }
  return array;
}

/* (keys, table) -> one line of JSON with those keys that have a value, in order */
static int json_line(lua_State *L) {
  luaL_checktype(L, 1, LUA_TTABLE);
  luaL_checktype(L, 2, LUA_TTABLE);
  Text *line = object_scratch(L, &SCRATCH_TEXT);
  json_t *object = json_object();
  for (lua_Integer i = 1; lua_rawgeti(L, 1, i) == LUA_TSTRING; i++, lua_pop(L, 2)) {
    lua_pushvalue(L, -1);
    if (lua_rawget(L, 2) != LUA_TNIL) json_object_set_new(object, lua_tostring(L, -2), json_value(L));
  }
  line->items = json_dumps(object, JSON_PRESERVE_ORDER);
  json_decref(object);
  if (!line->items) binding_fail(L, "out of memory");
  lua_pushstring(L, line->items);
  return 1;
}

static int set_threads(lua_State *L) {
  threads_set((int)luaL_checkinteger(L, 1));
  return 0;
}

const luaL_Reg BASE_FUNCTIONS[] = {{"fail", fail},
                                   {"hint", hint},
                                   {"before", before},
                                   {"describe", describe},
                                   {"format_bound", format_bound},
                                   {"read_text", read_text},
                                   {"json_line", json_line},
                                   {"set_threads", set_threads},
                                   {NULL, NULL}};
