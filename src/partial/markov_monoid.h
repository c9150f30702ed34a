/* The Markov monoid (Fijalkow, Gimbert, Kelmendi and Oualhadj 2015): the limit words that products and the iteration of
 * idempotents make from the letters. One that accepts shows the value 1. In the extended monoid each comes with its
 * moves of positive probability; if no idempotent there leaks, the value is 1 only if one accepts. */
#pragma once

#include "graph/boolean_matrix.h"
#include "result/value_one.h"

/* A letter has no `left`, and an iteration no `right`. */
typedef struct {
  uint32_t left;       /* an element */
  uint32_t right;      /* a generator's element, or the letter */
  uint32_t multiplied; /* by so many of the generators */
} Derivation;

typedef struct {
  Relations relations;
  bool is_extended;
  bool stops_at_witness, stops_at_leak;
  Interner elements; /* the identity is the first */
  VECTOR(Derivation) derivations;
  Indices generators;
  uint32_t witness, leak; /* the first such elements, or NONE */
  uint32_t leak_ends[2];  /* rows */
  bool is_complete;
  uint64_t *space; /* working space for three elements */
} Monoid;

void monoid_free(Monoid *monoid);

/* The caller has set the relations and the flags. It gives up at `limit` elements, or at a like amount of work. */
AleaStatus monoid_build(Monoid *monoid, uint32_t limit, Context *ctx);

/* Appends the element's expression. */
AleaStatus monoid_word(const Monoid *monoid, uint32_t element, Word *word, Context *ctx);

/* A quick way to a witness, on a monoid that is not built yet: it iterates the first `words` products of letters, and
 * searches up to `limit` supports for a path by those and the letters. */
AleaStatus monoid_guess_witness(Monoid *monoid, uint32_t words, uint32_t limit, bool *is_found, Word *word,
                                Context *ctx);

typedef enum { PREIMAGES_UNDECIDED, PREIMAGES_BELOW_ONE, PREIMAGES_TOO_MANY } Preimages;

/* Follows the accepting states backwards through sure preimages. A run outside these sets stays outside at no cost,
 * except on a letter by which chance can enter. If no such letter lies on a cycle, every word loses a bounded share of
 * the runs. */
AleaStatus preimages_decide(const Relations *relations, uint32_t limit, Preimages *outcome, Interner *family,
                            Indices *rank, Context *ctx);
