/* The restricted master program of Dantzig and Wolfe (1960): the best convex combination of the known columns, with a
 * row for each side of a constraint. Each column counts with the worse side of its bounds, so a constraint that holds
 * in the program holds for certain. */
#pragma once

#include "solve/multiobjective/columns.h"

typedef enum {
  GOAL_MARGIN,        /* by which all constraints are met, relative to their scales; it may be negative */
  GOAL_STRICT_MARGIN, /* the same for the strict constraints, while the others hold */
  GOAL_OBJECTIVE
} MasterGoal;

typedef struct {
  Flows *flows;
  const Indices *constraints;
  uint32_t objective;
  Accuracy accuracy;  /* the least that a column needs to take part */
  uint32_t orthant;   /* NONE, or which side of each equality is required; see Feasibility */
  bool is_optimistic; /* each column counts with the better side instead, and a little more */
  bool may_randomise;
  MasterGoal goal;
  const Feasibility *feasibility; /* if set, its identities apply */
  /* The outcome: */
  bool is_solved;
  ConvexCombination combination;
  Fractions duals; /* by constraint, and then the optimum of the goal */
} Master;

void master_free(Master *master);
Relation master_relation(const Master *master, size_t constraint);
AleaStatus master_solve(Master *master, Context *ctx);

static inline mpq_srcptr master_value(const Master *master) {
  return master->duals.items[master->constraints->count];
}

/* Whether the last column's average of the Lagrangian beats that of all others by more than `tolerance`. */
AleaStatus master_gains_by_last(Master *master, double tolerance, bool *gains, Context *ctx);
