/* Lists the objectives, and what the rest of the core needs to know about each. Code asks these rows, and never relies
 * on the order of the enumeration. Which solver answers an objective is stated in solve/dispatch.c, and how its values
 * are checked in verify/dispatch.c. */
#pragma once

#include <stdbool.h>

typedef enum {
  /* The values of these obey a Bellman equation on the model's own states. They differ in the payoff of a run that
   * never stops. */
  OBJECTIVE_REACH,         /* it loses */
  OBJECTIVE_SAFETY,        /* it wins */
  OBJECTIVE_BUCHI,         /* it wins if it visits a set infinitely often */
  OBJECTIVE_PERSISTENCE,   /* it wins if it stays in a set from some step on */
  OBJECTIVE_PARITY,        /* it wins if the highest priority that recurs is even */
  OBJECTIVE_TOTAL,         /* the sum of its rewards */
  OBJECTIVE_DISCOUNTED,    /* their discounted sum */
  OBJECTIVE_MEAN_PAYOFF,   /* their long-run average */
  OBJECTIVE_SHORTEST_PATH, /* only proper strategies count, which stop almost surely; +infinity where there is none */
  OBJECTIVE_REACH_REWARD,  /* +infinity, as in PRISM's R [ F ] */

  /* Each of these is reduced to one of the above, most of them on a product. */
  OBJECTIVE_LTL,                     /* the probability of one omega-regular event */
  OBJECTIVE_BOUNDED_LTL,             /* the probability that a finite prefix settles one event */
  OBJECTIVE_EVENTS,                  /* the expected reward of the set of events that hold */
  OBJECTIVE_COSAFE_REWARD,           /* the expected reward until a co-safe event is settled */
  OBJECTIVE_AVERAGE_FORMULA,         /* the probability of a Boolean formula over parity and averages */
  OBJECTIVE_CONDITIONAL_PROBABILITY, /* of reaching a set, given that another is reached */
  OBJECTIVE_CONDITIONAL_REWARD,      /* until a set, likewise */
  OBJECTIVE_PARTIAL_EXPECTATION,     /* the reward until a set, where a run that misses it counts 0 */
  OBJECTIVE_COUNT
} Objective;

/* What the set of states in a query means. */
typedef enum {
  SET_UNUSED,
  SET_TARGET,    /* a run stops when it enters the set */
  SET_SAFE,      /* a run stops when it leaves the set */
  SET_RECURRING, /* what matters is whether the set recurs */
  SET_COUNTED    /* if there is a set, each step from it has the reward 1 */
} SetRole;

typedef struct {
  const char *name;
  SetRole set_role;
  bool is_probability;  /* payoffs are 0 or 1, and there is no reward */
  bool takes_reward;    /* of each step */
  bool adds_rewards;    /* the Bellman equation adds the step's reward to the value that follows */
  bool can_be_infinite; /* some values may be; graph analysis finds those */
  bool must_stop;       /* a finite value needs a run that stops almost surely */
  bool
      is_limit_of_horizons; /* the values within n steps tend to the value, and an infinite run has a constant payoff */
  bool has_linear_program;  /* the values are the extreme solution of the Bellman inequalities alone */
} ObjectiveTraits;

extern const ObjectiveTraits OBJECTIVES[OBJECTIVE_COUNT];

/* OBJECTIVE_COUNT if there is none of that name. */
Objective objective_named(const char *name);
