/* Reads YAML, through libyaml. A plain scalar is a whole number if it is written as Lua would write one, true or false,
 * and otherwise text, so that no, null, 1.0 and 007 stay what they are. The tag !!float makes a number. */
#include <string.h>
#include <yaml.h>

#include "binding.h"

enum { MOST_NESTING = 64, MOST_ALIASES = 10000 };
enum { ARGUMENT_FILE = 1, ARGUMENT_TEXT, ARGUMENT_DECIMALS, ANCHORS };

typedef struct {
  yaml_parser_t parser;
  yaml_event_t event;
  unsigned aliases;
} Reader;

static void reader_free(Reader *reader) {
  yaml_event_delete(&reader->event);
  yaml_parser_delete(&reader->parser);
}

DEFINE_CLASS(SCRATCH_YAML, "alea.yaml", Reader, reader_free);

_Noreturn static void fail_at(lua_State *L, yaml_mark_t mark, const char *cause) {
  binding_fail(L, "%s:%zu:%zu: %s", lua_tostring(L, ARGUMENT_FILE), mark.line + 1, mark.column + 1, cause);
}

static yaml_event_type_t advance(lua_State *L, Reader *reader) {
  Context *ctx = binding_context();
  yaml_event_delete(&reader->event);
  CALL(context_tick(ctx, 16));
  if (!yaml_parser_parse(&reader->parser, &reader->event))
    fail_at(L, reader->parser.problem_mark, reader->parser.problem ? reader->parser.problem : "out of memory");
  return reader->event.type;
}

static bool is_decimal(const char *text) {
  return !text[strspn(text, "+-.0123456789eE")] && strpbrk(text, ".eE");
}

static void push_scalar(lua_State *L, const yaml_event_t *event) {
  const char *text = (const char *)event->data.scalar.value, *tag = (const char *)event->data.scalar.tag;
  bool is_plain = event->data.scalar.style == YAML_PLAIN_SCALAR_STYLE && !tag;
  bool is_float = tag && strcmp(tag, YAML_FLOAT_TAG) == 0;
  if (tag && !is_float && strcmp(tag, YAML_STR_TAG) != 0)
    fail_at(L, event->start_mark, "the only tags are !!str and !!float");
  if (is_plain && (strcmp(text, "true") == 0 || strcmp(text, "false") == 0)) {
    lua_pushboolean(L, text[0] == 't');
    return;
  }
  if ((is_plain || is_float) && lua_stringtonumber(L, text)) {
    bool is_whole = lua_isinteger(L, -1) && strcmp(luaL_tolstring(L, -1, NULL), text) == 0;
    if (lua_type(L, -1) == LUA_TSTRING) lua_pop(L, 1);
    if (is_whole || is_float || (lua_toboolean(L, ARGUMENT_DECIMALS) && is_decimal(text))) return;
    lua_pop(L, 1);
  }
  if (is_float) fail_at(L, event->start_mark, "this is not a number");
  lua_pushlstring(L, text, event->data.scalar.length);
}

static void push_node(lua_State *L, Reader *reader, int depth);

static void push_mapping(lua_State *L, Reader *reader, int depth) {
  lua_newtable(L);
  while (advance(L, reader) != YAML_MAPPING_END_EVENT) {
    yaml_mark_t mark = reader->event.start_mark;
    push_node(L, reader, depth + 1);
    if (lua_istable(L, -1)) fail_at(L, mark, "a key is a name or a number");
    lua_pushvalue(L, -1);
    if (lua_rawget(L, -3) != LUA_TNIL)
      fail_at(L, mark, lua_pushfstring(L, "the key '%s' is repeated", luaL_tolstring(L, -2, NULL)));
    lua_pop(L, 1);
    advance(L, reader);
    push_node(L, reader, depth + 1);
    lua_rawset(L, -3);
  }
}

static void push_node(lua_State *L, Reader *reader, int depth) {
  const yaml_event_t *event = &reader->event;
  if (depth > MOST_NESTING) fail_at(L, event->start_mark, "YAML may be nested at most 64 deep");
  luaL_checkstack(L, LUA_MINSTACK, NULL);
  if (event->type == YAML_ALIAS_EVENT) {
    if (++reader->aliases > MOST_ALIASES) fail_at(L, event->start_mark, "a file may have at most 10,000 aliases");
    if (lua_getfield(L, ANCHORS, (const char *)event->data.alias.anchor) == LUA_TNIL)
      fail_at(L, event->start_mark, "no finished node has this anchor");
    return;
  }
  /* Every kind of node has its anchor first. */
  lua_pushstring(L, (const char *)event->data.scalar.anchor);
  if (event->type == YAML_SCALAR_EVENT) {
    push_scalar(L, event);
  } else if (event->type == YAML_MAPPING_START_EVENT) {
    push_mapping(L, reader, depth);
  } else {
    lua_newtable(L);
    for (lua_Integer i = 1; advance(L, reader) != YAML_SEQUENCE_END_EVENT; i++) {
      push_node(L, reader, depth + 1);
      lua_rawseti(L, -2, i);
    }
  }
  lua_pushvalue(L, -1);
  if (lua_isnil(L, -3))
    lua_pop(L, 1);
  else
    lua_setfield(L, ANCHORS, lua_tostring(L, -3));
  lua_remove(L, -2);
}

/* (file name, text, whether plain decimals are numbers) -> the value of its one document */
static int yaml_read(lua_State *L) {
  size_t length;
  luaL_checkstring(L, ARGUMENT_FILE);
  const char *text = luaL_checklstring(L, ARGUMENT_TEXT, &length);
  lua_settop(L, ARGUMENT_DECIMALS);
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
