/* Policy iteration for the gain of an end component (Howard 1960), on unichain policies. The one recurrent class has a
 * reference state, and cutting the runs there gives a BellmanSystem. The gain is the expected reward over the expected
 * time between two visits of that state, and the bias is the reward less the gain times the time. The bounds are then
 * taken from the Bellman residuals of the bias in fractions, so they do not depend on the arithmetic that found it.
 * Where they are too wide, the precision is raised. */

#include "numeric/elimination.h"
#include "numeric/lp/bellman.h"
#include "numeric/mean_payoff/component_copy.h"

enum { MOST_INEXACT_ROUNDS = 500, LAST_GUESS_BITS = 128 };

/* All numbers are in a maximiser's terms. */
typedef struct {
  MecGains *gains;
  MecCopy copy;
  uint32_t reference;
  double allowance; /* the operations that may still be spent */
  Bitset switched;
  Fractions bias;
  Fractions range; /* of B(x) - x: the least and the greatest under the policy, and the greatest of all */
} Run;

enum { OWN_LEAST, OWN_MOST, MOST, RANGE_COUNT };

static void run_free(Run *run) {
  mec_copy_free(&run->copy);
  bitset_free(&run->switched);
  fractions_free(&run->bias);
  fractions_free(&run->range);
}

static bool is_closed(const Run *run, const Partition *classes, uint32_t part, const uint32_t *class_of) {
  for (uint32_t i = 0; i < partition_size(classes, part); i++) {
    EACH_TRANSITION (t, &run->copy.problem.rows, run->copy.system.policy[partition_members(classes, part)[i]])
      if (class_of[t->target] != part) return false;
  }
  return true;
}

/* A recurrent class in which a state has switched is better than the old one. All other states are led to it. */
static AleaStatus make_unichain(Run *run, Context *ctx) {
  const Rows *rows = &run->copy.problem.rows;
  SCOPED(bitset_free) Bitset chosen = {0};
  SCOPED(partition_free) Partition classes = {0};
  OWNED uint32_t *class_of = NULL, *counts = NULL;
  NEW(counts, rows->state_count);
  NEW(class_of, rows->state_count);
  TRY(bitset_init(&chosen, rows->choice_count, false, ctx));
  for (uint32_t state = 0; state < rows->state_count; state++) bitset_add(&chosen, run->copy.system.policy[state]);
  TRY(scc_decompose(rows, &chosen, NULL, &classes, ctx));
  for (uint32_t part = 0; part < partition_count(&classes); part++)
    for (uint32_t i = 0; i < partition_size(&classes, part); i++) class_of[partition_members(&classes, part)[i]] = part;
  uint32_t best = 0; /* the first class is closed */
  for (uint32_t part = 1; part < partition_count(&classes) && best == 0; part++) {
    bool switched = false;
    for (uint32_t i = 0; i < partition_size(&classes, part); i++)
      switched |= bitset_has(&run->switched, partition_members(&classes, part)[i]);
    if (switched && is_closed(run, &classes, part, class_of)) best = part;
  }
  run->reference = system_frequent_state(&run->copy.system, partition_members(&classes, best)[0],
                                         partition_size(&classes, best), counts);
  for (uint32_t i = 0; i < rows_transition_count(rows); i++) {
    uint32_t target = rows->transitions[i].target;
    run->copy.system.rows.transitions[i].target = target == run->reference ? run->copy.system.size : target;
  }
  return system_make_proper(&run->copy.system, true, ctx);
}

/* Leaves `found` false if this arithmetic overflows or underflows. */
static AleaStatus evaluate(Run *run, const EliminationOrder *order, Equations *equations, bool *found, Context *ctx) {
  const Arithmetic *arithmetic = &equations->arithmetic;
  const BellmanSystem *system = &run->copy.system;
  SCOPED(number_array_free) NumberArray times = {0};
  uint32_t stuck;
  *found = false;
  TRY(number_array_grow(&times, arithmetic, system->size, ctx));
  for (uint32_t state = 0; state < system->size; state++)
    arithmetic->set_double(number_at(&equations->constant, system->policy[state]), 1);
  TRY(elimination_solve(system, order, equations, &stuck, ctx));
  if (stuck != NONE) return ALEA_OK;
  for (uint32_t state = 0; state < system->size; state++) {
    void *constant = number_at(&equations->constant, system->policy[state]);
    arithmetic->set(number_at(&times, state), number_at(&equations->value, state));
    arithmetic_set_number(arithmetic, constant, run->copy.problem.amounts,
                          run->copy.problem.reward[system->policy[state]]);
    if (run->copy.problem.direction < 0) arithmetic->negate(constant, constant);
  }
  TRY(elimination_solve(system, order, equations, &stuck, ctx));
  void *minus_gain = number_at(&equations->scratch, 1), *product = number_at(&equations->scratch, 0);
  arithmetic->divide(minus_gain, number_at(&equations->value, run->reference), number_at(&times, run->reference));
  arithmetic->negate(minus_gain, minus_gain);
  for (uint32_t state = 0; state < system->size; state++) {
    void *bias = number_at(&equations->value, state);
    arithmetic_add_product(arithmetic, bias, minus_gain, number_at(&times, state), product);
    if (arithmetic->bits == DOUBLE_BITS && !(fabs(*(const double *)bias) < 1e300)) return ALEA_OK;
    arithmetic->get_fraction(run->bias.items[state], bias);
  }
  *found = true;
  return ALEA_OK;
}

static AleaStatus residual_of(const Run *run, uint32_t state, uint32_t choice, mpq_ptr residual, mpq_ptr scratch,
                              Context *ctx) {
  const StoppingProblem *problem = &run->copy.problem;
  (problem->direction < 0 ? mpq_neg : mpq_set)(residual, numbers_exact(problem->amounts, problem->reward[choice]));
  EACH_TRANSITION (t, &problem->rows, choice)
    rational_add_product(residual, numbers_exact(problem->probabilities, t->probability), run->bias.items[t->target],
                         scratch);
  mpq_sub(residual, residual, run->bias.items[state]);
  return context_tick(ctx, 4 * rational_work(residual));
}

/* Sets the range, and in `better` each state's best choice. A choice must beat the policy's own by more than the spread
 * of the policy's residuals, which is due to rounding. */
static AleaStatus compute_residuals(Run *run, uint32_t *better, Context *ctx) {
  mpq_t *range = run->range.items;
  FRACTION(residual);
  FRACTION(threshold);
  FRACTION(best);
  FRACTION(scratch);
  for (uint32_t state = 0; state < run->copy.system.size; state++) {
    TRY(residual_of(run, state, run->copy.system.policy[state], residual, scratch, ctx));
    if (state == 0 || mpq_cmp(residual, range[OWN_LEAST]) < 0) mpq_set(range[OWN_LEAST], residual);
    if (state == 0 || mpq_cmp(residual, range[OWN_MOST]) > 0) mpq_set(range[OWN_MOST], residual);
  }
  mpq_set(range[MOST], range[OWN_MOST]);
  mpq_sub(threshold, range[OWN_MOST], range[OWN_LEAST]);
  mpq_add(threshold, threshold, range[OWN_MOST]);
  for (uint32_t state = 0; state < run->copy.system.size; state++) {
    better[state] = run->copy.system.policy[state];
    mpq_set(best, threshold);
    EACH_CHOICE (choice, &run->copy.problem.rows, state) {
      if (choice == run->copy.system.policy[state]) continue;
      TRY(residual_of(run, state, choice, residual, scratch, ctx));
      if (mpq_cmp(residual, range[MOST]) > 0) mpq_set(range[MOST], residual);
      if (mpq_cmp(residual, best) <= 0) continue;
      mpq_swap(best, residual);
      better[state] = choice;
    }
  }
  return ALEA_OK;
}

static bool is_tight(const Run *run) {
  mpq_srcptr least = run->range.items[OWN_LEAST], most = run->range.items[MOST];
  if (mpq_equal(least, most)) return true;
  Interval bounds = {rational_bounds(least).lower, rational_bounds(most).upper};
  return !run->gains->options.exact && interval_gap(bounds, run->gains->signed_scale) <= run->gains->options.precision;
}

/* Takes over `policy`, and notes where it differs. */
static AleaStatus switch_to(Run *run, const uint32_t *policy, Context *ctx) {
  TRY(bitset_init(&run->switched, run->copy.system.size, false, ctx));
  for (uint32_t state = 0; state < run->copy.system.size; state++) {
    if (policy[state] != run->copy.system.policy[state]) bitset_add(&run->switched, state);
    run->copy.system.policy[state] = policy[state];
  }
  return make_unichain(run, ctx);
}

/* Elimination in fractions passes through far longer ones than it ends with, so a guess from floats comes first. */
static AleaStatus guess_bias(Run *run, uint32_t bits, uint32_t *better, SolveOutcome *outcome, Context *ctx) {
  double scale = run->gains->signed_scale + fabs(rational_nearest(run->range.items[MOST]));
  if (!isfinite(scale)) return ALEA_OK;
  for (uint32_t state = 0; state < run->copy.system.size; state++)
    if (!rational_recognise(run->bias.items[state], bits, scale)) return ALEA_OK;
  TRY(compute_residuals(run, better, ctx));
  if (is_tight(run)) *outcome = OUTCOME_SOLVED;
  return ALEA_OK;
}

static AleaStatus improve_in(Run *run, uint32_t bits, SolveOutcome *outcome, Context *ctx) {
  SCOPED(equations_free) Equations equations = {0};
  OWNED uint32_t *better = NULL;
  NEW(better, run->copy.system.size);
  TRY(equations_init(&equations, &run->copy.system, bits, ctx));
  *outcome = OUTCOME_IMPRECISE;
  for (uint32_t round = 0; bits == FRACTION_BITS || round < MOST_INEXACT_ROUNDS; round++) {
    EliminationOrder order = {0};
    bool found = false;
    AleaStatus status = elimination_order(&run->copy.system, &order, ctx);
    run->allowance -= 2 * order.operations * (bits == DOUBLE_BITS ? 1 : LONG_FLOAT_COST);
    if (run->allowance < 0) *outcome = OUTCOME_UNFINISHED;
    if (status == ALEA_OK && *outcome != OUTCOME_UNFINISHED) status = evaluate(run, &order, &equations, &found, ctx);
    partition_free(&order.blocks);
    if (status != ALEA_OK || !found) return status;
    run->gains->stats->policies++;
    if (bits > run->gains->stats->bits) run->gains->stats->bits = bits;
    TRY(compute_residuals(run, better, ctx));
    if (is_tight(run)) {
      *outcome = OUTCOME_SOLVED;
      break;
    }
    TRY(switch_to(run, better, ctx));
    if (bitset_is_empty(&run->switched))
      return run->gains->options.exact ? guess_bias(run, bits, better, outcome, ctx) : ALEA_OK;
  }
  return ALEA_OK;
}

static AleaStatus start_from_simplex(Run *run, Context *ctx) {
  const StoppingProblem *problem = &run->copy.problem;
  uint32_t size = run->copy.system.size;
  OWNED uint32_t *policy = NULL;
  bool proposed;
  NEW(run->copy.component.value, (size_t)size + numbers_count(problem->amounts));
  for (uint32_t id = 0; id < numbers_count(problem->amounts); id++)
    run->copy.component.value[size + id] = pair_from(numbers_bounds(problem->amounts, id), problem->direction);
  TRY_POINTER(policy = memory_duplicate(run->copy.system.policy, (size_t)size + 1, sizeof *policy));
  TRY(linear_program_policy(&run->copy.system, run->reference, &proposed, ctx));
  SWAP(policy, run->copy.system.policy);
  return switch_to(run, policy, ctx);
}

static AleaStatus store(Run *run, uint32_t part, Context *ctx) {
  MecGains *gains = run->gains;
  bool negated = run->copy.problem.direction < 0;
  for (uint32_t i = 0; i < run->copy.system.size; i++) {
    uint32_t state = partition_members(&gains->components->parts, part)[i];
    gains->policy[state] = run->copy.origin.items[run->copy.system.policy[i]];
    if (negated) mpq_neg(run->bias.items[i], run->bias.items[i]);
    TRY(values_set_exact(gains->bias, state, run->bias.items[i], ctx));
  }
  for (int side = 0; side < 2; side++) {
    mpq_ptr bound = run->range.items[side ? MOST : OWN_LEAST];
    if (negated) mpq_neg(bound, bound);
    TRY(values_set_side(&gains->averages, part, side != negated, bound, ctx));
  }
  return ALEA_OK;
}

AleaStatus mec_gain_by_policy_iteration(MecGains *gains, uint32_t part, double allowance, bool *solved, Context *ctx) {
  SCOPED(run_free) Run run = {gains, .allowance = allowance};
  TRY(mec_copy_init(&run.copy, gains, part, false, ctx));
  TRY(fractions_init(&run.bias, run.copy.system.size, ctx));
  TRY(fractions_init(&run.range, RANGE_COUNT, ctx));
  mec_copy_read_policy(&run.copy, gains);
  TRY(switch_to(&run, run.copy.system.policy, ctx));
  if (gains->options.method == METHOD_LINEAR_PROGRAMMING) TRY(start_from_simplex(&run, ctx));
  SolveOutcome outcome = OUTCOME_IMPRECISE;
  for (size_t level = 0; level < PRECISION_COUNT && outcome == OUTCOME_IMPRECISE; level++) {
    if (gains->options.exact && PRECISIONS[level] > LAST_GUESS_BITS) continue;
    TRY(improve_in(&run, PRECISIONS[level], &outcome, ctx));
  }
  *solved = outcome == OUTCOME_SOLVED;
  return *solved ? store(&run, part, ctx) : ALEA_OK;
}
