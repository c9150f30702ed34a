/* The witnesses of the two bounds on the value of a POMDP.
 *
 * One bound is what a finite-state controller achieves. That is the value of the Markov chain that it induces, or under
 * a discount at least what its alpha vectors say.
 *
 * The other holds for every controller, because the optimal value is convex in the belief (concave for a minimum). So
 * it can only help the controller if a belief is written as a combination of other beliefs, and it is told which one
 * holds (Lovejoy 1991). A relaxation does that in fractions, and solves the MDP that results. A set of belief points
 * does it in doubles, with a bound on the value of each action at each point (Hauskrecht 2000). */
#pragma once

#include "graph/scc.h"
#include "result/result.h"
#include "strategy/controller.h"
#include "strategy/policy_graph.h"

/* It relaxes the result's question on the unfolded model. In the
 * model of `solved`, those states come first, fully observed, and then a state for each belief. That has the POMDP's
 * actions, or if it is cut off, a single choice that reveals the state. */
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

/* The values of the next two witnesses are a maximiser's, so they are negated for a minimum. */
static inline Interval directed(const Question *question, Interval bounds) {
  return question->maximise ? bounds : (Interval){-bounds.upper, -bounds.lower};
}

struct AlphaVectors {
  PolicyGraph graph;
  Partition domains;          /* sets of live states, each in order; they may overlap */
  Indices domain_of;          /* by node; node 0 has no states */
  VECTOR(size_t) first_value; /* by node */
  VECTOR(double) values; /* the least that a node earns from each state of its domain; node 0 has that of the start */
};

void alpha_vectors_release(AlphaVectors **vectors);

/* NULL if the node's domain lacks the state. */
const double *alpha_vectors_entry(const AlphaVectors *vectors, uint32_t node, uint32_t state);

/* An entry of a sparse vector. */
typedef struct {
  uint32_t index;
  double weight;
} Share;

typedef VECTOR(Share) Shares;

/* After an action and an observation, so much of the next belief is that of a point. The rest reveals the state. */
typedef struct {
  uint32_t action, observation, point;
  double weight;
} PointTerm;

typedef struct {
  size_t first_share, first_value, first_term;
} BeliefPoint;

struct BeliefPoints {
  double *informed;           /* by choice: the fast informed bound on its value, or a tighter one */
  VECTOR(BeliefPoint) points; /* and then the ends; point 0 stands before the start, and has one action and no states */
  Shares shares;              /* of states */
  VECTOR(double) values;      /* a bound for each action */
  VECTOR(PointTerm) terms;    /* by action, and then by observation */
};

void belief_points_release(BeliefPoints **points);

/* The live states are those where the controller's choices may still matter. They lie outside the stop set, and can
 * reach a reward, or a stop whose payoff differs from that of an infinite run. */
AleaStatus question_live_states(const Question *question, Bitset *live, Context *ctx);

/* Whether all states outside the stop set pay the same when a horizon is up. */
static inline bool horizon_ends_alike(const Question *question) {
  return question_is_probability(question) || !question->payoff;
}

/* The live states that are not absorbing. Alpha vectors and belief points speak of these, and take the values of all
 * others from the observed model. */
AleaStatus question_hidden_states(const Question *question, Bitset *hidden, Context *ctx);

/* The same question on the unfolding of its model, or with `reveals` on the MDP whose controller sees the state. */
AleaStatus question_unfold(const Question *question, bool reveals, Result **posed, Context *ctx);

typedef struct {
  uint32_t state, node;
} ChainState;

typedef VECTOR(ChainState) ChainStates;

/* Poses the question on the chain that a controller gives. It starts with those of `states`, which must be live and
 * distinct, and the others are added to that list. It may be NULL. */
AleaStatus controller_chain(const Question *question, Controller *controller, ChainStates *states, Result **chain,
                            Context *ctx);

/* One side of a result's value at the start; `exact` is set only if that is finite. It is rounded outwards. */
double result_side_at_start(const Result *result, bool upper, mpq_ptr exact);

/* The tightest bound on one side that the witnesses of a POMDP's result claim, in the same way. */
double pomdp_proved_side(const Result *result, bool upper, mpq_ptr exact);
