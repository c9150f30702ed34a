/* Gauss-Seidel sweeps of the Bellman operator over one component. A large one is cut into ranges of states (stretches),
 * which are swept at the same time and read each other's old values from a snapshot. The stretches depend on the
 * component alone, so the result does not depend on the number of threads. */
#pragma once

#include "numeric/bellman.h"

enum { SWEEP_BLOCK = 64, MOST_STRETCHES = 8 };

/* What is known of SWEEP_BLOCK consecutive states. */
typedef struct {
  bool is_regular;     /* its states differ only in targets and rewards, have short rows, and read no snapshot */
  bool has_twin;       /* the block at the same place in the next stretch is regular too, with the same shape */
  bool reads_snapshot; /* a transition leads to another stretch */
  bool is_in_snapshot; /* a transition from another stretch leads here */
} SweepBlock;

typedef struct {
  uint32_t stretches; /* 0 if the component is swept in one piece, which needs none of the rest */
  uint32_t first_block[MOST_STRETCHES + 1];
  SweepBlock *blocks;
  Pair *snapshot; /* by state of the component */
} SweepPlan;

AleaStatus sweep_plan_init(SweepPlan *plan, const Component *component, Context *ctx);
void sweep_plan_free(SweepPlan *plan);

/* One sweep that moves both bounds outwards by `shift`, relatively. Returns whether every bound changed by less than
 * that, after which they are likely to pass bellman_certify. */
bool sweep_component(const SweepPlan *plan, const Component *component, double shift);
