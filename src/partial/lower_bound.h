/* The lower bound of a POMDP: alpha vectors, raised by point-based backups (Pineau, Gordon and Thrun 2003). A backup at
 * a belief takes the best action, and after each observation the best node there is. If that improves the belief, it
 * becomes a new node of the policy graph, whose vector is what that plan earns from each state. */
#pragma once

#include "base/random.h"
#include "partial/alpha_graph.h"

enum { BELIEFS_A_BATCH = 16 };

/* A belief of a run drops its shares below this. It only says where to back up, so that costs no soundness. */
#define LEAST_RUN_SHARE 1e-14

/* The one belief of domain 0, before the first observation. */
extern const Belief START_BELIEF;

typedef enum { LOWER_BACKING_UP, LOWER_PRUNING, LOWER_REDIRECTING, LOWER_EVALUATING, LOWER_CHECKING } LowerPhase;

typedef struct {
  AlphaGraph graph;
  uint32_t *fallback; /* by domain: the node for an observation that a belief rules out */
  /* The caller keeps these up to date. */
  const double *informed; /* by choice: an upper bound, which must not change during a call */
  double upper_value, tolerance;
  Beliefs given;      /* to be backed up, in order */
  bool must_compress; /* without further backups */
  /* The last compressed graph: its node of domain 0, and then its other copies. Without a discount they have no
   * vectors. */
  Indices compressed;
  /* The search. */
  LowerPhase phase;
  Beliefs pending;        /* backed up from the last */
  bool is_given;          /* whether the pending beliefs came from `given` */
  uint32_t trials, added; /* runs in all, and nodes since the last pruning */
  uint64_t given_work, own_work, next_pruning, next_compression, phase_start; /* amounts of work */
  Random random;
  /* Pruning and compression. */
  bool compresses;
  Indices pruned; /* the nodes at whose beliefs the best are sought */
  Bitset kept;
  Indices copies;  /* the first `met` are known to be reached from the start */
  Indices copy_of; /* by old node: its copy, or itself */
  Indices places;  /* by new node: its place in `copies` */
  uint32_t met, cursor, sweeps;
  double change; /* the greatest in this sweep */
  /* Working space. */
  BeliefStep step;
  VECTOR(Best) best, chosen;
  VECTOR(double) alpha;
  Shares shares;
} LowerBound;

/* The caller then gives every domain but 0 an active node, and calls lower_bound_start. */
AleaStatus lower_bound_init(LowerBound *lower, const BeliefSpace *space, Context *ctx);
void lower_bound_free(LowerBound *lower);

/* Takes the active nodes as they are. Under a discount it first lowers their vectors as far as rounding demands. */
AleaStatus lower_bound_start(LowerBound *lower, Context *ctx);

/* The best node of domain 0. */
Best lower_bound_best(const LowerBound *lower);

/* Backs up one belief, which need not be reachable. No compression or pruning may be under way. */
AleaStatus lower_bound_back_up(LowerBound *lower, const Belief *belief, Context *ctx);

/* The gap at the start, but at least the tolerance. */
double lower_bound_stake(const LowerBound *lower);

/* A loss of this much in every step would cost a small share of what is at stake. */
double lower_bound_least_gain(const LowerBound *lower);

/* The informed upper bound of an action at a belief. */
double lower_bound_informed(const LowerBound *lower, const Belief *belief, uint32_t action);

/* The value of an action at a belief. It leaves the successors in `step` and the best node for each in `best`. */
double lower_bound_look_ahead(LowerBound *lower, const Belief *belief, uint32_t action);

void lower_bound_find_fallbacks(LowerBound *lower);

/* By how much the node's vector is above its backup. */
double lower_bound_excess(LowerBound *lower, uint32_t node);

/* Lowers a node's vector. If this is done to all of a graph with their greatest excess, none is left with any. */
void lower_bound_shift(const LowerBound *lower, uint32_t node, double excess);
