/* Builds the quotient of a model under strong probabilistic bisimulation (Larsen and Skou 1991). Merged states agree on
 * the preserved labels and rewards, so properties that mention only those keep their values. */
#pragma once

#include "model/model.h"

typedef struct {
  const Bitset *labels, *rewards; /* those to keep, by their positions in the model */
  bool actions;                   /* whether choices with different names differ */
} Preserved;

/* Priorities, owners and observations are always kept. Sets `merged_into` to each state's state in the result. */
AleaStatus model_minimize(const Model *model, const Preserved *preserved, Model **result, uint32_t **merged_into,
                          Context *ctx);
