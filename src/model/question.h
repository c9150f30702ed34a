/* A Question is the normal form of a query, which the solvers and the verifier both read. A run collects `reward` at
 * each step until it enters `stop`, where it collects that state's `payoff` and ends. With a horizon it also ends, with
 * its state's payoff, when the steps are used up. Otherwise the objective gives the payoff of an infinite run. */
#pragma once

#include "model/model.h"
#include "model/objective.h"

#define UNBOUNDED UINT64_MAX

typedef struct {
  Model *model;
  bool maximise;
  Bitset opponent; /* the states that optimise in the other direction; without words unless it is a game */
  Objective objective;
  Bitset stop, recurring;
  Numbers amounts;
  bool borrows_amounts;
  uint32_t *reward;   /* by choice, ids in `amounts`; NULL for zeros */
  uint32_t *payoff;   /* by state, likewise */
  uint32_t *averaged; /* with parity, if not NULL: by choice, amounts whose average must be positive too */
  uint32_t discount;
  uint64_t horizon;
  /* All of the above starts after `delay` steps, during which a run ends with `delay_payoff` in `delay_stop`. */
  uint64_t delay;
  Bitset delay_stop;
  uint32_t delay_payoff;
} Question;

/* Starts with no stop, no reward, no horizon and no delay, and with the model's own opponent. */
AleaStatus question_init(Question *question, Model *model, Objective objective, bool maximise, Context *ctx);
void question_free(Question *question);

/* Replaces `copy` by one that shares only the model. */
AleaStatus question_copy(Question *copy, const Question *question, Context *ctx);

/* Adds `states` to the stop set. */
void question_stop_in(Question *question, const Bitset *states);

/* For a probability: adds to `states` those of the stop set whose payoff the optimiser wants. */
void question_add_good_stops(const Question *question, Bitset *states);

/* Makes the payoff 1 in `winning` and 0 elsewhere. */
AleaStatus question_pay_in(Question *question, const Bitset *winning, Context *ctx);

/* The reward's numbers are ids in `numbers`. NULL stands for 1 a step. */
AleaStatus question_set_reward(Question *question, const Reward *reward, const Numbers *numbers, Context *ctx);

/* Makes the reward, less `threshold`, the amounts to be averaged, and leaves no reward. */
AleaStatus question_require_average(Question *question, uint32_t threshold, Context *ctx);

/* A reward of 1 for each step from `states`. */
AleaStatus question_count_steps_in(Question *question, const Bitset *states, Context *ctx);

/* Pays the reward in the stop set; it must not depend on the action there. */
AleaStatus question_set_terminal(Question *question, const Reward *reward, const Numbers *numbers, Context *ctx);

/* Pays the states' own part of the reward, in every state. */
AleaStatus question_set_instant(Question *question, const Reward *reward, const Numbers *numbers, Context *ctx);

static inline const ObjectiveTraits *question_traits(const Question *question) {
  return &OBJECTIVES[question->objective];
}

static inline bool question_is_probability(const Question *question) {
  return question_traits(question)->is_probability;
}

static inline bool question_is_game(const Question *question) {
  return question->opponent.words != NULL;
}

static inline bool question_is_opponent(const Question *question, uint32_t state) {
  return question_is_game(question) && bitset_has(&question->opponent, state);
}

static inline int question_direction(const Question *question) {
  return question->maximise ? 1 : -1;
}

/* Positive if the optimiser likes the choice's reward, and negative if it dislikes it. */
static inline int question_preference(const Question *question, uint32_t choice) {
  return question_direction(question) * numbers_sign(&question->amounts, amount_at(question->reward, choice));
}

/* The largest amount in absolute value if they have both signs, and otherwise 0: what precision is relative to. */
double question_signed_scale(const Question *question);

/* Encloses 0 and all the rewards. */
Interval question_reward_range(const Question *question);

/* A stretch of steps under the same rules, from step `first` up to but not including `end`. */
typedef struct {
  uint64_t first, end;
  const Bitset *stop;
  const uint32_t *reward;
  const uint32_t *payoff; /* by state; NULL where `fixed_payoff` applies */
  uint32_t fixed_payoff;
} Phase;

/* The horizon and the delay, as far as they have any steps, in the order of backward induction. Returns how many. */
int question_phases(const Question *question, Phase phases[2]);

static inline uint32_t phase_payoff(const Phase *phase, uint32_t state) {
  return phase->payoff ? phase->payoff[state] : phase->fixed_payoff;
}
