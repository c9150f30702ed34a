/* This table has one row for each objective. A trait that a row does not name is false. */
#include "model/objective.h"

#include <string.h>

const ObjectiveTraits OBJECTIVES[OBJECTIVE_COUNT] = {
    [OBJECTIVE_REACH] = {"reach", SET_TARGET, .is_probability = true, .is_limit_of_horizons = true,
                         .has_linear_program = true},
    [OBJECTIVE_SAFETY] = {"safety", SET_SAFE, .is_probability = true, .is_limit_of_horizons = true,
                          .has_linear_program = true},
    [OBJECTIVE_BUCHI] = {"buchi", SET_RECURRING, .is_probability = true},
    [OBJECTIVE_PERSISTENCE] = {"persistence", SET_RECURRING, .is_probability = true},
    [OBJECTIVE_PARITY] = {"parity", SET_UNUSED, .is_probability = true},
    [OBJECTIVE_TOTAL] = {"total", SET_TARGET, .takes_reward = true, .adds_rewards = true, .can_be_infinite = true,
                         .is_limit_of_horizons = true, .has_linear_program = true},
    [OBJECTIVE_DISCOUNTED] = {"discounted", SET_UNUSED, .takes_reward = true, .adds_rewards = true,
                              .has_linear_program = true},
    [OBJECTIVE_MEAN_PAYOFF] = {"mean_payoff", SET_COUNTED, .takes_reward = true},
    [OBJECTIVE_SHORTEST_PATH] = {"ssp", SET_TARGET, .takes_reward = true, .adds_rewards = true, .can_be_infinite = true,
                                 .must_stop = true, .has_linear_program = true},
    [OBJECTIVE_REACH_REWARD] = {"reach_reward", SET_TARGET, .takes_reward = true, .adds_rewards = true,
                                .can_be_infinite = true, .must_stop = true, .has_linear_program = true},

    [OBJECTIVE_LTL] = {"ltl", SET_UNUSED, .is_probability = true},
    [OBJECTIVE_BOUNDED_LTL] = {"bounded_ltl", SET_UNUSED, .is_probability = true},
    [OBJECTIVE_EVENTS] = {"events", SET_UNUSED},
    [OBJECTIVE_COSAFE_REWARD] = {"cosafe_reward", SET_UNUSED, .takes_reward = true},
    [OBJECTIVE_AVERAGE_FORMULA] = {"average_formula", SET_UNUSED, .is_probability = true},
    [OBJECTIVE_CONDITIONAL_PROBABILITY] = {"conditional_probability", SET_TARGET, .is_probability = true},
    [OBJECTIVE_CONDITIONAL_REWARD] = {"conditional_reward", SET_TARGET, .takes_reward = true},
    [OBJECTIVE_PARTIAL_EXPECTATION] = {"partial_expectation", SET_TARGET, .takes_reward = true},
};

Objective objective_named(const char *name) {
  Objective objective = 0;
  while (objective < OBJECTIVE_COUNT && strcmp(OBJECTIVES[objective].name, name) != 0) objective++;
  return objective;
}
