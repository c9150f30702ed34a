/* A controller's chain is built breadth first, on pairs of state and memory. States that are not live become absorbing,
 * and forget the memory. */
#include "result/belief_bounds.h"

#include <string.h>

#include "model/builder.h"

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

static uint32_t infinite_run_payoff(const Question *question) {
  return question->objective == OBJECTIVE_SAFETY ? NUMBER_ONE : NUMBER_ZERO;
}

AleaStatus question_live_states(const Question *question, Bitset *live, Context *ctx) {
  SCOPED(graph_free) Graph graph = {0};
  SCOPED(bitset_free) Bitset choices = {0};
  TRY(choices_outside(&question->model->rows, &question->stop, &choices, ctx));
  TRY(graph_init(&graph, &question->model->rows, &choices, ctx));
  TRY(bitset_init(live, question->stop.size, false, ctx));
  EACH_MEMBER (state, &question->stop)
    if (amount_at(question->payoff, state) != infinite_run_payoff(question)) bitset_add(live, state);
  TRY(attract_some(&graph, NULL, live, ctx));
  bitset_subtract(live, &question->stop);
  return ALEA_OK;
}

typedef struct {
  Builder builder;
  NumberImport probabilities;
  Bitset live;
  Interner positions; /* pairs of state and memory */
  Moves moves;
} Unfolder;

static void unfolder_free(Unfolder *unfolder) {
  builder_free(&unfolder->builder);
  number_import_free(&unfolder->probabilities);
  bitset_free(&unfolder->live);
  interner_free(&unfolder->positions);
  free(unfolder->moves.items);
}

static AleaStatus number_position(Unfolder *unfolder, uint32_t state, uint64_t memory, uint32_t *number, Context *ctx) {
  uint32_t key[] = {state, bitset_has(&unfolder->live, state) ? (uint32_t)memory : 0};
  return interner_add(&unfolder->positions, (Key){0, key, sizeof key}, number, ctx);
}

static AleaStatus add_step(Unfolder *unfolder, Transition t, uint32_t weight, uint64_t memory, Context *ctx) {
  TRY(number_position(unfolder, t.target, memory, &t.target, ctx));
  TRY(number_import(&unfolder->probabilities, t.probability, &t.probability, ctx));
  TRY(numbers_combine(unfolder->probabilities.to, NUMBER_PRODUCT, t.probability, weight, &t.probability, ctx));
  return builder_add(&unfolder->builder, t.target, t.probability, ctx);
}

static AleaStatus add_moves(Unfolder *unfolder, const Strategy *strategy, const uint32_t position[2], Context *ctx) {
  const Moves *moves = &unfolder->moves;
  FRACTION(scratch);
  TRY(strategy_moves(strategy, position[0], position[1], &unfolder->moves, ctx));
  for (const Move *move = moves->items; move < moves->items + moves->count; move++) {
    uint32_t weight = NUMBER_ONE;
    if (moves->count > 1)
      TRY(numbers_intern(unfolder->probabilities.to, strategy_move_weight(strategy, move, moves->count, scratch),
                         &weight, ctx));
    EACH_TRANSITION (t, &strategy->model->rows, move->choice) TRY(add_step(unfolder, *t, weight, move->memory, ctx));
  }
  return builder_end_choice(&unfolder->builder, ABSENT_ID, ctx);
}

static AleaStatus pose_on_chain(const Question *question, const Unfolder *unfolder, Result **chain, Context *ctx) {
  Model *model = unfolder->builder.model;
  TRY(model_number_states(model, "position", ctx));
  result_release(chain);
  TRY(result_new(model, question->objective, question->maximise, chain, ctx));
  Question *posed = &(*chain)->question;
  (*chain)->is_inner = true;
  posed->horizon = question->horizon;
  NEW(posed->payoff, model_size(model));
  for (uint32_t number = 0, state; number < model_size(model); number++) {
    memcpy(&state, interner_key(&unfolder->positions, number).bytes, sizeof state);
    posed->payoff[number] = amount_at(question->payoff, state);
    if (bitset_has(&question->stop, state)) bitset_add(&posed->stop, number);
  }
  return ALEA_OK;
}

AleaStatus controller_chain(const Question *question, const Strategy *strategy, bool from_every_state, Result **chain,
                            Context *ctx) {
  const Model *model = question->model;
  SCOPED(unfolder_free) Unfolder unfolder = {0};
  Builder *builder = &unfolder.builder;
  uint32_t position[2];
  TRY(builder_init(builder, MODEL_CHAIN, ctx));
  TRY(number_import_init(&unfolder.probabilities, &model->numbers, &builder->model->numbers, ctx));
  TRY(question_live_states(question, &unfolder.live, ctx));
  for (uint32_t state = 0; from_every_state && state < model_size(model); state++)
    TRY(number_position(&unfolder, state, 0, position, ctx));
  for (size_t i = 0; i < model->initial.count; i++)
    TRY(add_step(&unfolder, model->initial.items[i], NUMBER_ONE, 0, ctx));
  TRY(builder_end_initial(builder, ctx));
  for (uint32_t number = 0; number < interner_count(&unfolder.positions); number++) {
    memcpy(position, interner_key(&unfolder.positions, number).bytes, sizeof position);
    if (bitset_has(&unfolder.live, position[0])) TRY(add_moves(&unfolder, strategy, position, ctx));
    TRY(builder_end_state(builder, ctx));
  }
  builder_finish(builder);
  return pose_on_chain(question, &unfolder, chain, ctx);
}
