/* Supports POMDPs and probabilistic automata, whose controller does not see the state. States with the same observation
 * list the same actions in the same order, so an action is identified by its position in that list. A probabilistic
 * automaton is the case of a single observation. */
#pragma once

#include "model/sensor.h"

/* An absorbing state goes with any action. */
static inline uint32_t action_choice(const Rows *rows, uint32_t state, uint32_t action) {
  return rows->first_choice[state] + (action < rows_choices_at(rows, state) ? action : 0);
}

/* Only for a model without a sensor. */
static inline uint32_t model_observation(const Model *model, uint32_t state) {
  return model->observation ? model->observation[state] : 0;
}

static inline uint32_t model_observation_count(const Model *model) {
  return interner_count(&model->observations) + 1;
}

bool state_is_absorbing(const Model *model, uint32_t state);

/* Whether the two offer the same actions, or one of them is absorbing. */
bool states_may_look_alike(const Model *model, uint32_t a, uint32_t b);

/* Sets `representative`, by observation, to a state that shows its actions, or NONE if no state has it. Fails, naming
 * the states, if two with the same observation differ in their actions. */
AleaStatus observation_representatives(const Model *model, uint32_t **representative, Context *ctx);

/* The MDP with the same states, all of which the controller sees. */
AleaStatus underlying_mdp(const Model *model, Model **mdp, Context *ctx);

/* A copy whose controller knows that it starts in this state. */
AleaStatus pomdp_starting_in(const Model *model, uint32_t state, Model **pomdp, Context *ctx);

/* An automaton as a POMDP. A last action ends the word, and leads to one of two more states: the first rejects, and the
 * second accepts. */
AleaStatus pomdp_from_automaton(const Model *automaton, const Bitset *accepting, Model **pomdp, Context *ctx);

/* The number of an automaton's letters. */
uint32_t model_letter_count(const Model *automaton);
