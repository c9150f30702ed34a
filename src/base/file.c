/* A regular file is replaced by writing a temporary file in the same folder, syncing it, and renaming it. Pipes,
 * devices and the standard streams are written directly. */
#include "base/file.h"

#include <errno.h>
#include <fcntl.h>
#include <iconv.h>
#include <stdarg.h>
#include <stdio.h>
#include <string.h>
#include <sys/resource.h>
#include <sys/stat.h>
#include <unistd.h>

#include "base/decompress.h"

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
  if (text->count >= 4 && memcmp(text->items, "\xff\xfe\0\0", 4) == 0) return "UTF-32LE";
  if (text->count >= 4 && memcmp(text->items, "\0\0\xfe\xff", 4) == 0) return "UTF-32BE";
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
  TRY(decompress_in_place(name, text, ctx));
  const char *encoding = wide_encoding(text);
  if (encoding) TRY(convert_to_utf8(encoding, name, text, ctx));
  size_t marks = 0; /* a tool that takes the first for text adds a second */
  while (text->count - marks >= 3 && memcmp(text->items + marks, "\xef\xbb\xbf", 3) == 0) marks += 3;
  text->count -= marks;
  if (marks) memmove(text->items, text->items + marks, text->count);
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

bool write_all(int descriptor, const char *bytes, size_t count) {
  for (size_t done = 0; done < count;) {
    ssize_t written = write(descriptor, bytes + done, count - done);
    if (written <= 0) return false;
    done += (size_t)written;
  }
  return true;
}

static bool write_and_close(int descriptor, const NewFile *file, bool is_regular) {
  if (descriptor < 0) return false;
  bool done = write_all(descriptor, file->bytes, file->count) && (!is_regular || fsync(descriptor) == 0);
  return close(descriptor) == 0 && done;
}

/* /dev/stdout may lead to a regular file, which the shell holds open and which must therefore stay. */
static FILE *standard_stream(const struct stat *facts) {
  FILE *streams[] = {stdout, stderr};
  struct stat own;
  for (size_t i = 0; i < COUNT_OF(streams); i++)
    if (fstat(fileno(streams[i]), &own) == 0 && own.st_dev == facts->st_dev && own.st_ino == facts->st_ino)
      return streams[i];
  return NULL;
}

/* A write past the limit would end the process with SIGXFSZ. */
static bool is_within_size_limit(size_t count) {
  struct rlimit limit;
  if (getrlimit(RLIMIT_FSIZE, &limit) != 0 || count <= limit.rlim_cur) return true;
  errno = EFBIG;
  return false;
}

/* A finished file that waits beside its target. */
typedef struct {
  char *target;
  Text temporary;
  bool is_waiting;
} Draft;

typedef VECTOR(Draft) Drafts;

static void drafts_free(Drafts *drafts) {
  for (size_t i = 0; i < drafts->count; i++) {
    if (drafts->items[i].is_waiting) unlink(drafts->items[i].temporary.items);
    free(drafts->items[i].temporary.items);
    free(drafts->items[i].target);
  }
  free(drafts->items);
}

/* The name is short whatever the target's is, and new even where machines share a folder. */
static AleaStatus create_temporary(Draft *draft, mode_t mode, int *descriptor, Context *ctx) {
  const char *slash = strrchr(draft->target, '/');
  int folder_length = slash ? (int)(slash + 1 - draft->target) : 0;
  unsigned attempt = 0;
  do {
    draft->temporary.count = 0;
    TRY(text_append(&draft->temporary, ctx, "%.*s.alea-%ld-%u.part", folder_length, draft->target, (long)getpid(),
                    attempt++));
    *descriptor = open(draft->temporary.items, O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, mode);
  } while (*descriptor < 0 && errno == EEXIST);
  draft->is_waiting = *descriptor >= 0;
  return ALEA_OK;
}

static AleaStatus write_draft(const NewFile *file, Draft *draft, Context *ctx) {
  struct stat old;
  bool exists = stat(file->path, &old) == 0;
  if (!exists && errno == ENAMETOOLONG) return cannot_write(file->path, ctx);
  FILE *stream = exists ? standard_stream(&old) : NULL;
  if (stream)
    return fflush(stream) == 0 && write_all(fileno(stream), file->bytes, file->count) ? ALEA_OK
                                                                                      : cannot_write(file->path, ctx);
  if (exists && !S_ISREG(old.st_mode)) /* a pipe, say */
    return write_and_close(open(file->path, O_WRONLY | O_CLOEXEC), file, false) ? ALEA_OK
                                                                                : cannot_write(file->path, ctx);
  if (!is_within_size_limit(file->count)) return cannot_write(file->path, ctx);
  draft->target = realpath(file->path, NULL); /* a link stays a link */
  struct stat own;
  if (!draft->target && lstat(file->path, &own) == 0) /* a link to no file with a name, so there is none to keep */
    return write_and_close(open(file->path, O_WRONLY | O_CREAT | O_TRUNC | O_CLOEXEC, 0666), file, true)
               ? ALEA_OK
               : cannot_write(file->path, ctx);
  if (!draft->target) TRY_POINTER(draft->target = memory_duplicate(file->path, strlen(file->path) + 1, 1));
  int descriptor;
  TRY(create_temporary(draft, exists ? old.st_mode & 0777 : 0666, &descriptor, ctx));
  if (descriptor >= 0 && exists) fchmod(descriptor, old.st_mode & 0777);
  return write_and_close(descriptor, file, true) ? ALEA_OK : cannot_write(file->path, ctx);
}

AleaStatus files_write(const NewFile *files, size_t count, Context *ctx) {
  SCOPED(drafts_free) Drafts drafts = {0};
  for (size_t i = 0; i < count; i++) {
    PUSH(drafts, (Draft){0});
    if (files[i].bytes) TRY(write_draft(&files[i], &drafts.items[i], ctx));
  }
  for (size_t i = 0; i < count; i++) {
    Draft *draft = &drafts.items[i];
    if (!files[i].bytes && unlink(files[i].path) != 0 && errno != ENOENT)
      return FAIL(ALEA_BAD_INPUT, "cannot remove %s: %s", files[i].path, strerror(errno));
    if (draft->is_waiting && rename(draft->temporary.items, draft->target) != 0)
      return cannot_write(files[i].path, ctx);
    draft->is_waiting = false;
  }
  return ALEA_OK;
}

AleaStatus file_write(const char *path, const char *bytes, size_t count, Context *ctx) {
  return files_write(&(NewFile){path, bytes ? bytes : "", count}, 1, ctx);
}
