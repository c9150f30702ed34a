/* Belief supports. A controller that does not see the state knows a set of states that it may be in, all with the same
 * observation. This file computes the supports that can follow an action, and those that can follow its iteration a♯,
 * which repeats the action for long or until the observation changes (Oualhadj 2012, definitions 6.27, 7.5 and 7.20).
 * An action can be iterated only if the support is stable, that is, one of its own successors. While the observation
 * stays the same, the probability then gathers in the recurrent states of the action's chain.
 *
 * A probabilistic automaton is the case of a single observation. */
#pragma once

#include "graph/scc.h"
#include "model/observations.h"

typedef struct {
  const Model *model;
  Bitset live;        /* only these are kept in supports; the others end the run */
  Bitset lost;        /* the states that end the run and lose it */
  Partition classes;  /* the live states, by observation */
  uint32_t *index;    /* by live state: its place in its class */
  Interner table;     /* the observation, and then the bits */
  bool without_sharp; /* no support counts as stable, so none is added that only an iteration leads to */
  /* Working space. */
  VECTOR(uint64_t) key;
  Indices members, targets;
  Bitset marked, choices;
  SccSearch search;
  Partition components;
} Supports;

/* Groups the states of `live` into one class for each observation, and gives each its `index` in its class. */
AleaStatus classes_init(const Model *model, const Bitset *live, Partition *classes, uint32_t **index, Context *ctx);

/* NULL `live` keeps all states, and NULL `lost` has none. */
AleaStatus supports_init(Supports *supports, const Model *model, const Bitset *live, const Bitset *lost, Context *ctx);
void supports_free(Supports *supports);

static inline uint32_t supports_count(const Supports *supports) {
  return interner_count(&supports->table);
}

uint32_t supports_observation(const Supports *supports, uint32_t support);

/* Replaces `members`, in order. */
AleaStatus supports_members(const Supports *supports, uint32_t support, Indices *members, Context *ctx);

/* Finds or adds a support. The states must be live, and have one observation. */
AleaStatus supports_add(Supports *supports, const uint32_t *states, size_t count, uint32_t *support, Context *ctx);

/* How many actions these members have. */
uint32_t supports_action_count(const Supports *supports, const Indices *members);

typedef struct {
  Indices outcomes;   /* supports, one for each observation that may follow */
  bool may_lose;      /* a lost state may follow */
  bool is_stable;     /* the support is one of its own outcomes, so the action can be iterated */
  uint32_t recurrent; /* if so, the support of the recurrent states under the action; NONE if there are none */
} SupportStep;

void step_free(SupportStep *step);
AleaStatus supports_start(Supports *supports, SupportStep *step, Context *ctx);
AleaStatus supports_step(Supports *supports, uint32_t support, uint32_t action, SupportStep *step, Context *ctx);

/* Turns a stable step into its iteration: the recurrent states take the place of the support itself. */
void step_iterate(SupportStep *step, uint32_t support);

/* The losing states are the complement of Prob1E: even a controller that sees the state cannot reach `goal` from them
 * almost surely, while it keeps out of `avoid` (which may be NULL). So a positive probability of meeting one rules out
 * the value 1. */
AleaStatus find_losing_states(const Model *model, const Bitset *goal, const Bitset *avoid, Bitset *losing,
                              Context *ctx);
