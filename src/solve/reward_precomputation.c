/* Graph analysis that the objectives with rewards share. */
#include "graph/almost_sure.h"
#include "graph/reward_components.h"
#include "solve/reduction.h"

AleaStatus find_divergence(Reduction *reduction, Bitset *diverging, uint32_t *choice, Context *ctx) {
  const Graph *graph = &reduction->graph;
  const Numbers *probabilities = &reduction->question->model->numbers;
  SCOPED(mec_free) EndComponents cycles = {0};
  SCOPED(bitset_free) Bitset gaining = {0}, owners = {0};
  TRY(gaining_cycles(graph, reduction->question, &reduction->choices, &cycles, &gaining, ctx));
  TRY(bitset_init(&owners, reduction->rows->state_count, false, ctx));
  TRY(bitset_copy(diverging, &owners, ctx));
  if (bitset_is_empty(&gaining)) return ALEA_OK;
  choices_add_owners(graph, &gaining, &owners);
  mec_add_touching(&cycles, &owners, diverging);
  if (choice) {
    EACH_MEMBER (taken, &gaining) choice[graph_owner(graph, taken)] = taken;
    TRY(attractor_strategy(graph, probabilities, &cycles.inner, &owners, choice, ctx));
    TRY(attractor_strategy(graph, probabilities, &reduction->choices, diverging, choice, ctx));
  }
  return attract_some(graph, &reduction->choices, diverging, ctx);
}

/* With nothing to lose, the value is 0 exactly where no gain can be reached; any candidate choice then attains it. */
static AleaStatus settle_where_nothing_is_gained(Reduction *reduction, const Bitset *gaining, const Bitset *paying,
                                                 Context *ctx) {
  SCOPED(bitset_free) Bitset zero = {0};
  TRY(bitset_copy(&zero, paying, ctx));
  choices_add_owners(&reduction->graph, gaining, &zero);
  TRY(attract_some(&reduction->graph, &reduction->choices, &zero, ctx));
  bitset_invert(&zero);
  return reduction_settle(reduction, &zero, NUMBER_ZERO, "no run from there collects anything", ctx);
}

/* With nothing to gain, the value is 0 exactly where choices without reward suffice to stop, or to go on for ever if
 * that is allowed. */
static AleaStatus settle_where_nothing_is_lost(Reduction *reduction, const Bitset *paying, Context *ctx) {
  const Question *question = reduction->question;
  SCOPED(bitset_free) Bitset free_choices = {0}, goal = {0}, zero = {0};
  SCOPED(mec_free) EndComponents rests = {0};
  TRY(choices_by_gain(question, &reduction->choices, GAIN_ZERO, &free_choices, ctx));
  if (bitset_is_empty(&free_choices)) return ALEA_OK;
  TRY(bitset_copy(&goal, &question->stop, ctx));
  bitset_subtract(&goal, paying);
  if (question->objective == OBJECTIVE_TOTAL || question->objective == OBJECTIVE_DISCOUNTED) {
    TRY(mec_decompose(&reduction->graph, &free_choices, &rests, ctx));
    choices_add_owners(&reduction->graph, &rests.inner, &goal);
    reduction_take(reduction, &rests.inner);
  }
  TRY(bitset_copy(&zero, &goal, ctx));
  TRY(almost_sure_some(&reduction->graph, &free_choices, &zero, ctx));
  TRY(reduction_steer_within(reduction, &free_choices, &zero, &goal, ctx));
  return reduction_settle(reduction, &zero, NUMBER_ZERO, "the run can go on without collecting anything", ctx);
}

AleaStatus settle_zero_values(Reduction *reduction, Context *ctx) {
  const Question *question = reduction->question;
  if (question_signed_scale(question) > 0) return ALEA_OK;
  SCOPED(bitset_free) Bitset gaining = {0}, losing = {0}, paying = {0};
  TRY(choices_by_gain(question, &reduction->choices, GAIN_POSITIVE, &gaining, ctx));
  TRY(choices_by_gain(question, &reduction->choices, GAIN_NEGATIVE, &losing, ctx));
  TRY(bitset_init(&paying, reduction->rows->state_count, false, ctx));
  bool loses = !bitset_is_empty(&losing);
  EACH_MEMBER (state, &question->stop) {
    int gain = question_direction(question) * numbers_sign(&question->amounts, amount_at(question->payoff, state));
    if (gain) bitset_add(&paying, state);
    loses |= gain < 0;
  }
  if (loses) return settle_where_nothing_is_lost(reduction, &paying, ctx);
  return settle_where_nothing_is_gained(reduction, &gaining, &paying, ctx);
}
