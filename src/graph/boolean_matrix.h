/* A probabilistic automaton without its numbers. Each letter is a Boolean matrix, or relation on the states, that says
 * which transitions have a positive probability. A limit word (Fijalkow, Gimbert, Kelmendi and Oualhadj 2015) is such a
 * matrix too: it holds the transitions whose probability does not vanish along a sequence of words. Concatenation is
 * the Boolean product. Iterating an idempotent keeps the transitions into recurrent states, since the probability of
 * being in a transient state tends to 0. The solver and the verifier share these operations. */
#pragma once

#include "model/observations.h"

typedef struct {
  uint32_t size, letter_count;
  size_t row_words, words; /* of a row or a set, and of a matrix */
  uint64_t *letters;
  uint64_t *initial, *accepting;
  Indices states; /* the automaton's, by row; NONE for the sink */
} Relations;

/* With `reachable_only` it leaves out the unreachable states. Those of `losing`, if given, become one rejecting
 * sink. */
AleaStatus relations_init(Relations *relations, const Model *automaton, const Bitset *accepting, const Bitset *losing,
                          bool reachable_only, Context *ctx);
void relations_free(Relations *relations);

static inline const uint64_t *relations_letter(const Relations *relations, uint32_t letter) {
  return relations->letters + letter * relations->words;
}

static inline bool relation_has(const Relations *relations, const uint64_t *matrix, uint32_t from, uint32_t to) {
  return matrix[from * relations->row_words + to / 64] >> to % 64 & 1;
}

bool set_is_within(const Relations *relations, const uint64_t *set, const uint64_t *other);

/* No output may overlap an input. */
void relation_identity(const Relations *relations, uint64_t *out);
void relation_image(const Relations *relations, const uint64_t *set, const uint64_t *matrix, uint64_t *out);
void relation_product(const Relations *relations, const uint64_t *first, const uint64_t *second, uint64_t *out);

/* Sets `out` to the sure preimage of `set`: the states whose successors all lie in it. Returns whether some other state
 * has a successor in it. */
bool relation_sure_preimage(const Relations *relations, const uint64_t *matrix, const uint64_t *set, uint64_t *out);

/* The iteration u♯ of a transitive matrix u: its transitions that end in a recurrent state. */
void relation_iterate(const Relations *relations, const uint64_t *matrix, uint64_t *out);

/* For an idempotent `limit_word` and its transitions of positive probability, `possible`: whether one of those is a
 * leak, from one recurrent class to another. `ends` gets a state of each. */
bool relation_leaks(const Relations *relations, const uint64_t *limit_word, const uint64_t *possible, uint32_t ends[2]);

/* Whether it takes every initial state to accepting ones alone. */
bool relation_accepts(const Relations *relations, const uint64_t *matrix);
