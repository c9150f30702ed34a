/* Starts the program `alea`. The module cli.main of stdlib/ reads the arguments and does what they say; this file runs
 * the prompt afterwards if it is asked for, and enforces the memory limit on Lua. */
#include <errno.h>
#include <lualib.h>
#include <string.h>
#include <unistd.h>

#include "binding.h"
#include "cli/interrupt.h"
#include "cli/prompt.h"

enum { EXIT_BAD_INPUT = 1, EXIT_INTERRUPTED = 130, STACK_SLOTS = 8000 };

static void push_module(lua_State *L, int import, const char *name) {
  lua_pushvalue(L, import);
  lua_pushstring(L, name);
  lua_call(L, 1, 1);
}

/* (argument count, arguments) -> exit code */
static int run(lua_State *L) {
  int count = (int)lua_tointeger(L, 1);
  char **words = lua_touserdata(L, 2);
  /* Lua 5.4.4 loses its place in a chain of `..` if a metamethod, such as that of a rational, makes the stack move.
   * With this much room it stays put, short of deep recursion. */
  luaL_checkstack(L, STACK_SLOTS, NULL);
  luaL_openlibs(L);
  alea_open(L);
  int import = lua_gettop(L);
  interrupt_install(L);
  push_module(L, import, "cli.main");
  lua_createtable(L, count, 1);
  for (int i = 0; i < count; i++) {
    lua_pushstring(L, words[i]);
    lua_rawseti(L, -2, i);
  }
  lua_pushboolean(L, isatty(STDIN_FILENO));
  if (!call_and_report(L, 2, 2, "alea: ")) {
    lua_pushinteger(L, interrupt_requested() ? EXIT_INTERRUPTED : EXIT_BAD_INPUT);
    return 1;
  }
  int code = (int)lua_tointeger(L, -2);
  if (lua_toboolean(L, -1)) {
    push_module(L, import, "repl.prompt");
    prompt_run(L);
  }
  lua_pushinteger(L, code);
  return 1;
}

/* Lua's own allocator, but it looks at the limit on memory after every so many bytes. */
static void *allocate(void *unseen, void *block, size_t old_size, size_t size) {
  enum { BYTES_A_LOOK = 8 << 20 };
  size_t *bytes = unseen, extra = size - (block ? old_size : 0);
  if (size == 0) {
    free(block);
    return NULL;
  }
  if (extra <= size && (*bytes += extra) >= BYTES_A_LOOK) {
    /* A refusal makes Lua collect its garbage and ask again. If that fails too, the prompt gets a little room. */
    static bool was_refused;
    bool fits = memory_has_room(extra);
    *bytes = fits || was_refused ? 0 : BYTES_A_LOOK;
    was_refused = !fits && !was_refused;
    if (!fits) return NULL;
  }
  return realloc(block, size);
}

int main(int argc, char **argv) {
  memory_tune_heap();
  lua_State *L = luaL_newstate();
  if (!L) {
    fputs("alea: out of memory\n", stderr);
    return EXIT_BAD_INPUT;
  }
  size_t unseen_bytes = 0;
  lua_setallocf(L, allocate, &unseen_bytes);
  lua_pushcfunction(L, run);
  lua_pushinteger(L, argc);
  lua_pushlightuserdata(L, argv);
  int code = call_and_report(L, 2, 1, "alea: ") ? (int)lua_tointeger(L, -1) : EXIT_BAD_INPUT;
  interrupt_uninstall();
  interrupt_clear(L);
  lua_close(L);
  if (fflush(stdout) == 0 && !ferror(stdout)) return code;
  fprintf(stderr, "alea: cannot write the output: %s\n", strerror(errno));
  return EXIT_BAD_INPUT;
}
