/* Pairs are numbered as they are first met, and get their choices in that order, so the product is explored breadth
 * first. */
#include "result/memory_product.h"

#include <string.h>

#include "base/limits.h"

static AleaStatus add_position(MemoryProduct *product, TablePosition position, uint32_t *state, Context *ctx) {
  if (interner_count(&product->positions) > limit_of(LIMIT_STATES))
    return limit_refuse(LIMIT_STATES, "the product with the memory", ctx);
  TRY(context_tick(ctx, 16));
  return interner_add(&product->positions, (Key){0, &position, sizeof position}, state, ctx);
}

AleaStatus memory_product_init(MemoryProduct *product, Model *base, Context *ctx) {
  product->base = base;
  TRY(builder_init(&product->builder, MODEL_MDP, ctx));
  TRY(number_import_init(&product->probabilities, &base->numbers, &product->builder.model->numbers, ctx));
  for (uint32_t state = 0, same; state < model_size(base); state++)
    TRY(add_position(product, (TablePosition){state, 0}, &same, ctx));
  return ALEA_OK;
}

void memory_product_free(MemoryProduct *product) {
  builder_free(&product->builder);
  number_import_free(&product->probabilities);
  interner_free(&product->positions);
  free(product->origin.items);
  free(product->next_memory.items);
}

TablePosition memory_product_position(const MemoryProduct *product, uint32_t state) {
  TablePosition position;
  memcpy(&position, interner_key(&product->positions, state).bytes, sizeof position);
  return position;
}

bool memory_product_next(const MemoryProduct *product, TablePosition *at) {
  uint32_t state = builder_state(&product->builder);
  if (state < interner_count(&product->positions)) *at = memory_product_position(product, state);
  return state < interner_count(&product->positions);
}

/* By Bayes' rule, each successor's weight is its probability times that of the event from there. */
static AleaStatus add_conditioned(MemoryProduct *product, const Transition *first, const Transition *end,
                                  Context *ctx) {
  const Numbers *numbers = &product->base->numbers;
  FRACTION(total);
  FRACTION(weight);
  for (const Transition *t = first; t < end; t++)
    rational_add_product(total, numbers_exact(numbers, t->probability),
                         values_side(product->condition, t->target, false, weight), weight);
  for (const Transition *t = first; t < end; t++) {
    uint32_t probability;
    mpq_mul(weight, numbers_exact(numbers, t->probability), values_side(product->condition, t->target, false, weight));
    if (mpq_sgn(weight) == 0) continue;
    mpq_div(weight, weight, total);
    TRY(numbers_intern(&product->builder.model->numbers, weight, &probability, ctx));
    TRY(builder_add(&product->builder, t->target, probability, ctx));
  }
  return ALEA_OK;
}

static AleaStatus add_distribution(MemoryProduct *product, uint32_t choice, uint32_t memory, Context *ctx) {
  const Model *base = product->base;
  const Transition *first = base->initial.items, *end = first + base->initial.count;
  if (choice != NONE) {
    first = base->rows.transitions + base->rows.first_transition[choice];
    end = base->rows.transitions + base->rows.first_transition[choice + 1];
  }
  if (product->condition && memory == 0) return add_conditioned(product, first, end, ctx);
  for (const Transition *t = first; t < end; t++) {
    uint32_t target = NONE, probability = NONE;
    TRY(add_position(product, (TablePosition){t->target, memory}, &target, ctx));
    TRY(number_import(&product->probabilities, t->probability, &probability, ctx));
    TRY(builder_add(&product->builder, target, probability, ctx));
  }
  return ALEA_OK;
}

AleaStatus memory_product_add_choice(MemoryProduct *product, uint32_t choice, uint32_t memory, Context *ctx) {
  TRY(add_distribution(product, choice, memory, ctx));
  PUSH(product->origin, choice);
  PUSH(product->next_memory, memory);
  return builder_end_choice(&product->builder, ABSENT_ID, ctx);
}

AleaStatus memory_product_end_state(MemoryProduct *product, Context *ctx) {
  TRY(builder_end_state(&product->builder, ctx));
  if (product->origin.count == builder_choice(&product->builder)) return ALEA_OK;
  PUSH(product->origin, NONE);
  PUSH(product->next_memory, 0);
  return ALEA_OK;
}

AleaStatus memory_product_pose(MemoryProduct *product, Result *result, Objective objective, Context *ctx) {
  Model *model = product->builder.model;
  TRY(add_distribution(product, NONE, 0, ctx));
  TRY(builder_end_initial(&product->builder, ctx));
  builder_finish(&product->builder);
  TRY(model_number_states(model, "product state", ctx));
  TRY(result_new(model, objective, result->question.maximise, &result->witness.reduced, ctx));
  result->witness.reduced->is_inner = true;
  if (!question_is_game(&result->question)) return ALEA_OK;
  Bitset *opponent = &result->witness.reduced->question.opponent;
  TRY(bitset_init(opponent, model_size(model), false, ctx));
  for (uint32_t state = 0; state < opponent->size; state++)
    if (question_is_opponent(&result->question, memory_product_position(product, state).state))
      bitset_add(opponent, state);
  return ALEA_OK;
}
