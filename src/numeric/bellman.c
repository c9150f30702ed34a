/* The sweep, interval iteration and the proof share one inlined function, choice_value. The sweep is compiled once for
 * each case of signs, with and without a snapshot. */
#include "numeric/bellman.h"

static Pair choice_reward(const StoppingProblem *problem, const Pair *value, uint32_t choice) {
  return value[problem->rows.state_count + amount_at(problem->reward, choice)];
}

/* Where all values have one sign, it is known beforehand which end of a probability each bound needs. */
typedef enum { SIGNS_MIXED, SIGNS_POSITIVE, SIGNS_NEGATIVE } Signs;

enum { LONG_ROW = 8, MANY_STATES = 1 << 16, VERY_MANY_TRANSITIONS = 1 << 24, MOST_STRETCHES = 8 };

/* What a sweep reads. The states of the component outside its own stretch come from a snapshot, if there is one. */
typedef struct {
  const Pair *value, *snapshot;
  const Interval *weights;
  uint32_t first, size, own_first, own_size;
} Inputs;

ALWAYS_INLINE Pair term(const Inputs *inputs, Signs signs, Transition t) {
  bool is_foreign = inputs->snapshot &&
                    (t.target - inputs->first < inputs->size) & (t.target - inputs->own_first >= inputs->own_size);
  Pair value = *(is_foreign ? inputs->snapshot + (t.target - inputs->first) : inputs->value + t.target);
  Pair weight = pair_load(&inputs->weights[t.probability]);
  return signs == SIGNS_MIXED ? pair_weigh(weight, value)
                              : (signs == SIGNS_POSITIVE ? weight : pair_swap(weight)) * value;
}

/* The Bellman operator under every scheme: one choice's reward plus the mean of its successors. A long row has four
 * partial sums, so that the additions overlap. */
ALWAYS_INLINE Pair choice_value(const StoppingProblem *problem, const Inputs *inputs, Signs signs, uint32_t choice) {
  const Transition *t = problem->rows.transitions + problem->rows.first_transition[choice];
  const Transition *end = problem->rows.transitions + problem->rows.first_transition[choice + 1];
  Pair sum = choice_reward(problem, inputs->value, choice);
  if (end - t >= LONG_ROW) {
    Pair second = pair_of(0), third = second, fourth = second;
    for (; end - t > 4; t += 4) {
      sum += term(inputs, signs, t[0]);
      second += term(inputs, signs, t[1]);
      third += term(inputs, signs, t[2]);
      fourth += term(inputs, signs, t[3]);
    }
    sum = (sum + second) + (third + fourth);
  }
  do sum += term(inputs, signs, *t);
  while (++t < end);
  return sum;
}

static double wider(double gap, double other) {
  return other <= gap || isnan(gap) ? gap : other;
}

static double pair_gap(const Component *component, Pair value) {
  return interval_gap((Interval){value[0], -value[1]}, component->problem->signed_scale);
}

void component_prepare(Component *component) {
  const StoppingProblem *problem = component->problem;
  Pair exits = pair_of(INFINITY), rewards = pair_of(0);
  component->inherited = 0;
  for (uint32_t state = component->first; state < component->end; state++) {
    EACH_CHOICE (choice, &problem->rows, state) {
      rewards = pair_min(rewards, choice_reward(problem, component->value, choice));
      EACH_TRANSITION (t, &problem->rows, choice) {
        if (component_has(component, t->target)) continue;
        exits = pair_min(exits, component->value[t->target]);
        component->inherited = wider(component->inherited, pair_gap(component, component->value[t->target]));
      }
    }
  }
  /* Without negative rewards no value is below the worst exit, and without positive ones none is above the best. */
  component->prior = (Pair){rewards[0] < 0 ? -INFINITY : exits[0], rewards[1] < 0 ? -INFINITY : exits[1]};
  double start = fabs(exits[0]) <= fabs(exits[1]) ? exits[0] : -exits[1];
  for (uint32_t state = component->first; state < component->end; state++) {
    if (problem->estimate)
      start = fmin(fmax(problem->direction * problem->estimate[state], component->prior[0]), -component->prior[1]);
    component->value[state] = (Pair){start, -start};
  }
}

double component_gap(const Component *component) {
  double gap = 0;
  for (uint32_t state = component->first; state < component->end; state++)
    gap = wider(gap, pair_gap(component, component->value[state]));
  return gap;
}

/* Returns false for a choice that only loops. A mean is no less than its least term, which keeps a value that all
 * successors share free of rounding. */
static inline bool value_without_loop(const Component *component, uint32_t choice, Pair *out) {
  const StoppingProblem *problem = component->problem;
  Pair sum = pair_of(0), least = pair_of(INFINITY), leave = pair_of(0);
  Pair reward = choice_reward(problem, component->value, choice);
  bool loops = false;
  EACH_TRANSITION (t, &problem->rows, choice) {
    if (t->target == component->first) {
      loops = true;
      continue;
    }
    Pair weight = pair_load(&problem->probabilities->bounds.items[t->probability]);
    sum += pair_weigh(weight, component->value[t->target]);
    least = pair_min(least, component->value[t->target]);
    leave += weight * (Pair){1, -1};
  }
  if (loops) {
    if (leave[1] == 0) return false;
    Pair at_least = pair_of(fabs(leave[0])), at_most = pair_of(-leave[1]);
    sum = pair_min(sum / at_least, sum / at_most);
    reward = pair_min(reward / at_least, reward / at_most);
  }
  *out = pair_max(sum, least) + reward;
  return true;
}

void bellman_solve_single(const Component *component) {
  PairBest best = pair_best_start();
  uint32_t state = component->first, chosen = NONE;
  EACH_CHOICE (choice, &component->problem->rows, state) {
    Pair value;
    if (!value_without_loop(component, choice, &value)) continue;
    if (chosen == NONE || value[0] > best.most[0]) chosen = choice;
    pair_best_add(&best, value);
  }
  component->value[state] = pair_best(best);
  component->solution->policy[state] = chosen;
}

ALWAYS_INLINE bool sweep_stretch(const Component *component, Inputs inputs, Signs signs, double shift) {
  const StoppingProblem problem = *component->problem; /* a copy that the stores below cannot alias */
  Pair *value = component->value, excess = pair_of(-INFINITY);
  const Pair prior = component->prior, floor = pair_of(component_floor(component));
  for (uint32_t state = inputs.own_first, end = state + inputs.own_size; state < end; state++) {
    PairBest best = pair_best_start();
    EACH_CHOICE (choice, &problem.rows, state) pair_best_add(&best, choice_value(&problem, &inputs, signs, choice));
    Pair updated = pair_best(best), margin = (pair_abs(updated) + floor) * shift;
    updated = pair_max(updated - margin, prior);
    excess = pair_max(excess, pair_abs(updated - value[state]) - margin * 0.75);
    value[state] = updated;
  }
  return excess[0] <= 0 && excess[1] <= 0;
}

ALWAYS_INLINE bool sweep_by_signs(const Component *component, Inputs inputs, double shift) {
  return component->prior[0] >= 0   ? sweep_stretch(component, inputs, SIGNS_POSITIVE, shift)
         : component->prior[1] >= 0 ? sweep_stretch(component, inputs, SIGNS_NEGATIVE, shift)
                                    : sweep_stretch(component, inputs, SIGNS_MIXED, shift);
}

KERNEL static bool sweep_part(const Component *component, const Pair *snapshot, uint32_t first, uint32_t end,
                              double shift) {
  Inputs inputs = {component->value,
                   NULL,
                   component->problem->probabilities->bounds.items,
                   component->first,
                   component_size(component),
                   first,
                   end - first};
  if (!snapshot) return sweep_by_signs(component, inputs, shift);
  inputs.snapshot = snapshot;
  return sweep_by_signs(component, inputs, shift);
}

/* The first state of a stretch, where each has as many transitions. */
static uint32_t stretch_start(const Component *component, uint32_t stretch, uint32_t stretches) {
  uint64_t before = (uint64_t)component_transitions(component) * stretch / stretches;
  uint32_t low = component->first, high = component->end;
  while (low < high) {
    uint32_t middle = low + (high - low) / 2;
    if (rows_transitions_of(&component->problem->rows, component->first, middle) < before)
      low = middle + 1;
    else
      high = middle;
  }
  return low;
}

bool bellman_sweep(const Component *component, Pair *snapshot, double shift) {
  if (!snapshot) return sweep_part(component, NULL, component->first, component->end, shift);
  uint32_t stretches = component_transitions(component) < VERY_MANY_TRANSITIONS ? 2 : MOST_STRETCHES;
  uint32_t starts[MOST_STRETCHES + 1];
  bool converged = true;
  for (uint32_t i = 0; i <= stretches; i++) starts[i] = stretch_start(component, i, stretches);
  ROUND_TO_NEAREST();
#pragma omp parallel reduction(&& : converged)
  {
    ROUND_DOWN();
#pragma omp for
    for (uint32_t i = 0; i < stretches; i++)
      memcpy(snapshot + (starts[i] - component->first), component->value + starts[i],
             (starts[i + 1] - starts[i]) * sizeof *snapshot);
#pragma omp for nowait
    for (uint32_t i = 0; i < stretches; i++)
      converged &= sweep_part(component, snapshot, starts[i], starts[i + 1], shift);
  }
  return converged;
}

bool bellman_suits_threads(const Component *component) {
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

bool bellman_narrow(const Component *component) {
  const StoppingProblem *problem = component->problem;
  const Inputs inputs = {component->value, NULL, problem->probabilities->bounds.items};
  PairMask moved = {0};
  for (uint32_t state = component->first; state < component->end; state++) {
    PairBest best = pair_best_start();
    EACH_CHOICE (choice, &problem->rows, state)
      pair_best_add(&best, choice_value(problem, &inputs, SIGNS_MIXED, choice));
    moved |= pair_best(best) > component->value[state];
    component->value[state] = pair_max(pair_best(best), component->value[state]);
  }
  return moved[0] | moved[1];
}

bool bellman_certify(const Component *component) {
  const StoppingProblem *problem = component->problem;
  const Inputs inputs = {component->value, NULL, problem->probabilities->bounds.items};
  bool holds = true;
  for (uint32_t state = component->first; state < component->end; state++) {
    PairBest best = pair_best_start();
    component->solution->policy[state] = problem->rows.first_choice[state];
    EACH_CHOICE (choice, &problem->rows, state) {
      Pair value = choice_value(problem, &inputs, SIGNS_MIXED, choice);
      if (value[0] > best.most[0]) component->solution->policy[state] = choice;
      pair_best_add(&best, value);
    }
    /* Strictly, so that the policy cannot rest on a cycle whose rewards cancel. */
    Pair now = component->value[state], next = pair_best(best);
    for (int lane = 0; lane < 2; lane++) {
      bool at_prior = now[lane] == component->prior[lane] && isfinite(now[lane]);
      holds &= at_prior || (now[lane] > component->prior[lane] && now[lane] < next[lane]);
    }
  }
  return holds;
}
