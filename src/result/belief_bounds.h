/* The witnesses of the two bounds on a probability in a POMDP. One bound is what a finite-state controller achieves,
 * which is the value of the Markov chain that it induces. The other is the optimum of a relaxation: a belief MDP whose
 * controller is told more than it could observe. There, a belief that follows an action may be written as a convex
 * combination of other beliefs, or of single states that stay visible from then on. The optimal value is convex in the
 * belief (concave for a minimum), so this can only help the controller (Lovejoy 1991). */
#pragma once

#include "result/result.h"

/* In the model of `solved`, the POMDP's states come first, fully observed, and then a state for each belief. That has
 * the POMDP's actions, or if it is cut off, a single choice that reveals the state. */
struct Relaxation {
  Interner beliefs; /* arrays of Transition, in order of state, with ids in the numbers of that model */
  Bitset cut_off;   /* of beliefs */
  Result *solved;
  uint32_t resolution; /* 0 if no belief is split */
};

void relaxation_release(Relaxation **relaxation);

/* Replaces `shares`. */
AleaStatus relaxation_belief(const Relaxation *relaxation, uint32_t belief, Transitions *shares, Context *ctx);

/* Whether the relaxation's bounds show that no controller gets the wanted outcome with a probability near 1. */
bool relaxation_excludes_one(const Relaxation *relaxation);

/* The live states are those where the controller's choices may still matter: they lie outside the stop set, and can
 * reach a stop whose payoff differs from that of an infinite run. */
AleaStatus question_live_states(const Question *question, Bitset *live, Context *ctx);

/* Poses the question on the chain that a strategy with finite memory gives. Its first states are the model's, without
 * memory, if `from_every_state`. */
AleaStatus controller_chain(const Question *question, const Strategy *strategy, bool from_every_state, Result **chain,
                            Context *ctx);
