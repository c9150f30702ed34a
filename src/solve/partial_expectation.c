/* Graph analysis, p and v are four inner results, which the witness keeps as premises. The model is then unrolled into
 * a product whose memory is the sum so far. */
#include "solve/partial_expectation.h"

#include "graph/parity_game.h"
#include "model/restrict.h"
#include "result/memory_product.h"

/* Every other memory stands for one positive sum below the saturation point. */
enum { MEMORY_EMPTY, MEMORY_SATURATED };

typedef struct {
  Result *result;
  const Question *asked;
  const Rows *rows;
  Bitset ended;               /* the target, the states that the minimiser keeps from it, and those of infinite value */
  Bitset infinite;            /* states */
  Bitset usable, optimal;     /* choices: those that avoid the infinite states, and of those the best for p, then v */
  const Values *reach, *rest; /* p and v */
  Numbers sums;
  uint32_t saturation;
  Indices sum_of, memory_of; /* by memory, and by sum */
  Indices rewards;           /* by choice of the product; ids in `sums` */
  MemoryProduct product;
} Unrolling;

static void unrolling_free(Unrolling *unrolling) {
  bitset_free(&unrolling->ended);
  bitset_free(&unrolling->infinite);
  bitset_free(&unrolling->usable);
  bitset_free(&unrolling->optimal);
  numbers_free(&unrolling->sums);
  free(unrolling->sum_of.items);
  free(unrolling->memory_of.items);
  free(unrolling->rewards.items);
  memory_product_free(&unrolling->product);
}

/* Poses a game over `choices` that stops in the ended states, as a premise of the result. */
static AleaStatus pose_premise(Unrolling *unrolling, Objective objective, const Bitset *choices, Result **premise,
                               Context *ctx) {
  const Question *asked = unrolling->asked;
  OWNED Indices origin = {0};
  Question whole = *asked; /* borrows everything */
  whole.objective = objective;
  whole.stop = unrolling->ended;
  whole.reward = objective == OBJECTIVE_REACH ? NULL : asked->reward;
  PUSH(unrolling->result->witness.premises, NULL);
  Result **made = &unrolling->result->witness.premises.items[unrolling->result->witness.premises.count - 1];
  TRY(result_new(asked->model, objective, asked->maximise, made, ctx));
  *premise = *made;
  (*made)->is_inner = true;
  Question *question = &(*made)->question;
  TRY(question_restrict(&whole, (Part){choices}, asked->maximise, question, &origin, ctx));
  question->borrows_amounts = false;
  question->amounts = (Numbers){0};
  TRY(numbers_init(&question->amounts, ctx));
  if (objective == OBJECTIVE_REACH) TRY(question_pay_in(question, &asked->stop, ctx));
  if (objective != OBJECTIVE_REACH) TRY(numbers_copy(&question->amounts, &asked->amounts, ctx));
  return question_is_game(asked) ? bitset_copy(&question->opponent, &asked->opponent, ctx) : ALEA_OK;
}

/* The value is infinite where the maximiser can collect without bound while the target stays within reach. */
static AleaStatus find_ended_states(Unrolling *unrolling, Context *ctx) {
  const SolveOptions roughly = {.precision = 1e-3};
  Result *premise;
  TRY(bitset_copy(&unrolling->ended, &unrolling->asked->stop, ctx));
  TRY(bitset_init(&unrolling->infinite, unrolling->ended.size, false, ctx));
  TRY(bitset_init(&unrolling->usable, unrolling->rows->choice_count, true, ctx));
  TRY(pose_premise(unrolling, OBJECTIVE_REACH, &unrolling->usable, &premise, ctx));
  TRY(solve(premise, &roughly, ctx));
  for (uint32_t state = 0; state < unrolling->ended.size; state++)
    if (premise->values.bounds[state].upper == 0) bitset_add(&unrolling->ended, state);
  TRY(pose_premise(unrolling, OBJECTIVE_TOTAL, &unrolling->usable, &premise, ctx));
  TRY(solve(premise, &roughly, ctx));
  for (uint32_t state = 0; state < unrolling->ended.size; state++)
    if (interval_is_infinite(premise->values.bounds[state])) bitset_add(&unrolling->infinite, state);
  bitset_unite(&unrolling->ended, &unrolling->infinite);
  for (uint32_t state = 0; state < unrolling->ended.size; state++)
    EACH_CHOICE (choice, unrolling->rows, state)
      EACH_TRANSITION (t, unrolling->rows, choice)
        if (!bitset_has(&unrolling->ended, state) && bitset_has(&unrolling->infinite, t->target))
          bitset_remove(&unrolling->usable, choice);
  return ALEA_OK;
}

static AleaStatus mean_after(const Unrolling *unrolling, uint32_t choice, const Values *values, mpq_ptr mean,
                             Context *ctx) {
  FRACTION(scratch);
  mpq_set_ui(mean, 0, 1);
  EACH_TRANSITION (t, unrolling->rows, choice)
    rational_add_product(mean, numbers_exact(&unrolling->asked->model->numbers, t->probability),
                         values_side(values, t->target, false, scratch), scratch);
  return context_tick(ctx, 4 * rational_work(mean));
}

static mpq_srcptr reward_of(const Unrolling *unrolling, uint32_t choice) {
  return numbers_exact(&unrolling->asked->amounts, unrolling->asked->reward[choice]);
}

static AleaStatus solve_saturated(Unrolling *unrolling, Context *ctx) {
  const SolveOptions exactly = {.precision = 1e-9, .exact = true};
  Result *premise;
  FRACTION(mean);
  FRACTION(scratch);
  TRY(pose_premise(unrolling, OBJECTIVE_REACH, &unrolling->usable, &premise, ctx));
  TRY(solve(premise, &exactly, ctx));
  unrolling->reach = &premise->values;
  TRY(bitset_copy(&unrolling->optimal, &unrolling->usable, ctx));
  for (uint32_t state = 0; state < unrolling->ended.size; state++)
    EACH_CHOICE (choice, unrolling->rows, state) {
      if (bitset_has(&unrolling->ended, state)) continue;
      TRY(mean_after(unrolling, choice, unrolling->reach, mean, ctx));
      if (!mpq_equal(mean, values_side(unrolling->reach, state, false, scratch)))
        bitset_remove(&unrolling->optimal, choice);
    }
  TRY(pose_premise(unrolling, OBJECTIVE_TOTAL, &unrolling->optimal, &premise, ctx));
  Question *question = &premise->question;
  for (uint32_t state = 0; state < unrolling->ended.size; state++)
    EACH_CHOICE (choice, &question->model->rows, state) {
      mpq_mul(mean, numbers_exact(&question->amounts, question->reward[choice]),
              values_side(unrolling->reach, state, false, scratch));
      TRY(numbers_intern(&question->amounts, mean, &question->reward[choice], ctx));
    }
  unrolling->rest = &premise->values;
  return solve(premise, &exactly, ctx);
}

/* A choice that reaches the target with probability q yields (w + reward) q plus the mean of v. That is a line in w, as
 * is the state's w p + v, and the last crossing of such lines is the saturation point. */
static AleaStatus find_saturation(Unrolling *unrolling, Context *ctx) {
  FRACTION(latest);
  FRACTION(slope);
  FRACTION(offset);
  FRACTION(scratch);
  for (uint32_t state = 0; state < unrolling->ended.size; state++)
    EACH_CHOICE (choice, unrolling->rows, state) {
      if (bitset_has(&unrolling->ended, state) || !bitset_has(&unrolling->usable, choice)) continue;
      TRY(mean_after(unrolling, choice, unrolling->reach, slope, ctx));
      TRY(mean_after(unrolling, choice, unrolling->rest, offset, ctx));
      rational_add_product(offset, reward_of(unrolling, choice), slope, scratch);
      mpq_sub(offset, offset, values_side(unrolling->rest, state, false, scratch));
      mpq_sub(slope, values_side(unrolling->reach, state, false, scratch), slope);
      if (mpq_sgn(offset)) bitset_remove(&unrolling->optimal, choice);
      if (mpq_sgn(slope) == 0) continue;
      mpq_div(offset, offset, slope);
      if (mpq_cmp(offset, latest) > 0) mpq_swap(offset, latest);
    }
  TRY(numbers_init(&unrolling->sums, ctx));
  return numbers_intern(&unrolling->sums, latest, &unrolling->saturation, ctx);
}

static AleaStatus memory_for(Unrolling *unrolling, mpq_srcptr sum, uint32_t *memory, Context *ctx) {
  uint32_t id;
  *memory = mpq_sgn(sum) ? MEMORY_SATURATED : MEMORY_EMPTY;
  if (!mpq_sgn(sum) || mpq_cmp(sum, numbers_exact(&unrolling->sums, unrolling->saturation)) >= 0) return ALEA_OK;
  TRY(numbers_intern(&unrolling->sums, sum, &id, ctx));
  while (unrolling->memory_of.count <= id) PUSH(unrolling->memory_of, NONE);
  if (unrolling->memory_of.items[id] == NONE) {
    unrolling->memory_of.items[id] = (uint32_t)unrolling->sum_of.count;
    PUSH(unrolling->sum_of, id);
  }
  *memory = unrolling->memory_of.items[id];
  return ALEA_OK;
}

/* The sum is paid on the step that enters the target. A step that saturates is paid the whole expected remainder. */
static AleaStatus add_step(Unrolling *unrolling, TablePosition at, uint32_t choice, Context *ctx) {
  FRACTION(sum);
  FRACTION(chance);
  FRACTION(paid);
  uint32_t memory, reward;
  mpq_add(sum, numbers_exact(&unrolling->sums, unrolling->sum_of.items[at.memory]), reward_of(unrolling, choice));
  TRY(memory_for(unrolling, sum, &memory, ctx));
  if (memory == MEMORY_SATURATED) {
    TRY(mean_after(unrolling, choice, unrolling->reach, chance, ctx));
    TRY(mean_after(unrolling, choice, unrolling->rest, paid, ctx));
  } else {
    EACH_TRANSITION (t, unrolling->rows, choice)
      if (bitset_has(&unrolling->asked->stop, t->target))
        mpq_add(chance, chance, numbers_exact(&unrolling->asked->model->numbers, t->probability));
  }
  rational_add_product(paid, sum, chance, chance);
  TRY(numbers_intern(&unrolling->sums, paid, &reward, ctx));
  PUSH(unrolling->rewards, reward);
  return memory_product_add_choice(&unrolling->product, choice, memory, ctx);
}

/* A state of infinite value becomes a loop that pays. */
static AleaStatus pose_product(Unrolling *unrolling, Context *ctx) {
  MemoryProduct *product = &unrolling->product;
  PUSH(unrolling->sum_of, NUMBER_ZERO);
  PUSH(unrolling->sum_of, unrolling->saturation);
  TRY(memory_product_init(product, unrolling->asked->model, ctx));
  for (TablePosition at; memory_product_next(product, &at);) {
    bool is_final = at.memory == MEMORY_SATURATED || bitset_has(&unrolling->ended, at.state);
    if (is_final) PUSH(unrolling->rewards, bitset_has(&unrolling->infinite, at.state) ? NUMBER_ONE : NUMBER_ZERO);
    EACH_CHOICE (choice, unrolling->rows, at.state)
      if (!is_final && bitset_has(&unrolling->usable, choice)) TRY(add_step(unrolling, at, choice, ctx));
    TRY(memory_product_end_state(product, ctx));
  }
  TRY(memory_product_pose(product, unrolling->result, OBJECTIVE_TOTAL, ctx));
  Question *question = &unrolling->result->witness.reduced->question;
  SWAP(question->reward, unrolling->rewards.items);
  return numbers_copy(&question->amounts, &unrolling->sums, ctx);
}

/* Past the saturation point both players take optimal choices, and the maximiser's must also end the run. */
static AleaStatus choose_when_saturated(const Unrolling *unrolling, uint32_t *choice, bool *ends, Context *ctx) {
  const Question *asked = unrolling->asked;
  SCOPED(graph_free) Graph graph = {0};
  SCOPED(bitset_free) Bitset minimiser = {0}, choices = {0}, arriving = {0}, stuck = {0};
  TRY(bitset_init(&minimiser, unrolling->ended.size, false, ctx));
  TRY(bitset_copy(&stuck, &minimiser, ctx));
  TRY(bitset_copy(&choices, &unrolling->optimal, ctx));
  TRY(bitset_copy(&arriving, &unrolling->ended, ctx));
  for (uint32_t state = 0; state < minimiser.size; state++) {
    if (question_is_opponent(asked, state) != asked->maximise) continue;
    bitset_add(&minimiser, state);
    EACH_CHOICE (any, unrolling->rows, state) bitset_add(&choices, any);
  }
  TRY(graph_init(&graph, unrolling->rows, NULL, ctx));
  TRY(parity_game_solve(&(ParityGame){&graph, &asked->model->numbers, &minimiser, &choices}, PLAYER_ODD, &arriving,
                        &stuck, choice, ctx));
  *ends = bitset_is_empty(&stuck);
  EACH_MEMBER (state, &minimiser)
    choice[state] = bitset_next(&unrolling->optimal, unrolling->rows->first_choice[state]);
  return ALEA_OK;
}

/* Where the target is out of reach, the minimiser must keep it so. */
static void keep_from_target(const Unrolling *unrolling, uint32_t *choice) {
  const Result *reach = unrolling->result->witness.premises.items[0];
  const Strategy *minimiser = reach->counter && unrolling->asked->maximise ? reach->counter : reach->strategy;
  EACH_MEMBER (state, &unrolling->ended)
    choice[state] = unrolling->rows->first_choice[state] + minimiser->choice[state] -
                    reach->question.model->rows.first_choice[state];
}

static AleaStatus add_moves(const Unrolling *unrolling, const Strategy *on_product, uint32_t state,
                            const uint32_t *saturated, Strategy *strategy, Context *ctx) {
  const MemoryProduct *product = &unrolling->product;
  TablePosition at = memory_product_position(product, state);
  const Rows *rows = &on_product->model->rows;
  bool is_own = strategy_controls(strategy, at.state);
  uint32_t number;
  FRACTION(weight);
  if (at.memory == MEMORY_SATURATED) return ALEA_OK;
  bool has_ended = bitset_has(&unrolling->ended, at.state);
  uint32_t chosen = has_ended ? saturated[at.state] : product->origin.items[on_product->choice[state]];
  mpq_set_ui(weight, 1, is_own ? 1 : rows_choices_at(unrolling->rows, at.state));
  TRY(table_add_position(strategy, at, &number, ctx));
  EACH_CHOICE (choice, unrolling->rows, at.state) {
    uint32_t twin = rows->first_choice[state] + choice - unrolling->rows->first_choice[at.state];
    Move move = {choice, has_ended ? MEMORY_SATURATED : product->next_memory.items[twin]};
    if (!is_own || choice == chosen) TRY(table_add_move(strategy, move, weight, ctx));
  }
  return table_end_position(strategy, NONE, ctx);
}

static AleaStatus make_strategy(const Unrolling *unrolling, bool of_opponent, const uint32_t *saturated,
                                Strategy **strategy, Context *ctx) {
  const Question *asked = unrolling->asked;
  const Result *reduced = unrolling->result->witness.reduced;
  TRY(table_start(asked->model, strategy, ctx));
  if (question_is_game(asked))
    TRY((of_opponent ? bitset_complement : bitset_copy)(&(*strategy)->others, &asked->opponent, ctx));
  bool counts = unrolling->saturation != NUMBER_ZERO;
  for (uint32_t state = 0; counts && state < reduced->values.count; state++)
    TRY(add_moves(unrolling, of_opponent ? reduced->counter : reduced->strategy, state, saturated, *strategy, ctx));
  for (uint32_t state = 0, number; state < unrolling->ended.size; state++) {
    if (!strategy_controls(*strategy, state)) continue;
    TRY(table_add_position(*strategy, (TablePosition){state, counts}, &number, ctx));
    TRY(table_add_move(*strategy, (Move){saturated[state], counts}, numbers_exact(&asked->amounts, NUMBER_ONE), ctx));
    TRY(table_end_position(*strategy, NONE, ctx));
  }
  return table_finish(*strategy, counts ? (uint32_t)unrolling->sum_of.count : 1, false, ctx);
}

static AleaStatus make_strategies(const Unrolling *unrolling, Context *ctx) {
  Result *result = unrolling->result;
  OWNED uint32_t *saturated = NULL;
  bool ends = false;
  TRY_POINTER(saturated = memory_duplicate(unrolling->rows->first_choice, unrolling->ended.size, sizeof *saturated));
  if (bitset_is_empty(&unrolling->infinite)) TRY(choose_when_saturated(unrolling, saturated, &ends, ctx));
  if (!ends)
    return result_add_step(result, ctx, "No strategy is given, since the maximiser's would count without bound.");
  keep_from_target(unrolling, saturated);
  if (question_is_game(unrolling->asked)) TRY(make_strategy(unrolling, true, saturated, &result->counter, ctx));
  return make_strategy(unrolling, false, saturated, &result->strategy, ctx);
}

AleaStatus solve_partial_expectation(Result *result, const Query *query, const SolveOptions *options, Context *ctx) {
  const Question *asked = &result->question;
  SCOPED(unrolling_free) Unrolling unrolling = {result, asked, &query->model->rows};
  result->witness.kind = WITNESS_MEMORY_PRODUCT;
  if (question_reward_range(asked).lower < 0)
    return FAIL(ALEA_UNSUPPORTED, "under F0, negative rewards are not supported");
  TRY(find_ended_states(&unrolling, ctx));
  TRY(solve_saturated(&unrolling, ctx));
  TRY(find_saturation(&unrolling, ctx));
  TRY(pose_product(&unrolling, ctx));
  TRY(result_add_step(result, ctx,
                      "From a sum of %.6g on, the probability of the target matters most; the pairs of state "
                      "and sum up to there make a product of %s.",
                      numbers_bounds(&unrolling.sums, unrolling.saturation).upper,
                      phrase_count(model_size(result->witness.reduced->question.model), "state").text));
  TRY(solve(result->witness.reduced, options, ctx));
  TRY(result_adopt(result, result->witness.reduced, ctx));
  return options->without_strategy ? ALEA_OK : make_strategies(&unrolling, ctx);
}
