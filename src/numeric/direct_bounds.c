/* bound_in makes the attempts at one precision, and direct_solve_bounds climbs through PRECISIONS. Bounds in doubles
 * are checked with directed rounding, and those in long floats are checked in fractions. */
#include "numeric/direct_bounds.h"

#include "numeric/policy_iteration.h"

/* Each attempt shifts 2^RETRY_BITS times further than the last, in case long rows round more. */
enum { ATTEMPTS = 3, RETRY_BITS = 5, SLACK_BITS = 4, SPARE_BITS = 8 };

enum { DENSE_SIZE = 30, DENSE_OPERATIONS = 400 /* a state */, FIRST_GUESS_BITS = 256, LAST_GUESS_BITS = 4096 };

/* Stores a maximiser's bound in the user's terms. */
static AleaStatus store_side(const Component *component, uint32_t state, Input side, mpq_ptr bound, Context *ctx) {
  bool negated = component->problem->direction < 0;
  if (negated) mpq_neg(bound, bound);
  Values *values = &component->solution->values;
  if (side == INPUT_EXACT) return values_set_exact(values, state, bound, ctx);
  return values_set_side(values, state, (side == INPUT_UPPER) != negated, bound, ctx);
}

static AleaStatus store_sides(const PolicyIteration *run, Input side, Context *ctx) {
  const Component *component = run->system->component;
  double prior = side == INPUT_EXACT ? INFINITY : side == INPUT_LOWER ? component->prior[0] : -component->prior[1];
  FRACTION(bound);
  FRACTION(exact_prior);
  if (isfinite(prior)) mpq_set_d(exact_prior, prior);
  for (uint32_t state = 0; state < run->system->size; state++) {
    run->equations.arithmetic.get_fraction(bound, number_at(&run->equations.value, state));
    if (isfinite(prior) && (mpq_cmp(bound, exact_prior) > 0) == (side == INPUT_UPPER)) mpq_set(bound, exact_prior);
    TRY(store_side(component, component->first + state, side, bound, ctx));
  }
  return ALEA_OK;
}

static void read_side(const Component *component, uint32_t target, Input side, mpq_ptr bound) {
  if (!component_has(component, target)) {
    component_input(component, target, side, bound);
    return;
  }
  bool negated = component->problem->direction < 0;
  mpq_set(bound, values_side(&component->solution->values, target, (side == INPUT_UPPER) != negated, bound));
  if (negated) mpq_neg(bound, bound);
}

/* The Bellman inequalities in fractions: from below for the policy's choices, and from above for all. */
static AleaStatus certify_side(const Component *component, Input side, bool *holds, Context *ctx) {
  const StoppingProblem *problem = component->problem;
  FRACTION(own);
  FRACTION(sum);
  FRACTION(term);
  for (uint32_t state = component->first; state < component->end && *holds; state++) {
    read_side(component, state, side, own);
    EACH_CHOICE (choice, &problem->rows, state) {
      if (side == INPUT_LOWER && choice != component->solution->policy[state]) continue;
      read_side(component, problem->rows.state_count + amount_at(problem->reward, choice), side, sum);
      EACH_TRANSITION (t, &problem->rows, choice) {
        TRY(context_tick(ctx, rational_work(own)));
        read_side(component, t->target, side, term);
        rational_add_product(sum, numbers_exact(problem->probabilities, t->probability), term, term);
      }
      int order = mpq_cmp(sum, own);
      if (side != INPUT_LOWER) *holds &= order <= 0;
      if (side != INPUT_UPPER && choice == component->solution->policy[state]) *holds &= order >= 0;
    }
  }
  return ALEA_OK;
}

/* Keeps the doubles of one side for later, since the component's values may still belong to an iteration. */
static void keep_doubles(const PolicyIteration *run, Input side, Pair *kept) {
  for (uint32_t state = 0; state < run->system->size; state++) {
    double bound = *(const double *)number_at(&run->equations.value, state);
    kept[state][side] = side == INPUT_LOWER ? bound : -bound;
  }
}

static void set_tolerance(PolicyIteration *run, uint32_t bits, uint32_t attempt) {
  const Arithmetic *arithmetic = &run->equations.arithmetic;
  if (arithmetic->bits == FRACTION_BITS) return;
  FRACTION(tolerance);
  mpq_set_ui(tolerance, 1, 1);
  mpq_div_2exp(tolerance, tolerance, bits - SLACK_BITS - attempt * RETRY_BITS);
  arithmetic->set_fraction(number_at(&run->tolerance, 0), tolerance);
}

/* Shifts by four times what policy iteration tolerates, relative to the current values. */
static void set_shifts(PolicyIteration *run, Input side) {
  Equations *equations = &run->equations;
  void *factor = number_at(&equations->scratch, 0);
  equations->arithmetic.set_double(factor, side == INPUT_LOWER ? -4 : 4);
  for (uint32_t state = 0; state < run->system->size; state++) {
    void *shift = number_at(&equations->shift, state);
    policy_iteration_margin(run, shift, number_at(&equations->value, state));
    equations->arithmetic.multiply(shift, shift, factor);
  }
}

/* What one level of precision may spend, and what it found out. */
typedef struct {
  double allowance;
  bool is_stiff;       /* the policies take so long that iteration in doubles cannot succeed either */
  double missing_bits; /* how many more the shift seems to need */
} Effort;

/* Compares the upper side in doubles with the values before the shift, which the lower side will not exceed. */
static bool is_too_wide(const Component *component, const Pair *doubles, Effort *effort) {
  double widest = 0, widest_without_prior = 0;
  for (uint32_t state = 0; state < component_size(component); state++) {
    double before = doubles[state][0], upper = -doubles[state][1], clamped = fmin(upper, -component->prior[1]);
    widest = fmax(widest, interval_gap((Interval){before, fmax(before, clamped)}, component->problem->signed_scale));
    widest_without_prior = fmax(widest_without_prior, (upper - before) / (fabs(before) + component_floor(component)));
  }
  effort->is_stiff = widest > component->inherited + component->budget;
  if (effort->is_stiff && isfinite(widest_without_prior))
    effort->missing_bits = ilogb(widest_without_prior) - ilogb(component->budget);
  return effort->is_stiff;
}

/* The upper side goes first, so that the policy that remains is the one that attains the lower. */
static AleaStatus solve_both_sides(PolicyIteration *run, Pair *doubles, Effort *effort, SolveOutcome *outcome,
                                   Context *ctx) {
  if (doubles) keep_doubles(run, INPUT_LOWER, doubles);
  for (int side = INPUT_UPPER; side >= INPUT_LOWER; side--) {
    set_shifts(run, (Input)side);
    TRY(equations_load(&run->equations, run->system, (Input)side, ctx));
    TRY(policy_iteration_run(run, outcome, ctx));
    if (*outcome != OUTCOME_SOLVED) break;
    if (doubles)
      keep_doubles(run, (Input)side, doubles);
    else
      TRY(store_sides(run, (Input)side, ctx));
    if (doubles && side == INPUT_UPPER && is_too_wide(run->system->component, doubles, effort)) {
      *outcome = OUTCOME_IMPRECISE;
      break;
    }
  }
  return ALEA_OK;
}

static void adopt_bounds(const Component *component, const Pair *doubles) {
  for (uint32_t state = component->first; state < component->end; state++)
    component->value[state] = doubles
                                  ? pair_max(doubles[state - component->first], component->prior)
                                  : pair_from(component->solution->values.bounds[state], component->problem->direction);
}

static AleaStatus certify(const BellmanSystem *system, uint32_t bits, bool *holds, Context *ctx) {
  *holds = true;
  system_write_policy(system);
  if (bits == DOUBLE_BITS) *holds = bellman_certify(system->component);
  if (bits == DOUBLE_BITS || bits == FRACTION_BITS) return ALEA_OK;
  TRY(certify_side(system->component, INPUT_LOWER, holds, ctx));
  return certify_side(system->component, INPUT_UPPER, holds, ctx);
}

static AleaStatus bound_in(BellmanSystem *system, uint32_t bits, Effort *effort, SolveOutcome *outcome, Context *ctx) {
  const Component *component = system->component;
  SCOPED(policy_iteration_free) PolicyIteration run = {0};
  OWNED Pair *doubles = NULL;
  if (bits == DOUBLE_BITS) NEW(doubles, system->size);
  TRY(policy_iteration_init(&run, system, bits, ctx));
  run.allowance = effort->allowance / 3;
  *outcome = OUTCOME_SOLVED;
  if (bits != FRACTION_BITS) { /* a first pass, to learn the magnitudes */
    set_tolerance(&run, DOUBLE_BITS, 0);
    TRY(equations_load(&run.equations, system, INPUT_UPPER, ctx));
    TRY(policy_iteration_run(&run, outcome, ctx));
  }
  run.allowance += effort->allowance * 2 / 3;
  bool holds = false;
  for (uint32_t attempt = 0; *outcome == OUTCOME_SOLVED && !holds; attempt++) {
    set_tolerance(&run, bits, attempt);
    TRY(solve_both_sides(&run, doubles, effort, outcome, ctx));
    if (*outcome != OUTCOME_SOLVED) break;
    adopt_bounds(component, doubles);
    bool tight = bits == FRACTION_BITS || component_is_tight(component);
    effort->is_stiff = !tight;
    if (tight) TRY(certify(system, bits, &holds, ctx));
    if (!holds && (!tight || attempt + 1 == ATTEMPTS)) *outcome = OUTCOME_IMPRECISE;
  }
  if (bits == FRACTION_BITS && run.stuck != NONE) component->solution->positive_cycle = component->first + run.stuck;
  effort->allowance = run.allowance;
  return ALEA_OK;
}

AleaStatus direct_solve_bounds(BellmanSystem *system, double allowance, SolveOutcome *outcome, Context *ctx) {
  const Component *component = system->component;
  Stats *stats = component->stats;
  OWNED Pair *estimates = NULL;
  Effort effort = {allowance};
  TRY_POINTER(estimates = memory_duplicate(component->value + component->first, system->size, sizeof(Pair)));
  TRY(bound_in(system, DOUBLE_BITS, &effort, outcome, ctx));
  bool affordable = isinf(allowance) || (allowance - effort.allowance) * LONG_FLOAT_COST <= allowance;
  if (*outcome == OUTCOME_UNFINISHED || (*outcome == OUTCOME_IMPRECISE && !effort.is_stiff && !affordable)) {
    memcpy(component->value + component->first, estimates, system->size * sizeof(Pair));
    *outcome = OUTCOME_UNFINISHED;
    return ALEA_OK;
  }
  if (stats->bits < DOUBLE_BITS) stats->bits = DOUBLE_BITS;
  double needed = DOUBLE_BITS + effort.missing_bits + SPARE_BITS;
  for (size_t level = 1; level < PRECISION_COUNT && *outcome == OUTCOME_IMPRECISE; level++) {
    uint32_t bits = PRECISIONS[level];
    if (bits != FRACTION_BITS && bits < needed) continue;
    if (bits != FRACTION_BITS && bits >= 2 * needed && needed > PRECISIONS[level - 1] && level > 1) bits /= 2;
    TRY(system_make_proper(system, true, ctx));
    TRY(bound_in(system, bits, &(Effort){INFINITY}, outcome, ctx));
    if (bits > stats->bits) stats->bits = bits;
    stats->in_fractions += bits == FRACTION_BITS;
  }
  return ALEA_OK;
}

/* Dense elimination passes through far longer fractions than it ends with. So solve in floats, guess the fractions
 * (Kwek and Mehlhorn 2003), and test the guess. */
static AleaStatus guess_fractions(BellmanSystem *system, uint32_t bits, bool *holds, Context *ctx) {
  const Component *component = system->component;
  SCOPED(policy_iteration_free) PolicyIteration run = {0};
  SolveOutcome outcome;
  FRACTION(guess);
  TRY(policy_iteration_init(&run, system, bits, ctx));
  set_tolerance(&run, bits, ATTEMPTS);
  TRY(equations_load(&run.equations, system, INPUT_EXACT, ctx));
  TRY(policy_iteration_run(&run, &outcome, ctx));
  *holds = outcome == OUTCOME_SOLVED;
  for (uint32_t state = 0; *holds && state < system->size; state++) {
    run.equations.arithmetic.get_fraction(guess, number_at(&run.equations.value, state));
    *holds = rational_recognise(guess, bits, component->problem->signed_scale);
    TRY(store_side(component, component->first + state, INPUT_EXACT, guess, ctx));
  }
  system_write_policy(system);
  return *holds ? certify_side(component, INPUT_EXACT, holds, ctx) : system_make_proper(system, true, ctx);
}

static AleaStatus is_dense(const BellmanSystem *system, bool *dense, Context *ctx) {
  EliminationOrder order = {0};
  AleaStatus status = elimination_order(system, &order, ctx);
  partition_free(&order.blocks);
  *dense = order.operations > DENSE_OPERATIONS * (double)system->size;
  return status;
}

AleaStatus direct_solve_exactly(BellmanSystem *system, Context *ctx) {
  bool dense = false, guessed = false;
  if (system->size > DENSE_SIZE) TRY(is_dense(system, &dense, ctx));
  for (uint32_t bits = FIRST_GUESS_BITS; dense && !guessed && bits <= LAST_GUESS_BITS; bits *= 4)
    TRY(guess_fractions(system, bits, &guessed, ctx));
  if (guessed) return ALEA_OK;
  SCOPED(policy_iteration_free) PolicyIteration run = {0};
  SolveOutcome outcome;
  TRY(policy_iteration_init(&run, system, FRACTION_BITS, ctx));
  TRY(equations_load(&run.equations, system, INPUT_EXACT, ctx));
  TRY(policy_iteration_run(&run, &outcome, ctx));
  if (outcome != OUTCOME_SOLVED) {
    system->component->solution->positive_cycle = system->component->first + run.stuck;
    return ALEA_OK;
  }
  system_write_policy(system);
  return store_sides(&run, INPUT_EXACT, ctx);
}

AleaStatus direct_solve_single_exactly(const Component *component, Context *ctx) {
  const StoppingProblem *problem = component->problem;
  uint32_t state = component->first, chosen = NONE;
  FRACTION(best);
  FRACTION(sum);
  FRACTION(leave);
  FRACTION(term);
  EACH_CHOICE (choice, &problem->rows, state) {
    component_input(component, problem->rows.state_count + amount_at(problem->reward, choice), INPUT_EXACT, sum);
    mpq_set_ui(leave, 1, 1);
    EACH_TRANSITION (t, &problem->rows, choice) {
      mpq_srcptr probability = numbers_exact(problem->probabilities, t->probability);
      if (t->target == state) {
        mpq_sub(leave, leave, probability);
      } else {
        component_input(component, t->target, INPUT_EXACT, term);
        rational_add_product(sum, probability, term, term);
      }
    }
    if (mpq_sgn(leave) == 0) continue;
    mpq_div(sum, sum, leave);
    if (chosen != NONE && mpq_cmp(sum, best) <= 0) continue;
    mpq_swap(best, sum);
    chosen = choice;
  }
  component->solution->policy[state] = chosen;
  return store_side(component, state, INPUT_EXACT, best, ctx);
}
