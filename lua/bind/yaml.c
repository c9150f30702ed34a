/* Reads YAML, through libyaml. A plain scalar is a whole number if it is written as Lua would write one, true or false,
 * and otherwise text, so that no, null, 1.0 and 007 stay what they are. The tag !!float makes a number. An alias shares
 * the table of its anchor, but counts against the limits as the copy that its reader will make of it. */
#include <ctype.h>
#include <string.h>
#include <yaml.h>

#include "base/phrase.h"
#include "binding.h"

enum { MOST_YAML_NESTING = 64 };
enum { BYTES_IN_A_NODE = 64 }; /* a longer text counts as several */
enum { ARGUMENT_FILE = 1, ARGUMENT_TEXT, ARGUMENT_DECIMALS, ARGUMENT_STRAYS, ANCHORS };

#define BINARY_TAG "tag:yaml.org,2002:binary"
#define NO_BREAK_SPACE "\xc2\xa0"
#define STRAY_BYTE "\xef\xbf\xbd"

typedef struct {
  yaml_parser_t parser;
  yaml_event_t event;
  uint64_t alias_nodes;
} Reader;

/* Of a node, with its aliases written out. */
typedef struct {
  uint64_t nodes;
  int height;
} Extent;

static void reader_free(Reader *reader) {
  yaml_event_delete(&reader->event);
  yaml_parser_delete(&reader->parser);
}

DEFINE_CLASS(SCRATCH_YAML, "alea.yaml", Reader, reader_free);

_Noreturn static void fail_at(lua_State *L, yaml_mark_t mark, const char *cause) {
  binding_fail(L, "%s:%zu:%zu: %s", lua_tostring(L, ARGUMENT_FILE), mark.line + 1, mark.column + 1, cause);
}

static bool ends_line(const char *at) {
  return at[0] == '\n' || (at[0] == '\r' && at[1] != '\n');
}

static yaml_mark_t mark_at(const char *text, size_t offset) {
  yaml_mark_t mark = {0};
  for (size_t i = 0; i < offset; i++) {
    mark.line += ends_line(text + i);
    mark.column = ends_line(text + i) ? 0 : mark.column + ((text[i] & 0xc0) != 0x80);
  }
  return mark;
}

/* What an editor does not show is the likely cause of a fault on its line. */
static const char *invisible_cause(const char *text, size_t line) {
  for (; *text && line > 0; text++) line -= ends_line(text);
  if (memmem(text, strcspn(text, "\r\n"), NO_BREAK_SPACE, 2)) return "; that line has a no-break space";
  return memchr(text, '\t', strspn(text, " \t-")) ? "; that line is indented with a tab, and YAML wants spaces" : "";
}

/* libyaml places a fault in the encoding by its offset, and the others by marks. */
_Noreturn static void fail_parsing(lua_State *L, const yaml_parser_t *parser) {
  size_t length;
  const char *text = lua_tolstring(L, ARGUMENT_TEXT, &length);
  if (parser->error == YAML_MEMORY_ERROR || !parser->problem) binding_fail(L, "out of memory");
  if (parser->error == YAML_READER_ERROR)
    fail_at(L, mark_at(text, parser->problem_offset < length ? parser->problem_offset : length), parser->problem);
  Phrase cause = {0};
  phrase_append(&cause, "%s", parser->problem);
  if (parser->context && parser->context_mark.line != parser->problem_mark.line)
    phrase_append(&cause, " %s from line %zu", parser->context, parser->context_mark.line + 1);
  const char *invisible = invisible_cause(text, parser->problem_mark.line);
  if (!*invisible && parser->context) invisible = invisible_cause(text, parser->context_mark.line);
  phrase_append(&cause, "%s", invisible);
  fail_at(L, parser->problem_mark, cause.text);
}

static yaml_event_type_t advance(lua_State *L, Reader *reader) {
  Context *ctx = binding_context();
  yaml_event_delete(&reader->event);
  CALL(context_tick(ctx, 16));
  if (!yaml_parser_parse(&reader->parser, &reader->event)) fail_parsing(L, &reader->parser);
  return reader->event.type;
}

static bool is_tag(const yaml_char_t *tag, const char *name) {
  return tag && strcmp((const char *)tag, name) == 0;
}

/* A lone ! only says that a scalar is text. */
static void require_tag(lua_State *L, const yaml_event_t *event, const yaml_char_t *tag, const char *usual) {
  if (tag && !is_tag(tag, usual) && !is_tag(tag, "!"))
    fail_at(L, event->start_mark, "the only tags are !!str, !!float and !!binary; quote a name that starts with !");
}

static bool is_plain(const yaml_event_t *event) {
  return event->type == YAML_SCALAR_EVENT && event->data.scalar.style == YAML_PLAIN_SCALAR_STYLE &&
         !event->data.scalar.tag;
}

static bool is_decimal(const char *text) {
  return !text[strspn(text, "+-.0123456789eE")] && strpbrk(text, ".eE");
}

/* To YAML it is a letter, also where its writer must have meant a space. */
static bool has_misplaced_space(const char *text, size_t length) {
  const char *first = strstr(text, NO_BREAK_SPACE);
  return first && (first == text + (text[0] == '-') || strcmp(text + length - 2, NO_BREAK_SPACE) == 0 ||
                   strstr(text, ":" NO_BREAK_SPACE) || strstr(text, NO_BREAK_SPACE "#"));
}

static void push_binary(lua_State *L, const yaml_event_t *event) {
  static const char digits[] = "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/";
  luaL_Buffer bytes;
  luaL_buffinit(L, &bytes);
  unsigned bits = 0, count = 0;
  for (size_t i = 0; i < event->data.scalar.length; i++) {
    int letter = event->data.scalar.value[i];
    if (isspace(letter) || letter == '=') continue;
    const char *digit = memchr(digits, letter, sizeof digits - 1);
    if (!digit) fail_at(L, event->start_mark, "this is not base64");
    bits = bits << 6 | (unsigned)(digit - digits);
    count += 6;
    if (count < 8) continue;
    count -= 8;
    luaL_addchar(&bytes, (char)(bits >> count & 0xff));
  }
  luaL_pushresult(&bytes);
}

static void push_float(lua_State *L, const yaml_event_t *event) {
  if (lua_stringtonumber(L, (const char *)event->data.scalar.value) != event->data.scalar.length + 1)
    fail_at(L, event->start_mark, "this is not a number");
  lua_pushnumber(L, lua_tonumber(L, -1));
  lua_remove(L, -2);
}

static void push_plain(lua_State *L, const yaml_event_t *event) {
  const char *text = (const char *)event->data.scalar.value;
  if (strcmp(text, "true") == 0 || strcmp(text, "false") == 0) {
    lua_pushboolean(L, text[0] == 't');
    return;
  }
  if (lua_stringtonumber(L, text)) {
    bool is_whole = lua_isinteger(L, -1) && strcmp(luaL_tolstring(L, -1, NULL), text) == 0;
    if (lua_type(L, -1) == LUA_TSTRING) lua_pop(L, 1);
    if (is_whole || (lua_toboolean(L, ARGUMENT_DECIMALS) && is_decimal(text))) return;
    lua_pop(L, 1);
  }
  if (has_misplaced_space(text, event->data.scalar.length))
    fail_at(L, event->start_mark, "there is a no-break space here; use a plain one, or quote the name");
  lua_pushlstring(L, text, event->data.scalar.length);
}

static Extent push_scalar(lua_State *L, const yaml_event_t *event) {
  const char *text = (const char *)event->data.scalar.value;
  size_t length = event->data.scalar.length;
  if (lua_toboolean(L, ARGUMENT_STRAYS) && memmem(text, length, STRAY_BYTE, 3))
    fail_at(L, event->start_mark, "this text is not UTF-8, but perhaps Latin-1; save the file as UTF-8");
  if (is_plain(event)) {
    push_plain(L, event);
  } else if (is_tag(event->data.scalar.tag, YAML_FLOAT_TAG)) {
    push_float(L, event);
  } else if (is_tag(event->data.scalar.tag, BINARY_TAG)) {
    push_binary(L, event);
  } else {
    require_tag(L, event, event->data.scalar.tag, YAML_STR_TAG);
    lua_pushlstring(L, text, length);
  }
  return (Extent){1 + length / BYTES_IN_A_NODE, 0};
}

static Extent push_node(lua_State *L, Reader *reader, int depth);

static void push_child(lua_State *L, Reader *reader, int depth, Extent *parent) {
  Extent child = push_node(L, reader, depth + 1);
  parent->nodes += child.nodes;
  if (child.height >= parent->height) parent->height = child.height + 1;
}

static bool is_digits(const yaml_event_t *event) {
  const char *text = is_plain(event) ? (const char *)event->data.scalar.value : "";
  text += text[0] == '-';
  return text[0] && !text[strspn(text, "0123456789")];
}

static Extent push_mapping(lua_State *L, Reader *reader, int depth) {
  const yaml_event_t *event = &reader->event;
  Extent extent = {1, 0};
  size_t after_comma = SIZE_MAX; /* where the rest would start, were the last value the whole part of a decimal */
  require_tag(L, event, event->data.mapping_start.tag, YAML_MAP_TAG);
  lua_newtable(L);
  while (advance(L, reader) != YAML_MAPPING_END_EVENT) {
    yaml_mark_t mark = event->start_mark;
    bool is_rest = is_digits(event) && mark.index == after_comma && mark.column > 0;
    bool is_merge = is_plain(event) && strcmp((const char *)event->data.scalar.value, "<<") == 0;
    push_child(L, reader, depth, &extent);
    if (lua_istable(L, -1)) fail_at(L, mark, "a key is a name or a number");
    lua_pushvalue(L, -1);
    if (lua_rawget(L, -3) != LUA_TNIL)
      fail_at(L, mark, lua_pushfstring(L, "the key '%s' is repeated", luaL_tolstring(L, -2, NULL)));
    lua_pop(L, 1);
    if (advance(L, reader) == YAML_ALIAS_EVENT && is_merge) fail_at(L, mark, "Alea does not read the merge key <<");
    if (is_rest && is_plain(event) && !event->data.scalar.length)
      fail_at(L, mark, "a comma splits this number; use a decimal point");
    after_comma = is_digits(event) ? event->end_mark.index + 1 : SIZE_MAX;
    push_child(L, reader, depth, &extent);
    lua_rawset(L, -3);
  }
  return extent;
}

static Extent push_sequence(lua_State *L, Reader *reader, int depth) {
  Extent extent = {1, 0};
  require_tag(L, &reader->event, reader->event.data.sequence_start.tag, YAML_SEQ_TAG);
  lua_newtable(L);
  for (lua_Integer i = 1; advance(L, reader) != YAML_SEQUENCE_END_EVENT; i++) {
    push_child(L, reader, depth, &extent);
    lua_rawseti(L, -2, i);
  }
  return extent;
}

static void require_depth(lua_State *L, const yaml_event_t *event, int depth) {
  if (depth > MOST_YAML_NESTING)
    fail_at(L, event->start_mark, lua_pushfstring(L, "YAML may be nested at most %d deep", MOST_YAML_NESTING));
}

/* ANCHORS maps a name to an Extent whose user value is the node. */
static Extent push_alias(lua_State *L, Reader *reader, int depth) {
  const yaml_event_t *event = &reader->event;
  if (lua_getfield(L, ANCHORS, (const char *)event->data.alias.anchor) == LUA_TNIL)
    fail_at(L, event->start_mark, "no finished node has this anchor; an alias cannot be inside what it stands for");
  Extent extent = *(Extent *)lua_touserdata(L, -1);
  require_depth(L, event, depth + extent.height);
  reader->alias_nodes += extent.nodes;
  if (reader->alias_nodes > limit_of(LIMIT_ALIAS_NODES)) {
    Context *ctx = binding_context();
    limit_refuse(LIMIT_ALIAS_NODES, "what the aliases stand for", ctx);
    fail_at(L, event->start_mark, ctx->message);
  }
  lua_getiuservalue(L, -1, 1);
  lua_remove(L, -2);
  return extent;
}

static const yaml_char_t *anchor_of(const yaml_event_t *event) {
  if (event->type == YAML_SCALAR_EVENT) return event->data.scalar.anchor;
  return event->type == YAML_MAPPING_START_EVENT ? event->data.mapping_start.anchor : event->data.sequence_start.anchor;
}

static Extent push_node(lua_State *L, Reader *reader, int depth) {
  const yaml_event_t *event = &reader->event;
  require_depth(L, event, depth);
  stack_reserve(L, LUA_MINSTACK);
  if (event->type == YAML_ALIAS_EVENT) return push_alias(L, reader, depth);
  const char *anchor = lua_pushstring(L, (const char *)anchor_of(event));
  if (anchor) { /* from here on, the name no longer means an earlier node */
    lua_pushnil(L);
    lua_setfield(L, ANCHORS, anchor);
  }
  Extent extent = event->type == YAML_SCALAR_EVENT          ? push_scalar(L, event)
                  : event->type == YAML_MAPPING_START_EVENT ? push_mapping(L, reader, depth)
                                                            : push_sequence(L, reader, depth);
  if (anchor) {
    *(Extent *)lua_newuserdatauv(L, sizeof extent, 1) = extent;
    lua_pushvalue(L, -2);
    lua_setiuservalue(L, -2, 1);
    lua_setfield(L, ANCHORS, anchor);
  }
  lua_remove(L, -2);
  return extent;
}

/* (file name, text, whether plain decimals are numbers, whether U+FFFD stands for bytes that were not UTF-8)
 * -> the value of its one document */
static int yaml_read(lua_State *L) {
  size_t length;
  luaL_checkstring(L, ARGUMENT_FILE);
  const char *text = luaL_checklstring(L, ARGUMENT_TEXT, &length);
  lua_settop(L, ARGUMENT_STRAYS);
  lua_newtable(L);
  Reader *reader = object_scratch(L, &SCRATCH_YAML);
  if (!yaml_parser_initialize(&reader->parser)) binding_fail(L, "out of memory");
  yaml_parser_set_input_string(&reader->parser, (const unsigned char *)text, length);
  advance(L, reader);
  if (advance(L, reader) != YAML_DOCUMENT_START_EVENT) fail_at(L, reader->event.start_mark, "the file is empty");
  advance(L, reader);
  push_node(L, reader, 0);
  advance(L, reader);
  if (advance(L, reader) != YAML_STREAM_END_EVENT) fail_at(L, reader->event.start_mark, "a file holds one document");
  return 1;
}

const luaL_Reg YAML_FUNCTIONS[] = {{"yaml_read", yaml_read}, {NULL, NULL}};
