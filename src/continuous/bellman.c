#include "continuous/bellman.h"

#include <omp.h>

enum { WIDEST_WINDOW = 4096, PARALLEL_MOVES = 1 << 16, BATCH_MOVES = 1 << 22 };

#define INLINED static inline __attribute__((always_inline))

void contest_free(Contest *contest) {
  free(contest->class_of);
  free(contest->first_successor.items);
  free(contest->successors.items);
}

void sweep_free(Sweep *sweep) {
  smoother_free(&sweep->smoother);
  free(sweep->entered);
  free(sweep->smoothed);
  free(sweep->least);
  free(sweep->options);
  free(sweep->is_met);
}

static const uint32_t *successors_of(const Contest *contest, uint32_t phase, size_t state, const uint32_t **end) {
  const uint32_t *first = &contest->first_successor.items[(size_t)phase * contest->classes + contest->class_of[state]];
  *end = contest->successors.items + first[1];
  return contest->successors.items + first[0];
}

AleaStatus sweep_init(Sweep *sweep, const Contest *contest, Weighing weighing, Context *ctx) {
  const Grid *grid = contest->grid;
  size_t states = grid_states(grid), layers = (size_t)contest->phases * grid->modes;
  *sweep = (Sweep){contest, .ends = {{{1, 0}, {1, 0}}, {{0, 1}, {0, 1}}}};
  TRY(smoother_init(&sweep->smoother, grid, weighing, ctx));
  NEW(sweep->entered, grid->cells);
  NEW(sweep->smoothed, layers * sweep->smoother.points);
  NEW(sweep->least, layers);
  NEW(sweep->options, (size_t)(grid->actions + 2) * (size_t)omp_get_max_threads());
  NEW(sweep->is_met, contest_positions(contest));
  for (uint32_t phase = 0; phase < contest->phases; phase++)
    for (size_t state = 0; state < states; state++)
      for (const uint32_t *end, *next = successors_of(contest, phase, state, &end); next < end; next++)
        if (*next >= FIRST_PHASE) sweep->is_met[(*next - FIRST_PHASE) * states + state] = true;
  return ALEA_OK;
}

/* The automaton reads the label of the cell that the step arrives in. */
static void enter(const Sweep *sweep, const Odds *values, uint32_t phase, uint32_t mode) {
  const Grid *grid = sweep->contest->grid;
  for (size_t cell = 0, state = mode * grid->cells; cell < grid->cells; cell++, state++) {
    Odds *entered = &sweep->entered[cell];
    const uint32_t *end, *first = successors_of(sweep->contest, phase, state, &end);
    for (const uint32_t *next = first; next < end; next++) {
      Odds odds = *next < FIRST_PHASE ? sweep->ends[*next] : values[(*next - FIRST_PHASE) * grid_states(grid) + state];
      *entered = next == first ? odds : (Odds){entered->estimate, pair_min(entered->bound, odds.bound)};
    }
  }
}

INLINED Pair interpolate(const Odds *corner, const size_t *strides, const double *parts, uint32_t dimension) {
  Pair sum = pair_of(0);
  uint32_t corners = 1U << dimension;
#pragma GCC unroll 8
  for (uint32_t sides = 0; sides < corners; sides++) {
    double weight = 1;
    size_t offset = 0;
#pragma GCC unroll 4
    for (uint32_t d = 0; d < dimension; d++) {
      weight *= sides >> d & 1 ? parts[d] : 1 - parts[d];
      offset += sides >> d & 1 ? strides[d] : 0;
    }
    sum += pair_of(weight) * corner[offset].estimate;
  }
  return sum;
}

/* Most windows have one or two points on each axis, so their corners are all of them. */
INLINED Pair least_at_corners(const Odds *window, const size_t *strides, const size_t *extents, uint32_t dimension) {
  Pair least = window->bound;
  uint32_t corners = 1U << dimension;
#pragma GCC unroll 8
  for (uint32_t sides = 1; sides < corners; sides++) {
    size_t offset = 0;
#pragma GCC unroll 4
    for (uint32_t d = 0; d < dimension; d++) offset += sides >> d & 1 ? strides[d] * extents[d] : 0;
    least = pair_min(least, window[offset].bound);
  }
  return least;
}

static Pair least_in_window(const Odds *window, const size_t *strides, const Span *spans, uint32_t dimension,
                            Pair anywhere) {
  int32_t place[MOST_AXES] = {0}, length = spans[dimension - 1].last - spans[dimension - 1].first;
  double volume = 1;
  Pair least = window->bound;
  for (uint32_t d = 0; d < dimension; d++) volume *= spans[d].last - spans[d].first + 1;
  if (volume > WIDEST_WINDOW) return anywhere;
  for (uint32_t d = dimension; d > 0;) {
    for (int32_t i = 0; i <= length; i++) least = pair_min(least, window[i].bound);
    for (d = dimension - 1; d > 0 && place[d - 1] == spans[d - 1].last - spans[d - 1].first; place[--d] = 0)
      window -= (size_t)place[d - 1] * strides[d - 1];
    if (d > 0) place[d - 1]++, window += strides[d - 1];
  }
  return least;
}

INLINED Odds expect_in(const Sweep *sweep, size_t layer, const Span *spans, uint32_t dimension) {
  const size_t *strides = sweep->smoother.strides;
  const Odds *window = sweep->smoothed + layer * sweep->smoother.points;
  double parts[MOST_AXES];
  size_t extents[MOST_AXES], widest = 0;
  ptrdiff_t corner = 0;
#pragma GCC unroll 4
  for (uint32_t d = 0; d < dimension; d++) {
    int32_t below = (int32_t)((double)spans[d].centre + 1) - 1;
    window += (size_t)(spans[d].first - sweep->contest->grid->axes[d].lowest) * strides[d];
    corner += below * (ptrdiff_t)strides[d];
    parts[d] = (double)spans[d].centre - below;
    widest |= extents[d] = (size_t)(spans[d].last - spans[d].first);
  }
  return (Odds){interpolate(window + corner, strides, parts, dimension),
                widest < 2 ? least_at_corners(window, strides, extents, dimension)
                           : least_in_window(window, strides, spans, dimension, sweep->least[layer])};
}

/* The probability that is not sure to go to some mode goes to the worst. */
static Odds expect_over_modes(const Sweep *sweep, uint32_t phase, size_t move) {
  const Grid *grid = sweep->contest->grid;
  Odds sum = {0};
  Pair least = pair_of(INFINITY);
  double rest = 1;
  for (uint32_t mode = 0; mode < grid->modes; mode++) {
    Switch chance = grid->switches[move * grid->modes + mode];
    if (chance.sure < 0) continue;
    Odds odds =
        expect_in(sweep, (size_t)phase * grid->modes + mode, grid->spans + move * grid->dimension, grid->dimension);
    sum = (Odds){sum.estimate + chance.estimate * odds.estimate, sum.bound + chance.sure * odds.bound};
    least = pair_min(least, odds.bound);
    rest -= chance.sure;
  }
  double rounding = 0x1p-50 * grid->modes;
  if (sweep->smoother.weighing == WEIGH_POSSIBLY || least[0] == INFINITY)
    return (Odds){sum.estimate, pair_min(least, pair_of(0))};
  return (Odds){sum.estimate, (sum.bound + fmax(rest - rounding, 0) * least) * (1 - rounding) / fmax(1 - rest, 1)};
}

static Odds expect_over_samples(const Sweep *sweep, uint32_t phase, size_t move) {
  const Grid *grid = sweep->contest->grid;
  const Odds *values = sweep->smoothed + phase * grid_states(grid),
             *outside = &sweep->ends[!sweep->contest->outside_wins];
  Odds sum = {0};
  for (const uint32_t *at = grid->arrivals + move * grid->samples, *end = at + grid->samples; at < end; at++) {
    const Odds *odds = *at == NONE ? outside : &values[*at];
    sum = (Odds){sum.estimate + odds->estimate, sum.bound + odds->bound};
  }
  return (Odds){sum.estimate / grid->samples, sum.bound / grid->samples};
}

INLINED void expect_all(const Sweep *sweep, size_t layer, size_t first_move, Odds *options, uint32_t dimension) {
  const Grid *grid = sweep->contest->grid;
  for (uint32_t action = 0; action < grid->actions; action++)
    if (grid->allowed[first_move + action])
      options[action] = expect_in(sweep, layer, grid->spans + (first_move + action) * dimension, dimension);
}

static void find_options(const Sweep *sweep, uint32_t phase, size_t state, Odds *options) {
  const Grid *grid = sweep->contest->grid;
  size_t layer = (size_t)phase * grid->modes + (grid->modes > 1 ? state / grid->cells : 0),
         first = state * grid->actions;
  if (grid->samples || grid->switches) {
    for (uint32_t action = 0; action < grid->actions; action++)
      if (grid->allowed[first + action])
        options[action] = (grid->samples ? expect_over_samples : expect_over_modes)(sweep, phase, first + action);
    return;
  }
  /* A constant dimension lets the compiler unroll the corners. */
  switch (grid->dimension) {
  case 1: expect_all(sweep, layer, first, options, 1); break;
  case 2: expect_all(sweep, layer, first, options, 2); break;
  case 3: expect_all(sweep, layer, first, options, 3); break;
  default: expect_all(sweep, layer, first, options, grid->dimension);
  }
}

static AleaStatus smooth_layers(Sweep *sweep, const Odds *values, Context *ctx) {
  const Contest *contest = sweep->contest;
  uint32_t modes = contest->grid->modes;
  for (size_t layer = 0; layer < (size_t)contest->phases * modes; layer++) {
    Odds *smoothed = sweep->smoothed + layer * sweep->smoother.points;
    enter(sweep, values, (uint32_t)(layer / modes), (uint32_t)(layer % modes));
    TRY(smoother_apply(&sweep->smoother, sweep->entered, sweep->ends[!contest->outside_wins], smoothed, ctx));
    Pair least = smoothed->bound;
    for (size_t i = 1; i < sweep->smoother.points; i++) least = pair_min(least, smoothed[i].bound);
    sweep->least[layer] = least;
  }
  return ALEA_OK;
}

AleaStatus sweep_run(Sweep *sweep, const Odds *values, const uint8_t *is_open, Decide *decide, void *data,
                     double *change, Context *ctx) {
  const Grid *grid = sweep->contest->grid;
  size_t states = grid_states(grid), work = (size_t)grid->actions * (grid->samples + 1) * sweep->contest->phases + 1;
  double most = 0;
  TRY(smooth_layers(sweep, values, ctx));
  for (size_t first = 0, batch = BATCH_MOVES / work + 2; first < states; first += batch) {
    size_t end = first + batch < states ? first + batch : states;
#pragma omp parallel for schedule(static, 128) reduction(max : most) if ((end - first) * work > PARALLEL_MOVES)
    for (size_t state = first; state < end; state++) {
      Odds *options = sweep->options + (size_t)(grid->actions + 2) * (size_t)omp_get_thread_num();
      for (uint32_t phase = 0; phase < sweep->contest->phases; phase++) {
        Decision decision = {phase * states + state, grid->actions, grid->allowed + state * grid->actions, options};
        if (is_open && !is_open[decision.position]) continue;
        find_options(sweep, phase, state, options);
        double own = decide(data, &decision);
        most = own > most ? own : most;
      }
    }
    TRY(context_tick(ctx, (end - first) * work));
  }
  *change = most;
  return ALEA_OK;
}
