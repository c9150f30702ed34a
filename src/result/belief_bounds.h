/* The two bounds on a probability in a POMDP. One is what a controller achieves. The other is the optimum of a
 * controller that is told more than it could observe: each belief that follows an action may be split into several, or
 * into single states that stay visible from then on. The value is convex in the belief, so that can only help (Lovejoy
 * 1991). */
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

/* Whether its controller fails to make the wanted outcome almost sure. */
bool relaxation_excludes_one(const Relaxation *relaxation);

/* The states outside the stop set from which some run ends otherwise than an endless one would. */
AleaStatus question_live_states(const Question *question, Bitset *live, Context *ctx);

/* Poses the question on the chain that a strategy with finite memory gives. Its first states are the model's, without
 * memory, if `from_every_state`. */
AleaStatus controller_chain(const Question *question, const Strategy *strategy, bool from_every_state, Result **chain,
                            Context *ctx);
