/* Binds the services of src/base: errors, the order and spelling of names, escaping, text files, limits, threads and
 * the clock. */
#include <string.h>

#include "base/escape.h"
#include "base/file.h"
#include "base/interval_vector.h"
#include "base/threads.h"
#include "binding.h"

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

/* The natural order, for table.sort. Values that are not scalars come last. */
static int before(lua_State *L) {
  Scalar a, b;
  lua_pushboolean(L, scalar_read(L, 1, &a) && (!scalar_read(L, 2, &b) || scalar_compare(a, b) < 0));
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

static void add_to_buffer(void *buffer, const char *bytes, size_t count) {
  luaL_addlstring(buffer, bytes, count);
}

/* (text) -> the same with its control characters spelled out */
static int printable(lua_State *L) {
  size_t length;
  const char *text = luaL_checklstring(L, 1, &length);
  luaL_Buffer buffer;
  luaL_buffinit(L, &buffer);
  escape_controls(text, length, add_to_buffer, &buffer);
  luaL_pushresult(&buffer);
  return 1;
}

/* (caption) -> a quoted DOT label */
static int dot_quoted(lua_State *L) {
  Context *ctx = binding_context();
  size_t length;
  const char *caption = luaL_checklstring(L, 1, &length);
  Text *label = object_scratch(L, &SCRATCH_TEXT);
  CALL(escape_dot_label(caption, length, DOT_CAPTION, label, ctx));
  lua_pushlstring(L, label->items, label->count);
  return 1;
}

static int read_text(lua_State *L) {
  Context *ctx = binding_context();
  const char *path = luaL_optstring(L, 1, NULL);
  Text *text = object_scratch(L, &SCRATCH_TEXT);
  CALL(file_read_text(path, text, ctx));
  lua_pushlstring(L, text->items, text->count);
  return 1;
}

/* (path, text) */
static int write_text(lua_State *L) {
  Context *ctx = binding_context();
  size_t length;
  const char *path = luaL_checkstring(L, 1), *text = luaL_checklstring(L, 2, &length);
  CALL(file_write(path, text, length, ctx));
  return 0;
}

/* (path, its text or false for a file to remove, ...) */
static int write_together(lua_State *L) {
  Context *ctx = binding_context();
  int count = lua_gettop(L) / 2;
  NewFile *files = lua_newuserdatauv(L, (size_t)count * sizeof *files, 0);
  for (int i = 0; i < count; i++) {
    files[i] = (NewFile){luaL_checkstring(L, 2 * i + 1)};
    if (lua_toboolean(L, 2 * i + 2)) files[i].bytes = luaL_checklstring(L, 2 * i + 2, &files[i].count);
  }
  CALL(files_write(files, (size_t)count, ctx));
  return 0;
}

static int set_threads(lua_State *L) {
  threads_set((int)luaL_checkinteger(L, 1));
  return 0;
}

/* () -> by name, { value, least, most } */
static int list_limits(lua_State *L) {
  lua_newtable(L);
  for (Limit limit = 0; limit < LIMIT_COUNT; limit++) {
    lua_newtable(L);
    set_integer(L, "value", limit_of(limit));
    set_integer(L, "least", limit_least(limit));
    set_integer(L, "most", limit_most(limit));
    lua_setfield(L, -2, limit_name(limit));
  }
  return 1;
}

static Limit limit_check(lua_State *L, int index) {
  Limit limit = 0;
  while (strcmp(limit_name(limit), luaL_checkstring(L, index)) != 0)
    luaL_argcheck(L, ++limit < LIMIT_COUNT, index, "no limit");
  return limit;
}

/* (name, value or nil) -> value */
static int use_limit(lua_State *L) {
  Limit limit = limit_check(L, 1);
  if (!lua_isnoneornil(L, 2)) limit_set(limit, (uint64_t)luaL_checkinteger(L, 2));
  lua_pushinteger(L, (lua_Integer)limit_of(limit));
  return 1;
}

/* (name, what exceeds it) -> message */
static int limit_message(lua_State *L) {
  Context *ctx = binding_context();
  limit_refuse(limit_check(L, 1), luaL_checkstring(L, 2), ctx);
  lua_pushstring(L, ctx->message);
  return 1;
}

/* () -> the bytes that the machine allows */
static int machine_memory(lua_State *L) {
  lua_pushnumber(L, memory_available());
  return 1;
}

static int seconds(lua_State *L) {
  lua_pushnumber(L, clock_seconds());
  return 1;
}

const luaL_Reg BASE_FUNCTIONS[] = {{"fail", fail},
                                   {"hint", hint},
                                   {"before", before},
                                   {"describe", describe},
                                   {"format_bound", format_bound},
                                   {"printable", printable},
                                   {"dot_quoted", dot_quoted},
                                   {"read_text", read_text},
                                   {"write_text", write_text},
                                   {"write_together", write_together},
                                   {"set_threads", set_threads},
                                   {"list_limits", list_limits},
                                   {"limit", use_limit},
                                   {"limit_message", limit_message},
                                   {"machine_memory", machine_memory},
                                   {"seconds", seconds},
                                   {NULL, NULL}};
