/* A cursor in a source text, shared by the readers. It keeps the line and column of the next character for error
 * messages. Looking past the end is safe, and gives 0. */
#pragma once

#include <ctype.h>
#include <string.h>

#include "expr/arena.h"

typedef struct {
  ArenaTask *task;
  const char *next, *end;
  Place place;
} Scanner;

/* 0 past the end. */
static inline int scanner_at(const Scanner *scanner, size_t ahead) {
  return ahead < (size_t)(scanner->end - scanner->next) ? (unsigned char)scanner->next[ahead] : 0;
}

static inline bool scanner_sees(const Scanner *scanner, const char *text) {
  return strlen(text) <= (size_t)(scanner->end - scanner->next) && memcmp(scanner->next, text, strlen(text)) == 0;
}

static inline bool scanner_at_line_end(const Scanner *scanner) {
  return scanner->next == scanner->end || scanner_at(scanner, 0) == '\n' || scanner_at(scanner, 0) == '\r';
}

/* Columns count characters, not the bytes of UTF-8. */
static inline void scanner_step(Scanner *scanner, size_t count) {
  for (; count > 0; count--, scanner->next++) {
    if (scanner_at_line_end(scanner) && !scanner_sees(scanner, "\r\n"))
      scanner->place = (Place){scanner->place.file, scanner->place.line + 1, 1};
    else
      scanner->place.column += (scanner_at(scanner, 0) & 0xc0) != 0x80;
  }
}

/* Steps over one blank, which in text pasted from a web page may be a no-break space. */
static inline bool scanner_accept_blank(Scanner *scanner) {
  size_t length = isspace(scanner_at(scanner, 0)) ? 1 : scanner_sees(scanner, "\xc2\xa0") ? 2 : 0;
  scanner_step(scanner, length);
  return length > 0;
}
