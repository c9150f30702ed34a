/* Binds what stdlib/continuous builds a grid from: noise distributions, expression tapes, tables of a function's values
 * on the cells, and the grid itself. Where a set holds is passed as a string with one byte of HOLDS_ flags for each
 * cell. */
#include "bind/grid.h"

#include <string.h>

#include "continuous/expression_tape.h"

typedef struct {
  CellTable table;
  size_t cells;
} SizedTable;

static void cell_table_free(SizedTable *sized) {
  free(sized->table.values);
}

static void row_free(double **row) {
  free(*row);
}

DEFINE_CLASS(NOISE, "alea.noise", NoiseDistribution, noise_free);
DEFINE_CLASS(GRID, "alea.cells", Grid, grid_free);
DEFINE_CLASS(TAPE, "alea.tape", Tape, tape_free);
DEFINE_CLASS(CELL_TABLE, "alea.cell_table", SizedTable, cell_table_free);
DEFINE_CLASS(SCRATCH_ROW, "alea.row", double *, row_free);

size_t place_check(lua_State *L, int index, size_t count) {
  lua_Integer place = luaL_checkinteger(L, index);
  luaL_argcheck(L, place >= 1 && (size_t)place <= count, index, "out of range");
  return (size_t)place - 1;
}

const uint8_t *bytes_check(lua_State *L, int index, size_t count, size_t size) {
  size_t length;
  const char *bytes = luaL_checklstring(L, index, &length);
  luaL_argcheck(L, length == count * size, index, "of the wrong length");
  return (const uint8_t *)bytes;
}

static double number_item(lua_State *L, int table, size_t i) {
  lua_rawgeti(L, table, (lua_Integer)i + 1);
  double number = lua_tonumber(L, -1);
  lua_pop(L, 1);
  return number;
}

lua_Integer integer_item(lua_State *L, int table, size_t i) {
  return (lua_Integer)number_item(L, table, i);
}

static void append_number(lua_State *L, size_t i, double number) {
  lua_pushnumber(L, number);
  lua_rawseti(L, -2, (lua_Integer)i + 1);
}

/* (shift, { { kind, scale, low, high, value, probability, value, ... }, ... }, error of the shift, of the terms) */
static int noise_new(lua_State *L) {
  static const char *const kinds[] = {"normal", "uniform", "exponential", "finite", NULL};
  NoiseDistribution *noise = object_new(L, &NOISE);
  size_t count = lua_rawlen(L, 2);
  noise->shift = luaL_checknumber(L, 1);
  noise->shift_error = luaL_checknumber(L, 3);
  noise->error = luaL_checknumber(L, 4);
  noise->terms.items = binding_allocate(L, count, sizeof(NoiseTerm), 0);
  for (; noise->terms.count < count; lua_pop(L, 2)) {
    NoiseTerm *term = &noise->terms.items[noise->terms.count++];
    lua_rawgeti(L, 2, (lua_Integer)noise->terms.count);
    lua_getfield(L, -1, "kind");
    *term = (NoiseTerm){(NoiseKind)luaL_checkoption(L, -1, NULL, kinds),
                        number_field(L, -2, "scale"),
                        {number_field(L, -2, "low"), number_field(L, -2, "high")}};
    term->outcomes = binding_allocate(L, lua_rawlen(L, -2) / 2, sizeof(NoiseOutcome), 0);
    for (size_t i = 0; i + 1 < lua_rawlen(L, -2); i += 2)
      term->outcomes[term->outcome_count++] = (NoiseOutcome){number_item(L, -2, i), number_item(L, -2, i + 1)};
  }
  return 1;
}

/* (noise, random bits) */
static int noise_draw(lua_State *L) {
  lua_pushnumber(L, noise_sample(object_check(L, 1, &NOISE), &(Random){(uint64_t)luaL_checkinteger(L, 2)}));
  return 1;
}

/* ({ modes, actions, disturbances, samples, clamp, switches, has_faces, { low, high, cells, noise, is_scaled, margin },
 * ... }) */
static int grid_new(lua_State *L) {
  Context *ctx = binding_context();
  const NoiseDistribution *noise[MOST_AXES] = {0};
  luaL_argcheck(L, lua_rawlen(L, 1) <= MOST_AXES && integer_field(L, 1, "actions") <= MOST_ACTIONS, 1, "too large");
  Grid *grid = object_new(L, &GRID);
  *grid = (Grid){(uint32_t)lua_rawlen(L, 1),
                 (uint32_t)integer_field(L, 1, "modes"),
                 (uint32_t)integer_field(L, 1, "actions"),
                 (uint32_t)integer_field(L, 1, "samples"),
                 flag_field(L, 1, "clamp"),
                 (uint32_t)integer_field(L, 1, "disturbances"),
                 flag_field(L, 1, "has_faces")};
  for (uint32_t d = 0; d < grid->dimension; d++, lua_pop(L, 2)) {
    lua_rawgeti(L, 1, d + 1);
    grid->axes[d] =
        (Axis){{number_field(L, -1, "low"), number_field(L, -1, "high")}, (uint32_t)integer_field(L, -1, "cells")};
    grid->axes[d].is_scaled = flag_field(L, -1, "is_scaled");
    grid->axes[d].margin = number_field(L, -1, "margin");
    if (lua_getfield(L, -1, "noise") != LUA_TNIL) noise[d] = object_check(L, -1, &NOISE);
  }
  bool switches = flag_field(L, 1, "switches");
  double bytes = grid->has_faces ? 0 : grid_bytes(grid, switches), available = memory_available();
  if (bytes > available)
    binding_fail(L, "discretize: this grid would take about %.0f GB, and there are %.1f GB; use fewer cells or actions",
                 ceil(bytes * 1e-9), available * 1e-9);
  CALL(grid_init(grid, noise, switches, ctx));
  object_weigh(L, (size_t)bytes);
  lua_pushnumber(L, bytes);
  return 2;
}

static int grid_centre(lua_State *L) {
  const Grid *grid = object_check(L, 1, &GRID);
  CellValue box[MOST_AXES];
  grid_cell_box(grid, place_check(L, 2, grid->cells), box);
  lua_createtable(L, (int)grid->dimension, 1);
  for (uint32_t d = 0; d < grid->dimension; d++) append_number(L, d, box[d].at);
  return 1;
}

/* (grid, axis) -> the least absolute factor of its noise */
static int grid_least_scale(lua_State *L) {
  const Grid *grid = object_check(L, 1, &GRID);
  lua_pushnumber(L, grid->axes[place_check(L, 2, grid->dimension)].least_scale);
  return 1;
}

void point_check(lua_State *L, int index, const Grid *grid, double *point) {
  luaL_checktype(L, index, LUA_TTABLE);
  for (uint32_t d = 0; d < grid->dimension; d++) point[d] = number_item(L, index, d);
}

static uint32_t locate(lua_State *L, const Grid *grid, int index) {
  double point[MOST_AXES];
  point_check(L, index, grid, point);
  return grid_locate(grid, point);
}

/* (grid, point) -> the cell, or nothing outside the box */
static int grid_cell(lua_State *L) {
  uint32_t cell = locate(L, object_check(L, 1, &GRID), 2);
  lua_pushinteger(L, (lua_Integer)cell + 1);
  return cell != NONE;
}

static size_t move_check(lua_State *L, const Grid *grid) {
  return place_check(L, 2, grid_states(grid)) * grid->actions + place_check(L, 3, grid->actions);
}

/* (grid, state, action, sample, point, mode) */
static int grid_arrive(lua_State *L) {
  Grid *grid = object_check(L, 1, &GRID);
  size_t sample = move_check(L, grid) * grid->samples + place_check(L, 4, grid->samples);
  uint32_t cell = locate(L, grid, 5);
  grid->arrivals[sample] = cell == NONE ? NONE : (uint32_t)(place_check(L, 6, grid->modes) * grid->cells + cell);
  return 0;
}

/* (grid, state, action) -> state -> probability, with 0 for outside; nothing if the centre does not allow it */
static int grid_row(lua_State *L) {
  Context *ctx = binding_context();
  const Grid *grid = object_check(L, 1, &GRID);
  size_t move = move_check(L, grid), states = grid_states(grid);
  if (!(grid->allowed[move] & HOLDS_AT_CENTRE)) return 0;
  double **row = object_scratch(L, &SCRATCH_ROW);
  *row = binding_allocate(L, states + 1, sizeof **row, 0);
  CALL(grid_add_row(grid, move, *row, ctx));
  lua_newtable(L);
  for (size_t state = 0; state <= states; state++) {
    if ((*row)[state] <= 0) continue;
    lua_pushnumber(L, (*row)[state]);
    lua_rawseti(L, -2, state < states ? (lua_Integer)state + 1 : 0);
  }
  return 1;
}

/* (grid, mode, action, where it holds) */
static int grid_allow(lua_State *L) {
  Grid *grid = object_check(L, 1, &GRID);
  size_t first = place_check(L, 2, grid->modes) * grid->cells, action = place_check(L, 3, grid->actions);
  const uint8_t *holds = bytes_check(L, 4, grid->cells, 1);
  for (size_t cell = 0; cell < grid->cells; cell++)
    grid->allowed[(first + cell) * grid->actions + action] = holds[cell];
  return 0;
}

CellTable *cell_table_check(lua_State *L, int index, const Grid *grid, uint32_t outputs) {
  SizedTable *sized = object_check(L, index, &CELL_TABLE);
  luaL_argcheck(L, sized->cells == grid->cells && (!outputs || sized->table.outputs == outputs), index,
                "of another shape");
  return &sized->table;
}

/* (grid, mode, action, cell table) -> a cell where the drift is no number */
static int grid_drift(lua_State *L) {
  Grid *grid = object_check(L, 1, &GRID);
  luaL_argcheck(L, grid->spans, 1, "sampled");
  uint32_t cell = grid_set_drift(grid, (uint32_t)place_check(L, 2, grid->modes),
                                 (uint32_t)place_check(L, 3, grid->actions), cell_table_check(L, 4, grid, 0));
  lua_pushinteger(L, (lua_Integer)cell + 1);
  return cell != NONE;
}

/* (grid, mode, action, cell table) -> a cell where the probabilities are no distribution */
static int grid_switch(lua_State *L) {
  Grid *grid = object_check(L, 1, &GRID);
  luaL_argcheck(L, grid->switches, 1, "without switches");
  uint32_t cell =
      grid_set_switch(grid, (uint32_t)place_check(L, 2, grid->modes), (uint32_t)place_check(L, 3, grid->actions),
                      cell_table_check(L, 4, grid, grid->modes));
  lua_pushinteger(L, (lua_Integer)cell + 1);
  return cell != NONE;
}

/* (inputs, outputs) */
static int tape_new(lua_State *L) {
  Tape *tape = object_new(L, &TAPE);
  *tape = (Tape){(uint32_t)place_check(L, 1, MOST_AXES) + 1, (uint32_t)place_check(L, 2, INT32_MAX) + 1};
  return 1;
}

static AleaStatus push_block(lua_State *L, Tape *tape, Ending ending, Context *ctx) {
  for (size_t i = 0; i + 2 < lua_rawlen(L, 2); i += 3) {
    Instruction step = {(Operation)integer_item(L, 2, i), .constant = number_item(L, 2, i + 1)};
    if (step.operation != OPERATION_CONSTANT) step.left = (uint32_t)step.constant;
    step.right = (uint32_t)integer_item(L, 2, i + 2);
    PUSH(tape->code, step);
  }
  for (size_t i = 0; i < lua_rawlen(L, 4); i++) PUSH(tape->operands, (uint32_t)integer_item(L, 4, i));
  return tape_add_block(tape, ending, ctx);
}

/* (tape, { operation, left or constant, right, ... }, ending, operands); registers count from 0 */
static int tape_add(lua_State *L) {
  static const char *const endings[] = {"outputs", "<", "<=", NULL};
  Context *ctx = binding_context();
  CALL(push_block(L, object_check(L, 1, &TAPE), (Ending)luaL_checkoption(L, 3, NULL, endings), ctx));
  return 0;
}

/* (tape) -> the outcomes of the comparisons that lead to the missed branch, the last one first */
static int tape_missing_branch(lua_State *L) {
  const Tape *tape = object_check(L, 1, &TAPE);
  const CodeBlock *blocks = tape->blocks.items;
  bool side = tape->open_side;
  lua_newtable(L);
  for (uint32_t block = tape->blocks.count ? tape->open_block : NONE, depth = 1; block != NONE; depth++) {
    lua_pushboolean(L, side);
    lua_rawseti(L, -2, depth);
    side = blocks[block].parent != NONE && blocks[blocks[block].parent].next[1] == block;
    block = blocks[block].parent;
  }
  return 1;
}

/* (grid, outputs) */
static int cell_table_new(lua_State *L) {
  const Grid *grid = object_check(L, 1, &GRID);
  SizedTable *sized = object_new(L, &CELL_TABLE);
  *sized = (SizedTable){{(uint32_t)place_check(L, 2, INT32_MAX) + 1}, grid->cells};
  sized->table.values = binding_allocate(L, grid->cells * sized->table.outputs, sizeof(CellValue), 0);
  object_weigh(L, grid->cells * sized->table.outputs * sizeof(CellValue));
  return 1;
}

/* (cell table, grid, tape, first cell, [where it is needed]) -> the cell that misses a branch */
static int cell_table_run(lua_State *L) {
  Context *ctx = binding_context();
  const Grid *grid = object_check(L, 2, &GRID);
  Tape *tape = object_check(L, 3, &TAPE);
  const CellTable *table = cell_table_check(L, 1, grid, tape->outputs);
  const uint8_t *is_needed = lua_isnoneornil(L, 5) ? NULL : bytes_check(L, 5, grid->cells, 1);
  CellValue box[MOST_AXES];
  bool is_whole = true;
  for (size_t cell = place_check(L, 4, grid->cells); cell < grid->cells; cell++) {
    if (is_needed && !is_needed[cell]) continue;
    grid_cell_box(grid, cell, box);
    CALL(tape_run(tape, box, table->values + cell * table->outputs, &is_whole, ctx));
    if (is_whole) continue;
    lua_pushinteger(L, (lua_Integer)cell + 1);
    return 1;
  }
  return 0;
}

/* (cell table, cell, values, radius) */
static int cell_table_set(lua_State *L) {
  const SizedTable *sized = object_check(L, 1, &CELL_TABLE);
  CellValue *values = sized->table.values + place_check(L, 2, sized->cells) * sized->table.outputs;
  double radius = luaL_checknumber(L, 4);
  for (uint32_t i = 0; i < sized->table.outputs; i++) {
    double at = number_item(L, 3, i);
    values[i] = (CellValue){at, {at - radius, at + radius}};
  }
  return 0;
}

/* (cell table, cell, output) -> at the centre, at least, at most */
static int cell_table_get(lua_State *L) {
  const SizedTable *sized = object_check(L, 1, &CELL_TABLE);
  CellValue value =
      sized->table
          .values[place_check(L, 2, sized->cells) * sized->table.outputs + place_check(L, 3, sized->table.outputs)];
  lua_pushnumber(L, value.at);
  lua_pushnumber(L, value.range.lower);
  lua_pushnumber(L, value.range.upper);
  return 3;
}

/* (cell table of 0 and 1) -> where it holds */
static int cell_table_holds(lua_State *L) {
  const SizedTable *sized = object_check(L, 1, &CELL_TABLE);
  luaL_Buffer buffer;
  char *holds = luaL_buffinitsize(L, &buffer, sized->cells);
  for (size_t cell = 0; cell < sized->cells; cell++) {
    const CellValue *value = &sized->table.values[cell * sized->table.outputs];
    holds[cell] = (char)((value->at > 0) * HOLDS_AT_CENTRE | (value->range.lower > 0) * HOLDS_SURELY |
                         (value->range.upper > 0) * HOLDS_MAYBE);
  }
  luaL_pushresultsize(&buffer, sized->cells);
  return 1;
}

/* Exchanges the value of a { table or function, key or upvalue, value } with what is there. */
static void exchange(lua_State *L, size_t place) {
  lua_rawgeti(L, 1, (lua_Integer)place);
  int swap = lua_gettop(L);
  for (int i = 1; i <= 3; i++) lua_rawgeti(L, swap, i);
  if (lua_istable(L, swap + 1)) {
    lua_pushvalue(L, swap + 2);
    lua_rawget(L, swap + 1);
    lua_rawseti(L, swap, 3);
    lua_rawset(L, swap + 1);
  } else if (lua_getupvalue(L, swap + 1, (int)lua_tointeger(L, swap + 2))) {
    lua_rawseti(L, swap, 3);
    lua_setupvalue(L, swap + 1, (int)lua_tointeger(L, swap + 2));
  }
  lua_settop(L, swap - 1);
}

/* (swaps, function) -> as pcall does. After Ctrl-C no Lua code runs, so the undoing has to be here. */
static int call_swapped(lua_State *L) {
  size_t count = lua_rawlen(L, 1);
  lua_settop(L, 2);
  for (size_t place = 1; place <= count; place++) exchange(L, place);
  lua_pushboolean(L, lua_pcall(L, 0, 1, 0) == LUA_OK);
  lua_insert(L, -2);
  for (size_t place = count; place > 0; place--) exchange(L, place);
  return 2;
}

const luaL_Reg GRID_FUNCTIONS[] = {{"noise_new", noise_new},
                                   {"noise_draw", noise_draw},
                                   {"grid_new", grid_new},
                                   {"grid_centre", grid_centre},
                                   {"grid_cell", grid_cell},
                                   {"grid_least_scale", grid_least_scale},
                                   {"grid_arrive", grid_arrive},
                                   {"grid_row", grid_row},
                                   {"grid_allow", grid_allow},
                                   {"grid_drift", grid_drift},
                                   {"grid_switch", grid_switch},
                                   {"tape_new", tape_new},
                                   {"tape_add", tape_add},
                                   {"tape_missing_branch", tape_missing_branch},
                                   {"cell_table_new", cell_table_new},
                                   {"cell_table_run", cell_table_run},
                                   {"cell_table_set", cell_table_set},
                                   {"cell_table_get", cell_table_get},
                                   {"cell_table_holds", cell_table_holds},
                                   {"call_swapped", call_swapped},
                                   {NULL, NULL}};
