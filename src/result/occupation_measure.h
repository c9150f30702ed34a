/* The occupation measure of a Markov chain: where its runs spend their time. One vector of expected visits gives all of
 * it. Runs from the start are cut where they enter a recurrent class, which counts the transient visits. In each class,
 * one run starts at a reference state and is cut when it returns, which counts visits in proportion to the class's
 * stationary distribution, periodic or not. Bounds on those visits are a certificate, and all else here is a sum over
 * them. */
#pragma once

#include "graph/mec.h"
#include "strategy/strategy.h"

/* A choice of the strategy's model, with its probability as a number of the chain. */
typedef struct {
  uint32_t choice, weight;
} Step;

typedef struct {
  Model *chain;
  EndComponents classes;
  Bitset references;
  Fractions visits[2];             /* lower and upper, by state */
  Fractions entering[2], cycle[2]; /* by class: the probability of ending there, and the sum of its visits */
  /* If the chain is that of a strategy, by state: */
  Indices origin, first_step;
  VECTOR(Step) steps;
  VECTOR(bool) has_attractor_phase; /* the schedule that it stands for also has a phase that steers to a mark */
} Occupation;

#define EACH_STEP(step, occupation, state)                                                                             \
  for (const Step *step = (occupation)->steps.items + (occupation)->first_step.items[state];                           \
       step < (occupation)->steps.items + (occupation)->first_step.items[(state) + 1]; step++)

void occupation_free(Occupation *occupation);

/* Makes the chain that a strategy induces. In place of a time-sharing schedule it draws one phase by the shares of
 * `mix`, and keeps to it, which gives the same expected averages. */
AleaStatus occupation_unfold(const Strategy *strategy, uint32_t mix, Occupation *occupation, Context *ctx);

static inline uint32_t occupation_classes(const Occupation *occupation) {
  return partition_count(&occupation->classes.parts);
}

/* The class of a state, or the number of classes if it is transient. */
static inline uint32_t occupation_group(const Occupation *occupation, uint32_t state) {
  uint32_t part = mec_of(&occupation->classes, state);
  return part == NONE ? occupation_classes(occupation) : part;
}

/* Whether a run is cut on this step. */
static inline bool occupation_cuts(const Occupation *occupation, uint32_t state, uint32_t target) {
  return occupation_group(occupation, target) != occupation_group(occupation, state) ||
         bitset_has(&occupation->references, target);
}

/* How many runs start in each state. */
AleaStatus occupation_sources(const Occupation *occupation, Fractions *sources, Context *ctx);

/* Sets `entering` and `cycle` from the visits. The transient states come after the classes. */
AleaStatus occupation_sum(Occupation *occupation, Context *ctx);

/* Encloses the expected average of `amounts`, which are ids in `numbers`, by choice. Classes outside `counted` earn
 * nothing. If every class that is reached earns the same at each step, the enclosure is that one number. */
AleaStatus occupation_average(const Occupation *occupation, const Numbers *numbers, const uint32_t *amounts,
                              const Bitset *counted, Enclosure *average, Context *ctx);
