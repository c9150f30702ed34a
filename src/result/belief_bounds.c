/* A controller's chain is built breadth first, on pairs of state and node. States that are not live become absorbing,
 * and forget the node. */
#include "result/belief_bounds.h"

#include <string.h>

#include "model/builder.h"
#include "model/copy_annotations.h"
#include "model/observations.h"

void relaxation_release(Relaxation **relaxation) {
  if (!*relaxation) return;
  interner_free(&(*relaxation)->beliefs);
  bitset_free(&(*relaxation)->cut_off);
  result_release(&(*relaxation)->solved);
  free(*relaxation);
  *relaxation = NULL;
}

AleaStatus relaxation_belief(const Relaxation *relaxation, uint32_t belief, Transitions *shares, Context *ctx) {
  Key key = interner_key(&relaxation->beliefs, belief);
  shares->count = 0;
  RESERVE(*shares, key.length / sizeof(Transition));
  memcpy(shares->items, key.bytes, key.length);
  shares->count = key.length / sizeof(Transition);
  return ALEA_OK;
}

bool relaxation_excludes_one(const Relaxation *relaxation) {
  const Result *solved = relaxation->solved;
  const Transitions *initial = &solved->question.model->initial;
  for (size_t i = 0; i < initial->count; i++) {
    Interval bounds = solved->values.bounds[initial->items[i].target];
    if (solved->question.maximise ? bounds.lower < 1 : bounds.upper > 0) return true;
  }
  return false;
}

void alpha_vectors_release(AlphaVectors **vectors) {
  if (!*vectors) return;
  policy_graph_free(&(*vectors)->graph);
  partition_free(&(*vectors)->domains);
  void *blocks[] = {(*vectors)->domain_of.items, (*vectors)->first_value.items, (*vectors)->values.items, *vectors};
  for (size_t i = 0; i < COUNT_OF(blocks); i++) free(blocks[i]);
  *vectors = NULL;
}

const double *alpha_vectors_entry(const AlphaVectors *vectors, uint32_t node, uint32_t state) {
  uint32_t domain = vectors->domain_of.items[node], low = 0, high = partition_size(&vectors->domains, domain);
  const uint32_t *states = partition_members(&vectors->domains, domain);
  while (low < high) {
    uint32_t middle = low + (high - low) / 2;
    if (states[middle] == state) return &vectors->values.items[vectors->first_value.items[node] + middle];
    if (states[middle] < state)
      low = middle + 1;
    else
      high = middle;
  }
  return NULL;
}

void belief_points_release(BeliefPoints **points) {
  if (!*points) return;
  void *blocks[] = {(*points)->informed,     (*points)->points.items, (*points)->shares.items,
                    (*points)->values.items, (*points)->terms.items,  *points};
  for (size_t i = 0; i < COUNT_OF(blocks); i++) free(blocks[i]);
  *points = NULL;
}

double result_side_at_start(const Result *result, bool upper, mpq_ptr exact) {
  QUANTITY(start);
  values_at_start(&result->values, result->question.model, &start);
  if (interval_is_infinite(start.bounds)) return start.bounds.lower;
  return values_side_at_start(&result->values, result->question.model, upper, exact);
}

/* Replaces the bound if the other is tighter. */
static void tighten(double other, mpq_ptr other_exact, bool upper, double *bound, mpq_ptr exact) {
  int order = isinf(other) || isinf(*bound) ? (other > *bound) - (other < *bound) : mpq_cmp(other_exact, exact);
  if (upper ? order >= 0 : order <= 0) return;
  *bound = other;
  mpq_swap(exact, other_exact);
}

double pomdp_proved_side(const Result *result, bool upper, mpq_ptr exact) {
  const Witness *witness = &result->witness;
  bool is_optimistic = upper == result->question.maximise;
  const Result *solved[] = {is_optimistic ? witness->observed : witness->played,
                            is_optimistic && witness->relaxation ? witness->relaxation->solved : NULL};
  const double *claimed = is_optimistic ? (witness->points ? witness->points->values.items : NULL)
                                        : (witness->vectors ? witness->vectors->values.items : NULL);
  double bound = upper ? INFINITY : -INFINITY;
  FRACTION(other);
  if (is_optimistic && witness->has_no_proper_strategy) return INFINITY;
  for (size_t i = 0; i < COUNT_OF(solved); i++)
    if (solved[i]) tighten(result_side_at_start(solved[i], upper, other), other, upper, &bound, exact);
  if (!claimed || !isfinite(*claimed)) return bound;
  double value = question_direction(&result->question) * *claimed + 0.0;
  mpq_set_d(other, value);
  tighten(value, other, upper, &bound, exact);
  return bound;
}

static uint32_t infinite_run_payoff(const Question *question) {
  return question->objective == OBJECTIVE_SAFETY ? NUMBER_ONE : NUMBER_ZERO;
}

/* At a horizon any state may have to pay. */
static bool is_at_stake(const Question *question, uint32_t state) {
  bool pays = amount_at(question->payoff, state) != infinite_run_payoff(question);
  if (bitset_has(&question->stop, state)) return pays;
  EACH_CHOICE (choice, &question->model->rows, state)
    if (amount_at(question->reward, choice) != NUMBER_ZERO) return true;
  return question_traits(question)->must_stop || (pays && !question_is_probability(question));
}

AleaStatus question_live_states(const Question *question, Bitset *live, Context *ctx) {
  SCOPED(graph_free) Graph graph = {0};
  SCOPED(bitset_free) Bitset choices = {0};
  TRY(choices_outside(&question->model->rows, &question->stop, &choices, ctx));
  TRY(graph_init(&graph, &question->model->rows, &choices, ctx));
  TRY(bitset_init(live, question->stop.size, false, ctx));
  for (uint32_t state = 0; state < live->size; state++)
    if (is_at_stake(question, state)) bitset_add(live, state);
  TRY(attract_some(&graph, NULL, live, ctx));
  bitset_subtract(live, &question->stop);
  return ALEA_OK;
}

AleaStatus question_hidden_states(const Question *question, Bitset *hidden, Context *ctx) {
  TRY(question_live_states(question, hidden, ctx));
  for (uint32_t state = 0; state < hidden->size; state++)
    if (state_is_absorbing(question->model, state)) bitset_remove(hidden, state);
  return ALEA_OK;
}

/* Copies all but the rewards. A state of `model` copies `origin`, or itself if that is NULL. */
static AleaStatus pose_on_copy(const Question *question, Model *model, const uint32_t *origin, Result **result,
                               Context *ctx) {
  result_release(result);
  TRY(result_new(model, question->objective, question->maximise, result, ctx));
  Question *posed = &(*result)->question;
  (*result)->is_inner = true;
  posed->horizon = question->horizon;
  posed->discount = question->discount;
  TRY(numbers_copy(&posed->amounts, &question->amounts, ctx));
  for (uint32_t state = 0; state < model_size(model); state++)
    if (bitset_has(&question->stop, origin ? origin[state] : state)) bitset_add(&posed->stop, state);
  return pick_entries(question->payoff, origin, model_size(model), &posed->payoff, ctx);
}

AleaStatus question_unfold(const Question *question, bool reveals, Result **posed, Context *ctx) {
  SCOPED(model_release) Model *revealed = NULL;
  Model *model;
  TRY(reveals ? underlying_mdp(question->model, &revealed, ctx) : model_unfolded(question->model, &model, ctx));
  if (reveals) model = revealed;
  bool has_copies = !reveals && model != question->model;
  TRY(pose_on_copy(question, model, has_copies ? model->origin : NULL, posed, ctx));
  return pick_entries(question->reward, has_copies ? model->choice_origin : NULL, model->rows.choice_count,
                      &(*posed)->question.reward, ctx);
}

typedef struct {
  const Question *question;
  Controller *controller;
  Builder builder;
  NumberImport probabilities;
  Bitset live;
  Interner states; /* of ChainState */
  ChainStates *listed;
  Moves moves;
} ChainBuilder;

static void chain_builder_free(ChainBuilder *chain) {
  builder_free(&chain->builder);
  number_import_free(&chain->probabilities);
  bitset_free(&chain->live);
  interner_free(&chain->states);
  free(chain->moves.items);
}

static AleaStatus number_state(ChainBuilder *chain, ChainState state, uint32_t *number, Context *ctx) {
  TRY(interner_add(&chain->states, (Key){0, &state, sizeof state}, number, ctx));
  if (*number == chain->listed->count) PUSH(*chain->listed, state);
  return ALEA_OK;
}

static AleaStatus add_step(ChainBuilder *chain, uint32_t action, Transition t, uint32_t weight, uint64_t memory,
                           Context *ctx) {
  const Model *model = chain->question->model;
  Numbers *numbers = chain->probabilities.to;
  uint32_t target, node, probability;
  TRY(number_import(&chain->probabilities, t.probability, &t.probability, ctx));
  TRY(numbers_combine(numbers, NUMBER_PRODUCT, t.probability, weight, &weight, ctx));
  if (!bitset_has(&chain->live, t.target) || state_is_absorbing(model, t.target))
    return number_state(chain, (ChainState){t.target, NONE}, &target, ctx)
               ?: builder_add(&chain->builder, target, weight, ctx);
  EACH_EMISSION (emission, model, action, t.target) {
    TRY(controller_next(chain->controller, memory, emission.observation, &node, ctx));
    TRY(number_state(chain, (ChainState){t.target, node}, &target, ctx));
    TRY(number_import(&chain->probabilities, emission.probability, &probability, ctx));
    TRY(numbers_combine(numbers, NUMBER_PRODUCT, probability, weight, &probability, ctx));
    TRY(builder_add(&chain->builder, target, probability, ctx));
  }
  return ALEA_OK;
}

/* A state without a node is absorbing, or earns nothing whatever it does. */
static AleaStatus find_moves(ChainBuilder *chain, uint32_t number, Context *ctx) {
  uint32_t state = chain->listed->items[number].state, node = chain->listed->items[number].node;
  if (node != NONE) return controller_moves(chain->controller, node, state, &chain->moves, ctx);
  chain->moves.count = 0;
  PUSH(chain->moves, (Move){chain->question->model->rows.first_choice[state]});
  return ALEA_OK;
}

static AleaStatus weight_of(const ChainBuilder *chain, const Move *move, Numbers *numbers, uint32_t *weight,
                            Context *ctx) {
  *weight = NUMBER_ONE;
  if (chain->moves.count == 1) return ALEA_OK;
  FRACTION(scratch);
  return numbers_intern(numbers, strategy_move_weight(chain->controller->strategy, move, chain->moves.count, scratch),
                        weight, ctx);
}

static AleaStatus add_moves(ChainBuilder *chain, uint32_t number, Context *ctx) {
  const Model *model = chain->question->model;
  TRY(find_moves(chain, number, ctx));
  EACH_ITEM (move, chain->moves) {
    uint32_t weight;
    TRY(weight_of(chain, move, chain->probabilities.to, &weight, ctx));
    EACH_TRANSITION (t, &model->rows, move->choice)
      TRY(add_step(chain, model->action[move->choice], *t, weight, move->memory, ctx));
  }
  return builder_end_choice(&chain->builder, ABSENT_ID, ctx);
}

static AleaStatus add_rewards(ChainBuilder *chain, Question *posed, Context *ctx) {
  NEW(posed->reward, chain->listed->count);
  for (uint32_t number = 0; number < chain->listed->count; number++) {
    TRY(find_moves(chain, number, ctx));
    EACH_ITEM (move, chain->moves) {
      uint32_t amount;
      TRY(weight_of(chain, move, &posed->amounts, &amount, ctx));
      TRY(numbers_combine(&posed->amounts, NUMBER_PRODUCT, amount, chain->question->reward[move->choice], &amount,
                          ctx));
      TRY(numbers_combine(&posed->amounts, NUMBER_SUM, posed->reward[number], amount, &posed->reward[number], ctx));
    }
    TRY(context_tick(ctx, 8));
  }
  return ALEA_OK;
}

AleaStatus controller_chain(const Question *question, Controller *controller, ChainStates *states, Result **result,
                            Context *ctx) {
  const Model *model = question->model;
  SCOPED(chain_builder_free) ChainBuilder chain = {question, controller};
  OWNED ChainStates own = {0};
  chain.listed = states ?: &own;
  Builder *builder = &chain.builder;
  uint32_t number;
  TRY(builder_init(builder, MODEL_CHAIN, ctx));
  TRY(number_import_init(&chain.probabilities, &model->numbers, &builder->model->numbers, ctx));
  TRY(question_live_states(question, &chain.live, ctx));
  for (size_t i = 0; i < chain.listed->count; i++) TRY(number_state(&chain, chain.listed->items[i], &number, ctx));
  EACH_ITEM (initial, model->initial) TRY(add_step(&chain, NONE, *initial, NUMBER_ONE, 0, ctx));
  TRY(builder_end_initial(builder, ctx));
  for (number = 0; number < chain.listed->count; number++) {
    if (chain.listed->items[number].node != NONE) TRY(add_moves(&chain, number, ctx));
    TRY(builder_end_state(builder, ctx));
  }
  builder_finish(builder);
  TRY(model_number_states(builder->model, "position", ctx));
  NEW(builder->model->origin, chain.listed->count);
  for (number = 0; number < chain.listed->count; number++)
    builder->model->origin[number] = chain.listed->items[number].state;
  TRY(pose_on_copy(question, builder->model, builder->model->origin, result, ctx));
  return question->reward ? add_rewards(&chain, &(*result)->question, ctx) : ALEA_OK;
}
