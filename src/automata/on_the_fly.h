/* A Generator is an omega-automaton that is built on the fly: it makes its states as they are asked for. A product
 * steps it only on the letters that the model has, and building all of it steps it on one letter of each class. Where
 * no edge applies, the word is rejected. */
#pragma once

#include "automata/acceptance.h"
#include "automata/bdd.h"
#include "base/interner.h"

/* A jump is an edge that need only be offered inside the model's end components, at any one time. */
typedef struct {
  uint32_t target;
  bool is_jump;
  Marks marks;
} Edge;

typedef VECTOR(Edge) Edges;

typedef enum {
  GUESSES_NOTHING,   /* deterministic */
  GUESSES_BY_JUMPS,  /* limit-deterministic, with one jump, and good for MDPs */
  GUESSES_THE_FUTURE /* nondeterministic; a strategy could not resolve its choices */
} Guessing;

typedef struct {
  const uint8_t *letter; /* one byte an atom */
  bool with_jumps;
  /* If not NULL, `alike` is narrowed to letters that give the same edges, as a function of the atoms. */
  Diagrams *diagrams;
  BDD alike;
} Reading;

typedef struct Generator Generator;

struct Generator {
  AleaStatus (*step)(Generator *self, uint32_t state, Reading *reading, Edges *edges, Context *ctx);
  void (*destroy)(Generator *self); /* frees what the implementation adds; may be NULL */
  Generator *source;                /* owned; may be NULL */
  Interner states;                  /* of whatever the implementation makes them from */
  uint32_t limit, atom_count;
  uint32_t initial;
  uint32_t accepting_sink; /* a state that accepts every word, or NONE if none is known yet */
  Acceptance acceptance;
  Guessing guessing;
};

/* Allocates `size` bytes that start with a Generator. */
AleaStatus generator_new(size_t size, uint32_t atom_count, uint32_t limit, Generator **generator, Context *ctx);
void generator_free(Generator **generator);

/* Replaces `edges`. Those that are no jumps come first. */
AleaStatus generator_step(Generator *generator, uint32_t state, Reading *reading, Edges *edges, Context *ctx);

/* For implementations: replaces `*generator` by a new one that has it as its source. */
AleaStatus generator_wrap(size_t size, Generator **generator, Context *ctx);

/* The disjunctive normal form of the acceptance. */
AleaStatus generator_clauses(const Generator *generator, Clauses *clauses, Context *ctx);

/* For implementations: numbers a state, and reads it back. */
AleaStatus generator_state(Generator *generator, const void *bytes, size_t size, uint32_t *state, Context *ctx);
void generator_read_state(const Generator *generator, uint32_t state, void *bytes);
AleaStatus generator_limit_error(uint64_t limit, const char *what, Context *ctx);

/* Each replaces `*generator` by one for the same language that is built on it. */

/* Büchi acceptance, on mark 0. A deterministic automaton becomes limit-deterministic. */
AleaStatus generator_to_buchi(Generator **generator, Context *ctx);

/* Limit-deterministic with Büchi acceptance, for a source whose states are numbered below 31. */
AleaStatus generator_breakpoint(Generator **generator, Context *ctx);

/* Deterministic, and accepting if the least recurring mark is even. */
AleaStatus generator_determinise(Generator **generator, Context *ctx);

/* Deterministic, with a priority for each state: it accepts if the highest that recurs is even. */
AleaStatus generator_state_based_parity(Generator **generator, Context *ctx);

/* NONE stands for having rejected. */
uint32_t generator_priority(const Generator *generator, uint32_t state);

/* Not for the same language: it marks each step on which the automaton of a co-safe formula accepts, and starts over.
 */
AleaStatus generator_cosafe_counter(Generator **generator, Context *ctx);
