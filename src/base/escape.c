/* Both functions read the text once, and take it as UTF-8. */
#include "base/escape.h"

#include <stdio.h>
#include <string.h>

enum { LONGEST_DOT_STRING = 4000 }; /* older versions of dot refuse a run of 16,384 bytes */

/* The bytes of the control character that starts here, or 0. Newlines and tabs do not count. */
static size_t control_length(const char *text, size_t room) {
  const unsigned char *bytes = (const unsigned char *)text;
  if (bytes[0] == 0xc2 && room > 1 && bytes[1] >= 0x80 && bytes[1] < 0xa0) return 2;
  return (bytes[0] < ' ' && bytes[0] != '\n' && bytes[0] != '\t') || bytes[0] == 0x7f;
}

void escape_controls(const char *text, size_t length, ByteSink *sink, void *data) {
  size_t written = 0;
  for (size_t at = 0; at < length; at++) {
    size_t size = control_length(text + at, length - at);
    if (size == 0) continue;
    sink(data, text + written, at - written);
    written = at + size;
    at = written - 1;
    if (text[at] == '\r' && written < length && text[written] == '\n') continue;
    char code[sizeof "\\xff"];
    sink(data, code, (size_t)snprintf(code, sizeof code, "\\x%02x", (unsigned char)text[at]));
  }
  sink(data, text + written, length - written);
}

/* The length of the UTF-8 character here, or 0 if it is malformed or one that XML forbids. */
static size_t printable_length(const char *text, size_t room) {
  static const uint32_t LEAST[] = {0, ' ', 0xa0, 0x800, 0x10000};
  unsigned char first = (unsigned char)*text;
  size_t length = first < 0x7f ? 1 : first < 0xc0 ? 0 : first < 0xe0 ? 2 : first < 0xf0 ? 3 : first < 0xf8 ? 4 : 0;
  if (length == 0 || length > room) return 0;
  uint32_t code = length == 1 ? first : first & (0x7fU >> length);
  for (size_t i = 1; i < length; i++) {
    if ((text[i] & 0xc0) != 0x80) return 0;
    code = code << 6 | (text[i] & 0x3f);
  }
  bool is_reserved = (code >= 0xd800 && code < 0xe000) || code == 0xfffe || code == 0xffff || code > 0x10ffff;
  return code < LEAST[length] || is_reserved ? 0 : length;
}

static AleaStatus append(Text *out, const char *bytes, size_t count, Context *ctx) {
  RESERVE(*out, count);
  memcpy(out->items + out->count, bytes, count);
  out->count += count;
  return ALEA_OK;
}

/* Graphviz expands backslashes and HTML entities in a label. Returns NULL for a character that needs no escape. */
static const char *dot_escape_at(const char *text, size_t room, DotStyle style) {
  switch (*text) {
  case '\n': return "\\n";
  case '"': return "\\\"";
  case '\\': return "\\\\";
  case '&': return style == DOT_CAPTION || (room > 1 && text[1] != ' ') ? "&amp;" : NULL;
  default: return NULL;
  }
}

AleaStatus escape_dot_label(const char *text, size_t length, DotStyle style, Text *out, Context *ctx) {
  PUSH(*out, '"');
  size_t run_start = out->count;
  for (const char *end = text + length; text < end;) {
    if (style == DOT_VERBATIM && out->count - run_start > LONGEST_DOT_STRING) {
      TRY(text_append(out, ctx, "\" + \""));
      run_start = out->count;
    }
    size_t size = printable_length(text, (size_t)(end - text));
    const char *escape = dot_escape_at(text, (size_t)(end - text), style);
    if (escape)
      TRY(append(out, escape, strlen(escape), ctx));
    else if (size == 0)
      TRY(text_append(out, ctx, "\\\\x%02X", (unsigned char)*text));
    else
      TRY(append(out, text, size, ctx));
    text += size ? size : 1;
  }
  PUSH(*out, '"');
  return context_tick(ctx, length);
}
