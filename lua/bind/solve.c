/* Fills in a Query from the arguments of a solve_ function, which stdlib/ has checked, and solves it. The query points
 * into Lua values, which therefore stay on the stack until it is solved. */
#include "bind/solve.h"
#include "result/average_formula.h"
#include "solve/dispatch.h"

enum { ARGUMENT_MODEL = 1, ARGUMENT_QUERY };

Objective objective_check(lua_State *L, int index) {
  Objective objective = objective_named(luaL_checkstring(L, index));
  luaL_argcheck(L, objective != OBJECTIVE_COUNT, index, "an objective");
  return objective;
}

Query query_read(lua_State *L, int table, Model *model) {
  lua_getfield(L, table, "objective");
  Query query = query_of(model, objective_check(L, -1), flag_field(L, table, "maximise"));
  if (lua_getfield(L, table, "horizon") != LUA_TNIL) query.horizon = (uint64_t)luaL_checkinteger(L, -1);
  lua_pop(L, 2);
  return query;
}

AleaStatus query_push_result(lua_State *L, const Query *query, const SolveOptions *options, Context *ctx) {
  Result **result = object_new(L, &RESULT);
  AleaStatus status = query_solve(query, options, result, ctx);
  if (status == ALEA_OK) object_weigh(L, result_bytes(*result));
  return *result ? result_conclude(*result, status, ctx) : status;
}

/* The value on top of the stack stays there, so that it outlives the query. */
static QueryReward reward_on_top(lua_State *L, const Model *model) {
  QueryReward reward;
  reward_optional(L, lua_gettop(L), model, &reward.reward, &reward.numbers);
  return reward;
}

static QueryReward reward_field(lua_State *L, const char *field, const Model *model) {
  lua_getfield(L, ARGUMENT_QUERY, field);
  return reward_on_top(L, model);
}

static mpq_srcptr fraction_field(lua_State *L, const char *field) {
  return lua_getfield(L, ARGUMENT_QUERY, field) == LUA_TNIL ? NULL : object_check(L, -1, &RATIONAL);
}

static size_t list_field(lua_State *L, const char *field) {
  lua_getfield(L, ARGUMENT_QUERY, field);
  return lua_rawlen(L, -1);
}

static void formula_free(Averages **formula) {
  averages_free(*formula);
}

DEFINE_CLASS(SCRATCH_FORMULA, "alea.average_formula", Averages *, formula_free);

static void read_clauses(lua_State *L, Averages *averages, Context *ctx) {
  averages->conditions.count = list_field(L, "conditions");
  averages->conditions.items = binding_allocate(L, averages->conditions.count, sizeof(AverageCondition), 0);
  for (size_t i = 0; i < averages->conditions.count; i++, lua_pop(L, 3)) {
    AverageCondition *condition = &averages->conditions.items[i];
    lua_rawgeti(L, -1, (lua_Integer)i + 1);
    *condition = (AverageCondition){0,
                                    0,
                                    flag_field(L, -1, "is_negated"),
                                    flag_field(L, -1, "is_strict"),
                                    flag_field(L, -1, "is_limsup"),
                                    (ParityCondition)integer_field(L, -1, "parity")};
    lua_getfield(L, -1, "reward");
    condition->reward = (uint32_t)lua_tointeger(L, -1) - 1;
    lua_getfield(L, -2, "threshold");
    luaL_argcheck(L, number_read(L, -1, &averages->numbers, &condition->threshold), ARGUMENT_QUERY, "a threshold");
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

static Averages **read_average_formula(lua_State *L, Model *model, Context *ctx) {
  Averages **formula = object_new(L, &SCRATCH_FORMULA);
  *formula = binding_allocate(L, 1, sizeof(Averages), 0);
  CALL(numbers_init(&(*formula)->numbers, ctx));
  for (size_t i = 0, count = list_field(L, "rewards"); i < count; i++, lua_pop(L, 1)) {
    lua_rawgeti(L, -1, (lua_Integer)i + 1);
    QueryReward reward = reward_on_top(L, model);
    CALL(averages_add_reward(*formula, model, reward.reward, reward.numbers, ctx));
  }
  read_clauses(L, *formula, ctx);
  return formula;
}

/* (model, query and options) -> result */
static int solve_query(lua_State *L) {
  Context *ctx = binding_context();
  Model *model = model_check(L, ARGUMENT_MODEL);
  Query query = query_read(L, ARGUMENT_QUERY, model);
  query.set = set_field(L, ARGUMENT_QUERY, "set", model);
  query.avoid = set_field(L, ARGUMENT_QUERY, "avoid", model);
  query.reward = reward_field(L, "reward", model);
  query.terminal = reward_field(L, "terminal", model);
  query.discount = fraction_field(L, "discount");
  query.threshold = fraction_field(L, "threshold");
  if (query.objective == OBJECTIVE_AVERAGE_FORMULA) query.formula = read_average_formula(L, model, ctx);
  SolveOptions options = options_read(L, ARGUMENT_QUERY, ctx);
  options.pure = flag_field(L, ARGUMENT_QUERY, "pure");
  options.belief_limit = limit_field(L, ARGUMENT_QUERY);
  options.rounds = (uint32_t)fmin(number_field(L, ARGUMENT_QUERY, "rounds"), NONE);
  CALL(query_push_result(L, &query, &options, ctx));
  return 1;
}

/* (objective) -> whether it is a probability, and the names of the kinds of model on which it can be solved */
static int objective_facts(lua_State *L) {
  Objective objective = objective_check(L, 1);
  lua_newtable(L);
  set_flag(L, "is_probability", OBJECTIVES[objective].is_probability);
  lua_newtable(L);
  for (ModelKind kind = 0; kind < MODEL_KIND_COUNT; kind++) {
    if (!solver_exists(objective, kind)) continue;
    lua_pushstring(L, MODEL_KINDS[kind].name);
    lua_rawseti(L, -2, (lua_Integer)lua_rawlen(L, -2) + 1);
  }
  lua_setfield(L, -2, "kinds");
  return 1;
}

const luaL_Reg SOLVE_FUNCTIONS[] = {{"solve", solve_query}, {"objective_facts", objective_facts}, {NULL, NULL}};
