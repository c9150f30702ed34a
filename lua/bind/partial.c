/* Binds probabilistic automata and POMDPs for stdlib/partial: reading and searching words, knowledge graphs, Markov
 * monoids and the value 1 problem. A word crosses as a flat list with three numbers for each WordItem: letter (0 for a
 * group), span and power (0 for ♯). */
#include "binding.h"
#include "partial/knowledge_graph.h"
#include "partial/markov_monoid.h"
#include "partial/word.h"
#include "partial/word_search.h"
#include "solve/partial/pomdp.h"
#include "solve/partial/value_one.h"
#include "verify/verify.h"

typedef struct {
  Word word;
  Fractions shares;
  Fractions missing;
  WordSearch search;
  KnowledgeGraph knowledge;
  Monoid monoid;
  SupportMoves cycle;
  Indices members;
  Bitset live;
  uint32_t *typical;
} Work;

static void work_free(Work *work) {
  free(work->word.items);
  fractions_free(&work->shares);
  fractions_free(&work->missing);
  word_search_free(&work->search);
  knowledge_free(&work->knowledge);
  monoid_free(&work->monoid);
  free(work->cycle.items);
  free(work->members.items);
  bitset_free(&work->live);
  free(work->typical);
}

DEFINE_CLASS(SCRATCH_WORK, "alea.work", Work, work_free);
DEFINE_CLASS(VALUE_ONE_RESULT, "alea.value_one", ValueOneResult, value_one_result_free);

static void set_word(lua_State *L, const char *field, const Word *word) {
  lua_createtable(L, 3 * (int)word->count, 0);
  for (size_t i = 0; i < word->count; i++) {
    list_append_integer(L, (uint32_t)(word->items[i].letter + 1));
    list_append_integer(L, word->items[i].span);
    list_append_integer(L, word->items[i].times);
  }
  lua_setfield(L, -2, field);
}

static void word_check(lua_State *L, int index, Word *word) {
  word->count = lua_rawlen(L, index) / 3;
  word->items = binding_allocate(L, word->count, sizeof *word->items, 0);
  for (size_t i = 0; i < word->count; i++, lua_pop(L, 3)) {
    for (int part = 1; part <= 3; part++) lua_rawgeti(L, index, 3 * (lua_Integer)i + part);
    word->items[i] =
        (WordItem){(uint32_t)lua_tointeger(L, -3) - 1, (uint32_t)lua_tointeger(L, -2), (uint64_t)lua_tointeger(L, -1)};
  }
}

uint32_t limit_field(lua_State *L, int table) {
  lua_getfield(L, table, "limit");
  lua_Integer limit = luaL_optinteger(L, -1, DEFAULT_PARTIAL_LIMIT);
  lua_pop(L, 1);
  return limit < INT32_MAX ? (uint32_t)limit : INT32_MAX;
}

static int underlying(lua_State *L) {
  Context *ctx = binding_context();
  const Model *model = model_check(L, 1);
  Model **revealed = object_new(L, &MODEL);
  CALL(underlying_mdp(model, revealed, ctx));
  object_weigh(L, model_bytes(*revealed));
  return 1;
}

/* (pomdp) -> by number of the observation, a state that shows its actions. Fails if such states differ. */
static int typical_states(lua_State *L) {
  Context *ctx = binding_context();
  const Model *model = model_check(L, 1);
  Work *work = object_scratch(L, &SCRATCH_WORK);
  CALL(observation_representatives(model, &work->typical, ctx));
  lua_newtable(L);
  for (uint32_t seen = ABSENT_ID + 1; seen < interner_count(&model->observations); seen++)
    list_append_integer(L, work->typical[seen] + 1);
  return 1;
}

/* (automaton, word, options) -> the shares by state, what they lack of 1 */
static int read_word(lua_State *L) {
  Context *ctx = binding_context();
  const Model *model = model_check(L, 1);
  Work *work = object_scratch(L, &SCRATCH_WORK);
  word_check(L, 2, &work->word);
  CALL(fractions_init(&work->missing, 1, ctx));
  WordMode mode = options_read(L, 3, ctx).exact ? WORD_EXACT
                  : flag_field(L, 3, "support") ? WORD_SUPPORT
                                                : WORD_ROUNDED;
  CALL(word_distribution(model, &work->word, mode, &work->shares, work->missing.items[0], ctx));
  lua_newtable(L);
  for (uint32_t state = 0; state < model_size(model); state++) {
    if (mpq_sgn(work->shares.items[state]) == 0) continue;
    fraction_push(L, work->shares.items[state]);
    lua_rawseti(L, -2, state + 1);
  }
  fraction_push(L, work->missing.items[0]);
  return 2;
}

/* (automaton, set, a WordGoal, cut-point, options) -> the outcome */
static int search_word(lua_State *L) {
  static const char *const goals[] = {"best", ">=", ">", "=", NULL};
  Context *ctx = binding_context();
  WordSearch *search = &((Work *)object_scratch(L, &SCRATCH_WORK))->search;
  *search =
      (WordSearch){model_check(L, 1), object_check(L, 2, &STATE_SET), (WordGoal)luaL_checkoption(L, 3, NULL, goals),
                   object_check(L, 4, &RATIONAL), .limit = limit_field(L, 5)};
  lua_getfield(L, 5, "length");
  search->length = (uint64_t)luaL_optinteger(L, -1, -1);
  options_read(L, 5, ctx);
  CALL(word_search_run(search, ctx));
  lua_newtable(L);
  set_flag(L, "is_found", search->is_found);
  set_flag(L, "is_exhausted", search->is_exhausted);
  set_integer(L, "searched", search->searched);
  set_number(L, "upper_bound", search->upper_bound);
  set_word(L, "word", &search->word);
  return 1;
}

/* (automaton, automaton, options) -> { word } if they differ */
static int tell_apart(lua_State *L) {
  Context *ctx = binding_context();
  const Model *const automata[] = {model_check(L, 1), model_check(L, 2)};
  const Bitset *const accepting[] = {model_find_label(automata[0], "accepting"),
                                     model_find_label(automata[1], "accepting")};
  luaL_argcheck(L, accepting[0] && accepting[1], 1, "automata");
  Work *work = object_scratch(L, &SCRATCH_WORK);
  bool differ;
  options_read(L, 3, ctx);
  CALL(automata_differ(automata, accepting, &differ, &work->word, ctx));
  lua_newtable(L);
  set_word(L, "word", &work->word);
  return differ;
}

static void set_members(lua_State *L, const Supports *supports, uint32_t support, Indices *members, Context *ctx) {
  CALL(supports_members(supports, support, members, ctx));
  lua_createtable(L, (int)members->count, 0);
  for (size_t i = 0; i < members->count; i++) list_append_integer(L, members->items[i] + 1);
  lua_setfield(L, -2, "states");
}

/* A list of { states, action, is_sharp }. */
static void push_support_moves(lua_State *L, const Supports *supports, const SupportMoves *moves, Indices *members,
                               Context *ctx) {
  lua_createtable(L, (int)moves->count, 0);
  for (size_t i = 0; i < moves->count; i++) {
    lua_newtable(L);
    set_members(L, supports, moves->items[i].support, members, ctx);
    set_integer(L, "action", moves->items[i].action + 1);
    set_flag(L, "is_sharp", moves->items[i].is_sharp);
    lua_rawseti(L, -2, (lua_Integer)i + 1);
  }
}

/* From (model, goal or nil, options). */
static Work *start_knowledge(lua_State *L, Context *ctx) {
  const Model *model = model_check(L, 1);
  const Bitset *goal = set_optional(L, 2, model);
  Work *work = object_scratch(L, &SCRATCH_WORK);
  options_read(L, 3, ctx);
  if (goal) CALL(bitset_complement(&work->live, goal, ctx));
  CALL(supports_init(&work->knowledge.supports, model, goal ? &work->live : NULL, NULL, ctx));
  work->knowledge.with_subsets = flag_field(L, 3, "subsets") || flag_field(L, 3, "all");
  if (flag_field(L, 3, "all")) CALL(knowledge_add_classes(&work->knowledge, ctx));
  return work;
}

static void push_moves(lua_State *L, const KnowledgeGraph *knowledge, uint32_t support) {
  lua_newtable(L);
  EACH_MOVE (move, knowledge, support) {
    lua_newtable(L);
    EACH_OUTCOME (outcome, knowledge, move) list_append_integer(L, *outcome + 1);
    set_integer(L, "action", move->action + 1);
    set_flag(L, "is_sharp", move->is_sharp);
    list_append(L);
  }
}

/* (model, goal or nil, options) -> a list of { states, moves }, how many are initial; nothing if there are too many */
static int knowledge_graph(lua_State *L) {
  Context *ctx = binding_context();
  Work *work = start_knowledge(L, ctx);
  const KnowledgeGraph *knowledge = &work->knowledge;
  CALL(knowledge_explore(&work->knowledge, limit_field(L, 3), ctx));
  if (!knowledge_is_complete(knowledge)) return 0;
  lua_newtable(L);
  for (uint32_t support = 0; support < knowledge_expanded(knowledge); support++) {
    lua_newtable(L);
    set_members(L, &knowledge->supports, support, &work->members, ctx);
    push_moves(L, knowledge, support);
    lua_setfield(L, -2, "moves");
    lua_rawseti(L, -2, support + 1);
  }
  lua_pushinteger(L, (lua_Integer)knowledge->start.outcomes.count);
  return 2;
}

/* (model, goal or nil, options) -> the moves along a cycle, if any; nothing if there are too many supports */
static int sharp_cycle(lua_State *L) {
  Context *ctx = binding_context();
  Work *work = start_knowledge(L, ctx);
  CALL(knowledge_find_cycle(&work->knowledge, limit_field(L, 3), &work->cycle, &work->members, ctx));
  if (!work->cycle.count && !knowledge_is_complete(&work->knowledge)) return 0;
  push_support_moves(L, &work->knowledge.supports, &work->cycle, &work->members, ctx);
  return 1;
}

static void set_element_word(lua_State *L, const char *field, Work *work, uint32_t element, Context *ctx) {
  work->word.count = 0;
  if (element == NONE) return;
  CALL(monoid_word(&work->monoid, element, &work->word, ctx));
  set_word(L, field, &work->word);
}

/* (automaton, whether to look for a leak, options) -> { is_complete, leak, from, to }, or a list of { word, matrix } */
static int markov_monoid(lua_State *L) {
  Context *ctx = binding_context();
  const Model *model = model_check(L, 1);
  Work *work = object_scratch(L, &SCRATCH_WORK);
  Monoid *monoid = &work->monoid;
  monoid->is_extended = monoid->stops_at_leak = lua_toboolean(L, 2);
  options_read(L, 3, ctx);
  CALL(relations_init(&monoid->relations, model, model_find_label(model, "accepting"), NULL, false, ctx));
  CALL(monoid_build(monoid, limit_field(L, 3), ctx));
  lua_newtable(L);
  set_flag(L, "is_complete", monoid->is_complete);
  set_element_word(L, "leak", work, monoid->leak, ctx);
  set_integer(L, "from", monoid->leak_ends[0] + 1);
  set_integer(L, "to", monoid->leak_ends[1] + 1);
  if (monoid->witness != NONE) set_integer(L, "witness", monoid->witness + 1);
  for (uint32_t element = 0; monoid->is_complete && !monoid->is_extended && element < monoid->derivations.count;
       element++) {
    Key matrix = interner_key(&monoid->elements, element);
    lua_newtable(L);
    set_element_word(L, "word", work, element, ctx);
    lua_pushlstring(L, matrix.bytes, matrix.length);
    lua_setfield(L, -2, "matrix");
    lua_rawseti(L, -2, element + 1);
  }
  return 1;
}

static void set_bounds(lua_State *L, const char *field, const Result *result) {
  int table = lua_gettop(L);
  lua_newtable(L);
  set_number(L, "lower", result->values.bounds[0].lower);
  set_number(L, "upper", result->values.bounds[0].upper);
  lua_setfield(L, table, field);
}

/* (model, goal, options) -> the answer's handle, its facts */
static int decide_value_one(lua_State *L) {
  static const char *const procedures[] = {"auto", "supports", "monoid", NULL};
  static const char *const arguments[] = {
      "sharp path",    "limit word", "almost sure", "knowledge game", "frequencies", "observed model",
      "sharp-acyclic", "preimages",  "leaktight",   "upper bound",    NULL};
  Context *ctx = binding_context();
  Model *model = model_check(L, 1);
  lua_getfield(L, 3, "procedure");
  Procedures chosen = (Procedures)luaL_checkoption(L, -1, "auto", procedures);
  Work *work = object_scratch(L, &SCRATCH_WORK);
  ValueOneResult *answer = object_new(L, &VALUE_ONE_RESULT);
  answer->model = model_retain(model);
  CALL(bitset_copy(&answer->goal, object_check(L, 2, &STATE_SET), ctx));
  options_read(L, 3, ctx);
  CALL(value_one(answer, chosen, limit_field(L, 3), ctx));
  ctx = binding_context();
  object_weigh(L, answer->family.bytes.count + answer->supports.table.bytes.count + (answer->bounds ? 1 << 22 : 0));
  lua_newtable(L);
  set_text(L, "argument", arguments[answer->argument]);
  set_text(L, "steps", answer->steps.items);
  set_text(L, "obstacles", answer->obstacles.items);
  set_flag(L, "is_one", value_is_one(answer));
  if (answer->bounds) set_bounds(L, "bounds", answer->bounds);
  if (answer->argument <= BY_LIMIT_WORD) set_word(L, "word", &answer->word);
  if (answer->argument != BY_ALMOST_SURE && answer->argument != BY_KNOWLEDGE_GAME) return 2;
  push_support_moves(L, &answer->supports, &answer->moves, &work->members, ctx);
  lua_setfield(L, -2, "tactics");
  return 2;
}

static int value_one_verify(lua_State *L) {
  Context *ctx = binding_context();
  return verification_push(L, verify_value_one(object_check(L, 1, &VALUE_ONE_RESULT), ctx), ctx);
}

/* (answer with moves, epsilon, options, the model that it is about or unfolds, the goal there) -> the result that has
 * the controller, the result on its chain */
static int value_one_witness(lua_State *L) {
  Context *ctx = binding_context();
  ValueOneResult *answer = object_check(L, 1, &VALUE_ONE_RESULT);
  double epsilon = luaL_checknumber(L, 2);
  options_read(L, 3, ctx);
  Result **result = object_new(L, &RESULT), **chain = object_new(L, &RESULT);
  ValueOneResult asked = {model_check(L, 4), *(Bitset *)object_check(L, 5, &STATE_SET)};
  CALL(value_one_pose_reachability(&asked, result, ctx));
  CALL(support_strategy_witness(&answer->supports, &answer->moves, epsilon, *result, ctx));
  *chain = result_retain((*result)->witness.played);
  object_weigh(L, result_bytes(*chain));
  return 2;
}

const luaL_Reg PARTIAL_FUNCTIONS[] = {{"underlying", underlying},
                                      {"typical_states", typical_states},
                                      {"read_word", read_word},
                                      {"search_word", search_word},
                                      {"tell_apart", tell_apart},
                                      {"knowledge_graph", knowledge_graph},
                                      {"sharp_cycle", sharp_cycle},
                                      {"markov_monoid", markov_monoid},
                                      {"value_one", decide_value_one},
                                      {"value_one_verify", value_one_verify},
                                      {"value_one_witness", value_one_witness},
                                      {NULL, NULL}};
