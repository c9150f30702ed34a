/* Checks the bounds of a question without a horizon by the Bellman inequalities, in fractions. Let v be a vector such
 * that no allowed choice, followed by v, yields more than v. Then no strategy over those choices yields more than v,
 * provided that v also covers the runs that stay in an end component for ever.
 *
 * One argument serves both bounds. For the optimiser's bound all choices are allowed; for the other, only the
 * strategy's own, with the order reversed. Infinite values depend on the graph, and are derived again from it. The
 * optimiser's bound is the upper one of a maximum, and the lower one of a minimum. */
#pragma once

#include "graph/attractor.h"
#include "verify/verify.h"

typedef struct {
  const Question *question;
  const Values *values;
  const Result *result;
  const Strategy *strategy;
  const Rows *rows;
  Graph graph;
  Bitset finite; /* the states of finite value */
} BellmanChecker;

/* "No strategy over `choices` gets above the upper bounds", or "below the lower". */
typedef struct {
  Bitset *choices;
  bool upper;
  bool of_strategy;
} Claim;

static inline bool claim_is_exceeded(const Claim *claim, mpq_srcptr value, mpq_srcptr bound) {
  return claim->upper ? mpq_cmp(value, bound) > 0 : mpq_cmp(value, bound) < 0;
}

AleaStatus refute_claim(const BellmanChecker *checker, const Claim *claim, uint32_t state, const char *cause,
                        Context *ctx);

/* Checks that the claim covers the runs that never stop. This is the one part of the argument that depends on the
 * objective; verify/dispatch.c names it for each. */
typedef AleaStatus EndlessRunCheck(const BellmanChecker *checker, const Claim *claim, Context *ctx);
EndlessRunCheck verify_endless_runs;

/* In verify/endless_runs.c. */
EndlessRunCheck endless_runs_lose, endless_runs_win, endless_runs_by_visits, endless_runs_by_staying,
    endless_runs_by_parity, endless_runs_by_sum, endless_runs_by_average, endless_runs_add_nothing;
