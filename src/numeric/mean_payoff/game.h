/* Finds candidate strategies for both players of a mean-payoff game. The first candidates are greedy in value
 * iteration. The later ones are optimal under a vanishing discount, and so in the end optimal for the mean payoff
 * (Liggett and Lippman 1969) and for the total reward. Only the Bellman residuals B(x) - x are bounded soundly here;
 * the caller proves a candidate by those, or by solving for the best responses to it. */
#pragma once

#include "base/interval_vector.h"
#include "numeric/mean_payoff/component_copy.h"

typedef struct {
  Question question; /* borrowed; it has rewards and no stop */
  const Bitset *maximiser;
  Stats *stats;
  uint32_t *choice; /* by state: the candidate strategy of its owner */
  double *x;
  Pair *residual; /* by state: bounds on B(x) - x, each player's choice attaining its own side */
  uint64_t sweeps;
  uint32_t discounts; /* how many have been solved */
  bool has_converged, discounts_next;
  EndComponents whole; /* one part, for the copy */
  MecGains gains;
  MecCopy copy;
} MeanPayoffGame;

/* The first candidates are greedy for the rewards alone. */
AleaStatus mean_payoff_game_init(MeanPayoffGame *game, const Question *question, const Bitset *maximiser, Stats *stats,
                                 Context *ctx);
void mean_payoff_game_free(MeanPayoffGame *game);

/* Improves the candidates, and works about as long as all earlier calls did. `should_evaluate` says whether they are
 * now worth the cost of best responses, and `has_residuals` whether `residual` belongs to them. */
AleaStatus mean_payoff_game_advance(MeanPayoffGame *game, bool *should_evaluate, bool *has_residuals, Context *ctx);
