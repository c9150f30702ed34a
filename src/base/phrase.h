/* Builds short texts for messages without allocating. It also orders names naturally, and finds the nearest spelling
 * for "did you mean". */
#pragma once

#include "base/context.h"

/* A line that is cut with "..." when full. Small enough to return by value and use as `f(x).text`. */
typedef struct {
  char text[320];
  size_t length;
} Phrase;

void phrase_append(Phrase *phrase, const char *format, ...) PRINTF_LIKE(2);

/* "1 state", "2,000 states". */
Phrase phrase_count(uint64_t count, const char *noun);

/* Orders runs of digits by their value, so that s2 < s10. Only equal strings compare equal. */
int natural_compare(const char *a, size_t a_length, const char *b, size_t b_length);

typedef struct {
  const char *word;
  Phrase best;
  size_t distance;
} Nearest;

Nearest nearest_to(const char *word);
void nearest_consider(Nearest *nearest, const char *candidate);

/* "; did you mean 'x'?", or nothing if no candidate was close. */
Phrase nearest_hint(const Nearest *nearest);
