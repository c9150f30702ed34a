/* Decompresses gzip and xz with zlib and liblzma, and unpacks a compressed tar archive of one file. The format is
 * recognised by the first bytes, whatever the file's name. */
#pragma once

#include "base/file.h"

/* Replaces `bytes` by what they hold if they are compressed, and leaves room for one more byte. */
AleaStatus decompress_in_place(const char *name, Text *bytes, Context *ctx);
