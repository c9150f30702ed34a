/* Escaping for terminals and for Graphviz. Names come from users' files and may hold any bytes, so whatever shows them
 * must keep a terminal or dot from reading them as commands. C and stdlib/ share these two functions. */
#pragma once

#include "base/file.h"

typedef void ByteSink(void *data, const char *bytes, size_t count);

/* Passes the text to `sink` with its control characters written as \x1b. Newlines and tabs stay, and CR LF becomes LF.
 * It allocates nothing, so it can also show the message that memory has run out. */
void escape_controls(const char *text, size_t length, ByteSink *sink, void *data);

typedef enum {
  DOT_VERBATIM, /* any text, such as a guard: a long one is split with +, and the operator in "a & b" stays readable */
  DOT_CAPTION   /* text whose lines the caller has shortened: it stays one string, and every & becomes an entity */
} DotStyle;

/* Appends a quoted DOT label. A byte that Graphviz cannot draw shows as \xE9. */
AleaStatus escape_dot_label(const char *text, size_t length, DotStyle style, Text *out, Context *ctx);
