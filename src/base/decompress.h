/* Undoes gzip and xz, with zlib and liblzma. A file is known by its first bytes, whatever its name. */
#pragma once

#include "base/file.h"

/* Replaces `bytes` by what they hold if they are compressed, and leaves room for one more byte. */
AleaStatus decompress_in_place(const char *name, Text *bytes, Context *ctx);
