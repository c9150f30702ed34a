/* Declares the Lua classes of LTL formulas and omega-automata, for the bindings that accept either. */
#pragma once

#include "binding.h"
#include "solve/omega.h"

extern const Class FORMULA, AUTOMATON;

/* Either of the two. */
Language language_check(lua_State *L, int index);
const Interner *language_atoms(Language language);
