/* A copy of some states of a model in plain doubles, for the methods that only guess. States are numbered from 0. A
 * choice lists its transitions to the other states of the copy; what leaves the copy is its `exit`, and is paid for in
 * its `constant`. The rest of its probability is a loop, which is not stored. So the Bellman residual of a choice is
 *
 *   constant - exit * x[s] + the sum over t of weight * (x[t] - x[s]),
 *
 * in which large values that nearly agree cancel before they are rounded. */
#pragma once

#include "base/bitset.h"

/* From here on, loops whose steps are independent are shared among the threads. */
enum { PARALLEL_ENTRIES = 1 << 17 };

typedef struct {
  uint32_t size;
  uint32_t *first_choice, *first_entry;
  uint32_t *column; /* by entry */
  double *weight;
  double *exit, *constant; /* by choice */
  float *step;             /* by choice: 1 over the probability of not looping, but not huge */
  uint32_t choice_count, entry_count;
  double moving; /* the weights of the choice that is being added */
} PlainMdp;

/* The counts are upper limits. */
AleaStatus plain_mdp_init(PlainMdp *mdp, size_t states, size_t choices, size_t entries, Context *ctx);
void plain_mdp_free(PlainMdp *mdp);

/* These three fill it in order. `target` is a state of the copy, which may be the one being added. */
static inline void plain_mdp_add(PlainMdp *mdp, uint32_t target, double weight) {
  if (target == mdp->size) return;
  mdp->column[mdp->entry_count] = target;
  mdp->weight[mdp->entry_count++] = weight;
  mdp->moving += weight;
}

static inline void plain_mdp_end_choice(PlainMdp *mdp, double constant, double exit) {
  const double least_moving = 0.25;
  mdp->constant[mdp->choice_count] = constant;
  mdp->exit[mdp->choice_count] = exit;
  mdp->step[mdp->choice_count] = (float)(1 / (mdp->moving + exit > least_moving ? mdp->moving + exit : least_moving));
  mdp->first_entry[++mdp->choice_count] = mdp->entry_count;
  mdp->moving = 0;
}

static inline void plain_mdp_end_state(PlainMdp *mdp) {
  mdp->first_choice[++mdp->size] = mdp->choice_count;
}

ALWAYS_INLINE double plain_residual(const PlainMdp *mdp, const double *x, double own, uint32_t choice) {
  double sum = mdp->constant[choice] - mdp->exit[choice] * own;
  for (uint32_t i = mdp->first_entry[choice]; i < mdp->first_entry[choice + 1]; i++)
    sum += mdp->weight[i] * (x[mdp->column[i]] - own);
  return sum;
}

/* Sets `policy` to choices that head for the exits and the `targets`, by a breadth-first search backwards from them.
 * The targets keep their choices, and may be NULL. */
AleaStatus plain_mdp_head_for(const PlainMdp *mdp, const Bitset *targets, uint32_t *policy, Context *ctx);
