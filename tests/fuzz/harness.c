/* libFuzzer's way into the parsers, which tests/fuzz/parsers.lua lists; ALEA_FUZZ names one. The lines of stdlib/ that
 * run count as coverage too. An input may describe a huge model, so each is interrupted after a while; libFuzzer then
 * reports those that do not stop. */
#include <lualib.h>
#include <string.h>

#include "base/threads.h"
#include "binding.h"

enum { COUNTERS = 1 << 16, LINES_A_LOOK = 1024 };

static const double PATIENCE = 0.1;

__attribute__((section("__libfuzzer_extra_counters"))) static uint8_t counters[COUNTERS];

static lua_State *lua;
static double deadline;

int LLVMFuzzerInitialize(int *count, char ***arguments);
int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

static void watch_clock(Context *ctx) {
  (void)ctx;
  if (clock_seconds() > deadline) interrupt_set(true);
}

static void count_line(lua_State *L, lua_Debug *event) {
  static uint32_t lines, previous;
  counters[hash_mix(previous, (uint64_t)event->currentline) >> 48]++;
  previous = (uint32_t)event->currentline;
  if (++lines % LINES_A_LOOK == 0 && clock_seconds() > deadline) luaL_error(L, "interrupted");
}

static void call_or_abort(int arguments, int results) {
  if (lua_pcall(lua, arguments, results, 0) == LUA_OK) return;
  fprintf(stderr, "%s\n", lua_tostring(lua, -1));
  abort();
}

/* Leaves on the stack the function that takes an input, and the one that judges its error. */
int LLVMFuzzerInitialize(int *count, char ***arguments) {
  (void)count, (void)arguments;
  threads_set(1);
  lua = luaL_newstate();
  luaL_openlibs(lua);
  alea_open(lua);
  luaL_loadfile(lua, "tests/fuzz/parsers.lua");
  lua_pushstring(lua, getenv("ALEA_FUZZ"));
  lua_pushstring(lua, getenv("ALEA_FUZZ_FOLDER"));
  lua_rotate(lua, 1, -1); /* alea_open left `import` */
  call_or_abort(3, 2);
  binding_context()->on_poll = watch_clock;
  return 0;
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
  deadline = clock_seconds() + PATIENCE;
  lua_pushvalue(lua, 2);
  lua_pushvalue(lua, 1);
  lua_pushlstring(lua, (const char *)data, size);
  lua_sethook(lua, count_line, LUA_MASKLINE, 0);
  int status = lua_pcall(lua, 1, 0, 0);
  lua_sethook(lua, NULL, 0, 0);
  interrupt_set(false);
  if (status != LUA_OK) call_or_abort(1, 0);
  lua_settop(lua, 2);
  return 0;
}
