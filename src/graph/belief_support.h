/* What a controller that does not see the state knows: a support is a bit set over the states of one observation. Here
 * is what an action and its iteration do to one (Oualhadj 2012, definitions 6.27, 7.5 and 7.20). */
#pragma once

#include "graph/scc.h"
#include "model/observations.h"

typedef struct {
  const Model *model;
  Bitset live;        /* only these are kept in supports; the others end the run */
  Bitset lost;        /* those of the others that lose */
  Partition classes;  /* the live states, by observation */
  uint32_t *index;    /* by live state: its place in its class */
  Interner table;     /* the observation, and then the bits */
  bool without_sharp; /* no step counts as one that stays, so the table gets no support that only iteration leads to */
  /* Working space. */
  VECTOR(uint64_t) key;
  Indices members, targets;
  Bitset marked, choices;
  SccSearch search;
  Partition components;
} Supports;

/* Groups the states of `live` by observation. */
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

/* The states must be live, and look alike. */
AleaStatus supports_add(Supports *supports, const uint32_t *states, size_t count, uint32_t *support, Context *ctx);

/* How many actions these members have. */
uint32_t supports_action_count(const Supports *supports, const Indices *members);

typedef struct {
  Indices outcomes;   /* supports, one for each observation that may follow */
  bool may_lose;      /* a lost state may follow */
  bool is_stable;     /* the support itself is an outcome, so the action can be iterated */
  uint32_t recurrent; /* then: the support of the classes that the action never leaves, or NONE if there is none */
} SupportStep;

void step_free(SupportStep *step);
AleaStatus supports_start(Supports *supports, SupportStep *step, Context *ctx);
AleaStatus supports_step(Supports *supports, uint32_t support, uint32_t action, SupportStep *step, Context *ctx);

/* Turns a step that stays into its iteration: the recurrent states take the place of the support itself. */
void step_iterate(SupportStep *step, uint32_t support);

/* The states from which a controller that sees everything cannot reach `goal` almost surely, keeping out of `avoid`,
 * which may be NULL. No value 1 survives a positive chance of meeting one. */
AleaStatus find_losing_states(const Model *model, const Bitset *goal, const Bitset *avoid, Bitset *losing,
                              Context *ctx);
