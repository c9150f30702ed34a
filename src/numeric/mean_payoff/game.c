/* Damped relative value iteration runs in doubles. Each discounted game is solved by policy iteration for two players,
 * in numbers that grow longer as the discount vanishes. */
#include "numeric/mean_payoff/game.h"

#include "numeric/policy_iteration.h"

enum { FIRST_SWEEPS = 4, SWEEPS_BEFORE_EVALUATION = 256, SMALL_GAME = 100, ELIMINATION_SHARE = 8 };

/* The damping (Puterman's aperiodicity transformation). Without it a periodic game would never converge. */
static const double STEP = 0.75;

/* A discount of 2^-k needs about 2k bits to tell the choices apart. Beyond these, it is squared in fractions. */
static const struct {
  uint32_t exponent, bits;
} DISCOUNTS[] = {{10, DOUBLE_BITS}, {20, DOUBLE_BITS}, {44, 128}, {200, 512}, {900, 2048}};

void mean_payoff_game_free(MeanPayoffGame *game) {
  free(game->choice);
  free(game->x);
  free(game->residual);
  free(game->gains.local);
  mec_free(&game->whole);
  mec_copy_free(&game->copy);
}

/* Sets the residuals and the greedy choices. Returns how much the residuals have changed, relative to the largest
 * reward. */
__attribute__((noinline)) static double compute_residuals(MeanPayoffGame *game) {
  const Question *question = &game->question;
  const Model *model = question->model;
  const double *x = game->x;
  double change = 0, largest = 0;
  for (uint32_t state = 0; state < model_size(model); state++) {
    bool maximises = bitset_has(game->maximiser, state);
    PairBest best = pair_best_start();
    EACH_CHOICE (choice, &model->rows, state) {
      Pair sum = pair_from(numbers_bounds(&question->amounts, question->reward[choice]), 1);
      largest = fabs(sum[0]) > largest ? fabs(sum[0]) : largest;
      EACH_TRANSITION (t, &model->rows, choice)
        sum += pair_weigh(pair_load(&model->numbers.bounds.items[t->probability]), (Pair){x[t->target], -x[t->target]});
      if (!maximises) sum = pair_swap(sum);
      if (sum[0] > best.most[0]) game->choice[state] = choice;
      pair_best_add(&best, sum);
    }
    Pair residual = (maximises ? pair_best(best) : pair_swap(pair_best(best))) + (Pair){-x[state], x[state]};
    if (!(fabs(residual[0]) + fabs(residual[1]) < 1e290)) residual = pair_of(-INFINITY), largest = INFINITY;
    if (fabs(residual[0] - game->residual[state][0]) > change) change = fabs(residual[0] - game->residual[state][0]);
    game->residual[state] = residual;
  }
  return change == 0 || isinf(largest) ? 0 : change / largest;
}

static double bound_residuals(MeanPayoffGame *game) {
  ROUND_DOWN();
  game->stats->sweeps++;
  return compute_residuals(game);
}

AleaStatus mean_payoff_game_init(MeanPayoffGame *game, const Question *question, const Bitset *maximiser, Stats *stats,
                                 Context *ctx) {
  const Rows *rows = &question->model->rows;
  *game = (MeanPayoffGame){*question, maximiser, stats, .sweeps = FIRST_SWEEPS};
  game->question.maximise = true;
  TRY_POINTER(game->choice = memory_duplicate(rows->first_choice, rows->state_count, sizeof *game->choice));
  NEW(game->x, rows->state_count);
  NEW(game->residual, rows->state_count);
  game->has_converged = bound_residuals(game) == 0;
  return ALEA_OK;
}

static AleaStatus iterate(MeanPayoffGame *game, Context *ctx) {
  const Rows *rows = &game->question.model->rows;
  for (uint64_t sweep = 0; sweep < game->sweeps && !game->has_converged; sweep++) {
    double drift = game->residual[0][0];
    for (uint32_t state = 0; state < rows->state_count; state++)
      game->x[state] += STEP * (game->residual[state][0] - drift);
    game->has_converged = bound_residuals(game) < 1e-11;
    TRY(context_tick(ctx, rows_transition_count(rows)));
  }
  return ALEA_OK;
}

static AleaStatus copy_game(MeanPayoffGame *game, Context *ctx) {
  const Rows *rows = &game->question.model->rows;
  game->gains = (MecGains){&game->question, &game->whole, .stats = game->stats};
  game->gains.signed_scale = question_signed_scale(&game->question);
  NEW(game->gains.local, rows->state_count);
  for (uint32_t state = 0; state < rows->state_count; state++) game->gains.local[state] = state;
  TRY(partition_append(&game->whole.parts, game->gains.local, rows->state_count, ctx));
  TRY(bitset_init(&game->whole.inner, rows->choice_count, true, ctx));
  return mec_copy_init(&game->copy, &game->gains, 0, true, ctx);
}

static AleaStatus load_discounted(PolicyIteration *run, const StoppingProblem *problem, mpq_srcptr stopping,
                                  Context *ctx) {
  Equations *equations = &run->equations;
  const Arithmetic *arithmetic = &equations->arithmetic;
  void *continuing = number_at(&equations->scratch, 0);
  FRACTION(rest);
  mpq_set_ui(rest, 1, 1);
  mpq_sub(rest, rest, stopping);
  arithmetic->set_fraction(continuing, rest);
  for (uint32_t choice = 0; choice < problem->rows.choice_count; choice++) {
    arithmetic_set_number(arithmetic, number_at(&equations->constant, choice), problem->amounts,
                          problem->reward[choice]);
    EACH_TRANSITION (t, &problem->rows, choice) {
      void *weight = number_at(&equations->weight, (size_t)(t - problem->rows.transitions));
      if (t->target == run->system->size)
        arithmetic->set_fraction(weight, stopping);
      else
        arithmetic->multiply(weight, weight, continuing);
    }
    TRY(context_tick(ctx, arithmetic->work));
  }
  mpq_set_ui(rest, arithmetic->bits != FRACTION_BITS, 1);
  if (arithmetic->bits != FRACTION_BITS) mpq_div_2exp(rest, rest, arithmetic->bits - 8);
  arithmetic->set_fraction(number_at(&run->tolerance, 0), rest);
  return ALEA_OK;
}

static AleaStatus solve_next_discount(MeanPayoffGame *game, double allowance, bool *is_finished, Context *ctx) {
  uint32_t stage = game->discounts, last = COUNT_OF(DISCOUNTS) - 1, size = model_size(game->question.model);
  uint32_t bits = stage > last ? FRACTION_BITS : DISCOUNTS[stage].bits;
  SCOPED(policy_iteration_free) PolicyIteration run = {0};
  SCOPED(bitset_free) Bitset minimiser = {0};
  BellmanSystem *system = &game->copy.system;
  SolveOutcome outcome;
  FRACTION(stopping);
  if (stage > last + 16) return FAIL(ALEA_LIMIT, "no discount that can be represented solves this game");
  mpq_set_ui(stopping, 1, 1);
  mpq_div_2exp(stopping, stopping, stage > last ? 1024UL << (stage - last) : DISCOUNTS[stage].exponent);
  if (!system->policy) TRY(copy_game(game, ctx));
  memcpy(system->policy, game->choice, size * sizeof *game->choice);
  TRY(policy_iteration_init(&run, system, bits, ctx));
  TRY(load_discounted(&run, &game->copy.problem, stopping, ctx));
  TRY(bitset_complement(&minimiser, game->maximiser, ctx));
  run.minimisers = &minimiser;
  run.allowance = bits == DOUBLE_BITS ? allowance : allowance / LONG_FLOAT_COST;
  TRY(policy_iteration_run(&run, &outcome, ctx));
  *is_finished = outcome != OUTCOME_UNFINISHED;
  game->discounts += *is_finished;
  memcpy(game->choice, system->policy, size * sizeof *game->choice);
  const double *value = number_at(&run.equations.value, 0);
  if (outcome != OUTCOME_SOLVED || bits != DOUBLE_BITS) return ALEA_OK;
  for (uint32_t state = 0; state < size; state++) game->x[state] = value[state] - value[0];
  for (uint32_t state = 0; state < size; state++) game->residual[state] = pair_of(0);
  return ALEA_OK;
}

/* Iteration and elimination take turns with growing allowances, so the cost stays near that of the better one. */
AleaStatus mean_payoff_game_advance(MeanPayoffGame *game, bool *should_evaluate, bool *has_residuals, Context *ctx) {
  const Rows *rows = &game->question.model->rows;
  bool is_small = rows->state_count <= SMALL_GAME;
  *has_residuals = !game->discounts_next;
  if (game->discounts_next) {
    bool is_all_that_is_left = is_small || game->has_converged;
    double allowance = ELIMINATION_SHARE * (double)game->sweeps * rows_transition_count(rows);
    TRY(solve_next_discount(game, is_all_that_is_left ? INFINITY : allowance, should_evaluate, ctx));
    game->discounts_next = is_all_that_is_left || *should_evaluate;
    return ALEA_OK;
  }
  TRY(iterate(game, ctx));
  *should_evaluate = game->discounts_next =
      game->has_converged || game->sweeps >= (is_small ? SWEEPS_BEFORE_EVALUATION / 8 : SWEEPS_BEFORE_EVALUATION);
  game->sweeps *= 2;
  return ALEA_OK;
}
