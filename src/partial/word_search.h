/* Searches for words by their probability, shortest first. */
#pragma once

#include "result/value_one.h"

typedef enum { WORD_BEST, WORD_AT_LEAST, WORD_ABOVE, WORD_EQUAL } WordGoal;

typedef struct {
  const Model *automaton;
  const Bitset *accepting;
  WordGoal goal;
  mpq_srcptr cut_point; /* not for the best */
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
