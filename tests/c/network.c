/* A network built through its own functions, with no reader of any language, and then explored. */
#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <string.h>

#include <cmocka.h>

#include "explore/explore.h"
#include "expr/scope.h"

static const Place HERE = {"test", 7, 1};
static Context context;

static const Expr *integer(Scope *scope, int64_t value) {
  return expr_literal(scope->task, TYPE_INT, value, HERE);
}

static const Expr *fraction(Scope *scope, int64_t numerator, int64_t denominator) {
  const Expr *inverse = expr_of(scope->task, EXPR_INVERT, HERE, integer(scope, denominator), NULL);
  return scope_resolve(scope, expr_of(scope->task, EXPR_PRODUCT, HERE, integer(scope, numerator), inverse), NULL);
}

static const Expr *equals(Scope *scope, const char *variable, int64_t value) {
  const Expr *name = expr_name(scope->task, (Name){variable, HERE});
  return scope_resolve(scope, expr_of(scope->task, EXPR_EQUAL, HERE, name, integer(scope, value)), NULL);
}

static uint32_t add_bit(Network *network, Scope *scope, const char *name) {
  uint32_t column = network_add_variable(network, (Name){name, HERE}, TYPE_INT, 0, 1);
  scope_add_variable(scope, (Name){name, HERE}, TYPE_INT, column);
  return column;
}

/* A group of one command: while the variable is 0, it becomes `value` with probability 1/n. */
static uint32_t add_toss(Network *network, Scope *scope, const char *name, uint32_t column, int64_t n, int64_t value) {
  uint32_t group = network_add_group(network);
  network_add_command(network, "", equals(scope, name, 0), HERE);
  network_add_update(network, fraction(scope, 1, n));
  network_add_assignment(network, column, integer(scope, value), HERE);
  network_add_update(network, fraction(scope, n - 1, n));
  return group;
}

typedef struct {
  Scope scope;
  int64_t heads; /* the value of y after a successful toss */
} Coins;

/* The coins x and y are tossed together while both are 0. The first can be reset by itself. */
static void read_coins(Network *network, void *data) {
  Coins *coins = data;
  Scope *scope = &coins->scope;
  *scope = (Scope){.task = network->task, .numbers = &network->numbers};
  uint32_t x = add_bit(network, scope, "x"), y = add_bit(network, scope, "y");

  uint32_t toss = network_action(network, "toss"), tossing[2];
  tossing[0] = add_toss(network, scope, "x", x, 2, 1);
  tossing[1] = add_toss(network, scope, "y", y, 3, coins->heads);
  network_add_rule(network, toss, tossing, 2);

  uint32_t resetting = network_add_group(network);
  network_add_command(network, "reset", equals(scope, "x", 1), HERE);
  network_add_update(network, fraction(scope, 1, 1));
  network_add_assignment(network, x, integer(scope, 0), HERE);
  network_add_rule(network, ABSENT_ID, &resetting, 1);

  network_add_label(network, "heads", equals(scope, "y", 1));
  network_add_reward(network, "cost");
  network_add_reward_item(network, toss, equals(scope, "x", 0), fraction(scope, 5, 2));
  network_add_reward_item(network, NONE, equals(scope, "x", 1), fraction(scope, 1, 1));

  if (network->kind != MODEL_GAME) return;
  network_set_owner(network, toss, network_add_player(network, (Name){"tosser", HERE}));
  network_set_owner(network, network_action(network, "reset"), network_add_player(network, (Name){"resetter", HERE}));
}

/* The network is freed on return, so the tests also show that a model does not need it. */
static AleaStatus explore_coins(ModelKind kind, int64_t heads, Model **model) {
  SCOPED(network_free) Network network = {0};
  Coins coins = {.heads = heads};
  assert_int_equal(network_build(&network, kind, read_coins, &coins, &context), ALEA_OK);
  scope_free(&coins.scope);
  return network_explore(&network, false, model, &context);
}

static uint32_t state_of(const Model *model, int64_t x, int64_t y) {
  const Column *columns = model->space->columns.items;
  for (uint32_t state = 0; state < model_size(model); state++) {
    const uint64_t *bits = space_bits(model->space, state);
    if (column_read(&columns[0], bits) == x && column_read(&columns[1], bits) == y) return state;
  }
  fail_msg("a state is missing");
  return NONE;
}

static bool is_fraction(const Model *model, uint32_t id, unsigned long numerator, unsigned long denominator) {
  return mpq_cmp_ui(numbers_exact(&model->numbers, id), numerator, denominator) == 0;
}

/* Of the state's first choice. */
static uint32_t probability(const Model *model, uint32_t from, uint32_t to) {
  EACH_TRANSITION (transition, &model->rows, model->rows.first_choice[from])
    if (transition->target == to) return transition->probability;
  return NUMBER_ZERO;
}

static void synchronised_commands_multiply(void **state) {
  (void)state;
  SCOPED(model_release) Model *model = NULL;
  assert_int_equal(explore_coins(MODEL_MDP, 1, &model), ALEA_OK);
  assert_int_equal(model_size(model), 4);
  assert_int_equal(model->rows.choice_count, 4);
  assert_int_equal(rows_transition_count(&model->rows), 7);
  uint32_t none = state_of(model, 0, 0), x = state_of(model, 1, 0), y = state_of(model, 0, 1),
           both = state_of(model, 1, 1);
  assert_int_equal(model->initial.count, 1);
  assert_int_equal(model->initial.items[0].target, none);

  assert_string_equal(model_action_phrase(model, none, model->rows.first_choice[none]).text, "toss");
  assert_true(is_fraction(model, probability(model, none, none), 1, 3));
  assert_true(is_fraction(model, probability(model, none, x), 1, 3));
  assert_true(is_fraction(model, probability(model, none, y), 1, 6));
  assert_true(is_fraction(model, probability(model, none, both), 1, 6));
  assert_string_equal(model_action_phrase(model, x, model->rows.first_choice[x]).text, "reset");
  assert_int_equal(probability(model, x, none), NUMBER_ONE);
  assert_int_equal(probability(model, both, y), NUMBER_ONE);

  /* There x could be tossed, but y blocks the rule. */
  const Bitset *deadlocks = model_find_label(model, "deadlock");
  assert_true(bitset_count(deadlocks) == 1 && bitset_has(deadlocks, y));
  assert_int_equal(probability(model, y, y), NUMBER_ONE);
}

static void labels_and_rewards_reach_the_model(void **state) {
  (void)state;
  SCOPED(model_release) Model *model = NULL;
  const Reward *cost;
  assert_int_equal(explore_coins(MODEL_MDP, 1, &model), ALEA_OK);
  const Bitset *heads = model_find_label(model, "heads");
  assert_int_equal(bitset_count(heads), 2);
  assert_true(bitset_has(heads, state_of(model, 0, 1)) && bitset_has(heads, state_of(model, 1, 1)));
  assert_int_equal(model_find_reward(model, "cost", &cost, &context), ALEA_OK);
  for (int x = 0; x < 2; x++) {
    for (int y = 0; y < 2; y++) {
      uint32_t at = state_of(model, x, y);
      assert_int_equal(cost->of_state[at], x ? NUMBER_ONE : NUMBER_ZERO);
      assert_true(is_fraction(model, cost->of_choice[model->rows.first_choice[at]], x || y ? 0 : 5, 2));
    }
  }
}

static void a_state_belongs_to_the_owner_of_its_choices(void **state) {
  (void)state;
  SCOPED(model_release) Model *model = NULL;
  assert_int_equal(explore_coins(MODEL_GAME, 1, &model), ALEA_OK);
  assert_string_equal(model_player_name(model, model_player_at(model, state_of(model, 0, 0))), "tosser");
  assert_string_equal(model_player_name(model, model_player_at(model, state_of(model, 1, 0))), "resetter");
}

static void an_error_names_the_place_that_the_reader_gave(void **state) {
  (void)state;
  SCOPED(model_release) Model *model = NULL;
  assert_int_equal(explore_coins(MODEL_MDP, 2, &model), ALEA_BAD_INPUT);
  assert_non_null(strstr(context.message, "test:7:1: y would become 2, outside its range [0..1]"));
}

int main(void) {
  const struct CMUnitTest tests[] = {cmocka_unit_test(synchronised_commands_multiply),
                                     cmocka_unit_test(labels_and_rewards_reach_the_model),
                                     cmocka_unit_test(a_state_belongs_to_the_owner_of_its_choices),
                                     cmocka_unit_test(an_error_names_the_place_that_the_reader_gave)};
  return cmocka_run_group_tests(tests, NULL, NULL);
}
