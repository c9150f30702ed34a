/* Settled states are kept as sets with one value each, and are written out only at the end. The strategy is filled in
 * as the states are settled. */
#include "solve/reduction.h"

#include <inttypes.h>

#include "solve/quotient.h"

static AleaStatus settle_state(Reduction *reduction, uint32_t state, uint32_t amount, Context *ctx) {
  const Numbers *amounts = &reduction->question->amounts;
  reduction->values->bounds[state] = numbers_bounds(amounts, amount);
  /* Fractions in other states may rest on this one's, which is closer than its doubles. */
  if (!reduction->options->exact && !reduction->values->sharp) return ALEA_OK;
  return values_set_exact(reduction->values, state, numbers_exact(amounts, amount), ctx);
}

AleaStatus reduction_init(Reduction *reduction, Result *result, const SolveOptions *options, Context *ctx) {
  const Question *question = &result->question;
  *reduction = (Reduction){.result = result,
                           .question = question,
                           .options = options,
                           .rows = &question->model->rows,
                           .values = question->delay ? &result->witness.after_delay : &result->values,
                           .choice = result->strategy ? result->strategy->choice : NULL};
  TRY(values_init(reduction->values, reduction->rows->state_count, ctx));
  TRY(options->initial_only && options->without_strategy && !question->delay
          ? model_initial_states(question->model, &reduction->wanted, ctx)
          : bitset_init(&reduction->wanted, reduction->rows->state_count, true, ctx));
  TRY(bitset_complement(&reduction->maybe, &question->stop, ctx));
  TRY(choices_outside(reduction->rows, &question->stop, &reduction->choices, ctx));
  return graph_init(&reduction->graph, reduction->rows, &reduction->choices, ctx);
}

void reduction_free(Reduction *reduction) {
  graph_free(&reduction->graph);
  bitset_free(&reduction->maybe);
  bitset_free(&reduction->choices);
  bitset_free(&reduction->wanted);
  for (size_t i = 0; i < reduction->known.count; i++) bitset_free(&reduction->known.items[i].states);
  free(reduction->known.items);
  mec_free(&reduction->collapsed);
}

AleaStatus reduction_finish(Reduction *reduction, Context *ctx) {
  const Question *question = reduction->question;
  graph_free(&reduction->graph);
  EACH_MEMBER (state, &question->stop)
    if (bitset_has(&reduction->wanted, state))
      TRY(settle_state(reduction, state, amount_at(question->payoff, state), ctx));
  for (size_t i = 0; i < reduction->known.count; i++) {
    KnownStates *group = &reduction->known.items[i];
    double infinity = group->infinity > 0 ? INFINITY : -INFINITY;
    bitset_intersect(&group->states, &reduction->wanted);
    EACH_MEMBER (state, &group->states) {
      if (group->infinity)
        reduction->values->bounds[state] = (Interval){infinity, infinity};
      else
        TRY(settle_state(reduction, state, group->amount, ctx));
    }
  }
  return ALEA_OK;
}

/* Moves the maybe states among `states` into a new group of known states. */
static AleaStatus add_known_states(Reduction *reduction, const Bitset *states, KnownStates group, const char *value,
                                   const char *reason, Context *ctx) {
  PUSH(reduction->known, group);
  Bitset *closed = &reduction->known.items[reduction->known.count - 1].states;
  TRY(bitset_copy(closed, states, ctx));
  bitset_intersect(closed, &reduction->maybe);
  bitset_subtract(&reduction->maybe, closed);
  choices_drop_states(reduction->rows, closed, &reduction->choices);
  if (bitset_is_empty(closed)) return ALEA_OK;
  return result_add_step(reduction->result, ctx, "Graph analysis: in %s the value is %s, since %s.",
                         phrase_count(bitset_count(closed), "state").text, value, reason);
}

AleaStatus reduction_settle(Reduction *reduction, const Bitset *states, uint32_t amount, const char *reason,
                            Context *ctx) {
  char value[32];
  gmp_snprintf(value, sizeof value, "%Qd", numbers_exact(&reduction->question->amounts, amount));
  return add_known_states(reduction, states, (KnownStates){.amount = amount}, value, reason, ctx);
}

AleaStatus reduction_settle_infinite(Reduction *reduction, const Bitset *states, int sign, const char *reason,
                                     Context *ctx) {
  TRY(add_known_states(reduction, states, (KnownStates){.infinity = sign}, sign > 0 ? "inf" : "-inf", reason, ctx));
  EACH_MEMBER (state, &reduction->known.items[reduction->known.count - 1].states)
    EACH_PREDECESSOR (choice, &reduction->graph, state) bitset_remove(&reduction->choices, choice);
  reduction_take(reduction, &reduction->choices); /* a state that is settled later must not lead here either */
  return ALEA_OK;
}

void reduction_take(Reduction *reduction, const Bitset *choices) {
  if (!reduction->choice) return;
  EACH_MEMBER (choice, choices) {
    uint32_t state = graph_owner(&reduction->graph, choice);
    if (!bitset_has(choices, reduction->choice[state])) reduction->choice[state] = choice;
  }
}

AleaStatus reduction_steer(Reduction *reduction, const Bitset *choices, const Bitset *goal, Context *ctx) {
  if (!reduction->choice || reduction->rows->choice_count == reduction->rows->state_count) return ALEA_OK;
  return attractor_strategy(&reduction->graph, &reduction->question->model->numbers, choices, goal, reduction->choice,
                            ctx);
}

AleaStatus reduction_steer_within(Reduction *reduction, const Bitset *choices, const Bitset *region, const Bitset *goal,
                                  Context *ctx) {
  if (!reduction->choice) return ALEA_OK;
  SCOPED(bitset_free) Bitset inside = {0};
  TRY(bitset_copy(&inside, choices, ctx));
  choices_confine(reduction->rows, region, &inside);
  return reduction_steer(reduction, &inside, goal, ctx);
}

/* Inside a collapsed component the strategy walks to the chosen exit, or anywhere if it is to stay. */
static AleaStatus expand_strategy(Reduction *reduction, const Quotient *quotient, const uint32_t *policy,
                                  Context *ctx) {
  if (!reduction->choice) return ALEA_OK;
  SCOPED(bitset_free) Bitset exits = {0}, inner = {0};
  TRY(bitset_init(&exits, reduction->rows->state_count, false, ctx));
  if (reduction->collapsed.part_of) {
    TRY(bitset_copy(&inner, &reduction->collapsed.inner, ctx));
    bitset_intersect(&inner, &reduction->choices);
    reduction_take(reduction, &inner);
  }
  for (size_t i = 0; i < quotient->bypassed.count; i++) {
    uint32_t state = quotient->bypassed.items[i];
    reduction->choice[state] = bitset_next(&reduction->choices, reduction->rows->first_choice[state]);
  }
  for (uint32_t unknown = 0; unknown < quotient->problem.rows.state_count; unknown++) {
    uint32_t choice = quotient_origin(quotient, unknown, policy[unknown]);
    if (choice == NONE) continue;
    reduction->choice[graph_owner(&reduction->graph, choice)] = choice;
    bitset_add(&exits, graph_owner(&reduction->graph, choice));
  }
  return reduction->collapsed.part_of ? reduction_steer(reduction, &inner, &exits, ctx) : ALEA_OK;
}

static AleaStatus note_numerics(Result *result, Method method, Context *ctx) {
  const Stats *stats = &result->stats;
  TRY(result_add_step(result, ctx, "That leaves %s in %s, solved in topological order; the largest has %s.",
                      phrase_count(stats->unknowns, "unknown").text,
                      phrase_count(stats->components, "strongly connected component").text,
                      phrase_count(stats->largest_component, "unknown").text));
  if (stats->classes)
    TRY(result_add_step(result, ctx, "Iteration is slow there, and merging bisimilar unknowns leaves %s.",
                        phrase_count(stats->classes, "unknown").text));
  if (stats->by_substitution)
    TRY(result_add_step(result, ctx, "Substitution solves %s of one state.",
                        phrase_count(stats->by_substitution, "component").text));
  if (stats->by_iteration)
    TRY(result_add_step(result, ctx, "Value iteration solves %s (%s in all), and one more sweep proves both bounds.",
                        phrase_count(stats->by_iteration, "component").text,
                        phrase_count(stats->sweeps, "sweep").text));
  if (stats->by_multigrid)
    TRY(result_add_step(
        result, ctx,
        "Policy iteration with multigrid solves %s where iteration is slow (%s), and one sweep proves both bounds.",
        phrase_count(stats->by_multigrid, "component").text, phrase_count(stats->cycles, "cycle").text));
  if (stats->by_elimination && method == METHOD_LINEAR_PROGRAMMING)
    TRY(result_add_step(result, ctx, "The simplex method proposes a policy (%s), which is evaluated and proved next.",
                        phrase_count(stats->pivots, "pivot").text));
  if (stats->by_elimination)
    TRY(result_add_step(result, ctx, "Policy iteration with elimination solves %s%s (%s, numbers of %" PRIu64 " bits).",
                        phrase_count(stats->by_elimination, "component").text,
                        stats->sweeps ? " where iteration stalls" : "",
                        phrase_count(stats->policies, "evaluation").text, stats->bits));
  if (stats->in_fractions)
    TRY(result_add_step(result, ctx, "Policy iteration in fractions ends the work on %s.",
                        phrase_count(stats->in_fractions, "component").text));
  return ALEA_OK;
}

static AleaStatus copy_values(Reduction *reduction, const Quotient *quotient, const Values *values, Context *ctx) {
  bitset_intersect(&reduction->maybe, &reduction->wanted);
  EACH_MEMBER (state, &reduction->maybe)
    TRY(values_copy_state(reduction->values, state, values, quotient->slot[state], ctx));
  return ALEA_OK;
}

/* After a time-out, only the start matters. */
static void keep_partial_bounds(Reduction *reduction, const Quotient *quotient, const Values *values) {
  Context untimed = {0};
  if (reduction->question->delay || model_initial_states(reduction->question->model, &reduction->wanted, &untimed))
    return;
  if (!copy_values(reduction, quotient, values, &untimed) && !reduction_finish(reduction, &untimed))
    result_narrow_to_values(reduction->result, reduction->values);
}

AleaStatus reduction_solve(Reduction *reduction, Context *ctx) {
  if (!bitset_intersects(&reduction->maybe, &reduction->wanted)) return ALEA_OK;
  SCOPED(quotient_free) Quotient quotient = {0};
  SCOPED(stopping_solution_free) StoppingSolution solution = {0};
  if (!reduction->choice) graph_free(&reduction->graph);
  TRY(quotient_build(reduction, &quotient, ctx));
  if (quotient.collapsed_count)
    TRY(result_add_step(reduction->result, ctx, "Collapsing %s%s makes the Bellman equations' solution unique.",
                        phrase_count(quotient.collapsed_count, "end component").text,
                        question_is_probability(reduction->question) ? "" : " without cost"));
  AleaStatus status =
      optimal_stopping_solve(&quotient.problem, reduction->options, &solution, &reduction->result->stats, ctx);
  if (solution.is_partial) keep_partial_bounds(reduction, &quotient, &solution.values);
  TRY(status);
  if (solution.positive_cycle != NONE)
    return FAIL(ALEA_LIMIT, "a cycle gains without bound, which graph analysis has missed");
  TRY(note_numerics(reduction->result, reduction->options->method, ctx));
  TRY(copy_values(reduction, &quotient, &solution.values, ctx));
  return expand_strategy(reduction, &quotient, solution.policy, ctx);
}
