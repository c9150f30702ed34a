/* Builds the reachable part of the synchronous product of a model with the automata of some events. A product state
 * pairs a state of the model with the automata's states before they read it. A step reads the state's labels and the
 * action taken, so it may depend on the choice; where an automaton has several edges, each makes a choice of its
 * own. */
#pragma once

#include "automata/on_the_fly.h"
#include "model/model.h"

/* What an atomic proposition means: a set of states, or if that is NULL, an action. */
typedef struct {
  const Bitset *states;
  uint32_t action;
} Proposition;

/* What the generator's language is to the event that is being asked about. */
typedef enum {
  SENSE_SAME,
  SENSE_OPPOSITE,  /* the event is the complement of the language, and the generator is deterministic */
  SENSE_COMPLEMENT /* the event is the complement of the user's, and the generator was made for that */
} Sense;

typedef struct {
  Generator *generator;
  Sense sense;
  VECTOR(Proposition) propositions;
} Event;

void event_free(Event *event);

typedef struct {
  Event *events;
  uint32_t event_count;
  /* Steps from these states, or with these actions (by id), are not read. A run that is read only finitely often
   * satisfies none of the user's events. Either may be NULL. */
  const Bitset *hidden_states, *hidden_actions;
  bool from_every_state; /* and not only from the initial ones */
  bool stop_when_decided;
} ProductSpec;

typedef struct {
  Model *base;
  Model *model; /* states are named by two numbers; it has no labels, rewards or actions */
  uint32_t event_count;
  Acceptance *conditions; /* by event */
  Interner vectors;       /* the automata's states, NONE for one that has rejected */
  Indices origin;         /* by choice: the base's; NONE for the loop of a decided state */
  Indices move;           /* by choice: an index into the next two */
  Indices move_target;    /* a vector */
  VECTOR(Marks) marks;    /* one for each event */
  uint32_t seed_count;    /* with `from_every_state`, state s < seed_count starts from the base's state s */
} Product;

AleaStatus product_build(Model *base, const ProductSpec *spec, Product *product, Context *ctx);
void product_free(Product *product);

/* With `stop_when_decided`, all states in which every automaton is in a sink become one, whose base state is NONE. */
uint32_t product_base_state(const Product *product, uint32_t state);
uint32_t product_vector(const Product *product, uint32_t state);
uint32_t product_automaton_state(const Product *product, uint32_t vector, uint32_t event);

/* Whether the first event is decided in the state, with the automaton having `rejected` or else accepted. */
static inline bool product_is_decided(const Product *product, uint32_t state, bool rejected) {
  return product_base_state(product, state) == NONE &&
         (product_automaton_state(product, product_vector(product, state), 0) == NONE) == rejected;
}

static inline const Marks *product_marks(const Product *product, uint32_t choice) {
  return product->marks.items + (size_t)product->move.items[choice] * product->event_count;
}
