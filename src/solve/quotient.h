/* The maybe states of a reduction as a StoppingProblem: the MEC quotient (de Alfaro 1999, algorithm 1). Each collapsed
 * end component becomes one state, which has the choices that leave it. That keeps the values, since a strategy can
 * move between the states of such a component almost surely and without reward. Settled states become constants, and a
 * discount becomes a probability of stopping. The states of the quotient are called unknowns. */
#pragma once

#include "numeric/optimal_stopping.h"
#include "solve/reduction.h"

typedef struct {
  StoppingProblem problem; /* first, so that its loader can find the rest */
  const Reduction *reduction;
  uint32_t *slot;   /* by state of the model: its target in the problem */
  Indices states;   /* by unknown: one of its states */
  Indices bypassed; /* states that only pass the run on, and so share the unknown of their successor */
  uint32_t collapsed_count;
  size_t choice_room, transition_room;
  Numbers discounted;
  NumberImport import;     /* multiplies by the discount */
  uint32_t discount, rest; /* ids in `discounted` */
} Quotient;

AleaStatus quotient_build(const Reduction *reduction, Quotient *quotient, Context *ctx);
void quotient_free(Quotient *quotient);

/* The model's choice for the unknown's choice with the index `earlier`, or NONE for the choice of staying. */
uint32_t quotient_origin(const Quotient *quotient, uint32_t unknown, uint32_t earlier);
