/* Declares the table of built-in files, which the Makefile generates: the modules of stdlib/, and resources such as the
 * tutorials. */
#pragma once

#include <stddef.h>

#define ALEA_VERSION "0.1.0"

typedef struct {
  const char *name; /* NULL ends the table */
  const unsigned char *text;
  size_t length;
} StdlibSource;

extern const StdlibSource STDLIB_SOURCES[];
