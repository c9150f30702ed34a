/* The open part of a model as a Problem: each collapsed end component becomes one state that has the choices which
 * leave it (de Alfaro 1999, algorithm 1), and the states are renumbered component by component. Rows are copied only as
 * the solver asks for them. */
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
  NumberImport import;
  uint32_t discount, rest; /* ids in `discounted` */
} Quotient;

AleaStatus quotient_build(const Reduction *reduction, Quotient *quotient, Context *ctx);
void quotient_free(Quotient *quotient);

/* The model's choice behind the one of the unknown that has `earlier` before it, or NONE for staying. */
uint32_t quotient_origin(const Quotient *quotient, uint32_t unknown, uint32_t earlier);
