/* Proposes strategies for both players of a mean-payoff game, ever better and in the end optimal: first those that are
 * greedy in value iteration, then those that are optimal under a vanishing discount (Liggett and Lippman 1969). The
 * latter are also optimal for a total reward. Nothing here is a proof, except the rises. */
#pragma once

#include "base/interval_vector.h"
#include "numeric/mean_payoff/component_copy.h"

typedef struct {
  Question question; /* borrowed; it has rewards and no stop */
  const Bitset *maximiser;
  Stats *stats;
  uint32_t *choice; /* the proposal */
  double *x;
  Pair *residual; /* by state: bounds on B(x) - x, each player's choice attaining its own side */
  uint64_t sweeps;
  uint32_t discounts; /* how many have been solved */
  bool has_converged, discounts_next;
  EndComponents whole; /* one part, for the copy */
  MecGains gains;
  MecCopy copy;
} MeanPayoffGame;

/* The first proposal is greedy for the rewards alone. */
AleaStatus mean_payoff_game_init(MeanPayoffGame *game, const Question *question, const Bitset *maximiser, Stats *stats,
                                 Context *ctx);
void mean_payoff_game_free(MeanPayoffGame *game);

/* Works about as long as all earlier calls did. `is_ripe` says whether the proposal is worth evaluating, and
 * `has_rises` whether it is the one that the rises are about. */
AleaStatus mean_payoff_game_advance(MeanPayoffGame *game, bool *should_evaluate, bool *has_residuals, Context *ctx);
