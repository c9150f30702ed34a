/* A sweep first convolves the values with the noise, once for each layer, which is an automaton state with a mode. An
 * action's value is then a look-up: the estimate interpolates at the mean, and the bounds take the least over the
 * window of lattice points in which the mean may lie. */
#include "continuous/bellman.h"

#include <omp.h>

enum { WIDEST_WINDOW = 4096, PARALLEL_MOVES = 1 << 16, BATCH_MOVES = 1 << 22 };

#define INLINED static inline __attribute__((always_inline))

void grid_product_free(GridProduct *product) {
  free(product->class_of);
  free(product->padded_class_of);
  free(product->is_marked);
  free(product->first_successor.items);
  free(product->successors.items);
}

void sweep_free(Sweep *sweep) {
  convolution_free(&sweep->convolution);
  free(sweep->entered);
  free(sweep->convolved);
  free(sweep->least);
  free(sweep->action_values);
  free(sweep->is_reachable);
}

static const uint32_t *successors_of(const GridProduct *product, uint32_t q, size_t state, const uint32_t **end) {
  return grid_product_successors(product, q, product->class_of[state], end);
}

AleaStatus sweep_init(Sweep *sweep, const GridProduct *product, ConvolutionMode mode, Context *ctx) {
  const Grid *grid = product->grid;
  size_t states = grid_states(grid), layers = (size_t)product->automaton_states * grid->modes;
  *sweep = (Sweep){product, .ends = {{{1, 0}, {1, 0}}, {{0, 1}, {0, 1}}}};
  TRY(convolution_init(&sweep->convolution, mode == CONVOLVE_POSSIBLE && grid->supports ? grid->supports : grid, mode,
                       ctx));
  NEW(sweep->entered, grid->cells);
  NEW(sweep->convolved, layers * sweep->convolution.points);
  NEW(sweep->least, layers);
  NEW(sweep->action_values, (size_t)(grid->actions + 2) * (size_t)omp_get_max_threads());
  NEW(sweep->is_reachable, grid_product_positions(product));
  for (uint32_t q = 0; q < product->automaton_states; q++)
    for (size_t state = 0; state < states; state++)
      for (const uint32_t *end, *next = successors_of(product, q, state, &end); next < end; next++)
        if (*next >= FIRST_AUTOMATON_STATE)
          sweep->is_reachable[(*next - FIRST_AUTOMATON_STATE) * states + state] = true;
  return ALEA_OK;
}

/* The automaton reads the label of the cell that the step arrives in. */
static void enter(const Sweep *sweep, const WinLoss *values, uint32_t q, uint32_t mode) {
  const Grid *grid = sweep->product->grid;
  for (size_t cell = 0, state = mode * grid->cells; cell < grid->cells; cell++, state++) {
    WinLoss *entered = &sweep->entered[cell];
    const uint32_t *end, *first = successors_of(sweep->product, q, state, &end);
    for (const uint32_t *next = first; next < end; next++) {
      WinLoss value = *next < FIRST_AUTOMATON_STATE
                          ? sweep->ends[*next]
                          : values[(*next - FIRST_AUTOMATON_STATE) * grid_states(grid) + state];
      *entered = next == first ? value : (WinLoss){entered->estimate, pair_min(entered->bound, value.bound)};
    }
  }
}

INLINED Pair interpolate(const WinLoss *corner, const size_t *strides, const double *parts, uint32_t dimension) {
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
INLINED Pair least_at_corners(const WinLoss *window, const size_t *strides, const size_t *extents, uint32_t dimension) {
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

static Pair least_in_window(const WinLoss *window, const size_t *strides, const Span *spans, uint32_t dimension,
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

INLINED WinLoss expect_in(const Sweep *sweep, size_t layer, const Span *spans, uint32_t dimension) {
  const size_t *strides = sweep->convolution.strides;
  const WinLoss *window = sweep->convolved + layer * sweep->convolution.points;
  double parts[MOST_AXES];
  size_t extents[MOST_AXES], widest = 0;
  ptrdiff_t corner = 0;
#pragma GCC unroll 4
  for (uint32_t d = 0; d < dimension; d++) {
    int32_t below = span_below(spans[d]);
    window += (size_t)(spans[d].first - sweep->convolution.grid->axes[d].lowest) * strides[d];
    corner += below * (ptrdiff_t)strides[d];
    parts[d] = (double)spans[d].centre - below;
    widest |= extents[d] = (size_t)(spans[d].last - spans[d].first);
  }
  return (WinLoss){interpolate(window + corner, strides, parts, dimension),
                   widest < 2 ? least_at_corners(window, strides, extents, dimension)
                              : least_in_window(window, strides, spans, dimension, sweep->least[layer])};
}

/* The probability that is not sure to go to some mode goes to the worst. */
static WinLoss expect_over_modes(const Sweep *sweep, uint32_t q, size_t move) {
  const Grid *grid = sweep->convolution.grid;
  WinLoss sum = {0};
  Pair least = pair_of(INFINITY);
  double rest = 1;
  for (uint32_t mode = 0; mode < grid->modes; mode++) {
    Switch chance = grid->switches[move * grid->modes + mode];
    if (chance.sure < 0) continue;
    WinLoss value =
        expect_in(sweep, (size_t)q * grid->modes + mode, grid->spans + move * grid->dimension, grid->dimension);
    sum = (WinLoss){sum.estimate + chance.estimate * value.estimate, sum.bound + chance.sure * value.bound};
    least = pair_min(least, value.bound);
    rest -= chance.sure;
  }
  double rounding = 0x1p-50 * grid->modes;
  if (sweep->convolution.mode == CONVOLVE_POSSIBLE || least[0] == INFINITY)
    return (WinLoss){sum.estimate, pair_min(least, pair_of(0))};
  return (WinLoss){sum.estimate, (sum.bound + fmax(rest - rounding, 0) * least) * (1 - rounding) / fmax(1 - rest, 1)};
}

static WinLoss expect_over_samples(const Sweep *sweep, uint32_t q, size_t move) {
  const Grid *grid = sweep->product->grid;
  const WinLoss *values = sweep->convolved + q * grid_states(grid),
                *outside = &sweep->ends[!sweep->product->outside_wins];
  WinLoss sum = {0};
  for (const uint32_t *at = grid->arrivals + move * grid->samples, *end = at + grid->samples; at < end; at++) {
    const WinLoss *value = *at == NONE ? outside : &values[*at];
    sum = (WinLoss){sum.estimate + value->estimate, sum.bound + value->bound};
  }
  return (WinLoss){sum.estimate / grid->samples, sum.bound / grid->samples};
}

INLINED void expect_all(const Sweep *sweep, size_t layer, size_t first_move, WinLoss *action_values,
                        uint32_t dimension) {
  const Grid *grid = sweep->convolution.grid;
  for (uint32_t action = 0; action < grid->actions; action++)
    if (grid->allowed[first_move + action])
      action_values[action] = expect_in(sweep, layer, grid->spans + (first_move + action) * dimension, dimension);
}

static void find_action_values(const Sweep *sweep, uint32_t q, size_t state, WinLoss *action_values) {
  const Grid *grid = sweep->product->grid;
  size_t layer = (size_t)q * grid->modes + (grid->modes > 1 ? state / grid->cells : 0), first = state * grid->actions;
  if (grid->samples || grid->switches) {
    for (uint32_t action = 0; action < grid->actions; action++)
      if (grid->allowed[first + action])
        action_values[action] = (grid->samples ? expect_over_samples : expect_over_modes)(sweep, q, first + action);
    return;
  }
  /* A constant dimension lets the compiler unroll the corners. */
  switch (grid->dimension) {
  case 1: expect_all(sweep, layer, first, action_values, 1); break;
  case 2: expect_all(sweep, layer, first, action_values, 2); break;
  case 3: expect_all(sweep, layer, first, action_values, 3); break;
  default: expect_all(sweep, layer, first, action_values, grid->dimension);
  }
}

/* All moves of an action get the value of the adversary's best answer. */
static void take_worst_disturbances(const Grid *grid, const uint8_t *allowed, WinLoss *values) {
  for (uint32_t first = 0; first < grid->actions; first += grid->disturbances) {
    WinLoss worst = values[first];
    for (const WinLoss *own = values + first + 1; allowed[first] && own < values + first + grid->disturbances; own++)
      worst = (WinLoss){
          {fmin(worst.estimate[WINS], own->estimate[WINS]), fmax(worst.estimate[LOSES], own->estimate[LOSES])},
          {fmin(worst.bound[WINS], own->bound[WINS]), fmax(worst.bound[LOSES], own->bound[LOSES])}};
    for (uint32_t i = 0; i < grid->disturbances; i++) values[first + i] = worst;
  }
}

static AleaStatus convolve_layers(Sweep *sweep, const WinLoss *values, Context *ctx) {
  const GridProduct *product = sweep->product;
  uint32_t modes = product->grid->modes;
  for (size_t layer = 0; layer < (size_t)product->automaton_states * modes; layer++) {
    WinLoss *convolved = sweep->convolved + layer * sweep->convolution.points;
    enter(sweep, values, (uint32_t)(layer / modes), (uint32_t)(layer % modes));
    TRY(convolution_apply(&sweep->convolution, sweep->entered, sweep->ends[!product->outside_wins], convolved, ctx));
    Pair least = convolved->bound;
    for (size_t i = 1; i < sweep->convolution.points; i++) least = pair_min(least, convolved[i].bound);
    sweep->least[layer] = least;
  }
  return ALEA_OK;
}

AleaStatus sweep_run(Sweep *sweep, const WinLoss *values, const uint8_t *is_open, Decide *decide, void *data,
                     double *change, Context *ctx) {
  const Grid *grid = sweep->product->grid;
  size_t states = grid_states(grid),
         work = (size_t)grid->actions * (grid->samples + 1) * sweep->product->automaton_states + 1;
  double most = 0;
  TRY(convolve_layers(sweep, values, ctx));
  for (size_t first = 0, batch = BATCH_MOVES / work + 2; first < states; first += batch) {
    size_t end = first + batch < states ? first + batch : states;
#pragma omp parallel for schedule(static, 128) reduction(max : most) if ((end - first) * work > PARALLEL_MOVES)
    for (size_t state = first; state < end; state++) {
      WinLoss *action_values = sweep->action_values + (size_t)(grid->actions + 2) * (size_t)omp_get_thread_num();
      for (uint32_t q = 0; q < sweep->product->automaton_states; q++) {
        Decision decision = {q * states + state, grid->actions, grid->allowed + state * grid->actions, action_values};
        if (is_open && !is_open[decision.position]) continue;
        find_action_values(sweep, q, state, action_values);
        if (grid->disturbances > 1) take_worst_disturbances(grid, decision.allowed, action_values);
        double own = decide(data, &decision);
        most = own > most ? own : most;
      }
    }
    TRY(context_tick(ctx, (end - first) * work));
  }
  *change = most;
  return ALEA_OK;
}
