/* The open part of a model as a Problem: each collapsed end component becomes one state that has the choices which
 * leave it (de Alfaro 1999, algorithm 1), and the states are renumbered component by component. */
#pragma once

#include "numeric/problem.h"
#include "solve/reduction.h"

typedef struct {
  Problem problem;
  uint32_t *slot;   /* by state of the model: its target in the problem */
  uint32_t *origin; /* by choice of the problem: the model's, or NONE for staying; kept for strategies only */
  Numbers discounted;
  uint32_t collapsed_count;
} Quotient;

AleaStatus quotient_build(const Reduction *reduction, Quotient *quotient, Context *ctx);
void quotient_free(Quotient *quotient);
