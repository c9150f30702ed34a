/* The output grows a chunk at a time with a poll in between, so a file that expands hugely meets the memory limit or
 * the time-out. */
#include "base/decompress.h"

#include <lzma.h>
#include <string.h>
#include <zlib.h>

enum { CHUNK = 1 << 18, GZIP_WINDOW = 16 + MAX_WBITS };

static bool starts_with(const char *bytes, size_t count, const char *magic) {
  return count >= strlen(magic) && memcmp(bytes, magic, strlen(magic)) == 0;
}

static AleaStatus refuse_damage(const char *name, const char *method, Context *ctx) {
  return FAIL(ALEA_BAD_INPUT, "%s is compressed with %s, but is damaged or cut short", name, method);
}

static void gzip_end(z_stream *stream) {
  inflateEnd(stream);
}

/* A file may have several members, one after the other. */
static AleaStatus undo_gzip(const char *name, const Text *packed, Text *plain, Context *ctx) {
  SCOPED(gzip_end) z_stream stream = {.next_in = (Bytef *)packed->items};
  if (inflateInit2(&stream, GZIP_WINDOW) != Z_OK) return OUT_OF_MEMORY();
  for (size_t left = packed->count;;) {
    TRY(context_poll(ctx));
    RESERVE(*plain, CHUNK + 1);
    uInt offered = left < CHUNK ? (uInt)left : CHUNK;
    stream.avail_in = offered;
    stream.next_out = (Bytef *)plain->items + plain->count;
    stream.avail_out = CHUNK;
    int status = inflate(&stream, Z_NO_FLUSH);
    left -= offered - stream.avail_in;
    plain->count += CHUNK - stream.avail_out;
    if (status == Z_MEM_ERROR) return OUT_OF_MEMORY();
    if (status == Z_STREAM_END && (left == 0 || *stream.next_in == 0)) return ALEA_OK;
    if (status == Z_STREAM_END) status = inflateReset(&stream);
    if (status != Z_OK) return refuse_damage(name, "gzip", ctx);
  }
}

static AleaStatus undo_xz(const char *name, const Text *packed, Text *plain, Context *ctx) {
  SCOPED(lzma_end) lzma_stream stream = LZMA_STREAM_INIT;
  lzma_ret status = lzma_stream_decoder(&stream, (uint64_t)memory_available(), LZMA_CONCATENATED);
  stream.next_in = (const uint8_t *)packed->items;
  stream.avail_in = packed->count;
  while (status == LZMA_OK) {
    TRY(context_poll(ctx));
    RESERVE(*plain, CHUNK + 1);
    stream.next_out = (uint8_t *)plain->items + plain->count;
    stream.avail_out = CHUNK;
    status = lzma_code(&stream, LZMA_FINISH);
    plain->count += CHUNK - stream.avail_out;
  }
  if (status == LZMA_MEM_ERROR || status == LZMA_MEMLIMIT_ERROR) return OUT_OF_MEMORY();
  return status == LZMA_STREAM_END ? ALEA_OK : refuse_damage(name, "xz", ctx);
}

/* Storm puts a model into a tar archive before it compresses it. An entry is a block with its size in octal and its
 * type, and then its content in whole blocks. */
static AleaStatus undo_tar(const char *name, Text *bytes, Context *ctx) {
  enum { BLOCK = 512, SIZE_AT = 124, SIZE_DIGITS = 12, TYPE_AT = 156, MAGIC_AT = 257 };
  size_t files = 0, first = 0, length = 0, at = 0;
  while (at + BLOCK <= bytes->count && starts_with(bytes->items + at + MAGIC_AT, BLOCK - MAGIC_AT, "ustar")) {
    char digits[SIZE_DIGITS + 1] = "", type = bytes->items[at + TYPE_AT];
    size_t size = strtoull(memcpy(digits, bytes->items + at + SIZE_AT, SIZE_DIGITS), NULL, 8);
    at += BLOCK;
    if (size > bytes->count - at) return refuse_damage(name, "tar", ctx);
    if (type == '0' || type == '\0') files++, first = at, length = size;
    at += (size + BLOCK - 1) / BLOCK * BLOCK;
  }
  if (at == 0) return ALEA_OK;
  if (files != 1) return FAIL(ALEA_BAD_INPUT, "%s is an archive of %zu files; unpack it", name, files);
  memmove(bytes->items, bytes->items + first, bytes->count = length);
  return ALEA_OK;
}

AleaStatus decompress_in_place(const char *name, Text *bytes, Context *ctx) {
  static const char *const others[][2] = {{"\x28\xb5\x2f\xfd", "zstd"}, {"PK\x03\x04", "zip"}, {"BZh91AY&SY", "bzip2"}};
  for (size_t i = 0; i < COUNT_OF(others); i++)
    if (starts_with(bytes->items, bytes->count, others[i][0]))
      return FAIL(ALEA_UNSUPPORTED, "%s is compressed with %s, which is not supported; Alea reads gzip and xz", name,
                  others[i][1]);
  bool is_gzip = starts_with(bytes->items, bytes->count, "\x1f\x8b");
  if (!is_gzip && !starts_with(bytes->items, bytes->count, "\3757zXZ")) return ALEA_OK;
  OWNED Text plain = {0};
  TRY((is_gzip ? undo_gzip : undo_xz)(name, bytes, &plain, ctx));
  SWAP(*bytes, plain);
  return undo_tar(name, bytes, ctx);
}
