/* The graph analysis that the objectives with rewards share. It finds the states whose value diverges (de Alfaro 1999,
 * algorithm 2), and those whose value is 0. Both depend only on the graph and on the signs of the rewards. A reward is
 * favourable if the optimiser prefers it to 0, and adverse if the optimiser prefers 0. */
#include "graph/almost_sure.h"
#include "graph/reward_components.h"
#include "solve/reduction.h"

AleaStatus find_divergence(Reduction *reduction, Bitset *diverging, uint32_t *choice, Context *ctx) {
  const Graph *graph = &reduction->graph;
  const Numbers *probabilities = &reduction->question->model->numbers;
  SCOPED(mec_free) EndComponents cycles = {0};
  SCOPED(bitset_free) Bitset favourable = {0}, owners = {0};
  TRY(favourable_cycles(graph, reduction->question, &reduction->choices, &cycles, &favourable, ctx));
  TRY(bitset_init(&owners, reduction->rows->state_count, false, ctx));
  TRY(bitset_copy(diverging, &owners, ctx));
  if (bitset_is_empty(&favourable)) return ALEA_OK;
  choices_add_owners(graph, &favourable, &owners);
  mec_add_touching(&cycles, &owners, diverging);
  if (choice) {
    EACH_MEMBER (taken, &favourable) choice[graph_owner(graph, taken)] = taken;
    TRY(attractor_strategy(graph, probabilities, &cycles.inner, &owners, choice, ctx));
    TRY(attractor_strategy(graph, probabilities, &reduction->choices, diverging, choice, ctx));
  }
  return attract_some(graph, &reduction->choices, diverging, ctx);
}

/* If nothing is adverse, the value is 0 exactly where no favourable reward can be reached. Any candidate choice then
 * attains it. */
static AleaStatus settle_zeros_if_favourable(Reduction *reduction, const Bitset *favourable, const Bitset *paying,
                                             Context *ctx) {
  SCOPED(bitset_free) Bitset zero = {0};
  TRY(bitset_copy(&zero, paying, ctx));
  choices_add_owners(&reduction->graph, favourable, &zero);
  TRY(attract_some(&reduction->graph, &reduction->choices, &zero, ctx));
  bitset_invert(&zero);
  return reduction_settle(reduction, &zero, NUMBER_ZERO, "no run from there collects anything", ctx);
}

/* If nothing is favourable, the value is 0 exactly where choices without reward suffice to stop, or to go on for ever
 * if that is allowed. */
static AleaStatus settle_zeros_if_adverse(Reduction *reduction, const Bitset *paying, Context *ctx) {
  const Question *question = reduction->question;
  SCOPED(bitset_free) Bitset zero_choices = {0}, goal = {0}, zero = {0};
  SCOPED(mec_free) EndComponents zero_mecs = {0};
  TRY(choices_by_preference(question, &reduction->choices, PREFERENCE_NONE, &zero_choices, ctx));
  if (bitset_is_empty(&zero_choices)) return ALEA_OK;
  TRY(bitset_copy(&goal, &question->stop, ctx));
  bitset_subtract(&goal, paying);
  if (question->objective == OBJECTIVE_TOTAL || question->objective == OBJECTIVE_DISCOUNTED) {
    TRY(mec_decompose(&reduction->graph, &zero_choices, &zero_mecs, ctx));
    choices_add_owners(&reduction->graph, &zero_mecs.inner, &goal);
    reduction_take(reduction, &zero_mecs.inner);
  }
  TRY(bitset_copy(&zero, &goal, ctx));
  TRY(almost_sure_some(&reduction->graph, &zero_choices, &zero, ctx));
  TRY(reduction_steer_within(reduction, &zero_choices, &zero, &goal, ctx));
  return reduction_settle(reduction, &zero, NUMBER_ZERO, "the run can go on without collecting anything", ctx);
}

AleaStatus settle_zero_values(Reduction *reduction, Context *ctx) {
  const Question *question = reduction->question;
  if (question_signed_scale(question) > 0) return ALEA_OK;
  SCOPED(bitset_free) Bitset favourable = {0}, adverse = {0}, paying = {0};
  TRY(choices_by_preference(question, &reduction->choices, PREFERENCE_FOR, &favourable, ctx));
  TRY(choices_by_preference(question, &reduction->choices, PREFERENCE_AGAINST, &adverse, ctx));
  TRY(bitset_init(&paying, reduction->rows->state_count, false, ctx));
  bool has_adverse = !bitset_is_empty(&adverse);
  EACH_MEMBER (state, &question->stop) {
    int sign = question_direction(question) * numbers_sign(&question->amounts, amount_at(question->payoff, state));
    if (sign) bitset_add(&paying, state);
    has_adverse |= sign < 0;
  }
  if (has_adverse) return settle_zeros_if_adverse(reduction, &paying, ctx);
  return settle_zeros_if_favourable(reduction, &favourable, &paying, ctx);
}
