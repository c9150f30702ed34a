/* Steady-state synthesis, step by step. Measures, forms and components cross the border as numbers from 1, and an
 * enclosure as two rationals. */
#include "bind/multiobjective.h"

#include "solve/multiobjective/column_generation.h"
#include "solve/multiobjective/flow_lp.h"
#include "verify/multiobjective.h"

typedef struct {
  TimedFlows owner;
  Feasibility feasibility;
  Synthesis synthesis;
} Answer;

static void timed_flows_free(TimedFlows *timed) {
  flows_release(&timed->flows);
}

static void answer_free(Answer *answer) {
  synthesis_free(&answer->synthesis);
  feasibility_free(&answer->feasibility);
  timed_flows_free(&answer->owner);
}

DEFINE_CLASS(FLOWS, "alea.flows", TimedFlows, timed_flows_free);
DEFINE_CLASS(ANSWER, "alea.answer", Answer, answer_free);
DEFINE_CLASS(SCRATCH_QUESTION, "alea.question", Question, question_free);
DEFINE_CLASS(SCRATCH_ENCLOSURE, "alea.enclosure", Enclosure, enclosure_clear);

static Context *timed_context(const TimedFlows *timed) {
  Context *ctx = binding_context();
  ctx->timeout = timed->timeout;
  ctx->deadline = timed->deadline;
  return ctx;
}

static Flows *flows_check(lua_State *L) {
  return ((TimedFlows *)object_check(L, 1, &FLOWS))->flows;
}

static uint32_t index_check(lua_State *L, int index, size_t count) {
  lua_Integer number = luaL_checkinteger(L, index);
  if (number < 1 || (size_t)number > count) binding_fail(L, "a number is out of range");
  return (uint32_t)number - 1;
}

static int push_index(lua_State *L, uint32_t index) {
  lua_pushinteger(L, index + 1);
  return 1;
}

static void read_forms(lua_State *L, int list, const Flows *flows, Indices *forms) {
  luaL_checktype(L, list, LUA_TTABLE);
  forms->items = binding_allocate(L, lua_rawlen(L, list), sizeof(uint32_t), 0);
  for (forms->capacity = lua_rawlen(L, list); forms->count < forms->capacity; lua_pop(L, 1)) {
    lua_rawgeti(L, list, (lua_Integer)forms->count + 1);
    forms->items[forms->count++] = index_check(L, -1, flows->forms.count);
  }
}

/* (flows, reward or nil, set or nil) -> the measure of the reward, or of the time in the set */
static int flows_reward(lua_State *L) {
  Context *ctx = binding_context();
  Flows *flows = flows_check(L);
  const Reward *given;
  const Numbers *numbers;
  uint32_t reward;
  reward_optional(L, 2, flows->base, &given, &numbers);
  const Bitset *set = set_optional(L, 3, flows->base);
  Question *question = object_scratch(L, &SCRATCH_QUESTION);
  CALL(question_init(question, flows->base, OBJECTIVE_MEAN_PAYOFF, true, ctx));
  CALL(set ? question_count_steps_in(question, set, ctx) : question_set_reward(question, given, numbers, ctx));
  CALL(flows_import_reward(flows, question->reward, &question->amounts, &reward, ctx));
  return push_index(L, reward);
}

/* (flows, measure, component) -> measure */
static int flows_restrict(lua_State *L) {
  Context *ctx = binding_context();
  Flows *flows = flows_check(L);
  uint32_t reward = index_check(L, 2, flows->rewards.count);
  CALL(flows_restrict_reward(flows, reward, index_check(L, 3, flows->accepting.size), &reward, ctx));
  return push_index(L, reward);
}

/* (flows, a list of measure, weight, measure and so on, constant, is an equality) -> form, its scale */
static int flows_form(lua_State *L) {
  Context *ctx = binding_context();
  Flows *flows = flows_check(L);
  uint32_t constant = NUMBER_ZERO, form;
  luaL_checktype(L, 2, LUA_TTABLE);
  luaL_argcheck(L, number_read(L, 3, &flows->numbers, &constant), 3, "a constant");
  Relation relation = lua_toboolean(L, 4) ? RELATION_EQUAL : RELATION_AT_LEAST;
  for (lua_Integer i = 1; lua_rawgeti(L, 2, i) != LUA_TNIL; i += 2, lua_pop(L, 2)) {
    Summand summand = {index_check(L, -1, flows->rewards.count)};
    lua_rawgeti(L, 2, i + 1);
    luaL_argcheck(L, number_read(L, -1, &flows->numbers, &summand.weight), 2, "a weight");
    CALL(flows_add_summand(flows, summand, ctx));
  }
  CALL(flows_add_form(flows, constant, relation, &form, ctx));
  push_index(L, form);
  fraction_push(L, flows_number(flows, flows->forms.items[form].scale));
  return 2;
}

/* (flows, measure or nil) -> the components where it is not 0, or those that can be reached surely */
static int flows_components(lua_State *L) {
  Context *ctx = timed_context(object_check(L, 1, &FLOWS));
  const Flows *flows = flows_check(L);
  uint32_t reward = lua_isnoneornil(L, 2) ? NONE : index_check(L, 2, flows->rewards.count);
  Bitset *parts = object_new(L, &STATE_SET);
  CALL(reward == NONE ? steady_sure_components(flows, parts, ctx)
                      : bitset_init(parts, flows->accepting.size, false, ctx));
  EACH_MEMBER (choice, &flows->components.inner)
    if (reward != NONE && flows_amount(flows, reward, choice) != NUMBER_ZERO)
      bitset_add(parts, flows_part_of(flows, choice));
  return 1;
}

static int flows_stats(lua_State *L) {
  const TimedFlows *timed = object_check(L, 1, &FLOWS);
  const Flows *flows = timed->flows;
  lua_newtable(L);
  set_integer(L, "states", model_size(flows->base));
  set_integer(L, "product_states", model_size(flows->model));
  set_integer(L, "components", flows->accepting.size);
  set_integer(L, "columns", flows->columns.count);
  set_integer(L, "whole_programs", flows->flow_lps);
  set_integer(L, "sweeps", flows->stats.sweeps);
  set_integer(L, "policies", flows->stats.policies);
  set_integer(L, "pivots", flows->stats.pivots);
  set_number(L, "seconds", clock_seconds() - timed->start);
  return 1;
}

/* (flows, demands, objective or nil, options, its sign if it is the user's own) -> answer, facts */
static int flows_ask(lua_State *L) {
  const TimedFlows *timed = object_check(L, 1, &FLOWS);
  SolveOptions options = options_read(L, 4, binding_context());
  lua_Integer sign = luaL_optinteger(L, 5, 0);
  Answer *answer = object_new(L, &ANSWER);
  Feasibility *feasibility = &answer->feasibility;
  answer->owner = *timed;
  timed->flows->references++;
  read_forms(L, 2, timed->flows, &feasibility->constraints);
  feasibility->objective = lua_isnil(L, 3) ? NONE : index_check(L, 3, timed->flows->forms.count);
  Context *ctx = timed_context(timed);
  AleaStatus status = flows_decide(timed->flows, feasibility, ACCURACY_BOUNDED, &options, ctx);
  double most = feasibility_upper_bound(feasibility);
  CALL(sign ? conclude_with_bounds(sign > 0 ? (Interval){-INFINITY, most} : (Interval){-most, INFINITY}, status, ctx)
            : status);
  lua_newtable(L);
  lua_pushboolean(L, feasibility->is_feasible);
  lua_setfield(L, -2, "feasible");
  lua_pushboolean(L, feasibility->accuracy == ACCURACY_EXACT);
  lua_setfield(L, -2, "in_fractions");
  set_integer(L, "ingredients", feasibility->combination.count);
  for (int side = 0; feasibility->is_feasible && feasibility->objective != NONE && side < 2; side++) {
    const Sharp *sharp = feasibility->optimum.sharp;
    fraction_push(L, numbers_exact(&feasibility->optimum.fractions, side ? sharp->upper : sharp->lower));
    lua_setfield(L, -2, side ? "upper" : "lower");
  }
  return 2;
}

static Answer *answer_check(lua_State *L) {
  return object_check(L, 1, &ANSWER);
}

/* (answer, form) -> its enclosure under the strategy if there is one yet, and otherwise under the blend */
static int answer_average(lua_State *L) {
  Context *ctx = binding_context();
  const Answer *answer = answer_check(L);
  Flows *flows = answer->owner.flows;
  uint32_t form = index_check(L, 2, flows->forms.count);
  Enclosure *average = object_scratch(L, &SCRATCH_ENCLOSURE);
  mpq_inits(average->side[0], average->side[1], NULL);
  CALL(answer->synthesis.strategy
           ? flows_form_average(flows, answer->synthesis.flow_strategy.occupations.items, form, true, average, ctx)
           : combination_average(flows, &answer->feasibility.combination, form, average, ctx));
  fraction_push(L, average->side[0]);
  fraction_push(L, average->side[1]);
  return 2;
}

/* (answer, demands, components where all runs must fare alike, options) -> strategy; once only */
static int answer_synthesise(lua_State *L) {
  Answer *answer = answer_check(L);
  Flows *flows = answer->owner.flows;
  Synthesis *synthesis = &answer->synthesis;
  SolveOptions options = options_read(L, 4, binding_context());
  Context *ctx = timed_context(&answer->owner);
  read_forms(L, 2, flows, &synthesis->constraints);
  CALL(bitset_init(&synthesis->uniform, flows->accepting.size, false, ctx));
  for (lua_Integer i = 1; lua_geti(L, 3, i) != LUA_TNIL; i++, lua_pop(L, 1))
    bitset_add(&synthesis->uniform, index_check(L, -1, flows->accepting.size));
  lua_getfield(L, 4, "delta");
  synthesis->delta = luaL_optnumber(L, -1, 0);
  CALL(steady_synthesise(flows, &answer->feasibility, &options, synthesis, ctx));
  Strategy **strategy = object_new(L, &STRATEGY);
  *strategy = strategy_retain(synthesis->strategy);
  return 1;
}

/* (answer, strategy or nil) -> true, or false and the reason */
static int answer_verify(lua_State *L) {
  Context *ctx = binding_context();
  const Answer *answer = answer_check(L);
  const Flows *flows = answer->owner.flows;
  const Synthesis *synthesis = &answer->synthesis;
  const Strategy *strategy =
      synthesis->strategy && lua_toboolean(L, 2) ? *(Strategy **)object_check(L, 2, &STRATEGY) : NULL;
  AleaStatus status = verify_feasibility(flows, &answer->feasibility, ctx);
  if (strategy && status == ALEA_OK)
    status = verify_flow_strategy(flows, &synthesis->flow_strategy, strategy, ctx)
                 ?: verify_constraints(flows, &synthesis->flow_strategy, &synthesis->constraints, synthesis->delta,
                                       synthesis->tolerance, ctx);
  return verification_push(L, status, ctx);
}

/* (answer, names of its demands, negated, path) */
static int answer_write(lua_State *L) {
  Context *ctx = binding_context();
  const Answer *answer = answer_check(L);
  const char *path = luaL_checkstring(L, 4);
  size_t count = answer->feasibility.constraints.count;
  const char **names = lua_newuserdatauv(L, (count + 1) * sizeof *names, 0);
  for (size_t i = 0; i < count; i++, lua_pop(L, 1)) {
    luaL_argcheck(L, lua_geti(L, 2, (lua_Integer)i + 1) == LUA_TSTRING, 2, "names");
    names[i] = lua_tostring(L, -1);
  }
  CALL(flow_lp_write(answer->owner.flows, &answer->feasibility, names, lua_toboolean(L, 3), path, ctx));
  return 0;
}

/* (lower, upper, exact) -> { value, lower, upper, exact } */
static int quantity_between(lua_State *L) {
  mpq_srcptr lower = object_check(L, 1, &RATIONAL), upper = object_check(L, 2, &RATIONAL);
  bool exact = lua_toboolean(L, 3);
  Quantity *quantity = quantity_scratch(L);
  quantity->bounds = (Interval){rational_bounds(lower).lower, rational_bounds(upper).upper};
  if (mpq_equal(lower, upper)) quantity_set_exact(quantity, lower);
  quantity_push(L, quantity, exact);
  return 1;
}

/* (finite double) -> its own value as a rational, rather than what was most likely typed for it */
static int exact_double(lua_State *L) {
  double x = luaL_checknumber(L, 1);
  luaL_argcheck(L, isfinite(x), 1, "finite");
  fraction_push(L, quantity_scratch(L)->exact);
  mpq_set_d(lua_touserdata(L, -1), x);
  return 1;
}

const luaL_Reg STEADY_FUNCTIONS[] = {{"exact_double", exact_double},
                                     {"flows_reward", flows_reward},
                                     {"flows_restrict", flows_restrict},
                                     {"flows_form", flows_form},
                                     {"flows_components", flows_components},
                                     {"flows_stats", flows_stats},
                                     {"flows_ask", flows_ask},
                                     {"answer_average", answer_average},
                                     {"answer_synthesise", answer_synthesise},
                                     {"answer_verify", answer_verify},
                                     {"answer_write", answer_write},
                                     {"quantity_between", quantity_between},
                                     {NULL, NULL}};
