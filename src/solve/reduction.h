/* Reduces a question with one player and no horizon to optimal stopping. The solver of an objective first settles the
 * states whose value follows from graph analysis; PRISM calls this precomputation, and the remaining states "maybe"
 * states. It also names the end components to collapse, so that the Bellman equations of the maybe states have a single
 * solution (de Alfaro 1999). reduction_solve then builds that quotient, solves it, and maps the values and the strategy
 * back to the model. */
#pragma once

#include "graph/mec.h"
#include "solve/solve.h"

/* States to which graph analysis has given one value. */
typedef struct {
  Bitset states;
  uint32_t amount;
  int infinity; /* its sign, if that is the value instead */
} KnownStates;

typedef struct {
  Result *result;
  const Question *question;
  const SolveOptions *options;
  const Rows *rows;
  Values *values;
  uint32_t *choice;          /* the strategy's, or NULL */
  Graph graph;               /* of the choices outside the stop set */
  Bitset maybe;              /* the states not yet settled */
  Bitset choices;            /* their choices that are still candidates; none may lead to an infinite value */
  VECTOR(KnownStates) known; /* the settled states outside the stop set */
  Bitset wanted;             /* the states whose values will be read */
  EndComponents collapsed;
  bool may_stay; /* a run may stay in a collapsed component for ever, which pays its states' payoff */
} Reduction;

/* Settles the stop set. */
AleaStatus reduction_init(Reduction *reduction, Result *result, const SolveOptions *options, Context *ctx);
void reduction_free(Reduction *reduction);

/* Writes the values of the settled states. That waits until the end, when the graph no longer takes up memory. */
AleaStatus reduction_finish(Reduction *reduction, Context *ctx);

/* These give a value to the maybe states among `states`, and note the step unless there are none. */
AleaStatus reduction_settle(Reduction *reduction, const Bitset *states, uint32_t amount, const char *reason,
                            Context *ctx);
AleaStatus reduction_settle_infinite(Reduction *reduction, const Bitset *states, int sign, const char *reason,
                                     Context *ctx);

/* These shape the strategy, if one is wanted. The first makes each state that has one of `choices` take it. */
void reduction_take(Reduction *reduction, const Bitset *choices);
AleaStatus reduction_steer(Reduction *reduction, const Bitset *choices, const Bitset *goal, Context *ctx);

/* Makes the states of `region` reach `goal` without leaving it. */
AleaStatus reduction_steer_within(Reduction *reduction, const Bitset *choices, const Bitset *region, const Bitset *goal,
                                  Context *ctx);

/* Solves the maybe states and expands the solution to the model. */
AleaStatus reduction_solve(Reduction *reduction, Context *ctx);

/* The objectives. */
AleaStatus solve_probability(Reduction *reduction, Context *ctx);
AleaStatus solve_parity(Reduction *reduction, Context *ctx);
AleaStatus solve_shortest_path(Reduction *reduction, Context *ctx);
AleaStatus solve_total_reward(Reduction *reduction, Context *ctx);
AleaStatus solve_discounted_reward(Reduction *reduction, Context *ctx);
AleaStatus solve_mean_payoff(Reduction *reduction, Context *ctx);

/* Shared by the probabilities. In `goal` the value is the best for the optimiser, and the strategy is set already. */
AleaStatus solve_reaching(Reduction *reduction, const Bitset *goal, bool components_remain, Context *ctx);

/* Shared by the objectives with rewards. Where all amounts have one sign, settles the states whose value is 0, since a
 * relative precision cannot be reached there by numbers. */
AleaStatus settle_zero_values(Reduction *reduction, Context *ctx);

/* Sets `diverging` to the states that can reach an end component with a favourable reward and no adverse one. There it
 * sets `choice`, if given, to a strategy that collects that reward for ever. */
AleaStatus find_divergence(Reduction *reduction, Bitset *diverging, uint32_t *choice, Context *ctx);
