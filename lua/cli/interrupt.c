/* The signal handler hooks the coroutine that is running, which the wrappers of Lua's coroutine functions keep track
 * of. */
#include "cli/interrupt.h"

#include <lauxlib.h>
#include <signal.h>

#include "base/context.h"

static lua_State *volatile running;

static void stop(lua_State *L, lua_Debug *event) {
  (void)event;
  if (!interrupt_requested()) {
    lua_sethook(L, NULL, 0, 0);
    return;
  }
  lua_pushliteral(L, "interrupted");
  lua_error(L);
}

static void arm(lua_State *L) {
  lua_sethook(L, stop, LUA_MASKCOUNT, 1);
}

/* lua_sethook is made for signal handlers; lua.c does the same. */
static void on_signal(int signal_number) {
  (void)signal_number;
  interrupt_set(true);
  arm(running);
}

/* Calls the function under the arguments while `coroutine` counts as running. */
static int call_within(lua_State *L, lua_State *coroutine) {
  lua_State *outer = running;
  if (coroutine) running = coroutine;
  int status = lua_pcall(L, lua_gettop(L) - 1, LUA_MULTRET, 0);
  running = outer;
  if (interrupt_requested()) arm(outer);
  return status == LUA_OK ? lua_gettop(L) : lua_error(L);
}

static int resume(lua_State *L) {
  luaL_checktype(L, 1, LUA_TTHREAD);
  lua_State *coroutine = lua_tothread(L, 1);
  lua_pushvalue(L, lua_upvalueindex(1));
  lua_insert(L, 1);
  return call_within(L, coroutine);
}

static int call_wrapped(lua_State *L) {
  lua_pushvalue(L, lua_upvalueindex(1));
  lua_insert(L, 1);
  return call_within(L, lua_tothread(L, lua_upvalueindex(2)));
}

/* The function that Lua's own wrap returns has the coroutine as its upvalue. */
static int wrap(lua_State *L) {
  luaL_checktype(L, 1, LUA_TFUNCTION);
  lua_pushvalue(L, lua_upvalueindex(1));
  lua_pushvalue(L, 1);
  lua_call(L, 1, 1);
  if (lua_getupvalue(L, -1, 1)) lua_pushcclosure(L, call_wrapped, 2);
  return 1;
}

static void replace(lua_State *L, const char *name, lua_CFunction wrapper) {
  lua_getfield(L, -1, name);
  lua_pushcclosure(L, wrapper, 1);
  lua_setfield(L, -2, name);
}

void interrupt_install(lua_State *L) {
  running = L;
  lua_getglobal(L, "coroutine");
  replace(L, "resume", resume);
  replace(L, "close", resume); /* it runs the coroutine's __close handlers */
  replace(L, "wrap", wrap);
  lua_pop(L, 1);
  struct sigaction action = {.sa_handler = on_signal};
  sigaction(SIGINT, &action, NULL);
}

void interrupt_clear(lua_State *L) {
  interrupt_set(false);
  if (lua_gethook(L) == stop) lua_sethook(L, NULL, 0, 0);
}

void interrupt_uninstall(void) {
  signal(SIGINT, SIG_DFL);
}
