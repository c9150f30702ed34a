/* A sweep first bounds the expectation for each layer, which is an automaton state with a mode. The value of a move is
 * then read from the few points of the lattice around its means. */
#include "continuous/multilinear_bellman.h"

#include <omp.h>

enum { PARALLEL_MOVES = 1 << 13, BATCH_MOVES = 1 << 21, PARALLEL_CELLS = 1 << 13, NEIGHBOURHOODS_AN_AXIS = 14 };

#define INLINED static inline __attribute__((always_inline))

/* Relative to the size of the values, this covers the roundings of a step that nothing else does. */
static const double ROUNDING = 0x1p-42;

void multilinear_sweep_free(MultilinearSweep *sweep) {
  expectation_free(&sweep->expectation);
  void *blocks[] = {sweep->expected, sweep->losses, sweep->move_values, sweep->is_diagonal, sweep->is_reachable};
  for (size_t i = 0; i < COUNT_OF(blocks); i++) free(blocks[i]);
}

/* A cell of the grid with its faces: the next index on each axis is one less, or the nearest there is. */
typedef struct {
  size_t cell, first_value;
  uint32_t low_faces, high_faces; /* a bit for each axis on which it is the edge of the box */
} PaddedCell;

static PaddedCell padded_cell(const Grid *grid, size_t number) {
  PaddedCell own = {0};
  size_t cells = 1, values = 1;
  for (uint32_t d = grid->dimension; d-- > 0; cells *= grid->axes[d].cells, values *= axis_values(&grid->axes[d])) {
    uint32_t count = grid->axes[d].cells, index = (uint32_t)(number % (count + 2));
    number /= count + 2;
    own.low_faces |= (uint32_t)(index == 0) << d;
    own.high_faces |= (uint32_t)(index > count) << d;
    own.cell += (index == 0 ? 0 : index > count ? count - 1 : index - 1) * cells;
    own.first_value += (index ? 2 * (size_t)index - 1 : 0) * values;
  }
  return own;
}

static const uint32_t *successors_in(const GridProduct *product, uint32_t q, uint32_t mode, size_t padded,
                                     const uint32_t **end) {
  return grid_product_successors(product, q, product->padded_class_of[mode * grid_padded_cells(product->grid) + padded],
                                 end);
}

static size_t thread_room(const MultilinearSweep *sweep) {
  return ((size_t)sweep->problem->product->grid->actions + 4) * (sweep->corners + 1);
}

/* They come in opposite pairs, and spread evenly over a small part of the box. The roots of primes keep them out of
 * step with the grid, whose period is that of the errors. */
static void place_neighbours(MultilinearSweep *sweep, const Grid *grid) {
  static const double PRIMES[MOST_FORM_AXES] = {2, 3, 5, 7, 11, 13, 17, 19};
  for (uint32_t i = 0; i < NEIGHBOURS; i += 2)
    for (uint32_t d = 0; d < grid->dimension; d++) {
      double radius = 1 + (double)grid->axes[d].cells / NEIGHBOURHOODS_AN_AXIS * (i + 2) / NEIGHBOURS;
      sweep->neighbours[i][d] = (int32_t)lround(radius * cos(M_PI * (i + 2) * sqrt(PRIMES[d])));
      sweep->neighbours[i + 1][d] = -sweep->neighbours[i][d];
    }
}

AleaStatus multilinear_sweep_init(MultilinearSweep *sweep, const ControlProblem *problem, Context *ctx) {
  const GridProduct *product = problem->product;
  const Grid *grid = product->grid;
  size_t layers = (size_t)product->automaton_states * grid->modes, drifts = (size_t)grid->modes * grid->actions;
  *sweep = (MultilinearSweep){problem, .corners = 1U << grid->dimension};
  TRY(expectation_init(&sweep->expectation, problem->lattice, ctx));
  place_neighbours(sweep, grid);
  NEW(sweep->expected, layers * problem->lattice->size);
  NEW(sweep->losses, layers);
  NEW(sweep->move_values, thread_room(sweep) * (size_t)omp_get_max_threads());
  NEW(sweep->is_diagonal, drifts);
  NEW(sweep->is_reachable, grid_product_positions(product));
  for (size_t i = 0; i < drifts; i++) sweep->is_diagonal[i] = drift_is_diagonal(problem->lattice, &problem->drifts[i]);
  for (size_t layer = 0; layer < layers; layer++)
    for (size_t padded = 0, count = grid_padded_cells(grid); padded < count; padded++) {
      uint32_t mode = (uint32_t)(layer % grid->modes);
      size_t state = mode * grid->cells + padded_cell(grid, padded).cell;
      for (const uint32_t *end, *next = successors_in(product, (uint32_t)(layer / grid->modes), mode, padded, &end);
           next < end; next++)
        if (*next >= FIRST_AUTOMATON_STATE)
          sweep->is_reachable[(*next - FIRST_AUTOMATON_STATE) * grid_states(grid) + state] = true;
    }
  return ALEA_OK;
}

/* The automaton reads the label of the point that the step arrives at. A point beyond the box is moved to a face. */
static void enter_cell(const MultilinearSweep *sweep, const Pair *values, uint32_t q, uint32_t mode, size_t padded,
                       PaddedCell own, const size_t *offsets) {
  const ControlProblem *problem = sweep->problem;
  const Grid *grid = problem->product->grid;
  uint32_t faces = own.low_faces | own.high_faces;
  uint32_t outside = problem->product->outside_wins ? WINS : LOSES;
  const uint32_t *end = &outside + 1;
  const uint32_t *first = faces && !grid->clamps ? &outside : successors_in(problem->product, q, mode, padded, &end);
  Pair *entered = expectation_input(&sweep->expectation) + own.first_value;
  for (const uint32_t *next = first; next < end; next++) {
    bool is_end = *next < FIRST_AUTOMATON_STATE;
    size_t position = is_end ? 0 : (*next - FIRST_AUTOMATON_STATE) * grid_states(grid) + mode * grid->cells + own.cell;
    for (uint32_t corner = 0; corner < sweep->corners; corner++) {
      if (corner & faces) continue;
      Pair value =
          is_end ? value_of_end(problem, *next == WINS) : values[position * sweep->corners + (corner | own.high_faces)];
      entered[offsets[corner]] = next == first ? value : pair_min(entered[offsets[corner]], value);
    }
  }
}

static size_t enter(const MultilinearSweep *sweep, const Pair *values, uint32_t q, uint32_t mode) {
  const Grid *grid = sweep->problem->product->grid;
  size_t offsets[MOST_CORNERS] = {0}, size = 1, count = grid_padded_cells(grid);
  size_t cells = grid->axes[grid->dimension - 1].cells;
  for (uint32_t d = grid->dimension; d-- > 0; size *= axis_values(&grid->axes[d]))
    for (uint32_t corner = 0; corner < sweep->corners; corner++) offsets[corner] += (corner >> d & 1) * size;
#pragma omp parallel for schedule(static) if (count > PARALLEL_CELLS)
  for (size_t row = 0; row < count; row += cells + 2) {
    PaddedCell own = padded_cell(grid, row + 1);
    for (size_t i = 1; i <= cells; i++, own.cell++, own.first_value += 2)
      enter_cell(sweep, values, q, mode, row + i, own, offsets);
    for (size_t face = row; face <= row + cells + 1; face += cells + 1)
      enter_cell(sweep, values, q, mode, face, padded_cell(grid, face), offsets);
  }
  return size;
}

/* Widens `most` to the values, and `least` likewise. */
static void widen_to(const Pair *values, size_t count, Pair *least, Pair *most) {
  Pair low = *least, high = *most;
  for (size_t i = 0; i < count; i++) low = pair_min(low, values[i]), high = pair_max(high, values[i]);
  *least = low;
  *most = high;
}

/* With the lost probability any value may follow, and a slack in the mean costs at most the spread for each point. */
static AleaStatus bound_layers(MultilinearSweep *sweep, const Pair *values, Pair floor, Context *ctx) {
  const ControlProblem *problem = sweep->problem;
  const MeanLattice *lattice = problem->lattice;
  uint32_t modes = lattice->grid->modes;
  double share = lattice->lost + problem->lost + 3 * LATTICE_SLACK * lattice->coordinate_count;
  for (size_t layer = 0; layer < (size_t)problem->product->automaton_states * modes; layer++) {
    Pair *expected = sweep->expected + layer * lattice->size, least = floor, most = floor;
    size_t count = enter(sweep, values, (uint32_t)(layer / modes), (uint32_t)(layer % modes));
    widen_to(expectation_input(&sweep->expectation), count, &least, &most);
    TRY(expectation_bound(&sweep->expectation, expected, ctx));
    widen_to(expected, lattice->size, &least, &most);
    sweep->losses[layer] = share * (most - least) + ROUNDING * pair_max(most, -least);
  }
  return ALEA_OK;
}

typedef struct {
  const MultilinearSweep *sweep;
  const SweepSettings *settings;
  Composition composition;
  uint32_t q, mode;
  size_t state;
  Pair *moves; /* by move and corner, and then working space */
  Pair *means; /* by move */
} Backup;

INLINED void expect_in_mode(Backup *backup, uint32_t mode, uint32_t move, Pair *to, uint32_t corners) {
  const MultilinearSweep *sweep = backup->sweep;
  const Grid *grid = sweep->problem->product->grid;
  size_t layer = (size_t)backup->q * grid->modes + mode, drift = (size_t)backup->mode * grid->actions + move;
  backup->composition.values = sweep->expected + layer * sweep->problem->lattice->size;
  compose(&backup->composition, &sweep->problem->drifts[drift], sweep->is_diagonal[drift], to);
  for (uint32_t corner = 0; corner < corners; corner++) to[corner] -= sweep->losses[layer];
}

/* The probability that is not sure to go to some mode goes to the worst. */
static void expect_over_modes(Backup *backup, uint32_t move, Pair *to) {
  const Grid *grid = backup->sweep->problem->product->grid;
  uint32_t corners = backup->sweep->corners;
  Pair *own = backup->moves + (size_t)grid->actions * corners, *least = own + corners;
  double rest = 1;
  for (uint32_t corner = 0; corner < corners; corner++) to[corner] = pair_of(0), least[corner] = pair_of(INFINITY);
  for (uint32_t mode = 0; mode < grid->modes; mode++) {
    double sure = grid->switches[(backup->state * grid->actions + move) * grid->modes + mode].sure;
    if (sure < 0) continue;
    expect_in_mode(backup, mode, move, own, corners);
    for (uint32_t corner = 0; corner < corners; corner++)
      to[corner] += sure * own[corner], least[corner] = pair_min(least[corner], own[corner]);
    rest -= sure;
  }
  for (uint32_t corner = 0; corner < corners; corner++)
    to[corner] = least[corner][0] == INFINITY ? backup->settings->floor : to[corner] + rest * least[corner];
}

static void add_reward(const Backup *backup, uint32_t action, Pair *to) {
  const ControlProblem *problem = backup->sweep->problem;
  const Grid *grid = problem->product->grid;
  const CellForms *forms = &problem->rewards[backup->mode * grid_choices(grid) + action];
  const double *form = cell_form(forms, backup->composition.cell, 0);
  double centre = cell_form_centre(forms, form, backup->composition.place, grid->dimension);
  for (uint32_t corner = 0; corner < backup->sweep->corners; corner++) {
    double reward = centre;
    for (uint32_t d = 0; d < grid->dimension; d++) reward += corner >> d & 1 ? form[2 + d] : -form[2 + d];
    to[corner] = problem->discount * to[corner] + ((Pair){reward, -reward} - form[1]);
  }
}

/* The adversary may answer with any disturbance, and can keep to one in the whole cell. */
static void take_worst_disturbance(Pair *moves, uint32_t disturbances, uint32_t corners) {
  for (const Pair *other = moves + corners; other < moves + (size_t)disturbances * corners; other += corners) {
    bool is_worse = mean_of_corners(other, corners)[LOSES] > mean_of_corners(moves, corners)[LOSES];
    for (uint32_t corner = 0; corner < corners; corner++)
      moves[corner] = (Pair){fmin(moves[corner][WINS], other[corner][WINS]), (is_worse ? other : moves)[corner][LOSES]};
  }
}

/* The value of an action goes to the place of its first move. */
INLINED void find_action_value(Backup *backup, uint32_t move, uint32_t corners) {
  const ControlProblem *problem = backup->sweep->problem;
  const Grid *grid = problem->product->grid;
  Pair *to = backup->moves + (size_t)move * corners;
  uint32_t action = problem->rewards ? move / grid->disturbances : 0;
  for (uint32_t i = 0; i < grid->disturbances; i++) {
    if (grid->switches) expect_over_modes(backup, move + i, to + (size_t)i * corners);
    if (!grid->switches) expect_in_mode(backup, backup->mode, move + i, to + (size_t)i * corners, corners);
  }
  if (grid->disturbances > 1) take_worst_disturbance(to, grid->disturbances, corners);
  if (problem->rewards) add_reward(backup, action, to);
  backup->means[move] = mean_of_corners(to, corners);
}

/* The action that most of the cells nearby had in the last sweep, among those that come within `tolerance` of the
 * best. The bounds of two actions err differently, so their midpoints are compared. */
static uint32_t neighbours_action(const Backup *backup, const uint8_t *allowed, uint32_t best, double tolerance) {
  const Grid *grid = backup->sweep->problem->product->grid;
  uint32_t chosen = best, acceptable = 0;
  double least = backup->means[best][WINS] - 4 * tolerance, top = -INFINITY;
  for (uint32_t move = 0; move < grid->actions; move += grid->disturbances) {
    Pair own = backup->means[move];
    if (allowed[move] == HOLDS_THROUGHOUT && own[WINS] >= least && own[WINS] - own[LOSES] > top)
      top = own[WINS] - own[LOSES], chosen = move;
  }
  /* The second lane of a mean is not needed again, and counts the votes. */
  for (uint32_t move = 0; move < grid->actions; move += grid->disturbances) {
    Pair own = backup->means[move];
    bool is_good =
        allowed[move] == HOLDS_THROUGHOUT && own[WINS] >= least && own[WINS] - own[LOSES] >= top - 2 * tolerance;
    backup->means[move][LOSES] = is_good ? 0 : -INFINITY;
    acceptable += is_good;
  }
  for (uint32_t i = 0; acceptable > 1 && i < NEIGHBOURS; i++) {
    size_t position = backup->q * grid->modes + backup->mode;
    for (uint32_t d = 0; d < grid->dimension; d++) {
      int64_t place = (int64_t)backup->composition.place[d] + backup->sweep->neighbours[i][d],
              cells = grid->axes[d].cells;
      position = position * (size_t)cells + (size_t)(place < 0 ? 0 : place < cells ? place : cells - 1);
    }
    if (!backup->sweep->is_reachable[position]) continue;
    uint32_t move = backup->settings->earlier[position];
    if (++backup->means[move][LOSES] > backup->means[chosen][LOSES]) chosen = move;
  }
  return chosen;
}

/* If the action may be forbidden at some point of the cell, any other may be taken there, so the least bound counts. */
INLINED uint32_t choose_action(const Backup *backup, const uint8_t *allowed, size_t position, Pair least) {
  const Grid *grid = backup->sweep->problem->product->grid;
  const SweepSettings *settings = backup->settings;
  uint32_t best = NONE;
  double most = -INFINITY;
  for (uint32_t move = 0; move < grid->actions; move += grid->disturbances) {
    if (!(allowed[move] & HOLDS_AT_CENTRE)) continue;
    double own = allowed[move] & HOLDS_SURELY ? backup->means[move][WINS] : least[WINS];
    if (best == NONE || own > most) best = move, most = own;
  }
  if (best == NONE || !settings->earlier || allowed[best] != HOLDS_THROUGHOUT) return best == NONE ? 0 : best;
  if (settings->tolerance > 0)
    return neighbours_action(backup, allowed, best, settings->tolerance - settings->share * (most + least[LOSES]));
  uint32_t kept = settings->earlier[position];
  return allowed[kept] == HOLDS_THROUGHOUT && backup->means[kept][WINS] >= most ? kept : best;
}

INLINED double back_up(Backup *backup, Pair *value, uint32_t corners) {
  const Grid *grid = backup->sweep->problem->product->grid;
  const SweepSettings *settings = backup->settings;
  const uint8_t *allowed = grid->allowed + backup->state * grid->actions;
  size_t position = backup->q * grid_states(grid) + backup->state;
  uint32_t chosen = settings->evaluates ? settings->actions[position] : NONE;
  bool needs_all = chosen == NONE || !(allowed[chosen] & HOLDS_SURELY);
  Pair *least = backup->moves + ((size_t)grid->actions + 2) * corners, before = mean_of_corners(value, corners);
  for (uint32_t corner = 0; corner < corners; corner++) least[corner] = pair_of(INFINITY);
  for (uint32_t move = needs_all ? 0 : chosen; move < (needs_all ? grid->actions : chosen + 1);
       move += grid->disturbances) {
    if (!allowed[move]) continue;
    find_action_value(backup, move, corners);
    for (uint32_t corner = 0; corner < corners; corner++)
      least[corner] = pair_min(least[corner], backup->moves[move * corners + corner]);
  }
  if (chosen == NONE)
    settings->actions[position] =
        (uint16_t)(chosen = choose_action(backup, allowed, position, mean_of_corners(least, corners)));
  const Pair *own = allowed[chosen] & HOLDS_SURELY ? backup->moves + (size_t)chosen * corners : least;
  for (uint32_t corner = 0; corner < corners; corner++)
    value[corner] = (Pair){own[corner][WINS], (settings->evaluates ? value : least)[corner][LOSES]};
  /* Single corners may lie below the floor, since raising them would raise the function between them too. */
  Pair after = mean_of_corners(value, corners), floor = settings->next_floor;
  for (int lane = 0; lane < 2; lane++)
    for (uint32_t corner = 0; !(after[lane] > floor[lane]) && corner < corners; corner++)
      value[corner][lane] = floor[lane];
  Pair change = pair_abs(pair_max(after, floor) - before);
  return change[WINS] > change[LOSES] ? change[WINS] : change[LOSES];
}

static double back_up_state(const MultilinearSweep *sweep, const SweepSettings *settings, Pair *values, size_t state) {
  const GridProduct *product = sweep->problem->product;
  const Grid *grid = product->grid;
  Backup backup = {sweep,
                   settings,
                   {sweep->problem->lattice, NULL, settings->floor, state % grid->cells},
                   .mode = (uint32_t)(state / grid->cells),
                   .state = state};
  backup.moves = sweep->move_values + thread_room(sweep) * (size_t)omp_get_thread_num();
  backup.means = backup.moves + ((size_t)grid->actions + 3) * sweep->corners;
  for (uint32_t d = grid->dimension, rest = (uint32_t)backup.composition.cell; d-- > 0; rest /= grid->axes[d].cells)
    backup.composition.place[d] = rest % grid->axes[d].cells;
  double most = 0;
  for (; backup.q < product->automaton_states; backup.q++) {
    size_t position = backup.q * grid_states(grid) + state;
    if (settings->is_open && !settings->is_open[position]) continue;
    Pair *value = values + position * sweep->corners;
    double own = sweep->corners == 4 ? back_up(&backup, value, 4) : back_up(&backup, value, sweep->corners);
    most = own > most ? own : most;
  }
  return most;
}

AleaStatus multilinear_sweep_run(MultilinearSweep *sweep, const SweepSettings *settings, Pair *values, double *change,
                                 Context *ctx) {
  const GridProduct *product = sweep->problem->product;
  size_t states = grid_states(product->grid), work = (size_t)product->grid->actions * product->automaton_states + 1;
  double most = 0;
  TRY(bound_layers(sweep, values, settings->floor, ctx));
  for (size_t first = 0, batch = BATCH_MOVES / work + 2; first < states; first += batch) {
    size_t end = first + batch < states ? first + batch : states;
#pragma omp parallel for schedule(dynamic, 256) reduction(max : most) if ((end - first) * work > PARALLEL_MOVES)
    for (size_t state = first; state < end; state++) {
      double own = back_up_state(sweep, settings, values, state);
      most = own > most ? own : most;
    }
    TRY(context_tick(ctx, 8 * (end - first) * work));
  }
  *change = most;
  return ALEA_OK;
}
