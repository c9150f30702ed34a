/* An Automaton is an omega-automaton with all its states built, guards as BDDs, and marks on its transitions. Variable
 * i of a guard is atomic proposition i. The functions here convert between this form and the on-the-fly one of
 * automata/on_the_fly.h. */
#pragma once

#include "automata/on_the_fly.h"

typedef struct {
  uint32_t source;
  BDD guard;
  Edge edge;
} GuardedEdge;

typedef struct {
  Interner atoms;
  uint32_t state_count, mark_count;
  Indices starts;
  VECTOR(GuardedEdge) edges; /* by source, once finished */
  uint32_t *first_edge;
  Acceptance acceptance;
  Guessing guessing;
  bool is_parity; /* the greatest recurring mark is even */
  Interner names;
  uint32_t *name_of; /* by state: an id in `names`, or NONE; may be NULL */
  Diagrams guards;
} Automaton;

void automaton_free(Automaton *automaton);

static inline bool automaton_is_buchi(const Automaton *automaton) {
  return automaton->mark_count == 1 && automaton->acceptance.count == 1 &&
         automaton->acceptance.items[0].kind == TERM_INF;
}

/* NULL if it has none. */
static inline const char *automaton_state_name(const Automaton *automaton, uint32_t state) {
  bool has_name = automaton->name_of && automaton->name_of[state] != NONE;
  return has_name ? interner_key(&automaton->names, automaton->name_of[state]).bytes : NULL;
}

/* Holds the guard; skips an edge that can never be taken. */
AleaStatus automaton_add_edge(Automaton *automaton, uint32_t source, BDD guard, Edge edge, Context *ctx);

/* Sorts and merges the edges. Notices if it is deterministic, whatever `guessing` says. */
AleaStatus automaton_finish(Automaton *automaton, Context *ctx);

/* The automaton must outlive the generator. Several initial states get one more that stands for them all. */
AleaStatus automaton_generator(const Automaton *automaton, uint32_t limit, Generator **generator, Context *ctx);

/* Drops the states of a Büchi automaton that accept nothing, and merges the states that behave alike. */
AleaStatus automaton_reduce(Automaton *automaton, Context *ctx);

/* Both build all of an automaton for the generator's language, and replace the generator on the way. The first is a
 * Büchi automaton that is good for MDPs, and the second is complete and deterministic, with a parity condition. */
AleaStatus automaton_limit_determinise(Generator **generator, const Interner *atoms, Automaton *automaton,
                                       Context *ctx);
AleaStatus automaton_determinise(Generator **generator, const Interner *atoms, Automaton *automaton, Context *ctx);
