/* JSON, through Jansson. */
#include <jansson.h>

#include "base/file.h"
#include "binding.h"

static void document_free(json_t **document) {
  json_decref(*document);
}

DEFINE_CLASS(SCRATCH_JSON, "alea.json", json_t *, document_free);

enum { MOST_NESTING = 32 };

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

static void json_push(lua_State *L, json_t *value, int depth) {
  const char *key;
  size_t index;
  json_t *member;
  if (depth > MOST_NESTING) binding_fail(L, "JSON may be nested at most %d deep", MOST_NESTING);
  luaL_checkstack(L, 2, NULL);
  switch (json_typeof(value)) {
  case JSON_OBJECT:
    lua_newtable(L);
    json_object_foreach(value, key, member) {
      json_push(L, member, depth + 1);
      lua_setfield(L, -2, key);
    }
    break;
  case JSON_ARRAY:
    lua_newtable(L);
    json_array_foreach(value, index, member) {
      json_push(L, member, depth + 1);
      lua_rawseti(L, -2, (lua_Integer)index + 1);
    }
    break;
  case JSON_STRING: lua_pushstring(L, json_string_value(value)); break;
  case JSON_INTEGER: lua_pushinteger(L, json_integer_value(value)); break;
  case JSON_REAL: lua_pushnumber(L, json_real_value(value)); break;
  case JSON_NULL: lua_pushnil(L); break;
  default: lua_pushboolean(L, json_is_true(value));
  }
}

/* (file name, text) -> table */
static int json_read(lua_State *L) {
  size_t length;
  const char *file = luaL_checkstring(L, 1), *text = luaL_checklstring(L, 2, &length);
  json_error_t error;
  json_t **document = object_scratch(L, &SCRATCH_JSON);
  *document = json_loadb(text, length, JSON_REJECT_DUPLICATES, &error);
  if (!*document) binding_fail(L, "%s:%d:%d: this is not JSON: %s", file, error.line, error.column, error.text);
  json_push(L, *document, 0);
  return 1;
}

const luaL_Reg JSON_FUNCTIONS[] = {{"json_line", json_line}, {"json_read", json_read}, {NULL, NULL}};
