/* Copies state names, labels and rewards to a derived model, whose states are copies of a base model's, as in a product
 * or an induced chain. The derived model must already have its rows, and its `origin` unless the states are the
 * same. */
#pragma once

#include "model/model.h"

typedef struct {
  const char *name; /* numbered from 1 if there are several, and made unique */
  uint32_t count;
  bool positional; /* where the base's states are plain names, use positions instead: (s, 3) */
  Scalar (*value)(const void *data, uint32_t state, uint32_t field);
  const void *data;
  const char *plain_field; /* if set, a plain name becomes this field */
} ExtraFields;

/* By default a plain name becomes field 1. */
AleaStatus copy_state_names(const Model *base, const ExtraFields *extra, Model *derived, Context *ctx);

/* Copies all that belongs to states: labels, their part of the rewards, priorities, owners, and the source. */
AleaStatus copy_annotations(const Model *base, NumberImport *import, Model *derived, Context *ctx);

void lift_state_set(const Model *derived, const Bitset *set, Bitset *lifted);

/* A new array of the entries at `picks`, or of the first `count` if that is NULL. No array stays none. */
AleaStatus pick_entries(const uint32_t *array, const uint32_t *picks, uint32_t count, uint32_t **picked, Context *ctx);
