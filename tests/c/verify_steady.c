/* Corrupts the witnesses of solve_steady: the convex combinations, their expected visits, the dual values, and the
 * strategy that is made of them. */
#include "verify_support.h"

#include "bind/multiobjective.h"
#include "solve/multiobjective/columns.h"

/* A run may stay in p, where x is 1, or in q, where it is -1, or move from one to the other. */
#define STEADY(specification) "return solve_steady(library.two_averages(), " specification ", { exact = true })"
enum { P_MOVE, P_STAY, Q_MOVE, Q_STAY };

static const char OPTIMUM[] = STEADY("{ steady = { { 'q', 0.25, 1 } }, maximize = 'x' }");
static const char HALVES[] = STEADY("{ steady = { { 'p', 0.5, 1 }, { 'q', 0.5, 1 } } }");
static const char TURNS[] = STEADY("{ ltl = 'GF q', maximize = 'x' }");

/* The chain's states are s, a, c and b. The first is transient, and a and c are the references. */
static const char CHAIN[] =
    "return solve_steady(mdp{ init = 's', states = { s = { go = { s = 0.5, a = 0.25, c = 0.25 } },"
    "  a = { go = { a = 0.5, b = 0.5 } }, b = { go = 'a' }, c = {} } },"
    "  { steady = { { 'a', 0.25, 1 } } }, { exact = true })";
enum { S, A, C, B };

static Flows *flows;
static Feasibility *feasibility;
static Synthesis *synthesis;

static void pose(const char *code) {
  Answer *answer = witness_of(code);
  assert_int_equal(lua_rawlen(lua, -1), sizeof *answer);
  flows = answer->owner.flows;
  feasibility = &answer->feasibility;
  synthesis = &answer->synthesis;
}

static uint32_t number(const char *text) {
  return number_in(&flows->numbers, text);
}

static AleaStatus add_column(uint32_t in_p, uint32_t in_q, Context *ctx) {
  PUSH(flows->columns, (FlowColumn){0});
  Strategy **strategy = &flows->columns.items[flows->columns.count - 1].strategy;
  TRY(strategy_new(flows->model, strategy, ctx));
  (*strategy)->choice[0] = in_p;
  (*strategy)->choice[1] = in_q;
  return column_refine(flows, (uint32_t)flows->columns.count - 1, ACCURACY_EXACT, &(SolveOptions){.exact = true}, ctx);
}

/* Of the strategy that stays in p and the one that stays in q. */
static ConvexCombination combination(CombinationTerm parts[2], const char *in_p, const char *in_q) {
  parts[0] = (CombinationTerm){(uint32_t)flows->columns.count, number(in_p)};
  parts[1] = (CombinationTerm){(uint32_t)flows->columns.count + 1, number(in_q)};
  assert_int_equal(add_column(P_STAY, Q_MOVE, &context) ?: add_column(P_MOVE, Q_STAY, &context), ALEA_OK);
  return (ConvexCombination){parts, 2};
}

static void change_witness(const char *in_p, const char *in_q) {
  static CombinationTerm parts[2];
  CHANGE(feasibility->witnesses.items[0], combination(parts, in_p, in_q));
}

static void change_identity(const char *first, const char *second) {
  static uint32_t factors[2];
  factors[0] = number(first);
  factors[1] = number(second);
  CHANGE(feasibility->identities, (Indices){factors, 2});
}

static AffineForm *constraint(size_t i) {
  return &flows->forms.items[feasibility->constraints.items[i]];
}

static FlowColumn *first_column(void) {
  return &flows->columns.items[feasibility->witnesses.items[0].items[0].column];
}

static void refuses_a_wrong_combination(void **state) {
  (void)state;
  pose(OPTIMUM);
  change_witness("3/4", "1/4");
  assert_passes();
  CHANGE(feasibility->witnesses.count, 0);
  assert_refused("the answer has no witness");
  change_witness("5/4", "-1/4");
  assert_refused("a blend has a negative weight");
  change_witness("1", "1/4");
  assert_refused("the weights of a blend do not sum to 1");
  change_witness("4/5", "1/5");
  assert_refused("nothing shows that the constraints can be met");
  change_witness("1/2", "1/2");
  assert_refused("no strategy is shown to attain the bound on the optimum");
  change_bounds(&feasibility->optimum, 0, "3/4", "3/4");
  assert_refused("no strategy is shown to attain the bound on the optimum");
}

static void refuses_a_column_that_is_no_strategy(void **state) {
  (void)state;
  const char *reason = "a part of a blend is not a memoryless strategy of the model";
  pose(CHAIN);
  Model *other = model_retain(flows->model);
  pose(OPTIMUM);
  CHANGE(feasibility->witnesses.items[0].items[0].column, (uint32_t)flows->columns.count);
  assert_refused(reason);
  CHANGE(first_column()->strategy->choice[0], Q_STAY);
  assert_refused(reason);
  CHANGE(first_column()->strategy->memory, 2);
  assert_refused(reason);
  CHANGE(first_column()->strategy->model, other);
  assert_refused(reason);
  model_release(&other);
}

static void refuses_witnesses_on_one_side_of_an_equality(void **state) {
  (void)state;
  const char *reason = "nothing shows that the constraints can be met";
  CombinationTerm above[2], below[2];
  pose(STEADY("{ steady = { { 'p', 0.5, 0.5 } } }"));
  change_witness("3/4", "1/4");
  assert_refused(reason);
  CHANGE(feasibility->accuracy, ACCURACY_BOUNDED);
  assert_refused(reason);
  for (int spoilt = 0; spoilt < 2; spoilt++) {
    ConvexCombination sides[] = {combination(above, "3/4", "1/4"), combination(below, "1/4", "3/4")};
    CHANGE(feasibility->accuracy, ACCURACY_BOUNDED);
    CHANGE(feasibility->witnesses.items, sides);
    CHANGE(feasibility->witnesses.count, 2);
    assert_passes();
    sides[spoilt] = sides[!spoilt];
    assert_refused(reason);
  }
}

static void refuses_a_wrong_identity(void **state) {
  (void)state;
  const char *reason = "a constraint does not follow from the others";
  pose(HALVES);
  change_identity("1", "1");
  assert_passes();
  CHANGE(constraint(1)->relation, RELATION_ABOVE);
  assert_refused(reason);
  change_identity("1", "2");
  assert_refused(reason);
  change_identity("-1", "-1");
  assert_refused(reason);
  change_identity("1", "1");
  CHANGE(feasibility->identities.count, 1);
  assert_refused("an identity lacks the factor of a constraint");
  /* The second constraint follows only if the first holds with equality. */
  change_identity("1", "1");
  change_witness("3/4", "1/4");
  assert_refused("nothing shows that the constraints can be met");
}

static void refuses_duals_of_another_question(void **state) {
  (void)state;
  const char *reason = "the constraints have no prices";
  pose(OPTIMUM);
  Question *lagrangian = &feasibility->lagrangian->question;
  CHANGE(feasibility->lagrangian, NULL);
  assert_refused(reason);
  CHANGE(feasibility->duals.count, 0);
  assert_refused(reason);
  CHANGE(lagrangian->model, first_column()->occupation.chain);
  assert_refused(reason);
  CHANGE(lagrangian->objective, OBJECTIVE_TOTAL);
  assert_refused(reason);
  CHANGE(lagrangian->maximise, false);
  assert_refused(reason);
  CHANGE(lagrangian->reward, NULL);
  assert_refused(reason);
  CHANGE(lagrangian->opponent, lagrangian->stop);
  assert_refused(reason);
  CHANGE(lagrangian->discount, NUMBER_ZERO);
  assert_refused(reason);
  CHANGE(lagrangian->horizon, 1);
  assert_refused(reason);
  CHANGE(lagrangian->delay, 1);
  assert_refused(reason);
  /* A run that stops at once earns 0, which would put the optimum there. */
  for (uint32_t stopped = 0; stopped < 2; stopped++) {
    change_member(&lagrangian->stop, stopped, true);
    change_bounds(&feasibility->lagrangian->values, stopped, "0", "0");
  }
  change_bounds(&feasibility->optimum, 0, "0", "0");
  assert_refused(reason);
}

static void refuses_duals_that_do_not_bound_the_optimum(void **state) {
  (void)state;
  const char *reason = "the prices do not bound the optimum";
  pose(OPTIMUM);
  change_bounds(&feasibility->optimum, 0, "1/4", "1/4");
  assert_refused(reason);
  CHANGE(feasibility->duals.items[0], number("3"));
  assert_refused(reason);
  for (uint32_t i = 0; i < 2; i++) change_bounds(&feasibility->lagrangian->values, i, "1/4", "1/4");
  assert_refused("nothing proves the upper bound");
  /* Only an equality may have a negative dual value. */
  pose(STEADY("{ steady = { { 'p', 0.75, 0.75 } }, maximize = 'x' }"));
  CHANGE(constraint(0)->relation, RELATION_AT_LEAST);
  assert_refused(reason);
}

static void refuses_a_false_conflict(void **state) {
  (void)state;
  const char *reason = "the prices do not show that the constraints conflict";
  pose(OPTIMUM);
  CHANGE(feasibility->is_feasible, false);
  assert_refused(reason);
  pose(STEADY("{ steady = { { 'p', 0.5, 1 }, { 'q', 0.75, 1 } } }"));
  CHANGE(feasibility->duals.items[0], NUMBER_ZERO);
  assert_refused(reason);
  for (uint32_t i = 0; i < 2; i++) change_bounds(&feasibility->lagrangian->values, i, "-9", "0");
  assert_refused(reason);
}

static void refuses_wrong_visits(void **state) {
  (void)state;
  const char *reason = "the expected visits of a chain are not bounded by their flow equations";
  pose(CHAIN);
  Occupation *occupation = &first_column()->occupation;
  CHANGE(occupation->chain, NULL);
  assert_refused("a strategy has not been evaluated");
  CHANGE(occupation->visits[1], (Fractions){0});
  assert_refused("a strategy has not been evaluated");
  change_fraction(occupation->visits[0].items[S], "3");
  assert_refused(reason);
  change_fraction(occupation->visits[1].items[B], "1/3");
  assert_refused(reason);
  change_fraction(occupation->visits[0].items[S], "0");
  assert_refused(reason);
  change_fraction(synthesis->flow_strategy.occupations.items->visits[0].items[S], "3");
  assert_refused(reason);
  for (int side = 0; side < 2; side++) {
    change_fraction(occupation->entering[side].items[occupation_group(occupation, A)], "9/10");
    assert_refused("the weights of the recurrent classes do not follow from the expected visits");
    change_fraction(occupation->cycle[side].items[occupation_group(occupation, A)], "1");
    assert_refused("the weights of the recurrent classes do not follow from the expected visits");
  }
}

static void refuses_wrong_classes(void **state) {
  (void)state;
  const char *reason = "a recurrent class does not have exactly one reference state";
  pose(CHAIN);
  Occupation *occupation = &first_column()->occupation;
  change_member(&occupation->references, C, false);
  assert_refused(reason);
  change_member(&occupation->references, S, true);
  assert_refused(reason);
  change_member(&occupation->references, C, false);
  change_member(&occupation->references, B, true);
  assert_refused(reason);
  CHANGE(occupation->classes.part_of[B], NONE);
  assert_refused("the recurrent classes are not those of the chain");
  CHANGE(partition_members(&occupation->classes.parts, occupation_group(occupation, C))[0], A);
  assert_refused("the recurrent classes are not those of the chain");
}

static void refuses_the_chain_of_another_strategy(void **state) {
  (void)state;
  const char *reason = "the chain that was evaluated is not the strategy's";
  pose(CHAIN);
  Occupation *occupation = &first_column()->occupation;
  Model *chain = occupation->chain;
  CHANGE(chain->initial.items[0].target, A);
  assert_refused(reason);
  CHANGE(chain->rows.transitions[1].target, A);
  assert_refused(reason);
  change_fraction(chain->numbers.exact.items[chain->rows.transitions[0].probability], "1/3");
  assert_refused(reason);
  CHANGE(occupation->origin.items[C], A);
  assert_refused(reason);
  CHANGE(occupation->steps.items[B].choice, occupation->steps.items[A].choice);
  assert_refused(reason);
  CHANGE(occupation->first_step.items[B], 0);
  assert_refused(reason);
  CHANGE(occupation->has_attractor_phase.items[A], true);
  assert_refused(reason);
}

/* The strategy on the product and the user's, whose tables are alike in these problems. */
#define CHANGE_BOTH(field, value)                                                                                      \
  (CHANGE(synthesis->flow_strategy.strategy->table.field, value), CHANGE(synthesis->strategy->table.field, value))

static void change_weight(Strategy *strategy, uint32_t move, const char *weight) {
  CHANGE(strategy->table.moves.items[move].weight, number_in(&strategy->weights, weight));
}

static void change_share(Strategy *strategy, const char *share) {
  CHANGE(strategy->table.shares.items[0], number_in(&strategy->weights, share));
}

/* The first two moves draw where to stay, and the third stays in q. */
static void refuses_a_strategy_that_was_not_evaluated(void **state) {
  (void)state;
  const char *reason = "the strategy is not the one that was evaluated";
  pose(OPTIMUM);
  Strategy *strategy = synthesis->strategy, *inner = synthesis->flow_strategy.strategy;
  MoveTable *table = &strategy->table;
  CHANGE(strategy->model, first_column()->occupation.chain);
  assert_refused("the strategy belongs to another model");
  CHANGE(table->moves.items[2].choice, Q_MOVE);
  assert_refused(reason);
  CHANGE(table->moves.items[1].memory, 0);
  assert_refused(reason);
  CHANGE(table->first_move.items[1], 1);
  assert_refused(reason);
  change_weight(strategy, 0, "1/2");
  assert_refused(reason);
  CHANGE_BOTH(moves.items[2].choice, Q_MOVE);
  assert_refused("the chain that was evaluated is not the strategy's");
  CHANGE_BOTH(moves.items[2].choice, P_STAY);
  assert_refused("in state q the strategy takes a choice of another state");
  change_weight(strategy, 0, "1/2");
  change_weight(inner, 0, "1/2");
  assert_refused("the probabilities of a strategy's moves are not a distribution");
  for (uint32_t move = 0; move < 2; move++) {
    change_weight(strategy, move, move ? "2" : "-1");
    change_weight(inner, move, move ? "2" : "-1");
  }
  assert_refused("the probabilities of a strategy's moves are not a distribution");
  CHANGE(synthesis->flow_strategy.occupations.count, 0);
  assert_refused("the strategy has not been evaluated in full");
  CHANGE(inner->model, first_column()->occupation.chain);
  assert_refused("the strategy has not been evaluated in full");
}

static void refuses_a_strategy_that_misses_a_constraint(void **state) {
  (void)state;
  pose(OPTIMUM);
  CHANGE(flows->forms.items[synthesis->constraints.items[0]].constant, number("-3/4"));
  assert_refused("the strategy misses a constraint or the optimum by 0.25");
  /* Staying in an accepting component is not enough, whatever delta allows. */
  pose(STEADY("{ ltl = 'GF q' }"));
  CHANGE(flows->marks.words[0], 0);
  CHANGE(synthesis->delta, 1);
  assert_refused("the strategy misses a constraint or the optimum by 1");
}

/* The strategy stays in p for longer and longer, and visits q in between. */
static void refuses_a_wrong_schedule(void **state) {
  (void)state;
  enum { EARN_IN_P, HEAD_IN_P, EARN_IN_Q };
  const char *differs = "the strategy is not the one that was evaluated", *unsettled = "do not settle";
  pose(TURNS);
  Strategy *strategy = synthesis->strategy;
  CHANGE(strategy->table.schedule_of.items[0], NONE);
  assert_refused(differs);
  CHANGE(strategy->table.schedules.items->has_attractor_phase, false);
  assert_refused(differs);
  CHANGE(strategy->table.schedules.items->phases, 2);
  assert_refused(differs);
  CHANGE(strategy->table.schedules.items->mixes, 2);
  assert_refused(differs);
  CHANGE(strategy->table.moves.items[HEAD_IN_P].stops_clock, false);
  assert_refused(differs);
  change_share(strategy, "1/2");
  assert_refused(differs);
  change_share(strategy, "1/2");
  change_share(synthesis->flow_strategy.strategy, "1/2");
  assert_refused("the shares of the strategies that take turns are not a distribution");
  CHANGE_BOTH(schedules.items->mixes, 0);
  assert_refused("the shares of the strategies that take turns are not a distribution");
  CHANGE_BOTH(moves.items[HEAD_IN_P].stops_clock, false);
  assert_refused(unsettled);
  CHANGE_BOTH(moves.items[HEAD_IN_P].choice, P_STAY);
  assert_refused(unsettled);
  CHANGE_BOTH(moves.items[EARN_IN_Q].choice, Q_STAY);
  assert_refused(unsettled);
  CHANGE_BOTH(moves.items[EARN_IN_Q].memory, 1);
  assert_refused(unsettled);
  CHANGE_BOTH(schedule_of.items[1], NONE);
  assert_refused(unsettled);
  CHANGE_BOTH(schedules.items->has_attractor_phase, false);
  assert_refused(unsettled);
}

int main(void) {
  const struct CMUnitTest tests[] = {
      VERIFIER_TEST(refuses_a_wrong_combination),
      VERIFIER_TEST(refuses_a_column_that_is_no_strategy),
      VERIFIER_TEST(refuses_witnesses_on_one_side_of_an_equality),
      VERIFIER_TEST(refuses_a_wrong_identity),
      VERIFIER_TEST(refuses_duals_of_another_question),
      VERIFIER_TEST(refuses_duals_that_do_not_bound_the_optimum),
      VERIFIER_TEST(refuses_a_false_conflict),
      VERIFIER_TEST(refuses_wrong_visits),
      VERIFIER_TEST(refuses_wrong_classes),
      VERIFIER_TEST(refuses_the_chain_of_another_strategy),
      VERIFIER_TEST(refuses_a_strategy_that_was_not_evaluated),
      VERIFIER_TEST(refuses_a_strategy_that_misses_a_constraint),
      VERIFIER_TEST(refuses_a_wrong_schedule),
  };
  return cmocka_run_group_tests(tests, NULL, NULL);
}
