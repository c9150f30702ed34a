/* The files of stdlib/, in a table that the Makefile generates. */
#pragma once

#include <stddef.h>

#define ALEA_VERSION "0.1.0"

typedef struct {
  const char *name; /* NULL ends the table */
  const unsigned char *text;
  size_t length;
} StdlibSource;

extern const StdlibSource STDLIB_SOURCES[];
