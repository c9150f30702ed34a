/* Rows store the transitions of a model as a compressed sparse matrix: each state has a range of choices, and each
 * choice a range of transitions. Every state has a choice and every choice a transition, and a choice's probabilities
 * are positive and sum to exactly 1. */
#pragma once

#include "base/bitset.h"

typedef struct {
  uint32_t target;
  uint32_t probability; /* an id in the owner's Numbers */
} Transition;

typedef VECTOR(Transition) Transitions;

typedef struct {
  uint32_t state_count, choice_count;
  uint32_t *first_choice;     /* state_count + 1 entries */
  uint32_t *first_transition; /* choice_count + 1 entries */
  Transition *transitions;
} Rows;

#define EACH_CHOICE(choice, rows, state)                                                                               \
  for (uint32_t choice = (rows)->first_choice[state], choice##_end = (rows)->first_choice[(state) + 1];                \
       choice < choice##_end; choice++)

#define EACH_TRANSITION(transition, rows, choice)                                                                      \
  for (const Transition *transition = (rows)->transitions + (rows)->first_transition[choice],                          \
                        *transition##_end = (rows)->transitions + (rows)->first_transition[(choice) + 1];              \
       transition < transition##_end; transition++)

static inline uint32_t rows_transition_count(const Rows *rows) {
  return rows->first_transition[rows->choice_count];
}

/* Whether some choice has several outcomes. */
static inline bool rows_have_chance(const Rows *rows) {
  return rows_transition_count(rows) > rows->choice_count;
}

static inline uint32_t rows_choices_at(const Rows *rows, uint32_t state) {
  return rows->first_choice[state + 1] - rows->first_choice[state];
}

/* The transitions of the states from `first` up to but not including `end`. */
static inline uint32_t rows_transitions_of(const Rows *rows, uint32_t first, uint32_t end) {
  return rows->first_transition[rows->first_choice[end]] - rows->first_transition[rows->first_choice[first]];
}

static inline uint32_t rows_owner(const Rows *rows, uint32_t choice) {
  uint32_t low = 0, high = rows->state_count;
  while (high - low > 1)
    *(rows->first_choice[low + (high - low) / 2] <= choice ? &low : &high) = low + (high - low) / 2;
  return low;
}

static inline bool rows_stays_in(const Rows *rows, uint32_t choice, const Bitset *states) {
  EACH_TRANSITION (t, rows, choice)
    if (!bitset_has(states, t->target)) return false;
  return true;
}

static inline void rows_free(Rows *rows) {
  free(rows->first_choice);
  free(rows->first_transition);
  free(rows->transitions);
  *rows = (Rows){0};
}
