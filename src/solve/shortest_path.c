/* Expected cost to a target (de Alfaro 1999): the almost-sure region (section 2.3), divergence (algorithm 2), and the
 * collapse of end components without cost (algorithm 1). PRISM's maximum differs in its first step only. */
#include "graph/almost_sure.h"
#include "graph/cycles.h"
#include "numeric/gain.h"
#include "solve/reduction.h"

/* Leaves a proper strategy behind, for the later steps to improve on. */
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

static AleaStatus settle_divergence(Reduction *reduction, Context *ctx) {
  SCOPED(bitset_free) Bitset diverging = {0};
  OWNED uint32_t *linger = NULL;
  Strategy *strategy = reduction->result->strategy;
  if (strategy) NEW_NONE(linger, reduction->rows->state_count);
  TRY(find_divergence(reduction, &diverging, linger, ctx));
  if (bitset_is_empty(&diverging)) return ALEA_OK;
  if (strategy) {
    strategy->kind = STRATEGY_LINGERING;
    strategy->memory = MEMORY_UNBOUNDED;
    SWAP(strategy->linger, linger);
  }
  return reduction_settle_infinite(reduction, &diverging, question_direction(reduction->question),
                                   "a strategy can repeat a cycle at will before it goes on to the target", ctx);
}

/* Policy iteration finds every such cycle in the end, but only in fractions; these tests find most at once. */
static AleaStatus refuse_gaining_cycles(Reduction *reduction, Context *ctx) {
  SCOPED(mec_free) EndComponents cycles = {0};
  SCOPED(bitset_free) Bitset gaining = {0};
  uint32_t state = NONE;
  TRY(gaining_cycles(&reduction->graph, reduction->question, &reduction->choices, &cycles, &gaining, ctx));
  if (!bitset_is_empty(&gaining)) {
    state = graph_owner(&reduction->graph, bitset_next(&gaining, 0));
  } else if (question_signed_scale(reduction->question) > 0) {
    TRY(mec_decompose(&reduction->graph, &reduction->choices, &cycles, ctx));
    TRY(find_average_gain(reduction->question, &cycles, &state, ctx));
  }
  return state == NONE ? ALEA_OK : reduction_refuse_cycle(reduction, state, ctx);
}

static AleaStatus solve_over_proper_strategies(Reduction *reduction, Context *ctx) {
  SCOPED(bitset_free) Bitset losing = {0};
  TRY(keep_proper_strategies(reduction, ctx));
  TRY(choices_by_gain(reduction->question, &reduction->choices, GAIN_NEGATIVE, &losing, ctx));
  TRY((bitset_is_empty(&losing) ? settle_divergence : refuse_gaining_cycles)(reduction, ctx));
  TRY(settle_zero_values(reduction, ctx));
  TRY(mec_by_gain(&reduction->graph, reduction->question, &reduction->choices, GAIN_ZERO, &reduction->collapsed, ctx));
  return reduction_solve(reduction, ctx);
}

/* Where every strategy reaches the target there is no end component. */
static AleaStatus solve_where_a_miss_is_infinite(Reduction *reduction, Context *ctx) {
  SCOPED(bitset_free) Bitset missing = {0}, avoiding = {0}, havens = {0};
  TRY(bitset_copy(&missing, &reduction->question->stop, ctx));
  TRY(almost_sure_all(&reduction->graph, &reduction->choices, &missing, &avoiding, &havens, ctx));
  bitset_invert(&missing);
  reduction_take(reduction, &avoiding);
  TRY(reduction_steer(reduction, &reduction->choices, &havens, ctx));
  TRY(reduction_settle_infinite(reduction, &missing, 1, "the run may miss the target", ctx));
  TRY(settle_zero_values(reduction, ctx));
  return reduction_solve(reduction, ctx);
}

AleaStatus solve_shortest_path(Reduction *reduction, Context *ctx) {
  if (reduction->question->forever == FOREVER_INFINITE && reduction->question->maximise)
    return solve_where_a_miss_is_infinite(reduction, ctx);
  return solve_over_proper_strategies(reduction, ctx);
}
