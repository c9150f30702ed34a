/* Checks properties of PCTL and its extensions in PRISM's property language, on any chain, MDP or game, and a single
 * P on a POMDP. A formula is evaluated bottom-up (Hansson and Jonsson 1994), with one query to the solvers for each
 * operator P, R, S or T. Every value is a pair of bounds or a fraction, so a Boolean is answered only once the
 * bounds decide it. */
#pragma once

#include "expr/definitions.h"
#include "numeric/options.h"
#include "result/lasso.h"

/* A Boolean is the number 0 or 1, and has the bounds [0, 1] while it is undecided. */
typedef struct {
  Type type;
  Quantity answer;  /* for the initial state; the least value of a range */
  Quantity highest; /* of a range */
  bool is_range;
  const Values *values; /* by state, or a single one for all */
  VECTOR(Result *) parts;
  Result *main; /* the one P, R or T that is not nested in another, if there is just one */
  Lasso path;   /* of a property that is one E that holds, or one A that fails */
  VECTOR(Values *) owned;
  Text printed; /* the lines of print filters */
  int refinements;
} Verdict;

void verdict_init(Verdict *verdict);
void verdict_free(Verdict *verdict);

/* `property` is one of the definitions of `properties`. With `decide_everywhere`, no state may stay undecided. */
AleaStatus check_property(Model *model, const Definitions *properties, const Definition *property,
                          const SolveOptions *options, bool decide_everywhere, Verdict *verdict, Context *ctx);

/* Solves the property's main operator on `unrolled`, which is strategy_unroll of a strategy on the model. Its sets are
 * those of the model, so operators inside them keep their meaning. */
AleaStatus check_replay(Model *model, const Definitions *properties, const Definition *property, Model *unrolled,
                        const SolveOptions *options, Result **result, Context *ctx);

/* The states where a Boolean expression holds. Its names are labels, states, or whatever a property could mention. */
AleaStatus check_select(Model *model, const char *expression, Bitset *states, Context *ctx);
