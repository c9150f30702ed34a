/* Binds the solution of events on a grid: the deterministic automaton of a formula, its product with the grid,
 * absorbing sets and dynamic programming. Positions and actions count from 1. A product points to its grid, which the
 * Lua side must keep alive. */
#include "bind/automata.h"
#include "bind/grid.h"
#include "continuous/support_grid.h"
#include "strategy/estimate.h"

typedef struct {
  Event event;
  Edges edges;
} Monitor;

static void monitor_free(Monitor *monitor) {
  event_free(&monitor->event);
  free(monitor->edges.items);
}

typedef struct {
  GridSolution solved;
  size_t positions, layers;
} SizedSolution;

static void sized_solution_free(SizedSolution *solution) {
  grid_solution_free(&solution->solved);
}

typedef struct {
  Interner classes;
  uint8_t *holds;
  AbsorbingSet absorbing;
  Tape **tapes;
} Work;

static void work_free(Work *work) {
  interner_free(&work->classes);
  free(work->holds);
  free((void *)work->tapes);
  absorbing_set_free(&work->absorbing);
}

DEFINE_CLASS(MONITOR, "alea.monitor", Monitor, monitor_free);
DEFINE_CLASS(GRID_PRODUCT, "alea.grid_product", GridProduct, grid_product_free);
DEFINE_CLASS(SOLUTION, "alea.solution", SizedSolution, sized_solution_free);
DEFINE_CLASS(SCRATCH_CELLS, "alea.cell_work", Work, work_free);

double precision_read(lua_State *L, int index, Context *ctx) {
  double precision = options_read(L, index, ctx).precision;
  ctx->deadline = number_field(L, index, "deadline");
  return precision;
}

/* (safety or co-safety formula, options) -> its deterministic automaton, and the initial state. With a third argument
 * that is true, any formula or automaton gives a parity automaton. */
static int monitor_new(lua_State *L) {
  Context *ctx = binding_context();
  Language language = language_check(L, 1);
  bool has_priorities = lua_toboolean(L, 3);
  luaL_argcheck(L, language.ltl || has_priorities, 1, "a formula");
  uint32_t limit = options_read(L, 2, ctx).automaton_limit;
  Monitor *monitor = object_new(L, &MONITOR);
  CALL(event_init(&monitor->event, language, false, limit, ctx));
  if (has_priorities) CALL(generator_state_based_parity(&monitor->event.generator, ctx));
  lua_pushinteger(L, monitor->event.generator->initial);
  return 2;
}

/* (parity monitor, state) */
static int monitor_priority(lua_State *L) {
  const Monitor *monitor = object_check(L, 1, &MONITOR);
  lua_pushinteger(L, generator_priority(monitor->event.generator, (uint32_t)luaL_checkinteger(L, 2)));
  return 1;
}

/* (monitor, state, a byte for each atom) -> the next state, or whether the formula holds once that is settled */
static int monitor_step(lua_State *L) {
  Context *ctx = binding_context();
  Monitor *monitor = object_check(L, 1, &MONITOR);
  Generator *generator = monitor->event.generator;
  Reading reading = {bytes_check(L, 3, generator->atom_count, 1)};
  CALL(generator_step(generator, (uint32_t)luaL_checkinteger(L, 2), &reading, &monitor->edges, ctx));
  if (monitor->edges.count && monitor->edges.items[0].target != generator->accepting_sink)
    lua_pushinteger(L, monitor->edges.items[0].target);
  else
    lua_pushboolean(L, monitor->edges.count > 0);
  return 1;
}

/* (grid, { { low, high }, ... } by axis, { tape, ... } by mode and move, options); a missing end is infinite */
static int grid_place_supports(lua_State *L) {
  Context *ctx = binding_context();
  Grid *grid = object_check(L, 1, &GRID);
  ExactSupport noise[MOST_AXES] = {0};
  size_t count = (size_t)grid->modes * grid->actions;
  luaL_argcheck(L, grid->spans && !grid->supports, 1, "cannot get supports");
  precision_read(L, 4, ctx);
  for (uint32_t d = 0; d < grid->dimension; d++, lua_pop(L, 1)) {
    lua_rawgeti(L, 2, d + 1);
    for (int end = 0; end < 2; end++, lua_pop(L, 1))
      if (lua_rawgeti(L, -1, end + 1) != LUA_TNIL) noise[d].ends[end] = object_check(L, -1, &RATIONAL);
  }
  Work *work = object_scratch(L, &SCRATCH_CELLS);
  work->tapes = (Tape **)binding_allocate(L, count, sizeof(Tape *), 0);
  for (size_t i = 0; i < count; i++, lua_pop(L, 1)) {
    lua_rawgeti(L, 3, (lua_Integer)i + 1);
    work->tapes[i] = object_check(L, -1, &TAPE);
  }
  CALL(support_grid_init(grid, noise, work->tapes, ctx));
  return 0;
}

static void find_classes(lua_State *L, int list, size_t states, Work *work, uint32_t **class_of) {
  Context *ctx = binding_context();
  size_t atoms = lua_rawlen(L, list);
  free(work->holds);
  work->holds = NULL;
  work->holds = binding_allocate(L, states, atoms + 1, 0);
  for (size_t atom = 0; atom < atoms; atom++, lua_pop(L, 1)) {
    lua_rawgeti(L, list, (lua_Integer)atom + 1);
    const uint8_t *holds = bytes_check(L, -1, states, 1);
    for (size_t state = 0; state < states; state++) work->holds[state * atoms + atom] = holds[state];
  }
  *class_of = binding_allocate(L, states, sizeof **class_of, 0);
  for (size_t state = 0; state < states; state++)
    CALL(interner_add(&work->classes, (Key){0, work->holds + state * atoms, atoms}, &(*class_of)[state], ctx));
}

/* (grid, { where an atom holds, ... }, [the same on the grid with faces]) -> an unfinished product, and for each class
 * of cells its byte for each atom */
static int grid_product_new(lua_State *L) {
  const Grid *grid = object_check(L, 1, &GRID);
  size_t atoms = lua_rawlen(L, 2);
  bool has_faces = lua_istable(L, 3);
  Work *work = object_scratch(L, &SCRATCH_CELLS);
  GridProduct *product = object_new(L, &GRID_PRODUCT);
  product->grid = grid;
  find_classes(L, 2, grid_states(grid), work, &product->class_of);
  if (has_faces) find_classes(L, 3, grid_padded_cells(grid) * grid->modes, work, &product->padded_class_of);
  product->classes = interner_count(&work->classes);
  lua_newtable(L);
  for (uint32_t class = 0; class < product->classes; class ++) {
    lua_pushlstring(L, interner_key(&work->classes, class).bytes, atoms);
    lua_rawseti(L, -2, class + 1);
  }
  return 2;
}

static AleaStatus push_successors(lua_State *L, GridProduct *product, Context *ctx) {
  for (size_t i = 0; i < lua_rawlen(L, -1); i++) PUSH(product->successors, (uint32_t)integer_item(L, -1, i));
  PUSH(product->first_successor, (uint32_t)product->successors.count);
  return ALEA_OK;
}

/* (product, { successors, ... } by automaton state and class, undecided wins, outside wins, [a byte for each automaton
 * state that says whether it is marked]); see GridProduct */
static int grid_product_close(lua_State *L) {
  Context *ctx = binding_context();
  GridProduct *product = object_check(L, 1, &GRID_PRODUCT);
  product->automaton_states = (uint32_t)(lua_rawlen(L, 2) / product->classes);
  product->undecided_wins = lua_toboolean(L, 3);
  product->outside_wins = lua_toboolean(L, 4);
  if (!lua_isnoneornil(L, 5)) {
    product->is_marked = binding_allocate(L, product->automaton_states, 1, 0);
    memcpy(product->is_marked, bytes_check(L, 5, product->automaton_states, 1), product->automaton_states);
  }
  lua_newtable(L);
  for (lua_Integer i = 1; lua_istable(L, -1); i++) {
    CALL(push_successors(L, product, ctx));
    lua_pop(L, 1);
    lua_rawgeti(L, 2, i);
  }
  return 0;
}

/* (product, kind, bans winning, bans losing, options) -> a byte and an action from 0 by position, count, rounds */
static int grid_product_absorbing(lua_State *L) {
  static const char *const kinds[] = {"may", "can", "must", NULL};
  Context *ctx = binding_context();
  const GridProduct *product = object_check(L, 1, &GRID_PRODUCT);
  AbsorbingSet *absorbing = &((Work *)object_scratch(L, &SCRATCH_CELLS))->absorbing;
  precision_read(L, 5, ctx);
  CALL(absorbing_set_find(product, (Absorption)luaL_checkoption(L, 2, NULL, kinds),
                          (bool[]){lua_toboolean(L, 3), lua_toboolean(L, 4)}, absorbing, ctx));
  lua_pushlstring(L, (const char *)absorbing->members, grid_product_positions(product));
  lua_pushlstring(L, (const char *)absorbing->actions, grid_product_positions(product) * sizeof *absorbing->actions);
  lua_pushinteger(L, (lua_Integer)absorbing->count);
  lua_pushinteger(L, (lua_Integer)absorbing->rounds);
  return 4;
}

static void push_facts(lua_State *L, const GridSolution *solved) {
  lua_newtable(L);
  set_integer(L, "steps", solved->steps);
  set_integer(L, "exit_rounds", solved->exit_rounds);
  set_integer(L, "may_stay", solved->may_stay);
  set_integer(L, "surely_won", solved->surely_won);
  set_integer(L, "surely_lost", solved->surely_lost);
  set_number(L, "undecided", solved->undecided);
  set_flag(L, "has_settled", solved->has_settled);
  for (size_t i = 0; i < solved->upper_bounds.count; i++) {
    lua_pushnumber(L, solved->upper_bounds.items[i]);
    lua_rawseti(L, -2, (lua_Integer)i + 1);
  }
}

/* (product, { horizon or limit, precision, deadline, only_upper_bounds, fixes_supports }, [truncation as doubles]) ->
 * solution, facts
 */
static int grid_product_solve(lua_State *L) {
  Context *ctx = binding_context();
  const GridProduct *product = object_check(L, 1, &GRID_PRODUCT);
  lua_settop(L, 3);
  bool is_bounded = lua_getfield(L, 2, "horizon") != LUA_TNIL;
  GridSolveOptions options = {precision_read(L, 2, ctx),
                              (uint64_t)integer_field(L, 2, is_bounded ? "horizon" : "limit"),
                              !flag_field(L, 2, "only_upper_bounds"), flag_field(L, 2, "fixes_supports")};
  if (!lua_isnil(L, 3))
    options.truncation = (const void *)bytes_check(L, 3, grid_states(product->grid), sizeof(double));
  SizedSolution *solution = object_new(L, &SOLUTION);
  CALL((is_bounded ? grid_solve_bounded : grid_solve_unbounded)(product, &options, &solution->solved, ctx));
  solution->positions = grid_product_positions(product);
  solution->layers = is_bounded && options.keeps_strategy && options.steps ? options.steps : 1;
  object_weigh(L, solution->positions * (sizeof(WinLoss) + solution->layers * sizeof(uint16_t)));
  push_facts(L, &solution->solved);
  return 2;
}

/* (solution, position) -> the estimates of winning and of losing, and the bounds on them */
static int solution_values(lua_State *L) {
  const SizedSolution *solution = object_check(L, 1, &SOLUTION);
  const WinLoss *value = &solution->solved.values[place_check(L, 2, solution->positions)];
  for (int i = 0; i < 4; i++) lua_pushnumber(L, (i < 2 ? value->estimate : value->bound)[i % 2]);
  return 4;
}

const GridSolution *grid_solution_check(lua_State *L, int index) {
  return &((const SizedSolution *)object_check(L, index, &SOLUTION))->solved;
}

int move_push(lua_State *L, const uint16_t *actions, size_t positions, size_t layers) {
  size_t position = place_check(L, 2, positions), step = (size_t)luaL_checkinteger(L, 3);
  lua_pushinteger(L, actions[(step < layers ? step : layers - 1) * positions + position] + 1);
  return 1;
}

/* (solution, position, steps taken) -> the first move of the action */
static int solution_move(lua_State *L) {
  const SizedSolution *solution = object_check(L, 1, &SOLUTION);
  return move_push(L, solution->solved.actions, solution->positions, solution->layers);
}

/* (runs, wins, losses, confidence) */
static int estimate_from(lua_State *L) {
  Estimate found = estimate_of_counts((uint64_t)luaL_checkinteger(L, 1), (uint64_t)luaL_checkinteger(L, 2),
                                      (uint64_t)luaL_checkinteger(L, 3), luaL_checknumber(L, 4));
  estimate_push(L, &found);
  return 1;
}

const luaL_Reg CONTROL_FUNCTIONS[] = {{"monitor_new", monitor_new},
                                      {"monitor_step", monitor_step},
                                      {"grid_place_supports", grid_place_supports},
                                      {"grid_product_new", grid_product_new},
                                      {"grid_product_close", grid_product_close},
                                      {"grid_product_absorbing", grid_product_absorbing},
                                      {"grid_product_solve", grid_product_solve},
                                      {"solution_values", solution_values},
                                      {"solution_move", solution_move},
                                      {"monitor_priority", monitor_priority},
                                      {"estimate_from", estimate_from},
                                      {NULL, NULL}};
