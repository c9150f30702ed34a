/* Spellings are compared by edit distance with swaps of neighbours (optimal string alignment). A candidate is close if
 * it differs in at most half of the word's length, or if one abbreviates the other. */
#include "base/phrase.h"

#include <ctype.h>
#include <inttypes.h>
#include <stdarg.h>
#include <stdio.h>
#include <string.h>

void phrase_append(Phrase *phrase, const char *format, ...) {
  size_t room = sizeof phrase->text - phrase->length;
  va_list arguments;
  va_start(arguments, format);
  size_t written = (size_t)vsnprintf(phrase->text + phrase->length, room, format, arguments);
  va_end(arguments);
  phrase->length += written < room ? written : room - 1;
  if (written < room) return;
  char *cut = phrase->text + phrase->length - 3;
  for (int i = 0; i < 3 && (*cut & 0xc0) == 0x80; i++) cut--; /* not within a character */
  memset(cut, '.', (size_t)(phrase->text + phrase->length - cut));
}

Phrase phrase_count(uint64_t count, const char *noun) {
  Phrase phrase = {0};
  uint64_t unit = 1;
  while (count / unit >= 1000) unit *= 1000;
  phrase_append(&phrase, "%" PRIu64, count / unit);
  while (unit /= 1000) phrase_append(&phrase, ",%03" PRIu64, count / unit % 1000);
  phrase_append(&phrase, " %s%s", noun, count == 1 ? "" : "s");
  return phrase;
}

/* Moves `at` past the leading zeros of a run of digits, and returns how many digits remain. */
static size_t significant_digits(const char *text, size_t length, size_t *at) {
  while (*at < length && text[*at] == '0') ++*at;
  size_t end = *at;
  while (end < length && isdigit((unsigned char)text[end])) end++;
  return end - *at;
}

int natural_compare(const char *a, size_t a_length, const char *b, size_t b_length) {
  size_t i = 0, j = 0;
  while (i < a_length && j < b_length) {
    size_t run = 1;
    if (isdigit((unsigned char)a[i]) && isdigit((unsigned char)b[j])) {
      run = significant_digits(a, a_length, &i);
      size_t other_run = significant_digits(b, b_length, &j);
      if (run != other_run) return run < other_run ? -1 : 1;
    }
    int order = run == 1 ? (unsigned char)a[i] - (unsigned char)b[j] : memcmp(a + i, b + j, run);
    if (order) return order;
    i += run;
    j += run;
  }
  if (i < a_length || j < b_length) return i < a_length ? 1 : -1;
  if (a_length != b_length) return a_length < b_length ? -1 : 1;
  return memcmp(a, b, a_length);
}

enum { LONGEST_WORD = 64 };

static size_t smaller(size_t a, size_t b) {
  return a < b ? a : b;
}

static bool same_letter(char a, char b) {
  return tolower((unsigned char)a) == tolower((unsigned char)b);
}

/* Insertions, deletions, replacements and swaps of neighbours; case is free. */
static size_t edit_distance(const char *a, const char *b) {
  size_t rows = strnlen(a, LONGEST_WORD), columns = strnlen(b, LONGEST_WORD);
  uint8_t cost[LONGEST_WORD + 1][LONGEST_WORD + 1] = {0};
  for (size_t i = 0; i <= rows; i++) {
    for (size_t j = 0; j <= columns; j++) {
      size_t best = i + j;
      if (i && j) {
        best = smaller(cost[i - 1][j], cost[i][j - 1]) + 1;
        best = smaller(best, cost[i - 1][j - 1] + (size_t)!same_letter(a[i - 1], b[j - 1]));
      }
      if (i > 1 && j > 1 && same_letter(a[i - 1], b[j - 2]) && same_letter(a[i - 2], b[j - 1]))
        best = smaller(best, cost[i - 2][j - 2] + (size_t)1);
      cost[i][j] = (uint8_t)best;
    }
  }
  return cost[rows][columns];
}

Nearest nearest_to(const char *word) {
  return (Nearest){.word = word, .distance = strlen(word) / 2 + 1};
}

void nearest_consider(Nearest *nearest, const char *candidate) {
  size_t distance = edit_distance(nearest->word, candidate), length = strlen(nearest->word);
  size_t shared = smaller(length, strlen(candidate));
  bool abbreviates = shared >= 2 && strncmp(nearest->word, candidate, shared) == 0;
  if (abbreviates) distance = smaller(distance, length / 2);
  if (distance >= nearest->distance) return;
  nearest->distance = distance;
  nearest->best = (Phrase){0};
  phrase_append(&nearest->best, "%s", candidate);
}

Phrase nearest_hint(const Nearest *nearest) {
  Phrase hint = {0};
  if (nearest->best.length) phrase_append(&hint, "; did you mean '%s'?", nearest->best.text);
  return hint;
}
