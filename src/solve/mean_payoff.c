/* The long-run average reward of an MDP. Almost every run ends in a maximal end component, where all states have the
 * same optimal gain. So the value is that of optimal stopping, where staying in a component pays its gain (Ashok et al.
 * 2017). That value is monotone in the gains, so solving once with their lower and once with their upper bounds gives
 * both bounds. */
#include <string.h>

#include "graph/almost_sure.h"
#include "solve/mec_gain.h"

/* With payoffs of one sign, a value of 0 is a matter of the graph. */
static AleaStatus settle_zeros(Reduction *reduction, Context *ctx) {
  const Question *question = reduction->question;
  SCOPED(bitset_free) Bitset paying = {0}, unpaid = {0}, zero = {0};
  TRY(bitset_init(&paying, reduction->rows->state_count, false, ctx));
  TRY(bitset_init(&unpaid, reduction->rows->state_count, false, ctx));
  int sign = 0;
  for (uint32_t state = 0; state < reduction->rows->state_count; state++) {
    if (mec_of(&reduction->collapsed, state) == NONE) continue;
    bitset_add(question->payoff[state] == NUMBER_ZERO ? &unpaid : &paying, state);
    if (sign == 0) sign = numbers_sign(&question->amounts, question->payoff[state]);
  }
  if (bitset_is_empty(&unpaid) || question_signed_scale(question) > 0) return ALEA_OK;
  reduction_take(reduction, &reduction->collapsed.inner);
  if (sign != -question_direction(question)) {
    TRY(attract_some(&reduction->graph, &reduction->choices, &paying, ctx));
    bitset_invert(&paying);
    return reduction_settle(reduction, &paying, NUMBER_ZERO, "all end components within reach have that average", ctx);
  }
  TRY(bitset_copy(&zero, &unpaid, ctx));
  TRY(almost_sure_some(&reduction->graph, &reduction->choices, &zero, ctx));
  TRY(reduction_steer_within(reduction, &reduction->choices, &zero, &unpaid, ctx));
  return reduction_settle(reduction, &zero, NUMBER_ZERO, "the run can be led to end components with that average", ctx);
}

static AleaStatus solve_stopping(const MecGains *gains, bool upper, bool with_strategy, Result **result, Context *ctx) {
  const Question *question = gains->question;
  const Partition *parts = &gains->components->parts;
  SCOPED(reduction_free) Reduction reduction = {0};
  FRACTION(scratch);
  TRY(result_new(question->model, OBJECTIVE_TOTAL, question->maximise, result, ctx));
  Question *stopping = &(*result)->question;
  if (with_strategy) TRY(strategy_new(question->model, &(*result)->strategy, ctx));
  NEW(stopping->payoff, model_size(question->model));
  for (uint32_t part = 0; part < partition_count(parts); part++) {
    uint32_t amount;
    TRY(numbers_intern(&stopping->amounts, values_side(&gains->averages, part, upper, scratch), &amount, ctx));
    for (uint32_t i = 0; i < partition_size(parts, part); i++)
      stopping->payoff[partition_members(parts, part)[i]] = amount;
  }
  TRY(reduction_init(&reduction, *result, &gains->options, ctx));
  reduction.may_stay = true;
  reduction.collapsed = *gains->components; /* borrowed */
  AleaStatus status = settle_zeros(&reduction, ctx) ?: reduction_solve(&reduction, ctx);
  reduction.collapsed = (EndComponents){0};
  return status ?: reduction_finish(&reduction, ctx);
}

/* In a component that the stopping strategy does not leave, the component's own policy takes over. */
static void join_strategies(Reduction *reduction, const MecGains *gains, const uint32_t *stopping) {
  const EndComponents *components = gains->components;
  memcpy(reduction->choice, stopping, reduction->rows->state_count * sizeof *stopping);
  for (uint32_t part = 0; part < partition_count(&components->parts); part++) {
    const uint32_t *members = partition_members(&components->parts, part);
    uint32_t size = partition_size(&components->parts, part);
    bool stays = true;
    for (uint32_t i = 0; i < size; i++) stays &= bitset_has(&components->inner, stopping[members[i]]);
    for (uint32_t i = 0; stays && i < size; i++) reduction->choice[members[i]] = gains->policy[members[i]];
  }
}

static AleaStatus note_steps(Result *result, uint32_t count, uint32_t by_graph, const Result *stopping, Context *ctx) {
  Stats *stats = &result->stats;
  TRY(result_add_step(result, ctx, "The model has %s; in %u the best reward can be had at every step.",
                      phrase_count(count, "maximal end component").text, by_graph));
  if (count > by_graph)
    TRY(result_add_step(result, ctx, "A bias proves the optimal average in the other %u (%s, %s).", count - by_graph,
                        phrase_count(stats->sweeps, "sweep").text,
                        phrase_count(stats->policies, "policy evaluation").text));
  if (stats->cycles)
    TRY(result_add_step(result, ctx, "Iteration is slow there, so the policies are evaluated by multigrid (%s).",
                        phrase_count(stats->cycles, "cycle").text));
  TRY(result_add_step(result, ctx, "Staying in a component now pays its average, which leaves optimal stopping."));
  Stats first = *stats;
  *stats = stopping->stats;
  stats->sweeps += first.sweeps;
  stats->cycles += first.cycles;
  stats->policies += first.policies;
  stats->pivots += first.pivots;
  if (first.bits > stats->bits) stats->bits = first.bits;
  return text_append(&result->steps, ctx, "%.*s", (int)stopping->steps.count,
                     stopping->steps.count ? stopping->steps.items : "");
}

AleaStatus solve_mean_payoff(Reduction *reduction, Context *ctx) {
  Result *result = reduction->result;
  const Question *question = reduction->question;
  const EndComponents *components = &reduction->collapsed;
  uint32_t by_graph = 0;
  SolveOptions options = *reduction->options;
  options.precision /= 4; /* the averages and the two stopping problems share it */
  SCOPED(mec_gains_free)
  MecGains gains = {question, components, options};
  SCOPED(result_release) Result *attained = NULL, *optimistic = NULL;
  TRY(mec_decompose(&reduction->graph, &reduction->choices, &reduction->collapsed, ctx));
  uint32_t count = partition_count(&components->parts);
  AleaStatus status = mec_gains_find(reduction, &gains, &by_graph, ctx);
  if (count == 1 && gains.latest.lower < gains.latest.upper) result_narrow_bounds(result, gains.latest);
  TRY(status);
  Interval hull = {INFINITY, -INFINITY};
  for (uint32_t part = 0; part < count; part++)
    hull = (Interval){fmin(hull.lower, gains.averages.bounds[part].lower),
                      fmax(hull.upper, gains.averages.bounds[part].upper)};
  result_narrow_bounds(result, hull);
  graph_free(&reduction->graph);

  bool are_exact = true;
  for (uint32_t part = 0; part < count; part++) are_exact &= values_exact(&gains.averages, part) != NULL;
  TRY(solve_stopping(&gains, !question->maximise, reduction->choice != NULL, &attained, ctx));
  if (reduction->choice) join_strategies(reduction, &gains, attained->strategy->choice);
  TRY(note_steps(result, count, by_graph, attained, ctx));
  if (are_exact) {
    SWAP(*reduction->values, attained->values);
    return ALEA_OK;
  }
  TRY(solve_stopping(&gains, question->maximise, false, &optimistic, ctx));
  if (!question->maximise) SWAP(attained, optimistic);
  return values_join(reduction->values, &attained->values, &optimistic->values, ctx);
}
