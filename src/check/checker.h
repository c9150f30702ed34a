/* The state of checking one property, and the functions that the files of the checker share. The values of all
 * subformulas belong to the verdict, so they last until the next attempt. */
#pragma once

#include "check/check.h"
#include "expr/bytecode.h"
#include "expr/interval_operators.h"
#include "solve/query.h"

typedef struct {
  Model *model;
  Model *edges; /* for E and A; made when it is first needed */
  Model
      *subject; /* what the current operator is solved on: one of the two, or a model that copies states of the first */
  SolveOptions options;
  Verdict *verdict;
  Arena arena;
  Numbers numbers;
  Bitset initial;
  const Expr *root;
  Interval reached;            /* on the number of `root` at the start, if it is a P, R or T */
  VECTOR(const Expr *) solved; /* beside the verdict's parts */
  uint32_t nesting;            /* of P, R and T */
  uint32_t outermost_count;
  bool at_start; /* P, R and T stand for their means over the initial distribution */
  bool undecided;
} Checker;

/* Only the states in `wanted` get a value; NULL wants all. The verdict owns the result. */
AleaStatus checker_evaluate(Checker *checker, const Expr *expr, const Bitset *wanted, const Values **values,
                            Context *ctx);
AleaStatus evaluate_set(Checker *checker, const Expr *expr, Bitset *states, Context *ctx);
AleaStatus evaluate_operator(Checker *checker, const Expr *op, const Bitset *wanted, const Values **values,
                             Context *ctx);
AleaStatus evaluate_filter(Checker *checker, const Expr *filter, const Values **values, Context *ctx);

/* The states of the subject where a state formula holds. */
AleaStatus operand_states(Checker *checker, const Expr *expr, Bitset *states, Context *ctx);

/* Solves one P, R or T on the subject. */
AleaStatus solve_operator(Checker *checker, const Expr *op, SolveOptions options, Result **result, Context *ctx);

/* Sets `opponent` to the states of those who play against the operator's coalition. Without a coalition, the players of
 * an smg all act together. It is left alone where the model's own opponent applies. */
AleaStatus coalition_opponent(const Model *model, const Expr *op, Bitset *opponent, Context *ctx);
AleaStatus coalition_direction(const Model *model, const Expr *op, bool *maximise, Context *ctx);

/* The first step of a time bound, and how many follow it. Leaves both alone where there is no bound. */
AleaStatus path_steps(const Expr *path, uint64_t *delay, uint64_t *horizon, Context *ctx);

/* Completes and solves the query of an operator whose path formula needs an automaton. */
AleaStatus solve_path(Checker *checker, const Expr *op, Query query, const SolveOptions *options, Result **result,
                      Context *ctx);

/* Combines the values in `states` by an operator of quantity_apply. */
AleaStatus fold_values(const Values *values, const Bitset *states, ExprKind kind, Quantity *result, Context *ctx);

AleaStatus checker_new_values(Checker *checker, uint32_t count, Values **values, Context *ctx);
AleaStatus checker_single_value(Checker *checker, const Quantity *quantity, const Values **values, Context *ctx);

/* Fails, and marks the property as undecided so that it is evaluated again more precisely. */
AleaStatus checker_undecided(Checker *checker, Place place, Context *ctx);

static inline uint32_t value_index(const Values *values, uint32_t state) {
  return values->count == 1 ? 0 : state;
}
