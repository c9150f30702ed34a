/* Lets Lua read the values, strategies and statistics of a result, and verify it. A refutation is returned as false and
 * a reason; any other failure is raised. */
#include "binding.h"
#include "solve/bellman_program.h"
#include "solve/partial/point_based.h"
#include "solve/solve.h"
#include "verify/verify.h"

DEFINE_CLASS(RESULT, "alea.result", Result *, result_release);

static Result *result_check(lua_State *L) {
  return *(Result **)object_check(L, 1, &RESULT);
}

/* (result, state or nil, exact) -> { value, lower, upper, exact } */
static int result_value(lua_State *L) {
  const Result *result = result_check(L);
  const Model *model = result->question.model;
  uint32_t state = lua_isnoneornil(L, 2) ? NONE : state_check(L, 2, model);
  bool exact = lua_toboolean(L, 3);
  Quantity *quantity = quantity_scratch(L);
  if (state == NONE || result->witness.kind == WITNESS_BELIEFS)
    result_at_start(result, quantity);
  else
    values_get(&result->values, state, quantity);
  quantity_push(L, quantity, exact);
  return 1;
}

/* (result, of the opponent) -> strategy, or nothing */
static int result_strategy(lua_State *L) {
  Strategy *strategy = lua_toboolean(L, 2) ? result_check(L)->counter : result_check(L)->strategy;
  if (!strategy) return 0;
  Strategy **object = object_new(L, &STRATEGY);
  *object = strategy_retain(strategy);
  return 1;
}

/* (result) -> what its question is like */
static int result_facts(lua_State *L) {
  const Result *result = result_check(L);
  const Question *question = &result->question;
  lua_newtable(L);
  set_flag(L, "maximise", question->maximise);
  set_flag(L, "is_reduced", result->witness.kind == WITNESS_MEMORY_PRODUCT);
  set_flag(L, "is_plain", result_is_plain(result) && !question->delay);
  set_flag(L, "is_fair", result_omega(result) && result->witness.omega->fair.words);
  set_flag(L, "is_sum", question->reward && question_traits(question)->adds_rewards);
  set_flag(L, "is_cost", question_traits(question)->must_stop);
  set_flag(L, "is_limit_of_horizons", question_traits(question)->is_limit_of_horizons);
  if (result->witness.kind == WITNESS_BELIEFS && result->values.count) {
    Interval bounds = result->values.bounds[0];
    set_flag(L, "has_gap", bounds.upper - bounds.lower > pomdp_tolerance(question, bounds, 1e-5));
  }
  if (question->discount != NUMBER_ONE)
    set_number(L, "discount", rational_nearest(numbers_exact(&question->amounts, question->discount)));
  if (question->horizon != UNBOUNDED) set_integer(L, "horizon", question->horizon);
  return 1;
}

/* (result, state) -> why a run ends there: "target", "avoided" or "outside"; or nothing */
static int result_ending(lua_State *L) {
  const Question *question = &result_check(L)->question;
  uint32_t state = state_check(L, 2, question->model);
  if (!bitset_has(&question->stop, state)) return 0;
  bool is_lost = question_is_probability(question) && amount_at(question->payoff, state) == NUMBER_ZERO;
  lua_pushstring(L, !is_lost ? "target" : question_traits(question)->set_role == SET_SAFE ? "outside" : "avoided");
  return 1;
}

/* (result, state, choice) -> the reward of that step */
static int result_reward(lua_State *L) {
  const Question *question = &result_check(L)->question;
  uint32_t choice = choice_check(L, 3, question->model, state_check(L, 2, question->model));
  lua_pushnumber(L, rational_nearest(numbers_exact(&question->amounts, amount_at(question->reward, choice))));
  return 1;
}

/* (result, horizon, options) -> the result of the same question with that horizon */
static int result_within(lua_State *L) {
  Context *ctx = binding_context();
  const Question *question = &result_check(L)->question;
  uint64_t horizon = (uint64_t)luaL_checkinteger(L, 2);
  Result **result = object_new(L, &RESULT);
  CALL(result_new(question->model, question->objective, question->maximise, result, ctx));
  CALL(question_copy(&(*result)->question, question, ctx));
  (*result)->question.horizon = horizon;
  object_weigh(L, result_bytes(*result));
  SolveOptions options = options_read(L, 3, ctx);
  CALL(solve(*result, &options, ctx));
  return 1;
}

/* (result, path) */
static int result_save_lp(lua_State *L) {
  Context *ctx = binding_context();
  CALL(bellman_program_write(result_check(L), luaL_checkstring(L, 2), ctx));
  return 0;
}

static int result_proper(lua_State *L) {
  Context *ctx = binding_context();
  const Bitset *proper = &result_check(L)->proper;
  if (proper->words) CALL(bitset_copy(object_new(L, &STATE_SET), proper, ctx));
  return proper->words != NULL;
}

static int result_stats(lua_State *L) {
  const Result *result = result_check(L);
  lua_newtable(L);
  set_integer(L, "states", model_size(result->question.model));
  if (result_omega(result)) set_integer(L, "product_states", model_size(result->witness.omega->product.model));
  set_integer(L, "unknowns", result->stats.unknowns);
  set_integer(L, "components", result->stats.components);
  set_integer(L, "largest_component", result->stats.largest_component);
  set_integer(L, "sweeps", result->stats.sweeps);
  set_integer(L, "policies", result->stats.policies);
  set_integer(L, "pivots", result->stats.pivots);
  if (result->stats.rounds || result->witness.kind == WITNESS_BELIEFS) set_integer(L, "rounds", result->stats.rounds);
  if (result->stats.cycles) set_integer(L, "cycles", result->stats.cycles);
  if (result->stats.classes) set_integer(L, "classes", result->stats.classes);
  if (result->stats.responses || question_is_game(&result->question))
    set_integer(L, "responses", result->stats.responses);
  set_number(L, "seconds", result->stats.seconds);
  return 1;
}

static int result_steps(lua_State *L) {
  const Text *steps = &result_check(L)->steps;
  lua_pushlstring(L, steps->count ? steps->items : "", steps->count);
  return 1;
}

int verification_push(lua_State *L, AleaStatus status, const Context *ctx) {
  if (status != ALEA_REFUTED) CALL(status);
  lua_pushboolean(L, status == ALEA_OK);
  if (status == ALEA_OK) return 1;
  lua_pushstring(L, ctx->message);
  return 2;
}

/* (result, the same on an unrolled model, of the opponent, from every state) -> true, nil if that is open, or false and
 * the reason */
static int result_verify_replay(lua_State *L) {
  Context *ctx = binding_context();
  const Result *replayed = *(Result **)object_check(L, 2, &RESULT);
  bool is_decided = true;
  AleaStatus status =
      verify_replay(result_check(L), replayed, (Replay){lua_toboolean(L, 3), lua_toboolean(L, 4)}, &is_decided, ctx);
  return status == ALEA_OK && !is_decided ? 0 : verification_push(L, status, ctx);
}

static const Strategy *strategy_optional(lua_State *L, int index) {
  return lua_isnoneornil(L, index) ? NULL : *(Strategy **)object_check(L, index, &STRATEGY);
}

/* (result, strategy, counter or nil) -> true, or false and the reason */
static int result_verify(lua_State *L) {
  Context *ctx = binding_context();
  const Result *result = result_check(L);
  return verification_push(L, verify_against(result, strategy_optional(L, 2), strategy_optional(L, 3), ctx), ctx);
}

const luaL_Reg RESULT_FUNCTIONS[] = {{"result_value", result_value},
                                     {"result_strategy", result_strategy},
                                     {"result_facts", result_facts},
                                     {"result_ending", result_ending},
                                     {"result_reward", result_reward},
                                     {"result_within", result_within},
                                     {"result_save_lp", result_save_lp},
                                     {"result_verify_replay", result_verify_replay},
                                     {"result_proper", result_proper},
                                     {"result_stats", result_stats},
                                     {"result_steps", result_steps},
                                     {"result_verify", result_verify},
                                     {NULL, NULL}};
