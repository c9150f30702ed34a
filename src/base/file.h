/* The one place that reads text files. */
#pragma once

#include "base/memory.h"

typedef VECTOR(char) Text;

/* Reads `path`, or standard input for NULL. A byte-order mark is dropped, UTF-16 becomes UTF-8, and a NUL follows the
 * last counted byte. */
AleaStatus file_read_text(const char *path, Text *text, Context *ctx);
