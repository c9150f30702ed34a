/* Runs the interactive prompt, and calls Lua functions so that their errors are shown to the user. */
#pragma once

#include <lua.h>
#include <stdbool.h>

/* Calls the function under `arguments`. On an error it prints the message, after `prefix`, and leaves no results. */
bool call_and_report(lua_State *L, int arguments, int results, const char *prefix);

/* Reads, runs and prints until the input ends. The value on top of the stack is stdlib's module repl.prompt. */
void prompt_run(lua_State *L);
