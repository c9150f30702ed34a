/* Computes the coarsest strong probabilistic bisimulation (Larsen and Skou 1991) that respects the given distinctions,
 * and its quotient. Two states are in one class if they offer the same set of choices, where a choice is its
 * probability of entering each class. */
#pragma once

#include "base/numbers.h"
#include "model/rows.h"

typedef struct {
  const uint32_t *of_state,
      *of_choice; /* only those with equal numbers here are merged; the states' have no gaps; may be NULL */
  uint32_t most_classes;
  double allowance;        /* of transitions visited */
  bool expects_symmetries; /* it is no use once nearly all of many classes have a single state */
} Distinctions;

typedef struct {
  Rows rows; /* of the classes, in the order of their first states; a target past the last state stays as far past it */
  Numbers numbers;    /* those given, with the same ids, and sums of them */
  uint32_t *class_of; /* by state */
  uint32_t *image;    /* by choice: the same choice in `rows` */
  Indices first_state;
  Indices origin; /* by choice in `rows`: the choice of the first state that it copies */
} Bisimulation;

/* Leaves `rows` without states if that takes more classes or work than allowed. */
AleaStatus bisimulation_find(const Rows *rows, const Numbers *numbers, const Distinctions *distinctions,
                             Bisimulation *out, Context *ctx);
void bisimulation_free(Bisimulation *bisimulation);
