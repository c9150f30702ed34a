/* The sweep kernel against the memory's bandwidth: a walk on a torus too large for any cache, with four choices of
 * three transitions a state, and the triad of STREAM on the same threads. */
#include <stdio.h>

#include "base/threads.h"
#include "numeric/sweep.h"

enum { SIDE = 2048, STATES = SIDE * SIDE, CHOICES = 4, FAN = 3, TRIAD_LENGTH = 1 << 25, RUNS = 9 };

static AleaStatus build_torus(StoppingProblem *problem, Numbers *numbers, Context *ctx) {
  static const uint32_t steps[CHOICES] = {1, SIDE, STATES - 1, STATES - SIDE};
  Rows *rows = &problem->rows;
  uint32_t third = NUMBER_ONE;
  TRY(numbers_init(numbers, ctx));
  TRY(numbers_divide(numbers, &third, FAN, ctx));
  *problem = (StoppingProblem){{STATES, STATES * CHOICES}, numbers, numbers, .direction = 1};
  NEW(rows->first_choice, STATES + 1);
  NEW(rows->first_transition, rows->choice_count + 1);
  NEW(rows->transitions, (size_t)rows->choice_count * FAN);
  for (uint32_t state = 0; state <= STATES; state++) rows->first_choice[state] = state * CHOICES;
  for (uint32_t choice = 0; choice <= rows->choice_count; choice++) rows->first_transition[choice] = choice * FAN;
  for (uint32_t i = 0; i < rows_transition_count(rows); i++)
    rows->transitions[i] = (Transition){(i / FAN / CHOICES + steps[(i / FAN + i % FAN) % CHOICES]) % STATES, third};
  return ALEA_OK;
}

static double time_sweep(const SweepPlan *plan, const Component *component) {
  double best = INFINITY;
  for (int run = 0; run < RUNS; run++) {
    double start = clock_seconds();
    sweep_component(plan, component, 1e-9);
    best = fmin(best, clock_seconds() - start);
  }
  return best;
}

/* In bytes a second; a store counts twice, since its line is read first. */
static double triad_bandwidth(double *a, const double *b, const double *c) {
  double best = INFINITY;
  for (int run = 0; run < RUNS; run++) {
    double start = clock_seconds();
#pragma omp parallel for simd
    for (size_t i = 0; i < TRIAD_LENGTH; i++) a[i] = b[i] + 3 * c[i];
    best = fmin(best, clock_seconds() - start);
  }
  return 4.0 * sizeof(double) * TRIAD_LENGTH / best;
}

static AleaStatus measure(Context *ctx) {
  SCOPED(stopping_problem_free) StoppingProblem problem = {0};
  SCOPED(numbers_free) Numbers numbers = {0};
  SCOPED(sweep_plan_free) SweepPlan plan = {0};
  OWNED Pair *value = NULL;
  OWNED double *arrays = NULL;
  TRY(build_torus(&problem, &numbers, ctx));
  NEW(value, STATES + numbers_count(&numbers));
  TRY_POINTER(arrays = memory_allocate(3 * (size_t)TRIAD_LENGTH, sizeof *arrays, 0x3f));
  for (uint32_t state = 0; state < STATES; state++) value[state] = (Pair){0.5, -0.5};
  Component component = {.problem = &problem, .value = value, .end = STATES, .prior = {0, -1}};
  TRY(sweep_plan_init(&plan, &component, ctx));
  double transitions = rows_transition_count(&problem.rows);
  double bytes = transitions * sizeof(Transition) + 4.0 * problem.rows.choice_count + (4 + 2.0 * sizeof(Pair)) * STATES;
  for (int threads = 1; threads <= 2; threads++) {
    threads_set(threads);
    double limit = triad_bandwidth(arrays, arrays + TRIAD_LENGTH, arrays + 2 * (size_t)TRIAD_LENGTH);
    double seconds = time_sweep(&plan, &component);
    printf("threads: %d; sweep: %.2f ns a transition, %.1f GB/s; triad: %.1f GB/s; share: %.0f%%\n", threads,
           1e9 * seconds / transitions, bytes / seconds / 1e9, limit / 1e9, 100 * bytes / seconds / limit);
  }
  return ALEA_OK;
}

int main(void) {
  Context context = {0};
  if (measure(&context) == ALEA_OK) return 0;
  fprintf(stderr, "%s\n", context.message);
  return 1;
}
