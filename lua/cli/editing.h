/* Gives the prompt its completion and its history, through Readline. */
#pragma once

#include <lua.h>

/* `module` is the place of stdlib's module repl.prompt on the stack. */
void editing_begin(lua_State *L, int module);
void editing_remember(const char *statement);
void editing_end(void);
