/* The stochastic shortest path problem: the expected cost until a target, over the proper strategies, which reach it
 * with probability 1 (de Alfaro 1999). The value is infinite outside Prob1E of the target (section 2.3). It diverges
 * where the optimiser can repeat a favourable cycle at will (algorithm 2); with costs of both signs, that is an end
 * component whose gain favours the optimiser. Collapsing the end components without cost (algorithm 1) then leaves
 * optimal stopping: every strategy that still circles for ever does infinitely badly, so the Bellman equations have a
 * single solution.
 *
 * PRISM's maximal reachability reward ranges over all strategies, so it is infinite outside Prob1A. */
#include "graph/almost_sure.h"
#include "graph/reward_components.h"
#include "solve/mec_gain.h"

/* Settles the states outside Prob1E as infinite, and drops the choices that may lead there. The strategy starts as a
 * proper one, which the later steps improve on. */
static AleaStatus keep_proper_strategies(Reduction *reduction, Context *ctx) {
  const Bitset *target = &reduction->question->stop;
  Bitset *proper = &reduction->result->proper;
  SCOPED(bitset_free) Bitset improper = {0};
  TRY(bitset_copy(proper, target, ctx));
  TRY(almost_sure_some(&reduction->graph, &reduction->choices, proper, ctx));
  TRY(bitset_complement(&improper, proper, ctx));
  TRY(reduction_settle_infinite(reduction, &improper, 1, "reaching the target cannot be made almost sure", ctx));
  return reduction_steer(reduction, &reduction->choices, target, ctx);
}

/* A mean-payoff question whose rewards are positive where they favour the optimiser. */
static AleaStatus pose_mean_payoff(const Question *question, Question *averaging, Context *ctx) {
  TRY(question_init(averaging, question->model, OBJECTIVE_MEAN_PAYOFF, true, ctx));
  TRY(numbers_copy(&averaging->amounts, &question->amounts, ctx));
  NEW(averaging->reward, question->model->rows.choice_count);
  for (uint32_t choice = 0; choice < question->model->rows.choice_count; choice++)
    TRY(numbers_combine(&averaging->amounts, question->maximise ? NUMBER_SUM : NUMBER_DIFFERENCE, NUMBER_ZERO,
                        question->reward[choice], &averaging->reward[choice], ctx));
  return ALEA_OK;
}

/* The maximal end components that have a choice with a favourable reward. */
static AleaStatus find_candidates(const Reduction *reduction, EndComponents *components, Context *ctx) {
  SCOPED(bitset_free) Bitset favourable = {0}, owners = {0}, states = {0};
  TRY(mec_decompose(&reduction->graph, &reduction->choices, components, ctx));
  TRY(choices_by_preference(reduction->question, &components->inner, PREFERENCE_FOR, &favourable, ctx));
  TRY(bitset_init(&owners, reduction->rows->state_count, false, ctx));
  TRY(bitset_copy(&states, &owners, ctx));
  choices_add_owners(&reduction->graph, &favourable, &owners);
  mec_add_touching(components, &owners, &states);
  TRY(bitset_copy(&favourable, &components->inner, ctx));
  choices_confine(reduction->rows, &states, &favourable);
  return mec_decompose(&reduction->graph, &favourable, components, ctx);
}

/* Sets `diverging` to the states that can reach an end component whose optimal mean payoff favours the optimiser.
 * This replaces find_divergence where costs have both signs. The bias that proves the sign stays in the result. */
static AleaStatus find_average_divergence(Reduction *reduction, Bitset *diverging, uint32_t *choice, Context *ctx) {
  SCOPED(question_free) Question averaging = {0};
  SCOPED(mec_free) EndComponents components = {0};
  SCOPED(mec_gains_free)
  MecGains gains = {&averaging, &components, {METHOD_AUTO, SIGN_PRECISION}, .sign_suffices = true};
  uint32_t by_graph = 0;
  TRY(bitset_init(diverging, reduction->rows->state_count, false, ctx));
  TRY(find_candidates(reduction, &components, ctx));
  if (partition_count(&components.parts) == 0) return ALEA_OK;
  TRY(pose_mean_payoff(reduction->question, &averaging, ctx));
  TRY(mec_gains_find(reduction, &gains, &by_graph, ctx));
  for (uint32_t part = 0; part < partition_count(&components.parts); part++) {
    bool is_positive = false;
    TRY(mec_gains_decide_sign(&gains, part, &is_positive, ctx));
    if (is_positive) partition_add_members(&components.parts, part, diverging);
  }
  if (choice) {
    EACH_MEMBER (state, diverging) choice[state] = gains.policy[state];
    TRY(attractor_strategy(&reduction->graph, &averaging.model->numbers, &reduction->choices, diverging, choice, ctx));
  }
  return attract_some(&reduction->graph, &reduction->choices, diverging, ctx);
}

/* No single proper strategy attains a diverging value. The result has a family of them: follow `pump` to repeat the
 * favourable cycle as long as one likes, and then follow the proper strategy to the target. */
static AleaStatus settle_divergence(Reduction *reduction, bool has_both_signs, Context *ctx) {
  SCOPED(bitset_free) Bitset diverging = {0};
  OWNED uint32_t *pump = NULL;
  Strategy *strategy = reduction->result->strategy;
  if (strategy) NEW_NONE(pump, reduction->rows->state_count);
  TRY((has_both_signs ? find_average_divergence : find_divergence)(reduction, &diverging, pump, ctx));
  if (bitset_is_empty(&diverging)) return ALEA_OK;
  if (strategy) {
    strategy->kind = STRATEGY_PUMPING;
    strategy->memory = MEMORY_UNBOUNDED;
    SWAP(strategy->pump, pump);
  }
  return reduction_settle_infinite(reduction, &diverging, question_direction(reduction->question),
                                   "a strategy can repeat a cycle at will before it goes on to the target", ctx);
}

static AleaStatus solve_over_proper_strategies(Reduction *reduction, Context *ctx) {
  SCOPED(bitset_free) Bitset adverse = {0};
  TRY(keep_proper_strategies(reduction, ctx));
  TRY(choices_by_preference(reduction->question, &reduction->choices, PREFERENCE_AGAINST, &adverse, ctx));
  bool has_both_signs = !bitset_is_empty(&adverse) && question_signed_scale(reduction->question) > 0;
  if (has_both_signs || bitset_is_empty(&adverse)) TRY(settle_divergence(reduction, has_both_signs, ctx));
  TRY(settle_zero_values(reduction, ctx));
  TRY(mec_by_preference(&reduction->graph, reduction->question, &reduction->choices, PREFERENCE_NONE,
                        &reduction->collapsed, ctx));
  return reduction_solve(reduction, ctx);
}

/* PRISM's Rmax [ F ]. The value is infinite where some strategy may miss the target. The other states (Prob1A)
 * contain no end component, so there is nothing to collapse. */
static AleaStatus solve_where_a_miss_is_infinite(Reduction *reduction, Context *ctx) {
  SCOPED(bitset_free) Bitset missing = {0}, avoiding = {0}, avoiding_surely = {0};
  TRY(bitset_copy(&missing, &reduction->question->stop, ctx));
  TRY(almost_sure_all(&reduction->graph, &reduction->choices, &missing, &avoiding, &avoiding_surely, ctx));
  bitset_invert(&missing);
  reduction_take(reduction, &avoiding);
  TRY(reduction_steer(reduction, &reduction->choices, &avoiding_surely, ctx));
  TRY(reduction_settle_infinite(reduction, &missing, 1, "the run may miss the target", ctx));
  TRY(settle_zero_values(reduction, ctx));
  return reduction_solve(reduction, ctx);
}

AleaStatus solve_shortest_path(Reduction *reduction, Context *ctx) {
  if (reduction->question->objective == OBJECTIVE_REACH_REWARD && reduction->question->maximise)
    return solve_where_a_miss_is_infinite(reduction, ctx);
  return solve_over_proper_strategies(reduction, ctx);
}
