/* The expected total reward of an MDP. Graph analysis finds the infinite values. If end components have rewards that
 * favour the optimiser, the value is infinite wherever one of them can be reached. If they have adverse rewards, it is
 * infinite unless the run can almost surely stop or reach an end component without reward. If they have both, the sum
 * need not exist, which is an error.
 *
 * The end components without reward are then collapsed (de Alfaro 1999), each with the option of staying in it for
 * ever. That leaves optimal stopping. */
#include "graph/almost_sure.h"
#include "graph/reward_components.h"
#include "solve/reduction.h"

static AleaStatus settle_best_infinity(Reduction *reduction, Context *ctx) {
  SCOPED(bitset_free) Bitset diverging = {0};
  TRY(find_divergence(reduction, &diverging, reduction->choice, ctx));
  return reduction_settle_infinite(reduction, &diverging, question_direction(reduction->question),
                                   "the run can reach a cycle that collects for ever", ctx);
}

static AleaStatus settle_worst_infinity(Reduction *reduction, Context *ctx) {
  SCOPED(mec_free) EndComponents zero_mecs = {0};
  SCOPED(bitset_free) Bitset infinite = {0};
  TRY(mec_by_preference(&reduction->graph, reduction->question, &reduction->choices, PREFERENCE_NONE, &zero_mecs, ctx));
  TRY(bitset_copy(&infinite, &reduction->question->stop, ctx));
  choices_add_owners(&reduction->graph, &zero_mecs.inner, &infinite);
  TRY(almost_sure_some(&reduction->graph, &reduction->choices, &infinite, ctx));
  bitset_invert(&infinite);
  return reduction_settle_infinite(reduction, &infinite, -question_direction(reduction->question),
                                   "the risk of collecting for ever cannot be avoided", ctx);
}

AleaStatus solve_total_reward(Reduction *reduction, Context *ctx) {
  const Question *question = reduction->question;
  SCOPED(mec_free) EndComponents cycles = {0};
  uint32_t favourable, adverse;
  TRY(mec_decompose(&reduction->graph, &reduction->choices, &cycles, ctx));
  TRY(total_find_recurring(question, &cycles, &favourable, &adverse, ctx));
  if (favourable != NONE) TRY(settle_best_infinity(reduction, ctx));
  if (adverse != NONE) TRY(settle_worst_infinity(reduction, ctx));
  TRY(settle_zero_values(reduction, ctx));
  reduction->may_stay = true;
  TRY(mec_by_preference(&reduction->graph, question, &reduction->choices, PREFERENCE_NONE, &reduction->collapsed, ctx));
  return reduction_solve(reduction, ctx);
}
