#include "base/file.h"

#include <errno.h>
#include <fcntl.h>
#include <iconv.h>
#include <stdarg.h>
#include <stdio.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

static AleaStatus read_all(FILE *file, const char *name, Text *text, Context *ctx) {
  enum { CHUNK = 1 << 16 };
  do {
    TRY(context_poll(ctx));
    RESERVE(*text, CHUNK + 1);
    text->count += fread(text->items + text->count, 1, CHUNK, file);
    if (ferror(file)) return FAIL(ALEA_BAD_INPUT, "cannot read %s: %s", name, strerror(errno));
  } while (!feof(file));
  return ALEA_OK;
}

/* Without a mark, UTF-16 shows in the NUL beside a first character that is ASCII. */
static const char *wide_encoding(const Text *text) {
  if (text->count < 2) return NULL;
  unsigned char first = (unsigned char)text->items[0], second = (unsigned char)text->items[1];
  if ((first == 0xff && second == 0xfe) || (first && !second)) return "UTF-16LE";
  if ((first == 0xfe && second == 0xff) || (!first && second)) return "UTF-16BE";
  return NULL;
}

static AleaStatus convert_to_utf8(const char *encoding, const char *name, Text *text, Context *ctx) {
  OWNED Text converted = {0};
  RESERVE(converted, 2 * text->count + 1);
  iconv_t converter = iconv_open("UTF-8", encoding);
  if ((intptr_t)converter == -1) return FAIL(ALEA_UNSUPPORTED, "%s is in %s; save it as UTF-8", name, encoding);
  char *from = text->items, *to = converted.items;
  size_t unread = text->count, room = 2 * text->count;
  iconv(converter, &from, &unread, &to, &room);
  iconv_close(converter);
  if (unread) return FAIL(ALEA_BAD_INPUT, "%s is not a text file, or is broken %s", name, encoding);
  converted.count = (size_t)(to - converted.items);
  SWAP(*text, converted);
  return ALEA_OK;
}

AleaStatus file_read_text(const char *path, Text *text, Context *ctx) {
  const char *name = path ? path : "standard input";
  FILE *file = path ? fopen(path, "rb") : stdin;
  if (!file) return FAIL(ALEA_BAD_INPUT, "cannot open %s: %s", name, strerror(errno));
  AleaStatus status = read_all(file, name, text, ctx);
  if (path) fclose(file);
  TRY(status);
  const char *encoding = wide_encoding(text);
  if (encoding) TRY(convert_to_utf8(encoding, name, text, ctx));
  if (text->count >= 3 && memcmp(text->items, "\xef\xbb\xbf", 3) == 0) {
    text->count -= 3;
    memmove(text->items, text->items + 3, text->count);
  }
  text->items[text->count] = '\0';
  return ALEA_OK;
}

AleaStatus text_append(Text *text, Context *ctx, const char *format, ...) {
  va_list arguments;
  va_start(arguments, format);
  size_t length = (size_t)vsnprintf(NULL, 0, format, arguments);
  va_end(arguments);
  RESERVE(*text, length + 1);
  va_start(arguments, format);
  text->count += (size_t)vsnprintf(text->items + text->count, length + 1, format, arguments);
  va_end(arguments);
  return context_tick(ctx, length);
}

static AleaStatus cannot_write(const char *path, Context *ctx) {
  return FAIL(ALEA_BAD_INPUT, "cannot write %s: %s", path, strerror(errno ? errno : EIO));
}

static bool write_and_close(int descriptor, const char *bytes, size_t count, bool is_regular) {
  FILE *file = descriptor < 0 ? NULL : fdopen(descriptor, "wb");
  if (!file) return false;
  bool done = fwrite(bytes, 1, count, file) == count && fflush(file) == 0 && (!is_regular || fsync(descriptor) == 0);
  return fclose(file) == 0 && done;
}

AleaStatus file_write(const char *path, const char *bytes, size_t count, Context *ctx) {
  struct stat old;
  bool exists = stat(path, &old) == 0;
  if (exists && !S_ISREG(old.st_mode)) /* a pipe, say */
    return write_and_close(open(path, O_WRONLY), bytes, count, false) ? ALEA_OK : cannot_write(path, ctx);
  OWNED char *resolved = realpath(path, NULL); /* a link stays a link */
  OWNED Text temporary = {0};
  const char *target = resolved ? resolved : path;
  TRY(text_append(&temporary, ctx, "%s.%ld.part", target, (long)getpid()));
  int descriptor = open(temporary.items, O_WRONLY | O_CREAT | O_TRUNC | O_NOFOLLOW, 0666);
  if (descriptor >= 0 && exists) fchmod(descriptor, old.st_mode & 0777);
  if (write_and_close(descriptor, bytes, count, true) && rename(temporary.items, target) == 0) return ALEA_OK;
  AleaStatus status = cannot_write(path, ctx);
  unlink(temporary.items);
  return status;
}
