/* A batch is a run of consecutive states that one thread expands: it finds their choices, rewards and owners. It has
 * its own copy of the states, its own numbers and its own context, so it touches nothing that changes meanwhile. */
#pragma once

#include "explore/successors.h"

typedef struct {
  Indices of_state, of_choice;
} Amounts;

typedef struct {
  VECTOR(uint64_t) bits;
  uint32_t count;
  Numbers numbers;
  NumberImport import; /* into the model's numbers */
  Context ctx;
  AleaStatus status;
  /* What batch_expand finds. */
  Expander expander;
  Indices state_ends; /* in the expander's choices */
  Indices deadlocks;  /* counted from the first state of the batch */
  Indices owners;
  Amounts *amounts; /* by reward */
  uint32_t unexpanded;
} Batch;

AleaStatus batch_init(Batch *batch, const Network *network, Numbers *model_numbers, Context *ctx);
void batch_free(Batch *batch);
void amounts_free(Amounts *amounts, uint32_t count);

/* Expands the `count` states in `bits`. Leaves the outcome in `status` and `ctx`. */
void batch_expand(Batch *batch);
