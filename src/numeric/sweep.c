/* A state often reads the value of the one before it, so a Gauss-Seidel sweep waits on one long chain of arithmetic.
 * Stretches are independent, and a thread that has several sweeps two side by side, which overlaps their chains. It
 * does so in regular blocks, whose states differ only in their targets and rewards, as in most of a grid. The two
 * then share the loops and the loads of probabilities, and the rows are read in place. Every path does the same
 * operations on a state in the same order, so all give the same bits. */
#include "numeric/sweep.h"

#include "base/threads.h"
#include "numeric/choice_value.h"

enum { MANY_STATES = 1 << 16, VERY_MANY_TRANSITIONS = 1 << 24, MOST_REGULAR_TRANSITIONS = 64, TRANSITIONS_AHEAD = 128 };

/* Whether it is large, and has so many transitions against the order of the sweep that stretches cost little. */
static bool suits_threads(const Component *component) {
  enum { SAMPLES = 1024 };
  const Rows *rows = &component->problem->rows;
  if (component_size(component) < MANY_STATES) return false;
  uint64_t inner = 0, backward = 0;
  for (uint32_t state = component->first; state < component->end; state += component_size(component) / SAMPLES + 1) {
    EACH_CHOICE (choice, rows, state) {
      EACH_TRANSITION (t, rows, choice) {
        inner += component_has(component, t->target);
        backward += component_has(component, t->target) && t->target > state;
      }
    }
  }
  return 4 * backward >= inner;
}

static uint32_t block_start(const Component *component, uint32_t block) {
  uint64_t state = component->first + (uint64_t)block * SWEEP_BLOCK;
  return state < component->end ? (uint32_t)state : component->end;
}

static uint32_t block_count(const Component *component) {
  return (component_size(component) - 1) / SWEEP_BLOCK + 1;
}

/* The first block of a stretch, where each has about as many transitions. */
static uint32_t stretch_start(const Component *component, uint32_t stretch, uint32_t stretches) {
  uint64_t before = (uint64_t)component_transitions(component) * stretch / stretches;
  uint32_t low = 0, high = block_count(component);
  while (low < high) {
    uint32_t middle = low + (high - low) / 2;
    if (rows_transitions_of(&component->problem->rows, component->first, block_start(component, middle)) < before)
      low = middle + 1;
    else
      high = middle;
  }
  return low;
}

static Inputs stretch_inputs(const SweepPlan *plan, const Component *component, uint32_t stretch) {
  uint32_t first = block_start(component, plan->first_block[stretch]);
  return (Inputs){component->value,
                  plan->snapshot,
                  component->problem->probabilities->bounds.items,
                  component->first,
                  component_size(component),
                  first,
                  block_start(component, plan->first_block[stretch + 1]) - first};
}

/* Whether two states have the same probabilities in the same places. */
static bool are_alike(const Rows *rows, uint32_t state, uint32_t other) {
  uint32_t choices = rows->first_choice[state + 1] - rows->first_choice[state];
  if (rows->first_choice[other + 1] - rows->first_choice[other] != choices) return false;
  const uint32_t *a = rows->first_transition + rows->first_choice[state];
  const uint32_t *b = rows->first_transition + rows->first_choice[other];
  for (uint32_t i = 1; i <= choices; i++)
    if (a[i] - a[0] != b[i] - b[0]) return false;
  for (uint32_t i = 0; i < a[choices] - a[0]; i++)
    if (rows->transitions[a[0] + i].probability != rows->transitions[b[0] + i].probability) return false;
  return true;
}

/* A long row is summed in another order, so it is left to the plain loop. */
static bool is_regular(const Rows *rows, uint32_t first, uint32_t end) {
  if (end - first < SWEEP_BLOCK || rows_transitions_of(rows, first, first + 1) > MOST_REGULAR_TRANSITIONS) return false;
  EACH_CHOICE (choice, rows, first)
    if (rows->first_transition[choice + 1] - rows->first_transition[choice] >= LONG_ROW) return false;
  for (uint32_t state = first + 1; state < end; state++)
    if (!are_alike(rows, first, state)) return false;
  return true;
}

static void plan_stretch(const SweepPlan *plan, const Component *component, uint32_t stretch) {
  const Rows *rows = &component->problem->rows;
  const Inputs inputs = stretch_inputs(plan, component, stretch);
  for (uint32_t block = plan->first_block[stretch]; block < plan->first_block[stretch + 1]; block++) {
    uint32_t first = block_start(component, block), end = block_start(component, block + 1);
    const Transition *t = rows->transitions + rows->first_transition[rows->first_choice[first]];
    for (const Transition *last = t + rows_transitions_of(rows, first, end); t < last; t++) {
      if (!is_foreign(&inputs, t->target)) continue;
      plan->blocks[block].reads_snapshot = true;
      plan->blocks[(t->target - inputs.first) / SWEEP_BLOCK].is_in_snapshot = true;
    }
    plan->blocks[block].is_regular = !plan->blocks[block].reads_snapshot && is_regular(rows, first, end);
  }
}

static void find_twins(const SweepPlan *plan, const Component *component, uint32_t stretch) {
  const uint32_t *starts = plan->first_block + stretch, distance = starts[1] - starts[0];
  for (uint32_t block = starts[0]; block < starts[1] && block + distance < starts[2]; block++)
    plan->blocks[block].has_twin =
        plan->blocks[block].is_regular && plan->blocks[block + distance].is_regular &&
        are_alike(&component->problem->rows, block_start(component, block), block_start(component, block + distance));
}

AleaStatus sweep_plan_init(SweepPlan *plan, const Component *component, Context *ctx) {
  if (!suits_threads(component)) return ALEA_OK;
  NEW(plan->snapshot, component_size(component));
  NEW(plan->blocks, block_count(component));
  plan->stretches = component_transitions(component) < VERY_MANY_TRANSITIONS ? 2 : MOST_STRETCHES;
  for (uint32_t i = 0; i <= plan->stretches; i++) plan->first_block[i] = stretch_start(component, i, plan->stretches);
  for (uint32_t i = 0; i < plan->stretches; i++) plan_stretch(plan, component, i);
  for (uint32_t i = 0; i + 1 < plan->stretches; i++) find_twins(plan, component, i);
  return ALEA_OK;
}

void sweep_plan_free(SweepPlan *plan) {
  free(plan->blocks);
  free(plan->snapshot);
}

typedef struct {
  Pair prior, floor;
  double shift;
  Pair excess; /* the most by which a change so far went beyond what the shift allows */
} Update;

ALWAYS_INLINE Update update_start(const Component *component, double shift) {
  return (Update){component->prior, pair_of(component_floor(component)), shift, pair_of(-INFINITY)};
}

ALWAYS_INLINE void update_value(Update *update, Pair *value, PairBest best) {
  Pair updated = pair_best(best), margin = (pair_abs(updated) + update->floor) * update->shift;
  updated = pair_max(updated - margin, update->prior);
  update->excess = pair_max(update->excess, pair_abs(updated - *value) - margin * 0.75);
  *value = updated;
}

ALWAYS_INLINE bool update_converged(const Update *update) {
  return update->excess[0] <= 0 && update->excess[1] <= 0;
}

/* Calls `function` with the signs of the component as a constant, so that it is compiled once for each case. */
#define BY_SIGNS(function, component, ...)                                                                             \
  ((component)->prior[0] >= 0   ? function(component, SIGNS_POSITIVE, __VA_ARGS__)                                     \
   : (component)->prior[1] >= 0 ? function(component, SIGNS_NEGATIVE, __VA_ARGS__)                                     \
                                : function(component, SIGNS_MIXED, __VA_ARGS__))

ALWAYS_INLINE bool plain_loop(const Component *component, Signs signs, Inputs inputs, uint32_t first, uint32_t end,
                              double shift) {
  const StoppingProblem problem = *component->problem; /* a copy that the stores below cannot alias */
  Pair *value = component->value;
  Update update = update_start(component, shift);
  for (uint32_t state = first; state < end; state++) {
    PairBest best = pair_best_start();
    EACH_CHOICE (choice, &problem.rows, state) pair_best_add(&best, choice_value(&problem, &inputs, signs, choice));
    update_value(&update, &value[state], best);
  }
  return update_converged(&update);
}

/* Sweeps states of any shape. `stretch` is NULL if they read no snapshot. */
KERNEL static bool sweep_plain(const Component *component, const Inputs *stretch, uint32_t first, uint32_t end,
                               double shift) {
  if (stretch && stretch->snapshot) return BY_SIGNS(plain_loop, component, *stretch, first, end, shift);
  Inputs inputs = {component->value, NULL, component->problem->probabilities->bounds.items};
  return BY_SIGNS(plain_loop, component, inputs, first, end, shift);
}

/* One of two regular blocks that are swept side by side, at its current state. */
typedef struct {
  Pair *value;
  const Transition *transitions;
  const uint32_t *reward; /* of the next choice, or NULL */
} Lane;

ALWAYS_INLINE Lane lane_start(const Component *component, uint32_t state) {
  const StoppingProblem *problem = component->problem;
  uint32_t choice = problem->rows.first_choice[state];
  return (Lane){component->value + state, problem->rows.transitions + problem->rows.first_transition[choice],
                problem->reward ? problem->reward + choice : NULL};
}

ALWAYS_INLINE bool regular_loop(const Component *component, Signs signs, uint32_t first, uint32_t second,
                                bool has_rewards, double shift) {
  const Rows *rows = &component->problem->rows;
  const Pair *value = component->value, *constants = value + rows->state_count, zero = constants[NUMBER_ZERO];
  const uint32_t *offsets = rows->first_transition + rows->first_choice[first];
  const size_t choices = rows->first_choice[first + 1] - rows->first_choice[first];
  Lane a = lane_start(component, first), b = lane_start(component, second);
  Pair weights[MOST_REGULAR_TRANSITIONS];
  size_t ends[MOST_REGULAR_TRANSITIONS], width = 0;
  for (size_t choice = 0; choice < choices; choice++) {
    ends[choice] = offsets[choice + 1] - offsets[0];
    do weights[width] = pair_load(&component->problem->probabilities->bounds.items[a.transitions[width].probability]);
    while (++width < ends[choice]);
  }
  Update update = update_start(component, shift);
  for (int state = 0; state < SWEEP_BLOCK; state++, a.transitions += width, b.transitions += width) {
    PairBest best_a = pair_best_start(), best_b = best_a;
    for (size_t choice = 0, i = 0; choice < choices; choice++) {
      Pair sum_a = has_rewards ? constants[*a.reward++] : zero, sum_b = has_rewards ? constants[*b.reward++] : zero;
      __builtin_prefetch(a.transitions + i + TRANSITIONS_AHEAD);
      __builtin_prefetch(b.transitions + i + TRANSITIONS_AHEAD);
      do {
        sum_a += weigh(signs, weights[i], value[a.transitions[i].target]);
        sum_b += weigh(signs, weights[i], value[b.transitions[i].target]);
      } while (++i < ends[choice]);
      pair_best_add(&best_a, sum_a);
      pair_best_add(&best_b, sum_b);
    }
    update_value(&update, a.value++, best_a);
    update_value(&update, b.value++, best_b);
  }
  return update_converged(&update);
}

/* Sweeps two regular blocks, given by their first states, which are alike and lie in different stretches. */
KERNEL static bool sweep_regular(const Component *component, uint32_t first, uint32_t second, double shift) {
  return component->problem->reward ? BY_SIGNS(regular_loop, component, first, second, true, shift)
                                    : BY_SIGNS(regular_loop, component, first, second, false, shift);
}

/* Sweeps a stretch from the block `first` up to but not including `end`. */
static bool sweep_blocks(const SweepPlan *plan, const Component *component, uint32_t stretch, uint32_t first,
                         uint32_t end, double shift) {
  const Inputs inputs = stretch_inputs(plan, component, stretch);
  bool converged = true;
  for (uint32_t next = first; first < end; first = next) {
    bool reads_snapshot = plan->blocks[first].reads_snapshot;
    while (next < end && plan->blocks[next].reads_snapshot == reads_snapshot) next++;
    converged &= sweep_plain(component, reads_snapshot ? &inputs : NULL, block_start(component, first),
                             block_start(component, next), shift);
  }
  return converged;
}

/* Sweeps a stretch and the next. Each catches up alone whenever the two have a pair of blocks to sweep together. */
static bool sweep_two_stretches(const SweepPlan *plan, const Component *component, uint32_t stretch, double shift) {
  const uint32_t *starts = plan->first_block + stretch, distance = starts[1] - starts[0];
  uint32_t done = starts[0];
  bool converged = true;
  for (uint32_t block = done; block < starts[1]; block++) {
    if (!plan->blocks[block].has_twin) continue;
    uint32_t first = block_start(component, block), second = block_start(component, block + distance);
    if (done < block) {
      converged &= sweep_blocks(plan, component, stretch, done, block, shift);
      converged &= sweep_blocks(plan, component, stretch + 1, done + distance, block + distance, shift);
    }
    converged &= sweep_regular(component, first, second, shift);
    done = block + 1;
  }
  converged &= sweep_blocks(plan, component, stretch, done, starts[1], shift);
  converged &= sweep_blocks(plan, component, stretch + 1, done + distance, starts[2], shift);
  return converged;
}

static bool sweep_stretches(const SweepPlan *plan, const Component *component, uint32_t first, uint32_t end,
                            double shift) {
  bool converged = true;
  for (; first + 1 < end; first += 2) converged &= sweep_two_stretches(plan, component, first, shift);
  if (first < end)
    converged &= sweep_blocks(plan, component, first, plan->first_block[first], plan->first_block[end], shift);
  return converged;
}

static void take_snapshot(const SweepPlan *plan, const Component *component, uint32_t stretch) {
  for (uint32_t block = plan->first_block[stretch]; block < plan->first_block[stretch + 1]; block++) {
    if (!plan->blocks[block].is_in_snapshot) continue;
    uint32_t first = block_start(component, block), end = block_start(component, block + 1);
    memcpy(plan->snapshot + (first - component->first), component->value + first, (end - first) * sizeof(Pair));
  }
}

bool sweep_component(const SweepPlan *plan, const Component *component, double shift) {
  if (plan->stretches == 0) return sweep_plain(component, NULL, component->first, component->end, shift);
  uint32_t stretches = plan->stretches, shares = (uint32_t)threads_count();
  bool converged = true;
  ROUND_TO_NEAREST();
#pragma omp parallel reduction(&& : converged)
  {
    ROUND_DOWN();
#pragma omp for
    for (uint32_t i = 0; i < stretches; i++) take_snapshot(plan, component, i);
#pragma omp for nowait
    for (uint32_t i = 0; i < shares; i++)
      converged &= sweep_stretches(plan, component, i * stretches / shares, (i + 1) * stretches / shares, shift);
  }
  return converged;
}
