/* The best blend of the known columns: the master program of Dantzig and Wolfe (1960), with one row a demand. Each
 * column counts with the worse side of its bounds, so what the blend meets, it meets for certain. */
#pragma once

#include "solve/multiobjective/columns.h"

typedef enum {
  GOAL_MARGIN,        /* by which all demands are met, relative to their scales; it may be negative */
  GOAL_STRICT_MARGIN, /* the same for the strict demands, while the others hold */
  GOAL_OBJECTIVE
} MasterGoal;

typedef struct {
  Flows *flows;
  const Indices *constraints;
  uint32_t objective;
  Accuracy accuracy;  /* the least that a column needs to take part */
  uint32_t orthant;   /* NONE, or which side of each equality is demanded; see Ruling */
  bool is_optimistic; /* each column counts with the better side instead, and a little more */
  bool may_randomise;
  MasterGoal goal;
  const Feasibility *feasibility; /* if set, its identities apply */
  /* The outcome: */
  bool is_solved;
  ConvexCombination combination;
  Fractions duals; /* by demand, and then the value of the aim */
} Master;

void master_free(Master *master);
Relation master_relation(const Master *master, size_t constraint);
AleaStatus master_solve(Master *master, Context *ctx);

static inline mpq_srcptr master_value(const Master *master) {
  return master->duals.items[master->constraints->count];
}

/* Whether, at the prices, the last column beats all others by more than `tolerance`. */
AleaStatus master_gains_by_last(Master *master, double tolerance, bool *gains, Context *ctx);
