/* Tangle learning and the gadgets for chance, called directly on small seeded games, which parity_game_solve would
 * leave to the recursion. Each player's strategy is played against every positional strategy of the other, and the
 * bottom SCCs of the chain that is left decide. If both strategies win their regions, the regions are right. */
#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>

#include <cmocka.h>

#include "base/random.h"
#include "graph/tangle_learning.h"

enum { MOST_STATES = 10, MOST_CHOICES = 3, MOST_OUTCOMES = 2, CASES = 5000 };

static Context context;

/* Sets are single words. */
typedef struct {
  uint32_t first_choice[MOST_STATES + 1], first_transition[MOST_STATES * MOST_CHOICES + 1], priority[MOST_STATES];
  Transition transitions[MOST_STATES * MOST_CHOICES * MOST_OUTCOMES];
  Rows rows;
  uint64_t even, usable, won, lost;
  Side player;
} Sample;

static uint32_t below(Random *random, uint32_t bound) {
  return (uint32_t)(random_bits(random) % bound);
}

static void draw(Sample *sample, Random *random, double chance) {
  uint32_t size = 1 + below(random, MOST_STATES), priorities = 1 + below(random, 12), choice = 0, transition = 0;
  uint32_t stretch = below(random, 4) ? 1 : 100001;
  *sample = (Sample){.player = (Side)below(random, 2)};
  for (uint32_t state = 0; state < size; state++) {
    uint32_t count = 1 + below(random, MOST_CHOICES), fate = below(random, 40);
    sample->priority[state] = stretch * below(random, priorities);
    sample->even |= (uint64_t)below(random, 2) << state;
    sample->won |= (uint64_t)(fate == 0) << state;
    sample->lost |= (uint64_t)(fate == 1) << state;
    sample->usable |= UINT64_C(1) << (choice + below(random, count));
    for (; count > 0; count--) {
      uint32_t target = below(random, size), other = below(random, size);
      sample->transitions[transition++].target = target;
      if (other != target && random_unit(random) < chance) sample->transitions[transition++].target = other;
      sample->usable |= (uint64_t)(below(random, 8) > 0) << choice;
      sample->first_transition[++choice] = transition;
    }
    sample->first_choice[state + 1] = choice;
  }
  sample->rows = (Rows){size, choice, sample->first_choice, sample->first_transition, sample->transitions};
}

static bool has(uint64_t set, uint32_t member) {
  return set >> member & 1;
}

/* The states from which the player wins almost surely if everyone keeps to `choice`. */
static uint64_t winning_in_chain(const Sample *sample, const uint32_t *choice) {
  uint32_t size = sample->rows.state_count;
  uint64_t reach[MOST_STATES], bad = sample->lost, winning = 0;
  for (uint32_t state = 0; state < size; state++) {
    reach[state] = UINT64_C(1) << state;
    if (has(sample->won | sample->lost, state)) continue;
    EACH_TRANSITION (t, &sample->rows, choice[state]) reach[state] |= UINT64_C(1) << t->target;
  }
  for (uint32_t via = 0; via < size; via++)
    for (uint32_t state = 0; state < size; state++)
      if (has(reach[state], via)) reach[state] |= reach[via];
  for (uint32_t state = 0; state < size; state++) {
    bool is_bottom = !has(sample->won, state);
    uint32_t top = 0;
    for (uint32_t other = 0; other < size; other++) {
      if (!has(reach[state], other)) continue;
      is_bottom &= has(reach[other], state);
      if (sample->priority[other] > top) top = sample->priority[other];
    }
    if (is_bottom && top % 2 != sample->player) bad |= UINT64_C(1) << state;
  }
  for (uint32_t state = 0; state < size; state++) winning |= (uint64_t) !(reach[state] & bad) << state;
  return winning;
}

/* Tries all choices of the other side from `state` on. */
static bool holds(const Sample *sample, Side side, uint64_t region, uint32_t *choice, uint32_t state) {
  if (state == sample->rows.state_count)
    return (winning_in_chain(sample, choice) & region) == (side == sample->player ? region : 0);
  if (has(sample->even, state) == (side == PLAYER_EVEN)) return holds(sample, side, region, choice, state + 1);
  EACH_CHOICE (tried, &sample->rows, state) {
    choice[state] = tried;
    if (has(sample->usable, tried) && !holds(sample, side, region, choice, state + 1)) return false;
  }
  return true;
}

static void check(Sample *sample, uint64_t seed) {
  uint32_t size = sample->rows.state_count;
  Bitset even = {&sample->even, size}, usable = {&sample->usable, sample->rows.choice_count};
  Bitset won = {&sample->won, size}, lost = {&sample->lost, size};
  ParityGame game = {&(Graph){&sample->rows}, NULL, &even, &usable, sample->priority};
  SCOPED(deterministic_game_free) DeterministicGame made = {0};
  SCOPED(tangle_solver_free) TangleSolver *solver = NULL;
  assert_int_equal(deterministic_game_init(&made, &game, sample->player, &won, &lost, &context), ALEA_OK);
  assert_true(made.successors.count <= deterministic_game_edges(&game));
  assert_int_equal(tangle_solver_new(&made, &solver, &context), ALEA_OK);
  bool is_solved = false;
  for (uint64_t budget = 1; !is_solved && budget < 10000000; budget *= 2)
    assert_int_equal(tangle_solver_run(solver, budget, &is_solved, &context), ALEA_OK);
  if (!is_solved) fail_msg("seed %d: tangle learning does not end", (int)seed);
  for (Side side = PLAYER_EVEN; side <= PLAYER_ODD; side++) {
    uint32_t choice[MOST_STATES];
    uint64_t region = 0;
    for (uint32_t state = 0; state < size; state++) {
      choice[state] = sample->first_choice[state];
      if (tangle_solver_winner(solver, state) != side) continue;
      region |= UINT64_C(1) << state;
      if (deterministic_game_owner(&made, state) != side || has(sample->won | sample->lost, state)) continue;
      choice[state] = deterministic_game_choice(&made, &game, state, tangle_solver_move(solver, state));
      assert_true(choice[state] != NONE && has(sample->usable, choice[state]));
    }
    if (!holds(sample, side, region, choice, 0)) fail_msg("seed %d: side %d does not win its region", (int)seed, side);
  }
}

static void check_games(double chance) {
  const char *scale = getenv("ALEA_SCALE");
  uint64_t count = (uint64_t)(CASES * (scale ? strtod(scale, NULL) : 1));
  for (uint64_t seed = 1; seed <= count; seed++) {
    Sample sample;
    draw(&sample, &(Random){seed}, chance);
    check(&sample, seed);
  }
}

static void games_without_chance(void **unused) {
  (void)unused;
  check_games(0);
}

static void games_with_chance(void **unused) {
  (void)unused;
  check_games(0.15);
  check_games(0.6);
}

int main(void) {
  const struct CMUnitTest tests[] = {cmocka_unit_test(games_without_chance), cmocka_unit_test(games_with_chance)};
  return cmocka_run_group_tests(tests, NULL, NULL);
}
