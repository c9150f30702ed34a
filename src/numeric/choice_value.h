/* The value of one choice under the Bellman operator, inlined into the sweep and into the proof. */
#pragma once

#include "numeric/bellman.h"

static inline Pair choice_reward(const StoppingProblem *problem, const Pair *value, uint32_t choice) {
  return value[problem->rows.state_count + amount_at(problem->reward, choice)];
}

/* Where all values have one sign, it is known beforehand which end of a probability each bound needs. */
typedef enum { SIGNS_MIXED, SIGNS_POSITIVE, SIGNS_NEGATIVE } Signs;

enum { LONG_ROW = 8 };

/* What a sweep reads. The states of the component outside its own stretch come from a snapshot, if there is one. */
typedef struct {
  const Pair *value, *snapshot;
  const Interval *weights;
  uint32_t first, size, own_first, own_size;
} Inputs;

ALWAYS_INLINE bool is_foreign(const Inputs *inputs, uint32_t state) {
  return (state - inputs->first < inputs->size) & (state - inputs->own_first >= inputs->own_size);
}

ALWAYS_INLINE Pair weigh(Signs signs, Pair weight, Pair value) {
  return signs == SIGNS_MIXED ? pair_weigh(weight, value)
                              : (signs == SIGNS_POSITIVE ? weight : pair_swap(weight)) * value;
}

ALWAYS_INLINE Pair term(const Inputs *inputs, Signs signs, Transition t) {
  bool is_old = inputs->snapshot && is_foreign(inputs, t.target);
  Pair value = *(is_old ? inputs->snapshot + (t.target - inputs->first) : inputs->value + t.target);
  return weigh(signs, pair_load(&inputs->weights[t.probability]), value);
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
