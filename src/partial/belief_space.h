/* A POMDP in doubles, in the form that the point-based algorithms work on. It asks for the greatest total reward on the
 * hidden states: a minimum is negated, the discount scales the probabilities, and a step into any other state earns
 * that state's value and ends the run. Beliefs are then not normalised, and values are linear in their mass.
 *
 * What a controller can deduce, such as the position of a robot, keeps every belief within a small set of states, its
 * domain. The domains are closed under Bayes' rule, and vectors and beliefs only have entries for their own. Domain 0
 * has one state, which stands before the start, and whose one action leads to the initial distribution. */
#pragma once

#include "base/interval_vector.h"
#include "result/belief_bounds.h"

/* Stands for minus infinity, which would not multiply with 0. */
#define HOPELESS (-1e150)

/* Up to so many hidden states, all that can look alike share a domain, so that the alpha vectors speak of them all. */
enum { FEW_STATES = 32 };

/* An observation that may follow an action in a domain. */
typedef struct {
  uint32_t observation, domain;
  size_t first_weight; /* its probability in each state of that domain; unused without a sensor */
} Branch;

typedef struct {
  const Question *question;
  Bitset hidden;
  Partition domains;    /* each in order; they may overlap */
  Indices observation;  /* by domain: one that leads there */
  Indices first_action; /* by domain, and then the end */
  Indices first_branch; /* by action of a domain, and then the end */
  VECTOR(Branch) branches;
  VECTOR(double) weights;
  /* By choice of the model, and then the one before the start. */
  uint32_t *first_successor;
  Shares successors;
  Interval *reward;  /* with the values of the states where the run ends */
  double *magnitude; /* the sum of the absolute terms of that */
  double discount;
  double rounding; /* more than the relative error of any one backup, in the solver and the verifier together */
  double worst;    /* stands for minus infinity in upper bounds, where any number holds */
} BeliefSpace;

/* `observed` has the values of the MDP whose controller sees the state. */
AleaStatus belief_space_init(BeliefSpace *space, const Question *question, const Result *observed, Context *ctx);
void belief_space_free(BeliefSpace *space);

/* In partial/domains.c. Sets the domains and their branches, once the rest is there. */
AleaStatus belief_space_find_domains(BeliefSpace *space, Context *ctx);

static inline uint32_t domain_count(const BeliefSpace *space) {
  return partition_count(&space->domains);
}

static inline uint32_t domain_size(const BeliefSpace *space, uint32_t domain) {
  return partition_size(&space->domains, domain);
}

static inline const uint32_t *domain_states(const BeliefSpace *space, uint32_t domain) {
  return partition_members(&space->domains, domain);
}

static inline uint32_t domain_actions(const BeliefSpace *space, uint32_t domain) {
  return space->first_action.items[domain + 1] - space->first_action.items[domain];
}

/* The most steps of a trial. Without a discount nothing else may end it, so the first ones are kept short. */
static inline uint32_t space_depth(const BeliefSpace *space, uint32_t trials) {
  return (uint32_t)fmin((space->discount < 1 ? 200 : 32) + trials / 2.0, 2000);
}

/* The state before the start is one past the model's last. */
static inline uint32_t space_choice(const BeliefSpace *space, uint32_t state, uint32_t action) {
  return space->question->model->rows.first_choice[state] + action;
}

#define EACH_SHARE(share, first, end)                                                                                  \
  for (const Share *share = (first), *share##_end = (end); share < share##_end; share++)

#define EACH_SUCCESSOR_SHARE(share, space, choice)                                                                     \
  EACH_SHARE (share, (space)->successors.items + (space)->first_successor[choice],                                     \
              (space)->successors.items + (space)->first_successor[(choice) + 1])

/* Sets `count`. */
static inline const Branch *space_branches(const BeliefSpace *space, uint32_t domain, uint32_t action,
                                           uint32_t *count) {
  const uint32_t *first = space->first_branch.items + space->first_action.items[domain] + action;
  *count = first[1] - first[0];
  return space->branches.items + first[0];
}

/* NULL where all are 1. */
static inline const double *branch_weights(const BeliefSpace *space, const Branch *branch) {
  return space->question->model->sensor ? space->weights.items + branch->first_weight : NULL;
}

/* Its shares are by place in the domain, in order. */
typedef struct {
  uint32_t domain, count;
  Share *shares;
  double mass;
} Belief;

typedef VECTOR(Belief) Beliefs;

/* A copy of mass 1 that owns its shares, without those below `least`. Nearly equal beliefs get equal copies. */
AleaStatus belief_normalise(const Belief *belief, double least, Belief *copy, Context *ctx);

/* Frees their shares, and keeps the list. */
void beliefs_clear(Beliefs *beliefs);

/* What follows from one action at a belief. */
typedef struct {
  Interval reward;
  double magnitude;
  const Branch *branches;
  Beliefs next; /* by branch; their shares last until the next step */
  /* Working space. */
  double *predicted;
  Shares shares;
} BeliefStep;

AleaStatus belief_step_init(BeliefStep *step, const BeliefSpace *space, Context *ctx);
void belief_step_free(BeliefStep *step);

/* Bayes' rule for all observations at once. Returns the work. */
uint64_t belief_step(BeliefStep *step, const BeliefSpace *space, const Belief *belief, uint32_t action);
