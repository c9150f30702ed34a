/* The Markov monoid algorithm (Fijalkow, Gimbert, Kelmendi and Oualhadj 2015). The monoid is the closure of the
 * letters' Boolean matrices under products and the iteration of idempotents. Each element, a limit word, describes the
 * limit of a sequence of words, so one that accepts shows that the value is 1. The extended monoid pairs each limit
 * word with its transitions of positive probability. If no idempotent there leaks, the automaton is leaktight, and its
 * value is 1 only if some limit word accepts. */
#pragma once

#include "graph/boolean_matrix.h"
#include "result/value_one.h"

/* How an element was made: as the product of `left` and `right`. A letter has no `left`, and the iteration of `left`
 * has no `right`. */
typedef struct {
  uint32_t left;       /* an element */
  uint32_t right;      /* a generator's element, or the letter */
  uint32_t multiplied; /* how many generators it has been multiplied by so far */
} Derivation;

typedef struct {
  Relations relations;
  bool is_extended;
  bool stops_at_witness, stops_at_leak;
  Interner elements; /* the identity is the first */
  VECTOR(Derivation) derivations;
  Indices generators;
  uint32_t witness, leak; /* the first such elements, or NONE */
  uint32_t leak_ends[2];  /* the rows of the states that the leak joins */
  bool is_complete;
  uint64_t *space; /* working space for three elements */
} Monoid;

void monoid_free(Monoid *monoid);

/* The caller has set the relations and the flags. It gives up at `limit` elements, or at a like amount of work. */
AleaStatus monoid_build(Monoid *monoid, uint32_t limit, Context *ctx);

/* Appends the element's expression. */
AleaStatus monoid_word(const Monoid *monoid, uint32_t element, Word *word, Context *ctx);

/* A quick, incomplete search for an accepting limit word, on a monoid that is not built yet. It iterates the first
 * `words` products of letters, and searches up to `limit` supports for a path made of those iterations and the
 * letters. */
AleaStatus monoid_guess_witness(Monoid *monoid, uint32_t words, uint32_t limit, bool *is_found, Word *word,
                                Context *ctx);

typedef enum { PREIMAGES_UNDECIDED, PREIMAGES_BELOW_ONE, PREIMAGES_TOO_MANY } Preimages;

/* Tries to show that the value is below 1 by sure preimages; sure_preimages.c has the argument. `family` gets the sets,
 * and on success `rank` numbers their strongly connected components. */
AleaStatus preimages_decide(const Relations *relations, uint32_t limit, Preimages *outcome, Interner *family,
                            Indices *rank, Context *ctx);
