/* Interval iteration and the proof share one inlined function, choice_value, with the sweep. */
#include "numeric/bellman.h"

#include "numeric/choice_value.h"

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
