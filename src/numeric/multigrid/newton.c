#include "numeric/multigrid/newton.h"

#include <math.h>
#include <string.h>

#include "base/phrase.h"

enum {
  FIRST_SWEEPS = 4, /* a round; they double whenever a correction fails */
  MOST_SWEEPS = 64, /* and then it gives up */
  FEW_CYCLES = 6,   /* after so few, the order of the states still serves */
  MANY_CYCLES = 10, /* after more, the aggregates no longer do */
  MOST_CYCLES = 32,
  PATIENCE = 12, /* rounds in which the residual must halve; games and averages get twice as many */
  SIDE_A_ROUND = 40,
  GAIN_STRIDE = 5,
  BLOCK = 4096
};

/* The first damping is small only for a start that is known to be close, or whose policy surely exits. */
static const double FIRST_DAMPING = 1e-3, NEAR_DAMPING = 1e-6, LEAST_DAMPING = 1e-13;
static const double DAMPING_FADES = 0.3, DAMPING_GROWS = 8, STALE_DAMPING = 30;

/* By what an evaluation must reduce the residual, and a response before the other player of a game switches. */
static const double REDUCTION = 0.3, FINAL_REDUCTION = 0.03, RESPONSE_REDUCTION = 0.2;

/* What is renewed once this share of the states has switched. */
static const double SHARE_SWITCHED[] = {[RENEW_LEVELS] = 0.01, [RENEW_AGGREGATES] = 0.1, [RENEW_ORDER] = 0.3};

/* A choice must beat the current one by more than rounding could. */
static const double TIE = 1e-14;

AleaStatus newton_init(Newton *newton, bool is_average, Stats *stats, Context *ctx) {
  uint32_t size = newton->mdp.size;
  newton->is_average = is_average;
  newton->stats = stats;
  newton->evaluation = (Evaluation){&newton->mdp, is_average};
  newton->damping = FIRST_DAMPING;
  newton->switches[RENEW_ORDER] = INFINITY;
  newton->sweeps_a_round = FIRST_SWEEPS;
  NEW(newton->x, size);
  NEW(newton->residual, size);
  NEW(newton->magnitude, size);
  TRY_POINTER(newton->policy = memory_duplicate(newton->mdp.first_choice, size, sizeof *newton->policy));
  return ALEA_OK;
}

void newton_free(Newton *newton) {
  evaluation_free(&newton->evaluation);
  plain_mdp_free(&newton->mdp);
  free(newton->x);
  free(newton->policy);
  free(newton->residual);
  free(newton->magnitude);
  *newton = (Newton){0};
}

/* Makes the state's choice greedy, and returns its residual. With `moves`, that is divided by the probability of not
 * looping, which is the change that a sweep makes. */
ALWAYS_INLINE double improve_state(const Newton *newton, uint32_t state, bool moves, uint32_t *switches) {
  const PlainMdp *mdp = &newton->mdp;
  if (evaluation_pins(&newton->evaluation, state)) return 0;
  double own = newton->x[state], sign = newton->minimisers && bitset_has(newton->minimisers, state) ? -1 : 1;
  double extra = newton->shift * (fabs(own) + newton->floor) - newton->gain, best = -INFINITY, of_current = 0;
  uint32_t current = newton->policy[state], chosen = current;
  if (newton->is_waiting && (sign < 0) == newton->minimiser_waits)
    return (plain_residual(mdp, newton->x, own, current) + extra) * (moves ? mdp->step[current] : 1);
  for (uint32_t choice = mdp->first_choice[state]; choice < mdp->first_choice[state + 1]; choice++) {
    double residual = (plain_residual(mdp, newton->x, own, choice) + extra) * (moves ? sign * mdp->step[choice] : sign);
    of_current = choice == current ? residual : of_current;
    chosen = residual > best ? choice : chosen;
    best = residual > best ? residual : best;
  }
  if (!(best > of_current + TIE * fabs(own))) return sign * of_current;
  newton->policy[state] = chosen;
  ++*switches;
  return sign * best;
}

KERNEL static uint32_t sweep_range(const Newton *original, double *x, uint32_t first, uint32_t end, bool backwards) {
  Newton newton = *original; /* a copy that the stores cannot alias */
  uint32_t switches = 0;
  newton.x = x;
  for (uint32_t i = first; i < end; i++) {
    uint32_t state = backwards ? end - 1 - (i - first) : i;
    x[state] += improve_state(&newton, state, true, &switches);
  }
  return switches;
}

/* A large copy is swept in two halves, each of which reads the old values of the other. */
static uint32_t sweep(const Newton *newton, bool backwards) {
  uint32_t size = newton->mdp.size, bounds[] = {0, size / 2, size}, switches = 0;
  if (newton->mdp.entry_count < PARALLEL_ENTRIES) return sweep_range(newton, newton->x, 0, size, backwards);
  double *vectors[] = {newton->x, memcpy(newton->residual, newton->x, size * sizeof *newton->x)};
#pragma omp parallel for reduction(+ : switches)
  for (int half = 0; half < 2; half++)
    switches += sweep_range(newton, vectors[half], bounds[half], bounds[half + 1], backwards);
  memcpy(newton->x + bounds[1], vectors[1] + bounds[1], (size - bounds[1]) * sizeof *newton->x);
  return switches;
}

KERNEL static uint32_t find_residuals_in(const Newton *original, uint32_t first, uint32_t end) {
  const Newton newton = *original;
  uint32_t switches = 0;
  for (uint32_t state = first; state < end; state++)
    newton.residual[state] = improve_state(&newton, state, false, &switches);
  return switches;
}

static uint32_t find_residuals(const Newton *newton) {
  uint32_t switches = 0, size = newton->mdp.size;
#pragma omp parallel for reduction(+ : switches) if (newton->mdp.entry_count >= PARALLEL_ENTRIES)
  for (uint32_t first = 0; first < size; first += BLOCK)
    switches += find_residuals_in(newton, first, size - first > BLOCK ? first + BLOCK : size);
  return switches;
}

static void find_own_residuals(Newton *newton) {
#pragma omp parallel for if (newton->mdp.entry_count >= PARALLEL_ENTRIES)
  for (uint32_t state = 0; state < newton->mdp.size; state++) {
    double own = newton->x[state];
    newton->residual[state] = evaluation_pins(&newton->evaluation, state)
                                  ? 0
                                  : plain_residual(&newton->mdp, newton->x, own, newton->policy[state]) +
                                        newton->shift * (fabs(own) + newton->floor) - newton->gain;
  }
}

void newton_start_near(Newton *newton) {
  newton->damping = NEAR_DAMPING;
}

AleaStatus newton_head_for_exits(Newton *newton, Context *ctx) {
  newton->keeps_policy = true;
  newton->damping = NEAR_DAMPING;
  return plain_mdp_head_for(&newton->mdp, NULL, newton->policy, ctx);
}

static AleaStatus count_pass(Newton *newton, uint32_t switches, Context *ctx) {
  for (int renewal = 0; renewal <= RENEW_ORDER; renewal++) newton->switches[renewal] += switches;
  newton->allowance -= newton->mdp.entry_count;
  newton->stats->sweeps++;
  return context_tick(ctx, newton->mdp.entry_count);
}

/* Returns the size of the residual, as the evaluation measures it, and sets `wanted` to the size that suffices. Values
 * that are far smaller than the others are noise until the large ones have converged, so only then are residuals
 * measured against their own states. */
static double measure(Newton *newton, double tolerance, double *wanted) {
  double least = INFINITY, most = -INFINITY, largest = 0, relative = 0, sum = 0;
  for (uint32_t state = 0; state < newton->mdp.size; state++) {
    double residual = newton->residual[state], magnitude = fabs(newton->x[state]) + newton->floor;
    newton->magnitude[state] = magnitude;
    least = residual < least ? residual : least;
    most = residual > most ? residual : most;
    largest = magnitude > largest ? magnitude : largest;
    if (fabs(residual) > relative * magnitude) relative = fabs(residual) / magnitude;
    sum += residual;
  }
  if (!isfinite(sum)) return INFINITY;
  newton->least = least + newton->gain;
  newton->most = most + newton->gain;
  *wanted = tolerance;
  if (newton->is_average) {
    *wanted *= (fmax(fmax(newton->least, -newton->most), 0) + newton->floor) / 2;
    return (most - least) / 2;
  }
  if (!newton->is_relative && fmax(most, -least) <= tolerance * largest) {
    newton->is_relative = true;
    newton->best_residual = INFINITY;
  }
  if (!newton->is_relative) *wanted = 0;
  return newton->is_relative ? relative : fmax(most, -least);
}

/* Value iteration with Puterman's aperiodicity transformation, until the greatest residual has come to rest. */
static AleaStatus find_gain(Newton *newton, double tolerance, bool *is_found, Context *ctx) {
  double earlier = INFINITY, fall = INFINITY, wanted;
  for (int done = 1;; done++) {
    TRY(count_pass(newton, find_residuals(newton), ctx));
    if (done % GAIN_STRIDE == 0) {
      if (isinf(measure(newton, tolerance, &wanted))) return ALEA_OK;
      newton->slack = 8 * wanted;
      *is_found = earlier - newton->most <= wanted;
      if (*is_found || earlier - newton->most > 0.7 * fall) return ALEA_OK;
      fall = earlier - newton->most;
      earlier = newton->most;
    }
    for (uint32_t state = 0; state < newton->mdp.size; state++) newton->x[state] += 0.75 * newton->residual[state];
  }
}

AleaStatus newton_head_for_best(Newton *newton, double tolerance, Context *ctx) {
  Bitset *best = &newton->evaluation.pinned;
  bool is_found = false;
  TRY(find_gain(newton, tolerance, &is_found, ctx));
  if (!is_found) return ALEA_OK;
  TRY(bitset_init(best, newton->mdp.size, false, ctx));
  newton->gain = newton->most;
  for (uint32_t state = 0; state < newton->mdp.size; state++)
    if (newton->residual[state] >= newton->gain - newton->slack) bitset_add(best, state);
  newton->keeps_policy = true;
  newton->damping = NEAR_DAMPING;
  return plain_mdp_head_for(&newton->mdp, best, newton->policy, ctx);
}

static AleaStatus prepare(Newton *newton, Context *ctx) {
  Renewal renewal = RENEW_ORDER;
  while (renewal > RENEW_ROWS && newton->switches[renewal] < SHARE_SWITCHED[renewal] * newton->mdp.size) renewal--;
  if (renewal == RENEW_ORDER && newton->last_cycles < FEW_CYCLES && isfinite(newton->switches[RENEW_ORDER])) renewal--;
  if (renewal == RENEW_ROWS && newton->damping < newton->levels_damping / STALE_DAMPING) renewal = RENEW_LEVELS;
  if (renewal == RENEW_ROWS && newton->switches[RENEW_ROWS] == 0) return ALEA_OK;
  if (renewal > RENEW_ROWS) newton->levels_damping = newton->damping;
  for (Renewal done = RENEW_ROWS; done <= renewal; done++) newton->switches[done] = 0;
  newton->stats->policies++;
  return evaluation_prepare(&newton->evaluation, newton->policy, newton->levels_damping, renewal, ctx);
}

static AleaStatus evaluate(Newton *newton, double *residual, Tolerance *tolerance, Context *ctx) {
  TRY(prepare(newton, ctx));
  TRY(evaluation_solve(&newton->evaluation, residual, tolerance, ctx));
  newton->last_cycles = tolerance->cycles;
  newton->stats->cycles += tolerance->cycles;
  newton->allowance -= newton->evaluation.work;
  newton->evaluation.work = 0;
  if (tolerance->cycles > MANY_CYCLES) newton->switches[RENEW_AGGREGATES] = INFINITY;
  return ALEA_OK;
}

/* The correction is measured against the geometric mean of the residual and the least one so far. The first alone would
 * let errors grow, and the second would ask too much after a round of many switches. */
static AleaStatus correct(Newton *newton, double size, double wanted, Context *ctx) {
  double scale = sqrt(newton->best_residual) * sqrt(size);
  double reduction = newton->switches[RENEW_ROWS] ? REDUCTION : FINAL_REDUCTION;
  Tolerance tolerance = {newton->is_relative ? newton->magnitude : NULL, fmax(reduction * scale, wanted / 2),
                         .most_cycles = MOST_CYCLES};
  TRY(evaluate(newton, newton->residual, &tolerance, ctx));
  if (!(tolerance.reached < fmax(scale, wanted))) {
    newton->damping =
        fmin(fmax(newton->levels_damping * DAMPING_GROWS, sqrt(newton->levels_damping * FIRST_DAMPING)), 1);
    newton->switches[RENEW_ORDER] = INFINITY;
    newton->sweeps_a_round *= 2;
    return ALEA_OK;
  }
  newton->damping = fmax(newton->damping * DAMPING_FADES, LEAST_DAMPING);
  for (uint32_t state = 0; state < newton->mdp.size; state++) newton->x[state] += newton->residual[state];
  if (!newton->is_average || newton->evaluation.pinned.words) return ALEA_OK;
  find_own_residuals(newton);
  newton->gain += evaluation_mean(&newton->evaluation, newton->residual);
  return ALEA_OK;
}

static void unpin(Newton *newton) {
  bitset_free(&newton->evaluation.pinned);
  newton->switches[RENEW_ORDER] = newton->best_residual = INFINITY;
  newton->damping = FIRST_DAMPING;
}

/* Sets the residuals of the greedy policy, their size, and the size that suffices. */
static AleaStatus improve(Newton *newton, uint32_t sweeps, double tolerance, double *size, double *wanted,
                          Context *ctx) {
  for (uint32_t i = 0; i < sweeps; i++) TRY(count_pass(newton, sweep(newton, i % 2), ctx));
  if (newton->keeps_policy) find_own_residuals(newton);
  if (!newton->keeps_policy) TRY(count_pass(newton, find_residuals(newton), ctx));
  *size = measure(newton, tolerance, wanted);
  return ALEA_OK;
}

AleaStatus newton_run(Newton *newton, double tolerance, bool *has_converged, Context *ctx) {
  double size, wanted = 0, at_last_turn = INFINITY, milestone = INFINITY;
  newton->best_residual = INFINITY;
  *has_converged = false;
  /* A switch of policy spreads by a few states a round, so the rounds grow with the side of a grid. */
  uint32_t patience = (uint32_t)fmax(PATIENCE, sqrt(newton->mdp.size) / SIDE_A_ROUND);
  if (newton->minimisers || newton->is_average) patience *= 2;
  uint32_t last_round = patience;
  for (uint32_t round = 0; newton->allowance > 0 && round < last_round && newton->sweeps_a_round < MOST_SWEEPS;
       round++) {
    bool was_relative = newton->is_relative;
    newton->is_waiting = newton->minimisers != NULL;
    TRY(improve(newton, round ? newton->sweeps_a_round : 0, tolerance, &size, &wanted, ctx));
    if (newton->is_relative != was_relative) at_last_turn = milestone = INFINITY;
    if (newton->is_waiting && size <= fmax(RESPONSE_REDUCTION * at_last_turn, wanted)) {
      newton->is_waiting = false;
      TRY(improve(newton, 0, tolerance, &size, &wanted, ctx));
      at_last_turn = newton->best_residual = size;
    }
    if (isinf(size)) break;
    if (newton->evaluation.pinned.words && size <= fmax(newton->slack, wanted) && !newton->keeps_policy) {
      unpin(newton);
      continue;
    }
    *has_converged = size <= wanted && !newton->keeps_policy;
    newton->keeps_policy = false;
    if (*has_converged) break;
    REPORT("%s, residual %.1e", phrase_count(newton->stats->cycles, "multigrid cycle").text, size);
    newton->best_residual = fmin(newton->best_residual, size);
    if (size < milestone / 2) milestone = size, last_round = round + patience;
    TRY(correct(newton, size, wanted, ctx));
  }
  return ALEA_OK;
}

AleaStatus newton_sensitivity(Newton *newton, double *sensitivity, bool *is_found, Context *ctx) {
  Tolerance tolerance = {newton->magnitude, REDUCTION, .most_cycles = MOST_CYCLES};
  for (uint32_t state = 0; state < newton->mdp.size; state++) sensitivity[state] = newton->magnitude[state];
  TRY(evaluate(newton, sensitivity, &tolerance, ctx));
  *is_found = tolerance.reached < 1;
  return ALEA_OK;
}
