/* Reads JSON, and writes one object to a line, through Jansson. Keys are written in the order that the caller gives, so
 * the output is the same in every run. */
#include <jansson.h>
#include <string.h>

#include "binding.h"

static void document_free(json_t **document) {
  json_decref(*document);
}

DEFINE_CLASS(SCRATCH_JSON, "alea.json", json_t *, document_free);

enum { MOST_NESTING = 32 };

/* Jansson takes only UTF-8, and any other text becomes null. The second try tells that from a lack of memory. */
static json_t *json_text(const char *text, size_t length) {
  json_t *value = json_stringn(text, length);
  if (value) return value;
  value = json_stringn_nocheck(text, length);
  if (!value) return NULL;
  json_decref(value);
  return json_null();
}

/* JSON has neither infinity nor NaN. */
static json_t *json_scalar(lua_State *L) {
  if (lua_isinteger(L, -1)) return json_integer(lua_tointeger(L, -1));
  if (lua_isboolean(L, -1)) return json_boolean(lua_toboolean(L, -1));
  if (lua_type(L, -1) == LUA_TSTRING) return json_text(lua_tostring(L, -1), lua_rawlen(L, -1));
  if (lua_type(L, -1) != LUA_TNUMBER) return json_null();
  double x = lua_tonumber(L, -1);
  return isfinite(x) ? json_real(x) : json_string(isnan(x) ? "NaN" : x > 0 ? "Infinity" : "-Infinity");
}

/* The list on top of the stack gives the keys in their order, and its field `values` has theirs. */
static json_t *json_ordered_object(lua_State *L) {
  json_t *object = json_object();
  lua_getfield(L, -1, "values");
  for (lua_Unsigned i = 1; object && i <= lua_rawlen(L, -2); i++, lua_pop(L, 2)) {
    lua_rawgeti(L, -2, (lua_Integer)i);
    lua_pushvalue(L, -1);
    lua_rawget(L, -3);
    if (json_object_set_new(object, lua_tostring(L, -2), json_scalar(L)) == 0) continue;
    json_decref(object);
    object = NULL;
  }
  lua_pop(L, 1);
  return object;
}

static json_t *json_value(lua_State *L) {
  if (!lua_istable(L, -1)) return json_scalar(L);
  if (flag_field(L, -1, "is_object")) return json_ordered_object(L);
  json_t *array = json_array();
  for (lua_Unsigned i = 1; array && i <= lua_rawlen(L, -1); i++, lua_pop(L, 1)) {
    lua_rawgeti(L, -1, (lua_Integer)i);
    if (json_array_append_new(array, json_scalar(L)) == 0) continue;
    json_decref(array);
    array = NULL;
  }
  return array;
}

/* (keys in UTF-8, table) -> one line of JSON with those keys that have a value, in order */
static int json_line(lua_State *L) {
  luaL_checktype(L, 1, LUA_TTABLE);
  luaL_checktype(L, 2, LUA_TTABLE);
  json_t **object = object_scratch(L, &SCRATCH_JSON);
  *object = json_object();
  for (lua_Integer i = 1; lua_rawgeti(L, 1, i) == LUA_TSTRING; i++, lua_pop(L, 2)) {
    const char *key = lua_tostring(L, -1);
    if (strlen(key) != lua_rawlen(L, -1)) binding_fail(L, "the name '%s\\0...' has a NUL, which no JSON key may", key);
    lua_pushvalue(L, -1);
    if (lua_rawget(L, 2) != LUA_TNIL && json_object_set_new(*object, key, json_value(L)) != 0)
      binding_fail(L, "out of memory");
  }
  luaL_Buffer line;
  size_t length = json_dumpb(*object, NULL, 0, JSON_PRESERVE_ORDER);
  if (!length || json_dumpb(*object, luaL_buffinitsize(L, &line, length), length, JSON_PRESERVE_ORDER) != length)
    binding_fail(L, "out of memory");
  luaL_pushresultsize(&line, length);
  return 1;
}

static void json_push(lua_State *L, json_t *value, int depth) {
  const char *key;
  size_t index;
  json_t *member;
  if (depth > MOST_NESTING) binding_fail(L, "JSON may be nested at most %d deep", MOST_NESTING);
  stack_reserve(L, 2);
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
  case JSON_STRING: lua_pushlstring(L, json_string_value(value), json_string_length(value)); break;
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
  *document = json_loadb(text, length, JSON_REJECT_DUPLICATES | JSON_ALLOW_NUL, &error);
  /* Not every failed allocation leaves a message. */
  if (!*document && (!error.text[0] || json_error_code(&error) == json_error_out_of_memory))
    binding_fail(L, "out of memory");
  if (!*document) binding_fail(L, "%s:%d:%d: this is not JSON: %s", file, error.line, error.column, error.text);
  json_push(L, *document, 0);
  return 1;
}

const luaL_Reg JSON_FUNCTIONS[] = {{"json_line", json_line}, {"json_read", json_read}, {NULL, NULL}};
