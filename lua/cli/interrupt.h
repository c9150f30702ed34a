/* Handles Ctrl-C. The signal sets the flag that the core polls, and a hook that stops Lua. Both last until
 * interrupt_clear, so that a pcall in a loop cannot swallow it. */
#pragma once

#include <lua.h>

/* Also wraps coroutine.resume and coroutine.wrap, since a hook belongs to one coroutine. */
void interrupt_install(lua_State *L);
void interrupt_clear(lua_State *L);
void interrupt_uninstall(void);
