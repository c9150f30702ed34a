/* Posing questions, and reading results. */
#include "solve/solve.h"
#include "binding.h"
#include "solve/bellman_program.h"
#include "solve/multiobjective/average_formula.h"
#include "solve/partial/pomdp.h"
#include "verify/verify.h"

DEFINE_CLASS(RESULT, "alea.result", Result *, result_release);

typedef enum {
  ASK_REACH,
  ASK_SAFETY,
  ASK_BUCHI,
  ASK_PERSISTENCE,
  ASK_PARITY,
  ASK_SSP,
  ASK_TOTAL,
  ASK_DISCOUNTED,
  ASK_AVERAGE
} Asked;

static const char *const OBJECTIVES[] = {"reach", "safety", "buchi",      "persistence", "parity",
                                         "ssp",   "total",  "discounted", "average",     NULL};

static const Objective ENDLESS_RUNS[] = {OBJECTIVE_REACH,       OBJECTIVE_SAFETY,     OBJECTIVE_BUCHI,
                                         OBJECTIVE_PERSISTENCE, OBJECTIVE_PARITY,     OBJECTIVE_SHORTEST_PATH,
                                         OBJECTIVE_TOTAL,       OBJECTIVE_DISCOUNTED, OBJECTIVE_MEAN_PAYOFF};

enum { ARGUMENT_MODEL = 1, ARGUMENT_OBJECTIVE, ARGUMENT_QUESTION };

static void pose_sets(lua_State *L, Asked objective, Question *question) {
  Context *ctx = binding_context();
  const Bitset *set = set_field(L, ARGUMENT_QUESTION, "set", question->model);
  const Bitset *avoid = set_field(L, ARGUMENT_QUESTION, "avoid", question->model);
  if (!set) return;
  if (objective == ASK_BUCHI || objective == ASK_PERSISTENCE) {
    CALL(bitset_copy(&question->recurring, set, ctx));
    return;
  }
  question_stop_in(question, set);
  if (avoid) question_stop_in(question, avoid);
  if (objective == ASK_SAFETY) bitset_invert(&question->stop);
  if (objective != ASK_SSP) CALL(question_pay_in(question, set, ctx));
}

static void pose_rewards(lua_State *L, Question *question) {
  Context *ctx = binding_context();
  const Reward *reward;
  const Numbers *numbers;
  lua_getfield(L, ARGUMENT_QUESTION, "reward");
  reward_optional(L, lua_gettop(L), question->model, &reward, &numbers);
  CALL(question_set_reward(question, reward, numbers, ctx));
  lua_getfield(L, ARGUMENT_QUESTION, "terminal");
  reward_optional(L, lua_gettop(L), question->model, &reward, &numbers);
  if (reward) CALL(question_set_terminal(question, reward, numbers, ctx));
  if (lua_getfield(L, ARGUMENT_QUESTION, "discount") != LUA_TNIL)
    luaL_argcheck(L, number_read(L, -1, &question->amounts, &question->discount), ARGUMENT_QUESTION, "a discount");
}

/* (model, objective, question and options) -> result */
static int solve_question(lua_State *L) {
  Context *ctx = binding_context();
  Model *model = model_check(L, ARGUMENT_MODEL);
  Asked objective = (Asked)luaL_checkoption(L, ARGUMENT_OBJECTIVE, NULL, OBJECTIVES);
  bool maximise = flag_field(L, ARGUMENT_QUESTION, "maximise");
  Result **result = object_new(L, &RESULT);
  int result_index = lua_gettop(L);
  CALL(result_new(model, ENDLESS_RUNS[objective], maximise, result, ctx));
  Question *question = &(*result)->question;
  pose_sets(L, objective, question);
  if (objective >= ASK_SSP) pose_rewards(L, question);
  if (objective == ASK_PARITY && lua_getfield(L, ARGUMENT_QUESTION, "threshold") != LUA_TNIL) {
    uint32_t threshold = NUMBER_ZERO;
    luaL_argcheck(L, number_read(L, -1, &question->amounts, &threshold), ARGUMENT_QUESTION, "a threshold");
    pose_rewards(L, question);
    CALL(question_demand_average(question, threshold, ctx));
  }
  if (lua_getfield(L, ARGUMENT_QUESTION, "horizon") != LUA_TNIL) question->horizon = (uint64_t)luaL_checkinteger(L, -1);
  object_weigh(L, result_bytes(*result));
  SolveOptions options = options_read(L, ARGUMENT_QUESTION, ctx);
  options.pure = flag_field(L, ARGUMENT_QUESTION, "pure");
  PomdpOptions hidden = {options, limit_field(L, ARGUMENT_QUESTION), DEFAULT_POMDP_ROUNDS};
  CALL(model->kind == MODEL_POMDP ? solve_pomdp(*result, &hidden, ctx)
                                  : result_conclude(*result, solve(*result, &options, ctx), ctx));
  lua_settop(L, result_index);
  return 1;
}

static size_t list_field(lua_State *L, const char *field) {
  lua_getfield(L, 2, field);
  return lua_rawlen(L, -1);
}

/* The rewards pass through the result's question, and leave it without any. */
static void read_averaged_rewards(lua_State *L, Question *question, Averages *averages, Context *ctx) {
  size_t count = list_field(L, "rewards");
  averages->rewards.items = binding_allocate(L, count, sizeof(uint32_t *), 0);
  for (averages->rewards.count = 0; averages->rewards.count < count; lua_pop(L, 1)) {
    const Reward *reward;
    const Numbers *numbers;
    lua_rawgeti(L, -1, (lua_Integer)averages->rewards.count + 1);
    reward_optional(L, lua_gettop(L), question->model, &reward, &numbers);
    CALL(question_set_reward(question, reward, numbers, ctx));
    SWAP(averages->rewards.items[averages->rewards.count], question->reward);
    averages->rewards.count++;
  }
  SWAP(averages->numbers, question->amounts);
  CALL(numbers_init(&question->amounts, ctx));
}

static void read_average_formula(lua_State *L, Averages *averages, Context *ctx) {
  averages->conditions.count = list_field(L, "conditions");
  averages->conditions.items = binding_allocate(L, averages->conditions.count, sizeof(AverageCondition), 0);
  for (size_t i = 0; i < averages->conditions.count; i++, lua_pop(L, 3)) {
    AverageCondition *condition = &averages->conditions.items[i];
    lua_rawgeti(L, -1, (lua_Integer)i + 1);
    *condition = (AverageCondition){0,
                                    0,
                                    flag_field(L, -1, "is_negated"),
                                    flag_field(L, -1, "is_strict"),
                                    flag_field(L, -1, "at_times"),
                                    (ParityDemand)integer_field(L, -1, "parity")};
    lua_getfield(L, -1, "reward");
    condition->reward = (uint32_t)lua_tointeger(L, -1) - 1;
    lua_getfield(L, -2, "threshold");
    luaL_argcheck(L, number_read(L, -1, &averages->numbers, &condition->threshold), 2, "a threshold");
  }
  for (size_t i = 0, count = list_field(L, "clauses"); i < count; i++, lua_pop(L, 2)) {
    lua_rawgeti(L, -1, (lua_Integer)i + 1);
    size_t size = lua_rawlen(L, -1);
    uint32_t *members = lua_newuserdatauv(L, (size + 1) * sizeof *members, 0);
    for (size_t j = 0; j < size; j++, lua_pop(L, 1)) {
      lua_rawgeti(L, -2, (lua_Integer)j + 1);
      members[j] = (uint32_t)lua_tointeger(L, -1) - 1;
    }
    CALL(partition_append(&averages->clauses, members, size, ctx));
  }
}

/* (model, { rewards, conditions, clauses } and options) -> result */
static int solve_averages(lua_State *L) {
  Context *ctx = binding_context();
  Model *model = model_check(L, 1);
  bool maximise = flag_field(L, 2, "maximise");
  Result **result = object_new(L, &RESULT);
  int result_index = lua_gettop(L);
  CALL(result_new(model, OBJECTIVE_REACH, maximise, result, ctx));
  Averages *averages = (*result)->averages = binding_allocate(L, 1, sizeof(Averages), 0);
  read_averaged_rewards(L, &(*result)->question, averages, ctx);
  read_average_formula(L, averages, ctx);
  object_weigh(L, 8 * result_bytes(*result));
  SolveOptions options = options_read(L, 2, ctx);
  CALL(result_conclude(*result, solve_average_formula(*result, &options, ctx), ctx));
  lua_settop(L, result_index);
  return 1;
}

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
  if (state == NONE || result->relaxation)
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
  Objective objective = question->objective;
  lua_newtable(L);
  set_flag(L, "maximise", question->maximise);
  set_flag(L, "is_reduced", result->reduced != NULL);
  set_flag(L, "is_plain", result_is_plain(result) && !question->delay);
  set_flag(L, "is_fair", result->omega && result->omega->fair.words);
  set_flag(L, "is_sum", question->reward && objective != OBJECTIVE_MEAN_PAYOFF);
  set_flag(L, "is_limit_of_horizons",
           objective == OBJECTIVE_REACH || objective == OBJECTIVE_SAFETY || objective == OBJECTIVE_TOTAL);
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
  lua_pushstring(L, !is_lost ? "target" : question->objective == OBJECTIVE_SAFETY ? "outside" : "avoided");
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
  if (result->omega) set_integer(L, "product_states", model_size(result->omega->product.model));
  set_integer(L, "unknowns", result->stats.unknowns);
  set_integer(L, "components", result->stats.components);
  set_integer(L, "largest_component", result->stats.largest_component);
  set_integer(L, "sweeps", result->stats.sweeps);
  set_integer(L, "policies", result->stats.policies);
  set_integer(L, "pivots", result->stats.pivots);
  if (result->stats.classes) set_integer(L, "classes", result->stats.classes);
  if (result->stats.responses) set_integer(L, "responses", result->stats.responses);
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

/* (result, strategy, counter or nil) -> true, or false and the reason */
static int result_verify(lua_State *L) {
  Context *ctx = binding_context();
  const Result *result = result_check(L);
  if (result->reduced) return verification_push(L, verify(result, NULL, ctx), ctx);
  const Strategy *strategy = *(Strategy **)object_check(L, 2, &STRATEGY);
  if (!result->counter) return verification_push(L, verify(result, strategy, ctx), ctx);
  return verification_push(L, verify_game(result, strategy, *(Strategy **)object_check(L, 3, &STRATEGY), ctx), ctx);
}

const luaL_Reg SOLVE_FUNCTIONS[] = {{"solve", solve_question},
                                    {"solve_averages", solve_averages},
                                    {"result_value", result_value},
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
