/* Binds the PRISM reader and the property checker. Parsed programs and verdicts are Lua objects that own their C
 * data, and a property is named by its index among the definitions of its program. */
#include "check/check.h"
#include "binding.h"
#include "formats/prism/load.h"

DEFINE_CLASS(PROGRAM, "alea.program", Program *, program_release);
DEFINE_CLASS(VERDICT, "alea.verdict", Verdict, verdict_free);

static Program *program_check(lua_State *L, int index) {
  return *(Program **)object_check(L, index, &PROGRAM);
}

/* ("model" or "properties", file name, text) -> program */
static int parse(lua_State *L) {
  static const char *const grammars[] = {"model", "properties", NULL};
  Context *ctx = binding_context();
  size_t length;
  Grammar grammar = (Grammar)luaL_checkoption(L, 1, NULL, grammars);
  const char *file = luaL_checkstring(L, 2), *text = luaL_checklstring(L, 3, &length);
  CALL(program_parse(grammar, file, text, length, object_new(L, &PROGRAM), ctx));
  object_weigh(L, 64 * length + (1 << 15));
  return 1;
}

/* (program, file name, text): adds more properties */
static int parse_more(lua_State *L) {
  Context *ctx = binding_context();
  size_t length;
  const char *file = luaL_checkstring(L, 2), *text = luaL_checklstring(L, 3, &length);
  CALL(program_parse(GRAMMAR_PROPERTIES, file, text, length, object_check(L, 1, &PROGRAM), ctx));
  return 0;
}

/* (program, name, text) */
static int give_constant(lua_State *L) {
  Context *ctx = binding_context();
  CALL(program_give(program_check(L, 1), text_check(L, 2), text_check(L, 3), ctx));
  return 0;
}

DEFINE_CLASS(CHOSEN, "alea.chosen", Indices, memory_release);

static uint32_t property_check(lua_State *L, int index, const Program *program) {
  lua_Integer number = luaL_checkinteger(L, index);
  luaL_argcheck(L, program && number >= 0 && number < program->definitions->entries.count, index, "no such property");
  return (uint32_t)number;
}

/* (program, properties or nil, timeout, the numbers of those to be checked or nil) -> model, states not expanded */
static int build_program(lua_State *L) {
  Context *ctx = binding_context();
  Program *program = program_check(L, 1), *properties = lua_isnoneornil(L, 2) ? NULL : program_check(L, 2);
  context_set_timeout(ctx, luaL_optnumber(L, 3, 0));
  lua_settop(L, 4);
  Indices *chosen = object_scratch(L, &CHOSEN);
  size_t count = lua_istable(L, 4) ? lua_rawlen(L, 4) : 0;
  chosen->items = binding_allocate(L, count, sizeof *chosen->items, 0);
  for (; chosen->count < count; lua_pop(L, 1)) {
    lua_rawgeti(L, 4, (lua_Integer)chosen->count + 1);
    chosen->items[chosen->count++] = property_check(L, -1, properties);
  }
  Model **model = object_new(L, &MODEL);
  CALL(prism_build(program, properties, chosen, model, ctx));
  object_weigh(L, model_bytes(*model));
  lua_pushinteger(L, (*model)->unexpanded);
  return 2;
}

/* (program) -> a list of { number, name, text, error } */
static int list_properties(lua_State *L) {
  const Program *program = program_check(L, 1);
  lua_Integer count = 0;
  lua_newtable(L);
  EACH_ITEM (definition, program->definitions->entries) {
    if (definition->kind != DEFINE_PROPERTY) continue;
    lua_newtable(L);
    set_integer(L, "number", (uint64_t)(definition - program->definitions->entries.items));
    set_text(L, "name", definition->name.text);
    set_text(L, "text", definition->text);
    set_text(L, "error", definition->error);
    lua_rawseti(L, -2, ++count);
  }
  return 1;
}

/* (model, program, number, options, decide everywhere) -> verdict */
static int run_check(lua_State *L) {
  Context *ctx = binding_context();
  Model *model = model_check(L, 1);
  const Program *program = program_check(L, 2);
  uint32_t number = property_check(L, 3, program);
  bool everywhere = lua_toboolean(L, 5);
  Verdict *verdict = object_new(L, &VERDICT);
  verdict_init(verdict);
  SolveOptions options = options_read(L, 4, ctx);
  CALL(check_property(model, program->definitions, &program->definitions->entries.items[number], &options, everywhere,
                      verdict, ctx));
  for (size_t i = 0; i < verdict->parts.count; i++) object_weigh(L, result_bytes(verdict->parts.items[i]));
  return 1;
}

/* (model, program, number, options, unrolled model) -> result */
static int replay_property(lua_State *L) {
  Context *ctx = binding_context();
  Model *model = model_check(L, 1), *unrolled = model_check(L, 5);
  const Program *program = program_check(L, 2);
  uint32_t number = property_check(L, 3, program);
  Result **result = object_new(L, &RESULT);
  SolveOptions options = options_read(L, 4, ctx);
  CALL(check_replay(model, program->definitions, &program->definitions->entries.items[number], unrolled, &options,
                    result, ctx));
  object_weigh(L, result_bytes(*result));
  return 1;
}

static void push_path(lua_State *L, const Lasso *path) {
  lua_createtable(L, (int)path->states.count, 1);
  for (size_t i = 0; i < path->states.count; i++) {
    lua_pushinteger(L, (lua_Integer)path->states.items[i] + 1);
    lua_rawseti(L, -2, (lua_Integer)i + 1);
  }
  if (path->loop != NONE) set_integer(L, "loop", (uint64_t)path->loop + 1);
}

/* (verdict, exact) -> { type, answer, highest, parts, main, path, printed, refinements, is_uniform } */
static int verdict_facts(lua_State *L) {
  static const char *const types[] = {"bool", "int", "double"};
  const Verdict *verdict = object_check(L, 1, &VERDICT);
  bool exact = lua_toboolean(L, 2);
  lua_newtable(L);
  set_text(L, "type", types[verdict->type]);
  set_integer(L, "refinements", (uint64_t)verdict->refinements);
  lua_pushboolean(L, verdict->values->count == 1);
  lua_setfield(L, -2, "is_uniform");
  lua_pushlstring(L, verdict->printed.count ? verdict->printed.items : "", verdict->printed.count);
  lua_setfield(L, -2, "printed");
  quantity_push(L, &verdict->answer, exact);
  lua_setfield(L, -2, "answer");
  if (verdict->path.states.count) {
    push_path(L, &verdict->path);
    lua_setfield(L, -2, "path");
  }
  if (verdict->is_range) {
    quantity_push(L, &verdict->highest, exact);
    lua_setfield(L, -2, "highest");
  }
  for (size_t i = 0; i < verdict->parts.count; i++)
    if (verdict->parts.items[i] == verdict->main) set_integer(L, "main", i + 1);
  lua_newtable(L);
  for (size_t i = 0; i < verdict->parts.count; i++) {
    Result **part = object_new(L, &RESULT);
    *part = result_retain(verdict->parts.items[i]);
    lua_rawseti(L, -2, (lua_Integer)i + 1);
  }
  lua_setfield(L, -2, "parts");
  return 1;
}

/* (verdict, model, state, exact) -> { value, lower, upper, exact } */
static int verdict_value(lua_State *L) {
  const Verdict *verdict = object_check(L, 1, &VERDICT);
  uint32_t state = state_check(L, 3, model_check(L, 2));
  bool exact = lua_toboolean(L, 4);
  Quantity *quantity = quantity_scratch(L);
  values_get(verdict->values, verdict->values->count == 1 ? 0 : state, quantity);
  quantity_push(L, quantity, exact);
  return 1;
}

/* (model, expression) -> set */
static int set_of_expression(lua_State *L) {
  Context *ctx = binding_context();
  Model *model = model_check(L, 1);
  const char *expression = text_check(L, 2);
  CALL(check_select(model, expression, object_new(L, &STATE_SET), ctx));
  return 1;
}

const luaL_Reg PRISM_FUNCTIONS[] = {{"parse", parse},
                                    {"parse_more", parse_more},
                                    {"give_constant", give_constant},
                                    {"build_program", build_program},
                                    {"list_properties", list_properties},
                                    {"check_property", run_check},
                                    {"replay_property", replay_property},
                                    {"verdict_facts", verdict_facts},
                                    {"verdict_value", verdict_value},
                                    {"set_of_expression", set_of_expression},
                                    {NULL, NULL}};
