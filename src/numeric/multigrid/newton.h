/* Policy iteration with inexact evaluation, which is an inexact Newton method on the Bellman equation (Puterman and
 * Brumelle 1979). A round is a few Gauss-Seidel sweeps, which carry improvements along paths, and a correction from
 * multigrid for the greedy policy. The correction is damped, as if the run stopped with a small probability at each
 * step, and the damping fades while rounds succeed. A correction is taken only if it leaves a small residual. It is
 * then exact for slightly different rewards, so errors cannot grow without bound from round to round.
 *
 * All of this only guesses a vector, in a maximiser's terms. The caller proves its bounds from that. */
#pragma once

#include "base/bitset.h"
#include "numeric/multigrid/evaluation.h"
#include "result/result.h"

/* On fewer states, elimination is as fast. */
enum { LEAST_MULTIGRID_STATES = 500 };

typedef struct {
  PlainMdp mdp;
  /* NULL, or the states of a second player. If both switched in every round, they could circle, so one waits until the
   * other's response has nearly converged (Hoffman and Karp 1966). */
  const Bitset *minimisers;
  bool minimiser_waits, is_waiting;
  Stats *stats;
  double *x;
  uint32_t *policy;
  bool keeps_policy; /* in the next round, because x is no basis for a choice yet */
  double allowance;  /* the entries that may still be read */

  /* For a total. Each step earns `shift` times its state's magnitude more, which is |x| plus `floor`. */
  double shift, floor;
  /* For an average: the least and the greatest Bellman residual, and an estimate of the gain. */
  bool is_average;
  double least, most, gain;
  double slack; /* the pinned states are released once the others have converged this far */

  Evaluation evaluation;
  double *residual, *magnitude;
  double damping, best_residual;
  bool is_relative;                 /* residuals are measured against their states' magnitudes */
  double switches[RENEW_ORDER + 1]; /* since each kind of renewal */
  double levels_damping;
  uint32_t sweeps_a_round, last_cycles;
} Newton;

/* The caller has filled in `mdp`. x starts at 0, and the policy at the first choices. */
AleaStatus newton_init(Newton *newton, bool is_average, Stats *stats, Context *ctx);
void newton_free(Newton *newton);

/* Says that x has been set close to the solution. */
void newton_start_near(Newton *newton);

/* Starts from a policy that heads for the exits. Its values are low, and improvements spread fastest from there. */
AleaStatus newton_head_for_exits(Newton *newton, Context *ctx);

/* The same for an average whose upper bound converges fast. Finds that gain within `tolerance`, and heads for the
 * states that attain it. They are pinned at first, which leaves a shortest-path problem in which no other cycle pays.
 */
AleaStatus newton_head_for_best(Newton *newton, double tolerance, Context *ctx);

/* Goes on until each residual is within `tolerance` times its state's magnitude, or for an average until their span is
 * within `tolerance` times the gain's. It gives up if the residual stops falling. A run that the allowance has ended
 * can be resumed. */
AleaStatus newton_run(Newton *newton, double tolerance, bool *has_converged, Context *ctx);

/* Estimates, for the current policy, the expected sum of the magnitudes along a run: how x grows with the shift. */
AleaStatus newton_sensitivity(Newton *newton, double *sensitivity, bool *is_found, Context *ctx);
