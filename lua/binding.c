/* Lua owns the core's objects as userdata, and releases each exactly once, when it is collected or closed. Errors are
 * raised with the file and line of the user's call, and not of stdlib/. */
#include "binding.h"

#include <stdarg.h>
#include <string.h>

static Context context;

static int release_object(lua_State *L) {
  const Class *class = lua_touserdata(L, lua_upvalueindex(1));
  class->release(luaL_checkudata(L, 1, class->name));
  lua_pushnil(L);
  lua_setmetatable(L, 1); /* a finaliser may still hold the object; it now fails every type check */
  return 0;
}

static void set_releaser(lua_State *L, const Class *class, const char *event) {
  lua_pushlightuserdata(L, (void *)class);
  lua_pushcclosure(L, release_object, 1);
  lua_setfield(L, -2, event);
}

void class_push_metatable(lua_State *L, const Class *class) {
  if (!luaL_newmetatable(L, class->name)) return;
  set_releaser(L, class, "__gc");
  lua_pushstring(L, class->name);
  lua_setfield(L, -2, "__metatable");
}

/* An allocation may run a user's finaliser, and that may call Alea, which sets a deadline of its own. */
static void *push_object(lua_State *L, const Class *class, bool is_closable) {
  double timeout = context.timeout, deadline = context.deadline;
  class_push_metatable(L, class);
  if (is_closable) set_releaser(L, class, "__close");
  void *object = memset(lua_newuserdatauv(L, class->size, 0), 0, class->size);
  lua_insert(L, -2);
  lua_setmetatable(L, -2);
  context.timeout = timeout;
  context.deadline = deadline;
  return object;
}

void *object_new(lua_State *L, const Class *class) {
  return push_object(L, class, false);
}

void *object_closable(lua_State *L, const Class *class) {
  return push_object(L, class, true);
}

void *object_scratch(lua_State *L, const Class *class) {
  void *object = object_closable(L, class);
  lua_toclose(L, -1);
  return object;
}

void *object_check(lua_State *L, int index, const Class *class) {
  return luaL_checkudata(L, index, class->name);
}

void object_weigh(lua_State *L, size_t bytes) {
  size_t kilobytes = bytes / 1024 + 1;
  if (lua_gc(L, LUA_GCISRUNNING) == 1) lua_gc(L, LUA_GCSTEP, kilobytes < INT32_MAX ? (int)kilobytes : INT32_MAX);
}

Context *binding_context(void) {
  context.deadline = 0;
  return &context;
}

bool frame_is_users(const lua_Debug *frame) {
  return frame->currentline > 0 && strncmp(frame->source, "=[alea]", strlen("=[alea]")) != 0;
}

static void push_users_place(lua_State *L) {
  lua_Debug frame;
  for (int level = 1; !interrupt_requested() && lua_getstack(L, level, &frame); level++) {
    lua_getinfo(L, "Sl", &frame);
    if (!frame_is_users(&frame)) continue;
    if (strcmp(frame.source, "=prompt") == 0) break;
    lua_pushfstring(L, "%s:%d: ", frame.short_src, frame.currentline);
    return;
  }
  lua_pushliteral(L, "");
}

void binding_fail(lua_State *L, const char *format, ...) {
  char message[2048];
  va_list arguments;
  va_start(arguments, format);
  vsnprintf(message, sizeof message, format, arguments);
  va_end(arguments);
  stack_reserve(L, 4);
  push_users_place(L);
  lua_pushstring(L, message);
  lua_concat(L, 2);
  lua_error(L);
  __builtin_unreachable();
}

void *binding_allocate(lua_State *L, size_t count, size_t size, int fill) {
  void *block = memory_allocate(count, size, fill);
  if (!block) binding_fail(L, "out of memory");
  return block;
}

void set_integer(lua_State *L, const char *field, uint64_t value) {
  lua_pushinteger(L, (lua_Integer)value);
  lua_setfield(L, -2, field);
}

void set_flag(lua_State *L, const char *field, bool value) {
  lua_pushboolean(L, value);
  lua_setfield(L, -2, field);
}

void set_number(lua_State *L, const char *field, double value) {
  lua_pushnumber(L, value);
  lua_setfield(L, -2, field);
}

void set_text(lua_State *L, const char *field, const char *text) {
  lua_pushstring(L, text);
  lua_setfield(L, -2, field);
}
