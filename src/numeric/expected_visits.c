/* Elimination gives an estimate y, and a direction u with u - u Q near y. If d times u - u Q covers the residual of y
 * in every state, then y - d u and y + d u satisfy the equations as inequalities, and so enclose the solution. That is
 * worked out in fractions, and the precision rises until d u is small. */
#include "numeric/expected_visits.h"

#include "numeric/elimination.h"

static const double NEGLIGIBLE_VISITS = 1e-18;

typedef struct {
  const BellmanSystem *system;
  EliminationOrder order;
  Fractions estimate, direction;
  Fractions residual, slack;
} Solver;

static void solver_free(Solver *solver) {
  partition_free(&solver->order.blocks);
  fractions_free(&solver->estimate);
  fractions_free(&solver->direction);
  fractions_free(&solver->residual);
  fractions_free(&solver->slack);
}

static AleaStatus count_visits(const Solver *solver, Equations *equations, const Fractions *source, NumberArray *flow,
                               Context *ctx) {
  TRY(number_array_grow(flow, &equations->arithmetic, solver->system->size, ctx));
  for (uint32_t state = 0; state < solver->system->size; state++)
    equations->arithmetic.set_fraction(number_at(flow, state), source->items[state]);
  return elimination_count_visits(solver->system, &solver->order, equations, flow, ctx);
}

/* Sets `visits` for this source, and `net` to what flows out of each state less what flows in: visits - visits Q. */
static AleaStatus solve_for(Solver *solver, Equations *equations, const Fractions *source, Fractions *visits,
                            Fractions *net, Context *ctx) {
  const BellmanSystem *system = solver->system;
  const Arithmetic *arithmetic = &equations->arithmetic;
  SCOPED(number_array_free) NumberArray flow = {0};
  FRACTION(inflow);
  TRY(count_visits(solver, equations, source, &flow, ctx));
  for (uint32_t state = 0; state < system->size; state++) {
    arithmetic->get_fraction(visits->items[state], number_at(&flow, state));
    mpq_set(net->items[state], visits->items[state]);
  }
  for (uint32_t state = 0; state < system->size; state++) {
    EACH_TRANSITION (t, &system->rows, system->policy[state]) {
      if (t->target == system->size) continue;
      mpq_mul(inflow, visits->items[state], numbers_exact(system->component->problem->probabilities, t->probability));
      mpq_sub(net->items[t->target], net->items[t->target], inflow);
      TRY(context_tick(ctx, rational_work(inflow)));
    }
  }
  return ALEA_OK;
}

/* Whether some `factor` times the slack covers the residual. */
static bool find_factor(const Solver *solver, const Fractions *source, mpq_ptr factor) {
  FRACTION(needed);
  for (uint32_t state = 0; state < solver->system->size; state++) {
    int slack = mpq_sgn(solver->slack.items[state]);
    mpq_sub(needed, solver->residual.items[state], source->items[state]);
    mpq_abs(needed, needed);
    if (slack < 0 || (slack == 0 && mpq_sgn(needed) > 0)) return false;
    if (slack > 0) mpq_div(needed, needed, solver->slack.items[state]);
    if (mpq_cmp(needed, factor) > 0) mpq_swap(needed, factor);
  }
  /* A double keeps the bounds short. */
  double rounded = rational_bounds(factor).upper;
  if (rounded < 1) mpq_set_d(factor, rounded);
  return rounded < 1;
}

static AleaStatus bound_in(Solver *solver, uint32_t bits, const Fractions *source, double precision, Fractions *lower,
                           Fractions *upper, bool *tight, Context *ctx) {
  SCOPED(equations_free) Equations equations = {0};
  FRACTION(factor);
  FRACTION(error);
  FRACTION(allowed);
  TRY(equations_init(&equations, solver->system, bits, ctx));
  TRY(solve_for(solver, &equations, source, &solver->estimate, &solver->residual, ctx));
  if (bits != FRACTION_BITS)
    TRY(solve_for(solver, &equations, &solver->estimate, &solver->direction, &solver->slack, ctx));
  *tight = bits == FRACTION_BITS || find_factor(solver, source, factor);
  for (uint32_t state = 0; state < solver->system->size && *tight; state++) {
    mpq_mul(error, factor, solver->direction.items[state]);
    mpq_sub(lower->items[state], solver->estimate.items[state], error);
    mpq_add(upper->items[state], solver->estimate.items[state], error);
    mpq_set_d(allowed, precision / 2);
    mpq_mul(allowed, allowed, lower->items[state]);
    *tight = mpq_cmp(error, allowed) <= 0;
  }
  return ALEA_OK;
}

/* Flushing what is negligible keeps the sums over these numbers short. */
static AleaStatus estimate_roughly(Solver *solver, const Fractions *source, Fractions *lower, Fractions *upper,
                                   Context *ctx) {
  SCOPED(equations_free) Equations equations = {0};
  SCOPED(number_array_free) NumberArray flow = {0};
  TRY(equations_init(&equations, solver->system, DOUBLE_BITS, ctx));
  TRY(count_visits(solver, &equations, source, &flow, ctx));
  for (uint32_t state = 0; state < solver->system->size; state++) {
    if (*(const double *)number_at(&flow, state) < NEGLIGIBLE_VISITS) continue;
    equations.arithmetic.get_fraction(lower->items[state], number_at(&flow, state));
    mpq_set(upper->items[state], lower->items[state]);
  }
  return ALEA_OK;
}

AleaStatus visits_bound(const BellmanSystem *system, const Fractions *source, double precision, Fractions *lower,
                        Fractions *upper, Context *ctx) {
  SCOPED(solver_free) Solver solver = {system};
  TRY(elimination_order(system, &solver.order, ctx));
  if (isinf(precision)) return estimate_roughly(&solver, source, lower, upper, ctx);
  TRY(fractions_init(&solver.estimate, system->size, ctx));
  TRY(fractions_init(&solver.direction, system->size, ctx));
  TRY(fractions_init(&solver.residual, system->size, ctx));
  TRY(fractions_init(&solver.slack, system->size, ctx));
  bool tight = false;
  for (size_t level = precision > 0 ? 0 : PRECISION_COUNT - 1; level < PRECISION_COUNT && !tight; level++)
    TRY(bound_in(&solver, PRECISIONS[level], source, precision, lower, upper, &tight, ctx));
  return ALEA_OK;
}
