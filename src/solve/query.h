/* The one way to ask. A solve_ function and a PRISM property both fill in a Query, in the terms that a user would use:
 * an objective, its sets and rewards, a direction and a coalition. query_solve brings that into the normal form of
 * model/question.h, and hands it to the solver that solve/dispatch.c names. So equal queries give equal results,
 * whichever way they were asked. A query only borrows what it points to. */
#pragma once

#include "solve/solve.h"

/* Without a reward, each step counts 1. */
typedef struct {
  const Reward *reward;
  const Numbers *numbers; /* in which its amounts are ids */
} QueryReward;

/* What the objectives on a product with automata need. */
typedef struct {
  /* The solver sets its flags. An event is tracked through its complement where having it hurts the optimiser, except
   * for OBJECTIVE_BOUNDED_LTL and OBJECTIVE_COSAFE_REWARD. */
  ProductSpec product;
  const Bitset *fair;          /* the states in which a strategy must be fair, or NULL */
  bool is_safety;              /* within a horizon, the event holds unless it is refuted */
  EventRewardFunction *reward; /* of OBJECTIVE_EVENTS */
  void *data;                  /* is passed to that function */
  bool checks_monotony;        /* of that function */
} QueryEvents;

typedef struct Query {
  Model *model;
  Objective objective;
  bool maximise;
  const Bitset *opponent; /* the states outside the coalition; NULL for the model's own opponent */

  const Bitset *set;       /* the objective's `set_role` says what it means */
  const Bitset *avoid;     /* a run stops there too: it has then missed its target, or is safe for good */
  const Bitset *condition; /* of a conditional objective: the set that a run must reach to count */

  QueryReward reward;
  QueryReward terminal; /* is paid once, in the target */
  mpq_srcptr discount;  /* from 0 to 1, for OBJECTIVE_DISCOUNTED */
  mpq_srcptr threshold; /* with parity: the average of the reward must exceed it too */

  uint64_t delay;   /* the steps before the set starts to matter */
  uint64_t horizon; /* the steps after those, or UNBOUNDED */
  bool is_instant;  /* the set, or the states' reward, is read only when the horizon is reached */

  QueryEvents events;
  Averages **formula; /* of OBJECTIVE_AVERAGE_FORMULA; the result takes it over */
} Query;

static inline Query query_of(Model *model, Objective objective, bool maximise) {
  return (Query){model, objective, maximise, .horizon = UNBOUNDED};
}

/* After a failure, `result` may still be set, and then has the bounds that were reached. */
AleaStatus query_solve(const Query *query, const SolveOptions *options, Result **result, Context *ctx);
