/* Lets Lua parse formulas and automata, translate and determinise them, and write them as text. Unlike a model's, an
 * automaton's states count from 0, as in HOA. */
#include "bind/automata.h"

#include "automata/ltl_to_ldba.h"
#include "formats/hoa.h"
#include "formats/ltl_text.h"

DEFINE_CLASS(FORMULA, "alea.formula", Ltl, ltl_free);
DEFINE_CLASS(AUTOMATON, "alea.automaton", Automaton, automaton_free);
DEFINE_CLASS(SCRATCH_GENERATOR, "alea.generator", Generator *, generator_free);

Language language_check(lua_State *L, int index) {
  const Ltl *ltl = luaL_testudata(L, index, FORMULA.name);
  return (Language){ltl, ltl ? NULL : object_check(L, index, &AUTOMATON)};
}

const Interner *language_atoms(Language language) {
  return language.ltl ? &language.ltl->atoms : &language.automaton->atoms;
}

static void push_text(lua_State *L, Text *text) {
  lua_pushlstring(L, text->count ? text->items : "", text->count);
  text->count = 0;
}

/* (text) -> formula, its text with all brackets, whether it has U or M, whether it has R or W.
 * These two are of the formula as written, unless that has both. */
static int parse_formula(lua_State *L) {
  Context *ctx = binding_context();
  size_t length;
  const char *source = luaL_checklstring(L, 1, &length);
  Text *shown = object_scratch(L, &SCRATCH_TEXT);
  Ltl *ltl = object_new(L, &FORMULA);
  uint32_t traits = 0;
  CALL(ltl_parse(source, length, ltl, shown, &traits, ctx));
  if (traits == (HAS_LEAST | HAS_GREATEST)) traits = ltl_node(ltl, ltl->root).traits;
  object_weigh(L, 100 * ltl->nodes.count);
  push_text(L, shown);
  lua_pushboolean(L, (traits & HAS_LEAST) != 0);
  lua_pushboolean(L, (traits & HAS_GREATEST) != 0);
  return 4;
}

static int atom_names(lua_State *L) {
  const Interner *atoms = language_atoms(language_check(L, 1));
  lua_newtable(L);
  for (uint32_t atom = 0; atom < interner_count(atoms); atom++) {
    lua_pushlstring(L, interner_key(atoms, atom).bytes, interner_key(atoms, atom).length);
    lua_rawseti(L, -2, atom + 1);
  }
  return 1;
}

static int weigh(lua_State *L, const Automaton *automaton) {
  object_weigh(L, 200 * automaton->edges.count + 1000);
  return 1;
}

/* (file name, text) -> automaton */
static int parse_hoa(lua_State *L) {
  Context *ctx = binding_context();
  size_t length;
  const char *file = luaL_checkstring(L, 1), *source = luaL_checklstring(L, 2, &length);
  Automaton *automaton = object_new(L, &AUTOMATON);
  CALL(hoa_parse(file, source, length, automaton, ctx));
  return weigh(L, automaton);
}

/* Operands come before the formulas that use them, so one pass gives every Boolean formula its function. */
static AleaStatus add_guarded_edge(Automaton *automaton, uint32_t source, const Ltl *guard, Edge edge, Context *ctx) {
  OWNED BDD *functions = NULL;
  NEW(functions, guard->nodes.count);
  for (Formula f = 0; f < guard->nodes.count; f++) {
    LtlNode node = ltl_node(guard, f);
    uint32_t atom;
    if (node.kind > LTL_OR) return FAIL(ALEA_BAD_INPUT, "a guard cannot have temporal operators");
    if (node.kind <= LTL_TRUE) {
      functions[f] = node.kind == LTL_TRUE;
    } else if (node.kind <= LTL_NOT_ATOM) {
      TRY(interner_add(&automaton->atoms, interner_key(&guard->atoms, node.left), &atom, ctx));
      functions[f] = diagram_literal(atom, node.kind == LTL_ATOM);
    } else {
      functions[f] = (node.kind == LTL_AND ? diagram_and : diagram_or)(&automaton->guards, functions[node.left],
                                                                       functions[node.right]);
    }
  }
  TRY(diagrams_check(ctx));
  return automaton_add_edge(automaton, source, functions[guard->root], edge, ctx);
}

/* (automaton, source, guard, target, marks as bits), while it is being made; states count from 0 */
static int add_edge(lua_State *L) {
  Context *ctx = binding_context();
  Edge edge = {(uint32_t)luaL_checkinteger(L, 4), false, (Marks)luaL_checkinteger(L, 5)};
  CALL(add_guarded_edge(object_check(L, 1, &AUTOMATON), (uint32_t)luaL_checkinteger(L, 2), object_check(L, 3, &FORMULA),
                        edge, ctx));
  return 0;
}

static int finish_automaton(lua_State *L) {
  Context *ctx = binding_context();
  Automaton *automaton = object_check(L, 1, &AUTOMATON);
  automaton->guessing = GUESSES_THE_FUTURE;
  CALL(automaton_finish(automaton, ctx));
  return 0;
}

/* (formula or automaton, "limit-deterministic" or "parity", limit, timeout) -> automaton */
static int convert(lua_State *L) {
  static const char *const forms[] = {"limit-deterministic", "parity", NULL};
  Context *ctx = binding_context();
  Language language = language_check(L, 1);
  bool to_parity = luaL_checkoption(L, 2, NULL, forms);
  uint32_t limit = (uint32_t)luaL_optinteger(L, 3, DEFAULT_AUTOMATON_LIMIT);
  context_set_timeout(ctx, luaL_optnumber(L, 4, 0));
  Generator **generator = object_scratch(L, &SCRATCH_GENERATOR);
  Automaton *automaton = object_new(L, &AUTOMATON);
  CALL(language.ltl ? translate_to_buchi(language.ltl, language.ltl->root, limit, generator, ctx)
                    : automaton_generator(language.automaton, limit, generator, ctx));
  CALL((to_parity ? automaton_determinise : automaton_limit_determinise)(generator, language_atoms(language), automaton,
                                                                         ctx));
  return weigh(L, automaton);
}

static int automaton_facts(lua_State *L) {
  static const char *const guessings[] = {"deterministic", "limit-deterministic", "nondeterministic"};
  Context *ctx = binding_context();
  const Automaton *automaton = object_check(L, 1, &AUTOMATON);
  Text *text = object_scratch(L, &SCRATCH_TEXT);
  lua_newtable(L);
  set_integer(L, "size", automaton->state_count);
  set_integer(L, "edges", automaton->edges.count);
  set_text(L, "branching", guessings[automaton->guessing]);
  set_text(L, "kind", automaton->is_parity ? "parity" : automaton_is_buchi(automaton) ? "Büchi" : NULL);
  CALL(acceptance_write(&automaton->acceptance, text, ctx));
  push_text(L, text);
  lua_setfield(L, -2, "acceptance");
  lua_newtable(L);
  for (size_t i = 0; i < automaton->starts.count; i++) {
    lua_pushinteger(L, automaton->starts.items[i]);
    lua_rawseti(L, -2, (lua_Integer)i + 1);
  }
  lua_setfield(L, -2, "init");
  return 1;
}

/* (automaton, state from 0, most) -> a list of { guard, target, marks, is_jump }, and the state's name */
static int edges_of(lua_State *L) {
  Context *ctx = binding_context();
  const Automaton *automaton = object_check(L, 1, &AUTOMATON);
  lua_Integer state = luaL_checkinteger(L, 2), most = luaL_checkinteger(L, 3), count = 0;
  luaL_argcheck(L, state >= 0 && state < automaton->state_count, 2, "no such state");
  Text *text = object_scratch(L, &SCRATCH_TEXT);
  lua_newtable(L);
  for (uint32_t i = automaton->first_edge[state]; i < automaton->first_edge[state + 1] && count < most; i++) {
    const GuardedEdge *edge = &automaton->edges.items[i];
    lua_newtable(L);
    CALL(guard_write(automaton, edge->guard, STYLE_NAMES, text, ctx));
    push_text(L, text);
    lua_setfield(L, -2, "guard");
    set_integer(L, "target", edge->edge.target);
    set_integer(L, "marks", edge->edge.marks);
    lua_pushboolean(L, edge->edge.is_jump);
    lua_setfield(L, -2, "is_jump");
    lua_rawseti(L, -2, ++count);
  }
  lua_pushstring(L, automaton_state_name(automaton, (uint32_t)state));
  return 2;
}

/* (automaton, "hoa" or "dot") -> text */
static int write_automaton(lua_State *L) {
  static const char *const formats[] = {"hoa", "dot", NULL};
  Context *ctx = binding_context();
  const Automaton *automaton = object_check(L, 1, &AUTOMATON);
  bool as_dot = luaL_checkoption(L, 2, NULL, formats);
  Text *text = object_scratch(L, &SCRATCH_TEXT);
  CALL((as_dot ? dot_write : hoa_write)(automaton, text, ctx));
  push_text(L, text);
  return 1;
}

const luaL_Reg AUTOMATA_FUNCTIONS[] = {{"parse_formula", parse_formula},
                                       {"atom_names", atom_names},
                                       {"parse_hoa", parse_hoa},
                                       {"add_edge", add_edge},
                                       {"finish_automaton", finish_automaton},
                                       {"convert", convert},
                                       {"automaton_facts", automaton_facts},
                                       {"edges_of", edges_of},
                                       {"write_automaton", write_automaton},
                                       {NULL, NULL}};
