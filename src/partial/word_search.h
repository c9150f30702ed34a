/* Searches a probabilistic automaton for the best word up to a length, or for a word whose probability of acceptance is
 * at least, above or equal to a cut-point. Words are tried shortest first, in fractions, and those that another word
 * dominates are dropped. The cut-point problems are undecidable in general, so the search may end without an answer.
 * The cases "above 0" and "at least 1" are decided on the graph and on the supports. */
#pragma once

#include "result/value_one.h"

typedef enum { WORD_BEST, WORD_AT_LEAST, WORD_ABOVE, WORD_EQUAL } WordGoal;

typedef struct {
  const Model *automaton;
  const Bitset *accepting;
  WordGoal goal;
  mpq_srcptr cut_point; /* unused for WORD_BEST */
  uint64_t length;      /* the most letters */
  uint32_t limit;       /* the most words, or supports, to keep */
  /* The outcome. */
  bool is_found;
  bool is_exhausted;  /* no word of any length will do, or is better */
  uint64_t searched;  /* all words up to this length were covered */
  Word word;          /* the one found, or else the best */
  double upper_bound; /* no word is accepted with a higher probability, unless it is below the cut-point */
} WordSearch;

void word_search_free(WordSearch *search);

/* Running into the limit or the deadline is no failure: `searched` tells how far it got. */
AleaStatus word_search_run(WordSearch *search, Context *ctx);
