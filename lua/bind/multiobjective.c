/* Binds steady-state synthesis, conflicts and Pareto fronts. Rewards, forms, constraints and components cross the
 * border as numbers from 1, and an enclosure as two rationals. A sum is a list of reward, weight, reward and so on,
 * with the weight of the formula's probability in the field `probability`. */
#include "bind/multiobjective.h"

#include "solve/multiobjective/columns.h"
#include "solve/multiobjective/conflict.h"
#include "solve/multiobjective/flow_lp.h"
#include "solve/multiobjective/pareto.h"
#include "verify/multiobjective.h"

typedef struct {
  TimedFlows owner;
  Specification spec;
} TimedSpecification;

static void timed_flows_free(TimedFlows *timed) {
  flows_release(&timed->flows);
}

static void answer_free(Answer *answer) {
  synthesis_free(&answer->synthesis);
  feasibility_free(&answer->feasibility);
  timed_flows_free(&answer->owner);
}

static void timed_specification_free(TimedSpecification *timed) {
  specification_free(&timed->spec);
  timed_flows_free(&timed->owner);
}

DEFINE_CLASS(FLOWS, "alea.flows", TimedFlows, timed_flows_free);
DEFINE_CLASS(ANSWER, "alea.answer", Answer, answer_free);
DEFINE_CLASS(SPECIFICATION, "alea.specification", TimedSpecification, timed_specification_free);
DEFINE_CLASS(SCRATCH_SUM, "alea.reward_sum", RewardSum, reward_sum_free);
DEFINE_CLASS(SCRATCH_DECISION, "alea.decision", Decision, decision_free);
DEFINE_CLASS(SCRATCH_CONFLICT, "alea.conflict", Conflict, conflict_free);
DEFINE_CLASS(SCRATCH_OBJECTIVES, "alea.pareto_objectives", ParetoObjectives, pareto_objectives_free);
DEFINE_CLASS(SCRATCH_FRONT, "alea.pareto_front", ParetoFront, pareto_front_free);
DEFINE_CLASS(SCRATCH_QUESTION, "alea.question", Question, question_free);
DEFINE_CLASS(SCRATCH_ENCLOSURE, "alea.enclosure", Enclosure, enclosure_clear);

static TimedFlows timed_flows_retain(const TimedFlows *timed) {
  timed->flows->references++;
  return *timed;
}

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

/* (flows, reward or nil, set or nil) -> the number of that long-run reward, or of the one that counts the steps in the
 * set */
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

/* NONE for nil. */
static uint32_t number_optional(lua_State *L, int index, Flows *flows) {
  uint32_t id = NONE;
  if (!lua_isnoneornil(L, index) && !number_read(L, index, &flows->numbers, &id)) binding_fail(L, "expected a number");
  return id;
}

static uint32_t number_check(lua_State *L, int index, Flows *flows) {
  uint32_t id = number_optional(L, index, flows);
  if (id == NONE) binding_fail(L, "expected a number");
  return id;
}

static void read_sum(lua_State *L, int list, Flows *flows, RewardSum *sum) {
  luaL_checktype(L, list, LUA_TTABLE);
  sum->summands.count = sum->summands.capacity = lua_rawlen(L, list) / 2;
  sum->summands.items = binding_allocate(L, sum->summands.count, sizeof(Summand), 0);
  for (size_t i = 0; i < sum->summands.count; i++, lua_pop(L, 2)) {
    lua_rawgeti(L, list, 2 * (lua_Integer)i + 1);
    lua_rawgeti(L, list, 2 * (lua_Integer)i + 2);
    sum->summands.items[i] = (Summand){index_check(L, -2, flows->rewards.count), number_check(L, -1, flows)};
  }
  if (lua_getfield(L, list, "probability") != LUA_TNIL) sum->probability = number_check(L, -1, flows);
  lua_pop(L, 1);
}

/* (flows, sum, sign, constant) -> the form sign * sum + constant */
static int flows_form(lua_State *L) {
  Context *ctx = binding_context();
  Flows *flows = flows_check(L);
  int sign = (int)luaL_checkinteger(L, 3);
  uint32_t constant = number_check(L, 4, flows), form;
  RewardSum *sum = object_scratch(L, &SCRATCH_SUM);
  read_sum(L, 2, flows, sum);
  CALL(reward_sum_form(flows, sum, sign, constant, RELATION_AT_LEAST, &form, ctx));
  return push_index(L, form);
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

static TimedSpecification *specification_check(lua_State *L) {
  return object_check(L, 1, &SPECIFICATION);
}

/* (flows) -> a specification without constraints */
static int specification_new(lua_State *L) {
  Context *ctx = binding_context();
  const TimedFlows *owner = object_check(L, 1, &FLOWS);
  TimedSpecification *timed = object_new(L, &SPECIFICATION);
  timed->owner = timed_flows_retain(owner);
  CALL(specification_init(&timed->spec, owner->flows, ctx));
  return 1;
}

/* (specification, sum, low or nil, high or nil, is a proportion) -> for each of its forms, "low", "high" or "equal" */
static int constrain_interval(lua_State *L) {
  Context *ctx = binding_context();
  Specification *spec = &specification_check(L)->spec;
  uint32_t low = number_optional(L, 3, spec->flows), high = number_optional(L, 4, spec->flows);
  bool is_proportion = lua_toboolean(L, 5);
  RewardSum *sum = object_scratch(L, &SCRATCH_SUM);
  read_sum(L, 2, spec->flows, sum);
  CALL(specification_add_interval(spec, sum, low, high, is_proportion, ctx));
  const SteadyConstraint *added = &spec->constraints.items[spec->constraints.count - 1];
  for (size_t i = 0; i < added->forms.count; i++) {
    bool is_equality = spec->flows->forms.items[added->forms.items[i]].relation == RELATION_EQUAL;
    lua_pushstring(L, is_equality ? "equal" : i == 0 && added->has_low_form ? "low" : "high");
  }
  return (int)added->forms.count;
}

/* (specification, frequency) -> a list of { component, marks, steps }, one for each of its forms */
static int constrain_component_frequency(lua_State *L) {
  Context *ctx = binding_context();
  Specification *spec = &specification_check(L)->spec;
  CALL(specification_add_component_frequency(spec, number_check(L, 2, spec->flows), ctx));
  lua_newtable(L);
  for (size_t i = 0; i < spec->accepting.count; i++) {
    lua_newtable(L);
    set_integer(L, "component", spec->accepting.items[i].part + 1);
    set_integer(L, "marks", spec->accepting.items[i].marks + 1);
    set_integer(L, "steps", spec->accepting.items[i].steps + 1);
    lua_rawseti(L, -2, (lua_Integer)i + 1);
  }
  return 1;
}

static int constrain_unichain(lua_State *L) {
  Context *ctx = binding_context();
  CALL(specification_add_unichain(&specification_check(L)->spec, ctx));
  return 0;
}

/* Does nothing for NONE. */
static void set_fraction(lua_State *L, const char *field, const Flows *flows, uint32_t id) {
  if (id == NONE) return;
  fraction_push(L, flows_number(flows, id));
  lua_setfield(L, -2, field);
}

/* Pushes the table that stdlib/ calls a Decision. Its answers take over the decision's programs. */
static void push_decision(lua_State *L, const TimedSpecification *timed, Decision *decision) {
  const Feasibility *best = decision_best(decision);
  lua_newtable(L);
  set_flag(L, "feasible", best->is_feasible);
  set_flag(L, "in_fractions", best->accuracy == ACCURACY_EXACT);
  set_integer(L, "terms", best->combination.count);
  set_fraction(L, "lower", timed->spec.flows, decision->lower);
  set_fraction(L, "upper", timed->spec.flows, decision->upper);
  if (decision->component != NONE) {
    set_integer(L, "component", decision->component + 1);
    set_integer(L, "almost_sure_components", bitset_count(&timed->spec.almost_sure));
  }
  lua_newtable(L);
  for (size_t i = 0; i < best->constraints.count; i++) {
    push_index(L, best->constraints.items[i]);
    lua_rawseti(L, -2, (lua_Integer)i + 1);
  }
  lua_setfield(L, -2, "forms");
  lua_newtable(L);
  for (size_t i = 0; i < decision->programs.count; i++) {
    Answer *answer = object_new(L, &ANSWER);
    answer->owner = timed_flows_retain(&timed->owner);
    SWAP(answer->feasibility, decision->programs.items[i]);
    lua_rawseti(L, -2, (lua_Integer)i + 1);
  }
  lua_rawgeti(L, -1, (lua_Integer)decision->best + 1);
  lua_setfield(L, -3, "answer");
  lua_setfield(L, -2, "answers");
}

/* (specification, options, objective or nil, sign) -> decision. The objective is a form, which is maximised; a time-out
 * reports the bounds on its product with the sign. */
static int decide_constraints(lua_State *L) {
  TimedSpecification *timed = specification_check(L);
  SolveOptions options = options_read(L, 2, binding_context());
  uint32_t objective = lua_isnoneornil(L, 3) ? NONE : index_check(L, 3, timed->spec.flows->forms.count);
  lua_Integer sign = luaL_optinteger(L, 4, 1);
  Decision *decision = object_scratch(L, &SCRATCH_DECISION);
  Context *ctx = timed_context(&timed->owner);
  AleaStatus status = specification_decide(&timed->spec, (Selection){0}, objective, &options, decision, ctx);
  /* The bound for one component of a unichain says nothing about those that were not tried. */
  if (objective != NONE && decision->programs.count && decision->component == NONE) {
    double most = feasibility_upper_bound(decision_best(decision));
    status = conclude_with_bounds(sign > 0 ? (Interval){-INFINITY, most} : (Interval){-most, INFINITY}, status, ctx);
  }
  CALL(status);
  push_decision(L, timed, decision);
  return 1;
}

/* (specification, options) -> a list of { constraint, lower, upper }, and a list of the decisions that it rests on */
static int find_conflict(lua_State *L) {
  TimedSpecification *timed = specification_check(L);
  SolveOptions options = options_read(L, 2, binding_context());
  Conflict *conflict = object_scratch(L, &SCRATCH_CONFLICT);
  Context *ctx = timed_context(&timed->owner);
  CALL(conflict_find(&timed->spec, &options, conflict, ctx));
  lua_newtable(L);
  for (size_t i = 0; i < conflict->members.count; i++) {
    lua_newtable(L);
    set_integer(L, "constraint", conflict->members.items[i].constraint + 1);
    set_fraction(L, "lower", timed->spec.flows, conflict->members.items[i].lower);
    set_fraction(L, "upper", timed->spec.flows, conflict->members.items[i].upper);
    lua_rawseti(L, -2, (lua_Integer)i + 1);
  }
  lua_newtable(L);
  for (size_t i = 0; i < conflict->decisions.count; i++) {
    push_decision(L, timed, &conflict->decisions.items[i]);
    lua_rawseti(L, -2, (lua_Integer)i + 1);
  }
  return 2;
}

static void read_objectives(lua_State *L, int list, Flows *flows, ParetoObjectives *objectives) {
  luaL_checktype(L, list, LUA_TTABLE);
  objectives->items = binding_allocate(L, lua_rawlen(L, list), sizeof(ParetoObjective), 0);
  objectives->count = objectives->capacity = lua_rawlen(L, list);
  for (size_t i = 0; i < objectives->count; i++, lua_pop(L, 2)) {
    lua_rawgeti(L, list, (lua_Integer)i + 1);
    objectives->items[i].sign = (int)integer_field(L, -1, "sign");
    lua_getfield(L, -1, "sum");
    read_sum(L, lua_gettop(L), flows, &objectives->items[i].sum);
  }
}

/* Each entry becomes a list of rationals with the field `decision`. */
static void set_entries(lua_State *L, const char *field, const TimedSpecification *timed, ParetoEntries *entries) {
  lua_newtable(L);
  for (size_t i = 0; i < entries->count; i++) {
    ParetoEntry *entry = &entries->items[i];
    lua_newtable(L);
    for (size_t j = 0; j < entry->vector.count; j++) {
      fraction_push(L, entry->vector.items[j]);
      lua_rawseti(L, -2, (lua_Integer)j + 1);
    }
    push_decision(L, timed, &entry->decision);
    lua_setfield(L, -2, "decision");
    lua_rawseti(L, -2, (lua_Integer)i + 1);
  }
  lua_setfield(L, -2, field);
}

/* (specification, options, a list of { sum, sign }, epsilon) -> the fields of a ParetoFront */
static int solve_pareto(lua_State *L) {
  TimedSpecification *timed = specification_check(L);
  SolveOptions options = options_read(L, 2, binding_context());
  mpq_srcptr epsilon = object_check(L, 4, &RATIONAL);
  ParetoObjectives *objectives = object_scratch(L, &SCRATCH_OBJECTIVES);
  ParetoFront *front = object_scratch(L, &SCRATCH_FRONT);
  read_objectives(L, 3, timed->spec.flows, objectives);
  Context *ctx = timed_context(&timed->owner);
  CALL(pareto_solve(&timed->spec, objectives, epsilon, &options, front, ctx));
  lua_newtable(L);
  push_decision(L, timed, &front->feasibility);
  lua_setfield(L, -2, "feasibility");
  set_entries(L, "corners", timed, &front->corners);
  set_entries(L, "weights", timed, &front->weights);
  set_fraction(L, "gap", timed->spec.flows, front->gap);
  set_number(L, "precision", front->precision);
  return 1;
}

static Answer *answer_check(lua_State *L) {
  return object_check(L, 1, &ANSWER);
}

/* (answer, form) -> its enclosure under the strategy if there is one yet, and otherwise under the convex combination */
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

/* (answer, forms, components where all runs must have the same averages, options) -> strategy; once only */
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

/* (answer, names of its constraints, negated, path) */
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
                                     {"flows_form", flows_form},
                                     {"flows_stats", flows_stats},
                                     {"specification_new", specification_new},
                                     {"constrain_interval", constrain_interval},
                                     {"constrain_component_frequency", constrain_component_frequency},
                                     {"constrain_unichain", constrain_unichain},
                                     {"decide_constraints", decide_constraints},
                                     {"find_conflict", find_conflict},
                                     {"solve_pareto", solve_pareto},
                                     {"answer_average", answer_average},
                                     {"answer_synthesise", answer_synthesise},
                                     {"answer_verify", answer_verify},
                                     {"answer_write", answer_write},
                                     {"quantity_between", quantity_between},
                                     {NULL, NULL}};
