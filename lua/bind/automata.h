/* Formulas and automata as Lua objects. */
#pragma once

#include "binding.h"
#include "solve/omega.h"

extern const Class FORMULA, AUTOMATON;

/* Either of the two. */
Language language_check(lua_State *L, int index);
const Interner *language_atoms(Language language);
