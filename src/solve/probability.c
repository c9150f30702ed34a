/* The probabilities of reachability, safety, Büchi and persistence in an MDP. Almost every run that does not stop ends
 * in an end component. So each is the greatest probability of reaching a goal: the stop states with the optimiser's
 * payoff, and the end components in which staying has it (Courcoubetis and Yannakakis 1998).
 *
 * Graph analysis finds where the goal cannot be reached (Prob0A) and where it can be reached almost surely (Prob1E).
 * The other end components are collapsed, which leaves optimal stopping. A minimiser solves for its own probability
 * directly, since 1 minus a maximum would lose the relative precision. */
#include "graph/almost_sure.h"
#include "solve/reduction.h"

/* Adds the states that can avoid the other stop states for ever (Prob0E). No end component remains outside them. */
static AleaStatus add_sure_avoidance(Reduction *reduction, Bitset *goal, Context *ctx) {
  SCOPED(bitset_free) Bitset unavoidable = {0}, safe_choices = {0};
  TRY(bitset_copy(&unavoidable, &reduction->question->stop, ctx));
  bitset_subtract(&unavoidable, goal);
  TRY(bitset_copy(&safe_choices, &reduction->choices, ctx));
  TRY(attract_all(&reduction->graph, &safe_choices, NULL, &unavoidable, ctx));
  reduction_take(reduction, &safe_choices);
  return bitset_complement(goal, &unavoidable, ctx);
}

/* Adds the end components that visit `set`, or that lie within it. */
static AleaStatus add_components(Reduction *reduction, const Bitset *set, bool within, Bitset *goal, Context *ctx) {
  SCOPED(bitset_free) Bitset choices = {0};
  SCOPED(mec_free) EndComponents components = {0};
  TRY(bitset_copy(&choices, &reduction->choices, ctx));
  if (within) choices_confine(reduction->rows, set, &choices);
  TRY(mec_decompose(&reduction->graph, &choices, &components, ctx));
  mec_add_touching(&components, set, goal);
  reduction_take(reduction, &components.inner);
  return reduction_steer(reduction, &components.inner, set, ctx);
}

static AleaStatus find_goal(Reduction *reduction, Bitset *goal, bool *components_remain, Context *ctx) {
  const Question *question = reduction->question;
  TRY(bitset_init(goal, reduction->rows->state_count, false, ctx));
  question_add_good_stops(question, goal);
  *components_remain = question->objective != (question->maximise ? OBJECTIVE_SAFETY : OBJECTIVE_REACH);
  if (!*components_remain) return add_sure_avoidance(reduction, goal, ctx);
  if (question->objective == OBJECTIVE_SAFETY || question->objective == OBJECTIVE_REACH) return ALEA_OK;

  SCOPED(bitset_free) Bitset set = {0};
  TRY((question->maximise ? bitset_copy : bitset_complement)(&set, &question->recurring, ctx));
  return add_components(reduction, &set, (question->objective == OBJECTIVE_PERSISTENCE) == question->maximise, goal,
                        ctx);
}

AleaStatus solve_reaching(Reduction *reduction, const Bitset *goal, bool components_remain, Context *ctx) {
  bool maximise = reduction->question->maximise;
  uint32_t best = maximise ? NUMBER_ONE : NUMBER_ZERO, worst = maximise ? NUMBER_ZERO : NUMBER_ONE;
  SCOPED(bitset_free) Bitset lost = {0}, sure = {0}, none = {0};
  TRY(reduction_settle(
      reduction, goal, best,
      maximise ? "the run can be kept for ever where it wins" : "the run can be kept from ever winning", ctx));

  TRY(bitset_copy(&lost, goal, ctx));
  TRY(attract_some(&reduction->graph, &reduction->choices, &lost, ctx));
  bitset_invert(&lost);
  TRY(reduction_settle(reduction, &lost, worst,
                       maximise ? "no run from there wins" : "almost every run from there wins", ctx));

  TRY(bitset_init(&none, reduction->rows->choice_count, false, ctx));
  bool needs_components = components_remain && !bitset_is_empty(&lost);
  TRY(mec_decompose(&reduction->graph, needs_components ? &reduction->choices : &none, &reduction->collapsed, ctx));
  TRY(attract_through_components(&reduction->graph, &reduction->choices, &reduction->collapsed, &lost, ctx));
  TRY(bitset_complement(&sure, &lost, ctx));
  TRY(reduction_steer_within(reduction, &reduction->choices, &sure, goal, ctx));
  TRY(reduction_settle(reduction, &sure, best,
                       maximise ? "winning can be made almost sure" : "losing can be made almost sure", ctx));

  if (!reduction->options->qualitative_only || reduction->options->exact) return reduction_solve(reduction, ctx);
  bitset_intersect(&reduction->maybe, &reduction->wanted);
  EACH_MEMBER (state, &reduction->maybe) reduction->values->bounds[state] = (Interval){0, 1};
  return ALEA_OK;
}

AleaStatus solve_probability(Reduction *reduction, Context *ctx) {
  SCOPED(bitset_free) Bitset goal = {0};
  bool components_remain;
  TRY(find_goal(reduction, &goal, &components_remain, ctx));
  return solve_reaching(reduction, &goal, components_remain, ctx);
}
