/* What the two bindings of grids share: the class of grids, and the readers of their arguments. A cell counts from 1
 * within its mode, and a state counts from 1 over all modes. */
#pragma once

#include "binding.h"
#include "continuous/grid.h"

extern const Class GRID;

/* A number from 1 to `count`, less 1. */
size_t place_check(lua_State *L, int index, size_t count);

/* A text with a byte, or an item of `size` bytes, for each of `count` things. */
const uint8_t *bytes_check(lua_State *L, int index, size_t count, size_t size);

lua_Integer integer_item(lua_State *L, int table, size_t i);
