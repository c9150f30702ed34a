/* Binds the second-order bounds on a grid: the affine forms of the drift and the reward, and the solution. Positions,
 * modes and moves count from 1. The forms point to their grid, which the Lua side must keep alive. */
#include "continuous/second_order.h"
#include "bind/grid.h"

/* Below this, asking the machine would cost more than the work. */
static const double SURELY_FITS = 1e7;

typedef struct {
  const Grid *grid;
  size_t count;
  CellForms *items;
} FormList;

static void form_list_free(FormList *list) {
  for (size_t i = 0; list->items && i < list->count; i++) cell_forms_free(&list->items[i]);
  free(list->items);
}

DEFINE_CLASS(FORM_LIST, "alea.forms", FormList, form_list_free);
DEFINE_CLASS(SCRATCH_LATTICE, "alea.lattice", MeanLattice, mean_lattice_free);
DEFINE_CLASS(BOUNDS, "alea.second_order", SecondOrderSolution, second_order_free);

/* (grid, count) -> a list of functions, which may be declared <close> */
static int forms_new(lua_State *L) {
  const Grid *grid = object_check(L, 1, &GRID);
  luaL_argcheck(L, grid->dimension <= MOST_FORM_AXES && !grid->has_faces, 1, "of another shape");
  FormList *list = object_closable(L, &FORM_LIST);
  *list = (FormList){grid, place_check(L, 2, INT32_MAX) + 1};
  list->items = binding_allocate(L, list->count, sizeof *list->items, 0);
  return 1;
}

static CellForms *unset_forms_check(lua_State *L, uint32_t outputs) {
  const FormList *list = object_check(L, 1, &FORM_LIST);
  CellForms *forms = &list->items[place_check(L, 2, list->count)];
  luaL_argcheck(L, !forms->entries && outputs <= MOST_FORM_OUTPUTS, 2, "cannot be set");
  return forms;
}

/* (forms, number, tape) -> whether it is set, which it is if the tape is affine */
static int forms_of_box(lua_State *L) {
  Context *ctx = binding_context();
  const FormList *list = object_check(L, 1, &FORM_LIST);
  Tape *tape = object_check(L, 3, &TAPE);
  CellForms *forms = unset_forms_check(L, tape->outputs);
  CALL(cell_forms_of_box(forms, list->grid, tape, ctx));
  lua_pushboolean(L, forms->entries != NULL);
  return 1;
}

/* (forms, number, tape or cell table, [where it is needed]) */
static int forms_of_cells(lua_State *L) {
  Context *ctx = binding_context();
  const FormList *list = object_check(L, 1, &FORM_LIST);
  const Grid *grid = list->grid;
  Tape *tape = luaL_testudata(L, 3, TAPE.name);
  const CellTable *table = tape ? NULL : cell_table_check(L, 3, grid, 0);
  const uint8_t *is_needed = lua_isnoneornil(L, 4) ? NULL : bytes_check(L, 4, grid->cells, 1);
  uint32_t outputs = tape ? tape->outputs : table->outputs;
  double bytes = (double)list->count * (double)grid->cells * outputs * (grid->dimension + 2) * sizeof(double);
  if (bytes > SURELY_FITS) CALL(grid_require_memory(2 * bytes, ctx));
  CALL(cell_forms_of_cells(unset_forms_check(L, outputs), grid, tape, table, is_needed, ctx));
  return 0;
}

static CellForms *forms_field(lua_State *L, const char *field, size_t count) {
  if (lua_getfield(L, 2, field) == LUA_TNIL) return NULL;
  const FormList *list = object_check(L, -1, &FORM_LIST);
  for (size_t i = 0; i < count; i++) luaL_argcheck(L, list->count == count && list->items[i].entries, 2, "unfinished");
  return list->items;
}

/* (product, { drifts, rewards, noise, discount, lost, tail, duration, horizon or limit, precision, deadline },
 * [solution of the first order]) -> solution, facts; or nothing if the means lie too far apart. The drifts are used up.
 */
static int second_order_new(lua_State *L) {
  Context *ctx = binding_context();
  const GridProduct *product = object_check(L, 1, &GRID_PRODUCT);
  const Grid *grid = product->grid;
  const NoiseDistribution *noise[MOST_FORM_AXES] = {0};
  lua_settop(L, 3);
  stack_reserve(L, 2 * MOST_FORM_AXES + 16);
  CellForms *drifts = forms_field(L, "drifts", (size_t)grid->modes * grid->actions);
  luaL_argcheck(L, drifts && product->padded_class_of, 1, "without faces");
  lua_getfield(L, 2, "noise");
  for (uint32_t d = 0; d < grid->dimension; d++, lua_pop(L, 1)) {
    lua_rawgeti(L, -1, d + 1);
    noise[d] = object_check(L, -1, &NOISE);
  }
  bool has_horizon = lua_getfield(L, 2, "horizon") != LUA_TNIL;
  SecondOrderOptions options = {precision_read(L, 2, ctx),
                                (uint64_t)integer_field(L, 2, has_horizon ? "horizon" : "limit"), has_horizon,
                                number_field(L, 2, "duration"), lua_isnil(L, 3) ? NULL : grid_solution_check(L, 3)};
  MeanLattice *lattice = object_scratch(L, &SCRATCH_LATTICE);
  CALL(mean_lattice_init(lattice, grid, noise, drifts, number_field(L, 2, "tail"), ctx));
  if (!lattice->size) return 0;
  ControlProblem problem = {product,
                            lattice,
                            drifts,
                            forms_field(L, "rewards", (size_t)grid->modes * grid_choices(grid)),
                            number_field(L, 2, "discount"),
                            number_field(L, 2, "lost")};
  SecondOrderSolution *solution = object_new(L, &BOUNDS);
  CALL(second_order_solve(&problem, &options, solution, ctx));
  object_weigh(L, solution->positions * (solution->corners * sizeof(Pair) + solution->layers * sizeof(uint16_t)));
  lua_newtable(L);
  set_integer(L, "steps", solution->sweeps);
  set_flag(L, "has_settled", solution->has_settled);
  set_flag(L, "is_better", solution->is_better);
  return 2;
}

/* (solution, position, grid, point) -> the lower and the upper bound on what the controller maximises */
static int second_order_bounds(lua_State *L) {
  const SecondOrderSolution *solution = object_check(L, 1, &BOUNDS);
  const Grid *grid = object_check(L, 3, &GRID);
  double point[MOST_AXES];
  luaL_argcheck(L, solution->corners == 1U << grid->dimension, 3, "of another shape");
  point_check(L, 4, grid, point);
  Interval bounds = pair_bounds(second_order_at(solution, grid, place_check(L, 2, solution->positions), point), 1);
  lua_pushnumber(L, bounds.lower);
  lua_pushnumber(L, bounds.upper);
  return 2;
}

/* (solution, position, steps taken) -> the first move of the action */
static int second_order_move(lua_State *L) {
  const SecondOrderSolution *solution = object_check(L, 1, &BOUNDS);
  return move_push(L, solution->actions, solution->positions, solution->layers);
}

const luaL_Reg SECOND_ORDER_FUNCTIONS[] = {{"forms_new", forms_new},
                                           {"forms_of_box", forms_of_box},
                                           {"forms_of_cells", forms_of_cells},
                                           {"second_order_new", second_order_new},
                                           {"second_order_bounds", second_order_bounds},
                                           {"second_order_move", second_order_move},
                                           {NULL, NULL}};
