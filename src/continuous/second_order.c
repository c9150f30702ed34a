/* The strategy may give up a little to take its neighbours' action. It does so only where every run ends, since
 * otherwise it might choose to circle for ever. */
#include "continuous/second_order.h"

#include "base/phrase.h"

enum { SWEEPS_TO_STALL = 32, ASSUMED_DURATION = 100 };

/* Over a whole run, the choice of the neighbours' actions may cost about these shares of the precision and the gap. */
static const double SHARE_OF_PRECISION = 0.03, SHARE_OF_GAP = 0.3;

void second_order_free(SecondOrderSolution *solution) {
  free(solution->values);
  free(solution->actions);
}

typedef struct {
  const ControlProblem *problem;
  const SecondOrderOptions *options;
  SecondOrderSolution *solution;
  MultilinearSweep sweep;
  SweepSettings settings;
  uint8_t *is_open; /* by position */
  uint16_t *earlier;
  Pair least_reward;
} Solver;

static void solver_free(Solver *solver) {
  multilinear_sweep_free(&solver->sweep);
  free(solver->is_open);
  free(solver->earlier);
}

/* It is at most 0, since a run may end. */
static Pair least_reward_of(const ControlProblem *problem) {
  const Grid *grid = problem->product->grid;
  Pair least = pair_of(0);
  for (size_t i = 0; problem->rewards && i < (size_t)grid->modes * grid_choices(grid); i++)
    for (size_t cell = 0; cell < (problem->rewards[i].is_uniform ? 1 : grid->cells); cell++)
      least = pair_min(least, pair_from(cell_form_range(&problem->rewards[i], grid, cell, 0), 1));
  return least;
}

static void set_value(const Solver *solver, size_t position, Pair value) {
  for (uint32_t corner = 0; corner < solver->solution->corners; corner++)
    solver->solution->values[position * solver->solution->corners + corner] = value;
}

static AleaStatus start(Solver *solver, Context *ctx) {
  const GridProduct *product = solver->problem->product;
  const SecondOrderOptions *options = solver->options;
  SecondOrderSolution *solution = solver->solution;
  *solution = (SecondOrderSolution){1U << product->grid->dimension, grid_product_positions(product),
                                    options->has_horizon && options->steps ? options->steps : 1};
  TRY(grid_require_memory((double)solution->positions * (2.0 * sizeof(Pair) * solution->corners +
                                                         (double)solution->layers * sizeof(uint16_t)) +
                              (double)solver->problem->lattice->size * sizeof(Pair) *
                                  (product->automaton_states * product->grid->modes + 2),
                          ctx));
  TRY(multilinear_sweep_init(&solver->sweep, solver->problem, ctx));
  NEW(solution->values, solution->positions * solution->corners);
  NEW(solution->actions, solution->positions * solution->layers);
  NEW(solver->is_open, solution->positions);
  solver->least_reward = least_reward_of(solver->problem);
  if (!isfinite(solver->least_reward[WINS] + solver->least_reward[LOSES]))
    return FAIL(ALEA_BAD_INPUT, "the reward has no bound on some cell");
  solution->floor = !solver->problem->rewards ? (Pair){0, -1}
                    : options->has_horizon    ? pair_of(0)
                                              : solver->least_reward * options->duration * (1 + 0x1p-40);
  for (size_t i = 0; i < solution->positions; i++) {
    const GridSolution *supports = options->supports;
    bool is_fixed = supports && !supports->is_open[i];
    solver->is_open[i] = !is_fixed;
    solver->sweep.is_reachable[i] &= !is_fixed;
    set_value(solver, i,
              is_fixed               ? supports->values[i].bound - (Pair){0, 1}
              : options->has_horizon ? value_of_end(solver->problem, grid_product_wins_at_horizon(product, i))
                                     : solution->floor);
    for (size_t layer = 0; is_fixed && layer < solution->layers; layer++)
      solution->actions[layer * solution->positions + i] = supports->actions[i];
  }
  return ALEA_OK;
}

/* A run may start where no step leads, so the last sweep covers those positions too. */
static AleaStatus run_sweep(Solver *solver, bool is_last, double *change, Context *ctx) {
  SecondOrderSolution *solution = solver->solution;
  solver->settings.is_open = is_last ? solver->is_open : solver->sweep.is_reachable;
  solver->settings.floor = solution->floor;
  if (solver->problem->rewards && solver->options->has_horizon)
    solution->floor = (solver->least_reward + solver->problem->discount * solution->floor) * (1 + 0x1p-48);
  solver->settings.next_floor = solution->floor;
  solution->sweeps++;
  return multilinear_sweep_run(&solver->sweep, &solver->settings, solution->values, change, ctx);
}

static void allow_neighbours(Solver *solver, double steps) {
  solver->settings.tolerance = SHARE_OF_PRECISION * solver->options->precision / steps;
  solver->settings.share = SHARE_OF_GAP / steps;
}

static AleaStatus induct_backwards(Solver *solver, Context *ctx) {
  SecondOrderSolution *solution = solver->solution;
  double change;
  allow_neighbours(solver, (double)solution->layers);
  for (uint64_t step = solver->options->steps; step-- > 0;) {
    REPORT("%s, %s to go", phrase_count(solution->positions, "cell").text, phrase_count(step, "step").text);
    solver->settings.earlier = solver->settings.actions;
    solver->settings.actions = solution->actions + step * solution->positions;
    TRY(run_sweep(solver, step == 0, &change, ctx));
  }
  solution->has_settled = true;
  return ALEA_OK;
}

static Pair mean_value(const Solver *solver) {
  const SecondOrderSolution *solution = solver->solution;
  Pair sum = pair_of(0);
  size_t count = 0;
  for (size_t i = 0; i < solution->positions; i++) {
    if (!solver->sweep.is_reachable[i]) continue;
    sum += mean_of_corners(solution->values + i * solution->corners, solution->corners);
    count++;
  }
  return sum / fmax((double)count, 1);
}

/* The bounds need not rise in every cell, so the iteration also ends when they have stopped rising on average. */
static AleaStatus iterate(Solver *solver, Context *ctx) {
  SecondOrderSolution *solution = solver->solution;
  double enough = solver->options->precision / fmax(1000, 20 * solver->options->duration), change = INFINITY;
  Pair before = mean_value(solver);
  bool is_last = false;
  for (uint64_t step = 1; !is_last; step++) {
    if (step % SWEEPS_TO_STALL == 0) {
      Pair now = mean_value(solver);
      if (now[WINS] + now[LOSES] - before[WINS] - before[LOSES] <= enough / 10) change = 0;
      before = now;
    }
    solution->has_settled = change <= enough;
    is_last = solution->has_settled || step >= solver->options->steps;
    REPORT("%s, %s", phrase_count(solution->positions, "cell").text, phrase_count(solution->sweeps, "step").text);
    memcpy(solver->earlier, solution->actions, solution->positions * sizeof *solver->earlier);
    TRY(run_sweep(solver, is_last, &change, ctx));
  }
  return ALEA_OK;
}

static AleaStatus solve_unbounded(Solver *solver, Context *ctx) {
  SecondOrderSolution *solution = solver->solution;
  const GridSolution *supports = solver->options->supports;
  NEW(solver->earlier, solution->positions);
  solver->settings = (SweepSettings){.earlier = solver->earlier, .actions = solution->actions};
  if (solver->problem->rewards || (supports && supports->exit_rounds))
    allow_neighbours(solver, fmax(solver->options->duration, ASSUMED_DURATION));
  TRY(iterate(solver, ctx));
  if (grid_choices(solver->problem->product->grid) == 1) return ALEA_OK;
  bool has_settled = solution->has_settled;
  for (size_t i = 0; i < solution->positions; i++)
    for (uint32_t corner = 0; solver->is_open[i] && corner < solution->corners; corner++)
      solution->values[i * solution->corners + corner][WINS] = solution->floor[WINS];
  solver->settings.evaluates = true;
  TRY(iterate(solver, ctx));
  solution->has_settled &= has_settled;
  return ALEA_OK;
}

AleaStatus second_order_solve(const ControlProblem *problem, const SecondOrderOptions *options,
                              SecondOrderSolution *solution, Context *ctx) {
  SCOPED(solver_free) Solver solver = {problem, options, solution};
  TRY(start(&solver, ctx));
  TRY((options->has_horizon ? induct_backwards : solve_unbounded)(&solver, ctx));
  const GridSolution *first = options->supports;
  Pair mean = mean_value(&solver);
  double other = 0, count = 0;
  for (size_t i = 0; first && i < solution->positions; i++)
    if (solver.sweep.is_reachable[i]) other += first->values[i].bound[WINS], count++;
  solution->is_better = !first || mean[WINS] >= other / fmax(count, 1);
  return ALEA_OK;
}

Pair second_order_at(const SecondOrderSolution *solution, const Grid *grid, size_t position, const double *point) {
  Pair corners[MOST_CORNERS], least, most;
  CellValue box[MOST_FORM_AXES];
  grid_cell_box(grid, position % grid->cells, box);
  memcpy(corners, solution->values + position * solution->corners, solution->corners * sizeof(Pair));
  least = most = corners[0];
  for (uint32_t i = 1; i < solution->corners; i++)
    least = pair_min(least, corners[i]), most = pair_max(most, corners[i]);
  double slack = 0;
  for (uint32_t d = grid->dimension; d-- > 0;) {
    double width = axis_width(&grid->axes[d]), share = fmin(fmax((point[d] - box[d].at) / width + 0.5, 0), 1);
    slack += 0x1p-47 * axis_size(&grid->axes[d]) / width;
    for (uint32_t i = 0; i < 1U << d; i++) corners[i] += share * (corners[i + (1U << d)] - corners[i]);
  }
  Pair value = corners[0] - slack * (most - least) - 0x1p-46 * pair_max(most, -least);
  return pair_max(pair_max(value, least), solution->floor);
}
