/* The constraints of a multi-objective query, as a user states them, and the decision whether some strategy meets a set
 * of them. Each constraint becomes affine forms over long-run rewards, which column generation decides. Only the
 * constraint that the strategy be unichain is not convex. A unichain strategy ends in one maximal end component, so
 * each component that can be reached with probability 1 gets a linear program of its own, and the best one counts.
 * All numbers here are ids in the numbers of the flows. */
#pragma once

#include "numeric/options.h"
#include "result/multiobjective.h"

/* A weighted sum of long-run rewards and of the probability of the formula. */
typedef struct {
  VECTOR(Summand) summands;
  uint32_t probability; /* its weight */
} RewardSum;

void reward_sum_free(RewardSum *sum);

/* sum += factor * other */
AleaStatus reward_sum_add(Flows *flows, RewardSum *sum, uint32_t factor, const RewardSum *other, Context *ctx);

/* Adds the form sign * sum + constant. An automaton that guesses can only underestimate its event, so a negative weight
 * on the probability becomes a positive one on the complement, which the flows must then track. */
AleaStatus reward_sum_form(Flows *flows, const RewardSum *sum, int sign, uint32_t constant, Relation relation,
                           uint32_t *form, Context *ctx);

typedef enum {
  CONSTRAINT_INTERVAL,            /* `sum` lies from `low` to `high` */
  CONSTRAINT_COMPONENT_FREQUENCY, /* in each accepting component, the marks have at least the frequency `low` */
  CONSTRAINT_UNICHAIN
} ConstraintKind;

typedef struct {
  ConstraintKind kind;
  RewardSum sum;
  uint32_t low, high; /* or NONE */
  Indices forms;
  bool has_low_form; /* the first of an interval's forms is for `low` */
} SteadyConstraint;

/* A maximal end component that accepts, with the rewards that count its marks and its steps. */
typedef struct {
  uint32_t part, marks, steps;
} AcceptingComponent;

typedef struct {
  Flows *flows;   /* borrowed; from steady_flows */
  uint32_t steps; /* the reward that is 1 at every step */
  VECTOR(SteadyConstraint) constraints;
  VECTOR(AcceptingComponent) accepting; /* empty unless their frequencies are constrained */
  Bitset almost_sure; /* the components that can be reached with probability 1, once they are needed */
} Specification;

AleaStatus specification_init(Specification *spec, Flows *flows, Context *ctx);
void specification_free(Specification *spec);

/* If the sum `is_proportion`, a `low` of 0 and a `high` of 1 always hold, and get no form. */
AleaStatus specification_add_interval(Specification *spec, const RewardSum *sum, uint32_t low, uint32_t high,
                                      bool is_proportion, Context *ctx);

/* At most once, and only if the flows track a formula. */
AleaStatus specification_add_component_frequency(Specification *spec, uint32_t frequency, Context *ctx);
AleaStatus specification_add_unichain(Specification *spec, Context *ctx);

/* Appends to `forms` those that such a constraint would have with another frequency. */
AleaStatus specification_frequency_forms(const Specification *spec, uint32_t frequency, Indices *forms, Context *ctx);

typedef struct {
  VECTOR(Feasibility) programs; /* all that the decision rests on: one, or one for each component that was tried */
  uint32_t best;                /* a feasible one with the greatest lower bound, or else the first */
  uint32_t component;           /* in which that one ends, or NONE unless the strategy must be unichain */
  uint32_t lower, upper;        /* bounds on the optimum; NONE if there is no objective or no feasible program */
} Decision;

void decision_free(Decision *decision);

static inline Feasibility *decision_best(const Decision *decision) {
  return &decision->programs.items[decision->best];
}

/* Some of the constraints of a specification, and further forms that must hold. */
typedef struct {
  const Bitset *constraints; /* NULL for all */
  const Indices *forms;      /* or NULL */
} Selection;

/* Decides whether the selection can be met, and maximises the form `objective` unless that is NONE. */
AleaStatus specification_decide(Specification *spec, Selection selection, uint32_t objective,
                                const SolveOptions *options, Decision *decision, Context *ctx);
