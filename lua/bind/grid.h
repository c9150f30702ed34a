/* What the bindings of grids share: their classes, and the readers of their arguments. A cell counts from 1
 * within its mode, and a state counts from 1 over all modes. */
#pragma once

#include "binding.h"
#include "continuous/dynamic_programming.h"

extern const Class GRID, GRID_PRODUCT, NOISE, TAPE;

/* With `outputs` = 0 it may have any number. */
CellTable *cell_table_check(lua_State *L, int index, const Grid *grid, uint32_t outputs);

const GridSolution *grid_solution_check(lua_State *L, int index);

/* As options_read, but a field `deadline`, on the clock of core.seconds, takes the place of the timeout. */
double precision_read(lua_State *L, int index, Context *ctx);

void point_check(lua_State *L, int index, const Grid *grid, double *point);

/* For the arguments (solution, position, steps taken). The last layer serves all later steps. */
int move_push(lua_State *L, const uint16_t *actions, size_t positions, size_t layers);

/* A number from 1 to `count`, less 1. */
size_t place_check(lua_State *L, int index, size_t count);

/* A text with a byte, or an item of `size` bytes, for each of `count` things. */
const uint8_t *bytes_check(lua_State *L, int index, size_t count, size_t size);

lua_Integer integer_item(lua_State *L, int table, size_t i);
