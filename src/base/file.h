/* This is the one place that reads a text file or replaces a file, and it defines the growing Text that both use.
 * Readers get UTF-8 whatever the compression and encoding, and a failed write leaves the old file whole. */
#pragma once

#include "base/memory.h"

typedef VECTOR(char) Text;

/* Reads `path`, or standard input for NULL. gzip and xz are undone, a byte-order mark is dropped, UTF-16 and UTF-32
 * become UTF-8, and a NUL follows the last counted byte. */
AleaStatus file_read_text(const char *path, Text *text, Context *ctx);

/* Appends, and keeps a NUL after the last counted byte. */
AleaStatus text_append(Text *text, Context *ctx, const char *format, ...) PRINTF_LIKE(3);

/* Repeats write(2) until all bytes are out. Returns false if one call fails. */
bool write_all(int descriptor, const char *bytes, size_t count);

/* Fills a new file beside `path`, which then takes its place; so a failure leaves the old file whole. */
AleaStatus file_write(const char *path, const char *bytes, size_t count, Context *ctx);

typedef struct {
  const char *path;
  const char *bytes; /* NULL if no such file may remain */
  size_t count;
} NewFile;

/* The same for files that belong together: none takes its place before all are filled. */
AleaStatus files_write(const NewFile *files, size_t count, Context *ctx);
