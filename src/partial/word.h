/* Words with powers, read by a probabilistic automaton. The distribution after a word is the initial one times the
 * letters' matrices, and a high power is taken by repeated squaring. The arithmetic is exact, or else rounds every
 * entry down, so that each probability is a lower bound and what they lack of 1 bounds the error. */
#pragma once

#include "result/value_one.h"

typedef enum {
  WORD_ROUNDED, /* a long word's shares are rounded down; what they lack of 1 is less than a double can hold */
  WORD_EXACT,
  WORD_SUPPORT /* only the signs of the shares have a meaning */
} WordMode;

/* The distribution after a word without ♯, and in `missing` what it lacks of 1. A high power takes time in its
 * logarithm. */
AleaStatus word_distribution(const Model *automaton, const Word *word, WordMode mode, Fractions *shares,
                             mpq_ptr missing, Context *ctx);

/* Makes the items from `first` on one item that is taken `times` times. */
AleaStatus word_group(Word *word, size_t first, uint64_t times, Context *ctx);

/* For a word without groups. */
void word_reverse(Word *word);

/* The word, or as much of it as fits. */
Phrase word_phrase(const Model *automaton, const Word *word);

/* Sets `word` to a shortest one that the two accept with different probabilities (Tzeng 1992), if there is one. They
 * have the same letters. */
AleaStatus automata_differ(const Model *const automata[2], const Bitset *const accepting[2], bool *differ, Word *word,
                           Context *ctx);
