/* Binds the reader of PGSolver files, and the certificates of parity games. The Lua table of a certificate uses the
 * keys of its file format. `heading` is the attractor strategy, from the states of its region to choices. `zones` lists
 * the subgames, each with `top`, `parent`, and the lists `states`, `choices` and `biases`. */
#include "binding.h"
#include "formats/pgsolver.h"
#include "verify/verify.h"

DEFINE_CLASS(SCRATCH_VERTICES, "alea.vertices", VertexGame, vertex_game_free);
DEFINE_CLASS(SCRATCH_CLAIM, "alea.claim", Question, question_free);
DEFINE_CLASS(SCRATCH_CERTIFICATE, "alea.zones", Certificate *, certificate_release);

/* (file name, text) -> game, the vertices' names by state */
static int read_pgsolver(lua_State *L) {
  Context *ctx = binding_context();
  size_t length;
  const char *file = luaL_checkstring(L, 1), *text = luaL_checklstring(L, 2, &length);
  VertexGame *game = object_scratch(L, &SCRATCH_VERTICES);
  CALL(pgsolver_read(file, text, length, game, ctx));
  Model **model = object_new(L, &MODEL);
  *model = model_retain(game->model);
  object_weigh(L, model_bytes(*model));
  lua_newtable(L);
  for (uint32_t state = 0; state < game->vertices.count; state++) {
    lua_pushstring(L, game->vertices.items[state].name);
    lua_rawseti(L, -2, state + 1);
  }
  return 2;
}

static void push_subgame(lua_State *L, const Certificate *certificate, const Rows *rows, const Subgame *subgame) {
  lua_newtable(L);
  set_integer(L, "top", subgame->top);
  if (subgame->parent != NONE) set_integer(L, "parent", subgame->parent + 1);
  for (int list = 0; list < 3; list++) lua_createtable(L, (int)(subgame->end - subgame->first), 0);
  for (uint32_t i = 0; i < subgame->end - subgame->first; i++) {
    MeanPayoffMove move = certificate->mean_payoff_moves.items[subgame->first + i];
    lua_pushinteger(L, move.state + 1);
    lua_rawseti(L, -4, i + 1);
    lua_pushinteger(L, move.choice - rows->first_choice[move.state] + 1);
    lua_rawseti(L, -3, i + 1);
    fraction_push(L, numbers_exact(&certificate->biases, move.bias));
    lua_rawseti(L, -2, i + 1);
  }
  lua_setfield(L, -4, "biases");
  lua_setfield(L, -3, "choices");
  lua_setfield(L, -2, "states");
}

/* (result) -> the certificate of its almost-sure region, whose subgames come first; or nothing */
static int result_certificate(lua_State *L) {
  const Result *result = *(Result **)object_check(L, 1, &RESULT);
  const Certificate *certificate = result_is_plain(result) ? result->witness.certificate : NULL;
  const Rows *rows = &result->question.model->rows;
  if (!certificate) return 0;
  lua_newtable(L);
  lua_newtable(L);
  EACH_MEMBER (state, &certificate->almost_sure) {
    lua_pushinteger(L, certificate->attractor[state] - rows->first_choice[state] + 1);
    lua_rawseti(L, -2, state + 1);
  }
  lua_setfield(L, -2, "heading");
  lua_newtable(L);
  for (size_t i = 0; i < certificate->subgames.count; i++) {
    const Subgame *subgame = &certificate->subgames.items[i];
    if (!bitset_has(&certificate->almost_sure, certificate->mean_payoff_moves.items[subgame->first].state)) break;
    push_subgame(L, certificate, rows, subgame);
    lua_rawseti(L, -2, (lua_Integer)i + 1);
  }
  lua_setfield(L, -2, "zones");
  return 1;
}

static void read_subgame(lua_State *L, const Model *model, Certificate *certificate, Context *ctx) {
  int subgame = lua_gettop(L);
  lua_getfield(L, subgame, "top");
  CALL(certificate_add_subgame(certificate, (uint32_t)luaL_checkinteger(L, -1), ctx));
  int states = lua_gettop(L) + 1, choices = states + 1, biases = states + 2;
  lua_getfield(L, subgame, "states");
  lua_getfield(L, subgame, "choices");
  lua_getfield(L, subgame, "biases");
  for (lua_Integer i = 1; lua_rawgeti(L, states, i) != LUA_TNIL; i++, lua_pop(L, 3)) {
    uint32_t state = state_check(L, lua_gettop(L), model);
    lua_rawgeti(L, choices, i);
    uint32_t choice = choice_check(L, lua_gettop(L), model, state);
    lua_rawgeti(L, biases, i);
    CALL(certificate_add_move(certificate, state, choice, object_check(L, -1, &RATIONAL), ctx));
  }
  lua_settop(L, subgame - 1);
}

enum { ARGUMENT_GAME = 1, ARGUMENT_CERTIFICATE, ARGUMENT_REWARD, ARGUMENT_THRESHOLD, ARGUMENT_OF_OPPONENT };

static const Question *read_question(lua_State *L, Model *model, Context *ctx) {
  const Reward *reward;
  const Numbers *numbers;
  uint32_t threshold = NUMBER_ZERO;
  Question *question = object_scratch(L, &SCRATCH_CLAIM);
  CALL(question_init(question, model, OBJECTIVE_PARITY, true, ctx));
  reward_optional(L, ARGUMENT_REWARD, model, &reward, &numbers);
  CALL(question_set_reward(question, reward, numbers, ctx));
  luaL_argcheck(L, number_read(L, ARGUMENT_THRESHOLD, &question->amounts, &threshold), ARGUMENT_THRESHOLD, "a number");
  CALL(question_require_average(question, threshold, ctx));
  return question;
}

/* (game, certificate, reward, threshold, whether Even is the opponent) -> true, or false and the reason */
static int check_certificate(lua_State *L) {
  Context *ctx = binding_context();
  Model *model = model_check(L, ARGUMENT_GAME);
  luaL_argcheck(L, model->opponent.words, ARGUMENT_GAME, "a game");
  lua_settop(L, ARGUMENT_OF_OPPONENT);
  const Question *question = read_question(L, model, ctx);
  Certificate **made = object_scratch(L, &SCRATCH_CERTIFICATE);
  CALL(certificate_new(&model->opponent, made, ctx));
  Certificate *certificate = *made;
  if (!lua_toboolean(L, ARGUMENT_OF_OPPONENT)) bitset_invert(&certificate->even);
  CALL(bitset_init(&certificate->almost_sure, model_size(model), false, ctx));
  lua_getfield(L, ARGUMENT_CERTIFICATE, "heading");
  for (uint32_t state = 0; state < model_size(model); state++, lua_pop(L, 1)) {
    bool is_member = lua_rawgeti(L, -1, state + 1) != LUA_TNIL;
    if (is_member) bitset_add(&certificate->almost_sure, state);
    certificate->attractor[state] =
        is_member ? choice_check(L, lua_gettop(L), model, state) : model->rows.first_choice[state];
  }
  lua_getfield(L, ARGUMENT_CERTIFICATE, "zones");
  for (lua_Integer i = 1; lua_rawgeti(L, -1, i) != LUA_TNIL; i++) read_subgame(L, model, certificate, ctx);
  CALL(certificate_finish(certificate, ctx));
  return verification_push(L, verify_almost_sure(question, certificate, ctx), ctx);
}

/* (strategy that follows a certificate) -> its attractor strategy by state, its subgames */
static int strategy_subgames(lua_State *L) {
  const Strategy *strategy = *(Strategy **)object_check(L, 1, &STRATEGY);
  const Certificate *certificate = strategy->certificate;
  const Rows *rows = &strategy->model->rows;
  luaL_argcheck(L, certificate, 1, "without a certificate");
  lua_newtable(L);
  for (uint32_t state = 0; state < model_size(strategy->model); state++) {
    lua_pushinteger(L, certificate->attractor[state] - rows->first_choice[state] + 1);
    lua_rawseti(L, -2, state + 1);
  }
  lua_newtable(L);
  for (size_t i = 0; i < certificate->subgames.count; i++) {
    push_subgame(L, certificate, rows, &certificate->subgames.items[i]);
    lua_rawseti(L, -2, (lua_Integer)i + 1);
  }
  return 2;
}

/* (new strategy whose choices are the attractor strategy, nested subgames) */
static int strategy_set_subgames(lua_State *L) {
  Context *ctx = binding_context();
  Strategy *strategy = *(Strategy **)object_check(L, 1, &STRATEGY);
  const Model *model = strategy->model;
  luaL_argcheck(L, strategy->others.words && model->priority, 1, "not of a game with priorities");
  CALL(certificate_new(&strategy->others, &strategy->certificate, ctx));
  bitset_invert(&strategy->certificate->even);
  for (uint32_t state = 0; state < model_size(model); state++)
    strategy->certificate->attractor[state] = strategy->choice[state];
  for (lua_Integer i = 1; lua_rawgeti(L, 2, i) != LUA_TNIL; i++) read_subgame(L, model, strategy->certificate, ctx);
  CALL(certificate_finish(strategy->certificate, ctx));
  strategy->kind = STRATEGY_CERTIFIED;
  strategy->memory = MEMORY_UNBOUNDED;
  return 0;
}

const luaL_Reg GAME_FUNCTIONS[] = {{"read_pgsolver", read_pgsolver},
                                   {"strategy_zones", strategy_subgames},
                                   {"strategy_set_zones", strategy_set_subgames},
                                   {"result_certificate", result_certificate},
                                   {"check_certificate", check_certificate},
                                   {NULL, NULL}};
