/* The product of a model with a finite memory that a solver defines as it goes, such as the reward collected so far. A
 * state of the product pairs a state of the model with the memory before the step from there, and the first ones are
 * the model's own with memory 0. A positional strategy on the product is a strategy with that memory on the model. */
#pragma once

#include "model/builder.h"
#include "result/result.h"
#include "strategy/finite_memory.h"

typedef struct {
  Model *base;
  Builder builder;
  NumberImport probabilities;
  Interner positions;
  Indices origin;      /* by choice: the base's, or NONE for one that the base lacks */
  Indices next_memory; /* by choice */
  /* If not NULL, the exact probabilities of an event by state. While the memory is 0, transitions are conditioned on
   * it. */
  const Values *condition;
} MemoryProduct;

AleaStatus memory_product_init(MemoryProduct *product, Model *base, Context *ctx);
void memory_product_free(MemoryProduct *product);

/* Sets `at` to the pair that gets the next choices. Returns false if all have theirs. */
bool memory_product_next(const MemoryProduct *product, TablePosition *at);
TablePosition memory_product_position(const MemoryProduct *product, uint32_t state);

/* Adds a choice of the base, or for NONE its initial distribution, after which the memory is `memory`. */
AleaStatus memory_product_add_choice(MemoryProduct *product, uint32_t choice, uint32_t memory, Context *ctx);

/* A pair without a choice gets a loop. */
AleaStatus memory_product_end_state(MemoryProduct *product, Context *ctx);

/* Finishes the model, and starts `result->witness.reduced` on it, with the opponent of the result's question. */
AleaStatus memory_product_pose(MemoryProduct *product, Result *result, Objective objective, Context *ctx);
