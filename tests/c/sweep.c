/* Regular blocks, stretches side by side and a partial snapshot must give the same bits as the plain sweep. */
#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>

#include <cmocka.h>

#include "base/threads.h"
#include "numeric/sweep.h"

/* The component does not start at state 0, and its last block is partial. */
enum { FIRST = 5, SIZE = 70001, STATES = FIRST + SIZE, MOST_CHOICES = 3, LONGEST_ROW = 10, SWEEPS = 3 };

static uint32_t random_below(uint32_t limit) {
  static uint64_t seed = 1;
  seed = seed * 6364136223846793005U + 1442695040888963407U;
  return (uint32_t)(seed >> 33) % limit;
}

static uint32_t random_target(uint32_t state, uint32_t constants) {
  if (random_below(2000) == 0) return random_below(STATES + constants);
  return (state + STATES - 2 + random_below(6)) % STATES;
}

/* Runs of states with one shape, some with rows too long to be regular, and now and then a state that differs. The two
 * halves have the same runs, so that their blocks can pair up, except where a twist changes the probabilities. */
static AleaStatus build_rows(StoppingProblem *problem, Numbers *numbers, Context *ctx) {
  Rows *rows = &problem->rows;
  uint32_t share[LONGEST_ROW + 1], count = 0;
  TRY(numbers_init(numbers, ctx));
  for (uint32_t i = 1; i <= LONGEST_ROW; i++) {
    share[i] = NUMBER_ONE;
    TRY(numbers_divide(numbers, &share[i], i, ctx));
  }
  *problem = (StoppingProblem){{STATES}, numbers, numbers, .direction = 1};
  NEW(rows->first_choice, STATES + 1);
  NEW(rows->first_transition, STATES * MOST_CHOICES + 1);
  NEW(rows->transitions, STATES * MOST_CHOICES * LONGEST_ROW);
  NEW(problem->reward, STATES * MOST_CHOICES);
  for (uint32_t state = 0; state < STATES; state++) {
    uint32_t run = state % (SIZE / 2) / 1000, twist = state > SIZE / 2 && run % 4 == 0;
    for (uint32_t left = random_below(1000) ? 1 + run % MOST_CHOICES : 1; left > 0; left--) {
      uint32_t length = 1 + (random_below(2000) ? run + left : random_below(LONGEST_ROW)) % LONGEST_ROW;
      for (uint32_t i = 0; i < length; i++) {
        uint32_t probability = share[1 + (random_below(5000) ? length + i + twist : 0) % LONGEST_ROW];
        rows->transitions[count++] = (Transition){random_target(state, numbers_count(numbers)), probability};
      }
      problem->reward[rows->choice_count] = random_below(numbers_count(numbers));
      rows->first_transition[++rows->choice_count] = count;
    }
    rows->first_choice[state + 1] = rows->choice_count;
  }
  return ALEA_OK;
}

static void compare(Component component, const SweepPlan *fast, const SweepPlan *plain, int threads) {
  size_t count = STATES + numbers_count(component.problem->amounts);
  OWNED Pair *value = memory_allocate(2 * count, sizeof *value, 0);
  assert_non_null(value);
  for (size_t i = 0; i < count; i++) {
    double x = random_below(1000) / 999.0 - (component.prior[0] >= 0 ? 0 : component.prior[1] >= 0 ? 1 : 0.5);
    value[i] = value[count + i] = (Pair){x, -x};
  }
  Component other = component;
  component.value = value;
  other.value = value + count;
  threads_set(threads);
  ROUND_DOWN();
  for (int i = 0; i < SWEEPS; i++)
    assert_int_equal(sweep_component(fast, &component, 1e-9), sweep_component(plain, &other, 1e-9));
  assert_true(memcmp(component.value, other.value, count * sizeof *value) == 0);
}

static void agrees_with_the_plain_sweep(void **state) {
  (void)state;
  static const Pair priors[] = {{0, -INFINITY}, {-INFINITY, 0}, {-INFINITY, -INFINITY}};
  Context context = {0};
  SCOPED(stopping_problem_free) StoppingProblem problem = {0};
  SCOPED(numbers_free) Numbers numbers = {0};
  SCOPED(sweep_plan_free) SweepPlan fast = {0}, plain = {0};
  assert_int_equal(build_rows(&problem, &numbers, &context), ALEA_OK);
  Component component = {.problem = &problem, .first = FIRST, .end = STATES};
  assert_int_equal(sweep_plan_init(&fast, &component, &context), ALEA_OK);
  assert_int_equal(sweep_plan_init(&plain, &component, &context), ALEA_OK);
  uint32_t blocks = fast.first_block[fast.stretches], regular = 0;
  for (uint32_t i = 0; i < blocks; i++) {
    regular += fast.blocks[i].is_regular;
    plain.blocks[i] = (SweepBlock){.reads_snapshot = true, .is_in_snapshot = true};
  }
  assert_in_range(regular, blocks / 4 + 1, blocks - 1);
  StoppingProblem without_rewards = problem;
  without_rewards.reward = NULL;
  for (size_t i = 0; i < COUNT_OF(priors); i++) {
    component.prior = priors[i];
    for (int threads = 1; threads <= 3; threads++) {
      component.problem = &problem;
      compare(component, &fast, &plain, threads);
      component.problem = &without_rewards;
      compare(component, &fast, &plain, threads);
    }
  }
}

int main(void) {
  const struct CMUnitTest tests[] = {cmocka_unit_test(agrees_with_the_plain_sweep)};
  return cmocka_run_group_tests(tests, NULL, NULL);
}
