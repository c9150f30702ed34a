/* Minimise the sum of the values, subject to value(s) - sum of p * value(t) >= constant for every choice.
 * For an average, the reference state's value is 0 and its column is the average, which every row has and which is
 * all that is minimised. */
#include "numeric/lp/bellman.h"

#include "numeric/lp/glpk.h"

/* The basis of the system's policy is dual feasible, so the dual simplex starts there. */
static AleaStatus build(Lp *lp, const BellmanSystem *system, uint32_t reference, Context *ctx) {
  SCOPED(equations_free) Equations equations = {0};
  TRY(equations_init(&equations, system, DOUBLE_BITS, ctx));
  TRY(equations_load(&equations, system, INPUT_LOWER, ctx));
  for (uint32_t state = 0; state < system->size; state++)
    PUSH(lp->columns, (LpVariable){{-INFINITY, INFINITY}, reference == NONE || reference == state, true});
  for (uint32_t state = 0; state < system->size; state++) {
    EACH_CHOICE (choice, &system->rows, state) {
      double constant = *(const double *)number_at(&equations.constant, choice);
      PUSH(lp->rows, (LpVariable){{constant, INFINITY}, .is_basic = choice != system->policy[state]});
      if (reference != NONE) TRY(lp_add_entry(lp, choice, reference, 1, ctx));
      EACH_TRANSITION (t, &system->rows, choice) {
        double weight = numbers_bounds(system->component->problem->probabilities, t->probability).lower;
        if (t->target == state) continue;
        if (state != reference) TRY(lp_add_entry(lp, choice, state, weight, ctx));
        if (t->target != system->size) TRY(lp_add_entry(lp, choice, t->target, -weight, ctx));
      }
    }
  }
  return ALEA_OK;
}

static void read_policy(const Lp *lp, BellmanSystem *system) {
  for (uint32_t state = 0; state < system->size; state++) {
    double most = 0;
    EACH_CHOICE (choice, &system->rows, state) {
      double visits = lp->rows.items[choice].dual;
      if (visits <= most) continue;
      most = visits;
      system->policy[state] = choice;
    }
  }
}

AleaStatus linear_program_policy(BellmanSystem *system, uint32_t reference, bool *solved, Context *ctx) {
  SCOPED(lp_free) Lp lp = {.mode = LP_FROM_BASIS};
  TRY(build(&lp, system, reference, ctx));
  TRY(lp_solve(&lp, ctx));
  system->component->stats->pivots += lp.pivots;
  *solved = lp.is_solved;
  if (*solved) read_policy(&lp, system);
  return ALEA_OK;
}
