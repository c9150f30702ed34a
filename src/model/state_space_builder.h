/* A SpaceBuilder collects states whose fields and ranges are not known beforehand, and then packs them into a
 * StateSpace. Until then a state is the list of the ids of its fields' values, in the order in which the fields were
 * first seen. */
#pragma once

#include "model/state_space.h"

typedef struct {
  Interner scalars, names, states;
  Indices
      announced; /* for each ticket a hash, a count of fields, and the fields; may be emptied once all are admitted */
} SpaceBuilder;

/* Numbers the state from 0 in order of arrival. */
AleaStatus space_builder_add(SpaceBuilder *builder, const Record *record, uint32_t *state, Context *ctx);
/* The same in two steps, for a function `next`. Other work between them hides the cache miss. */
AleaStatus space_builder_announce(SpaceBuilder *builder, const Record *record, uint32_t *ticket, Context *ctx);
AleaStatus space_builder_admit(SpaceBuilder *builder, uint32_t ticket, uint32_t *state, Context *ctx);

uint32_t space_builder_find(const SpaceBuilder *builder, const Record *record);
void space_builder_record(const SpaceBuilder *builder, uint32_t state, Record *record);

static inline uint32_t space_builder_count(const SpaceBuilder *builder) {
  return interner_count(&builder->states);
}

/* With `sort_fields` the columns are ordered by name, and otherwise as they arrived. */
AleaStatus space_builder_finish(const SpaceBuilder *builder, bool sort_fields, StateSpace **space, Context *ctx);
void space_builder_free(SpaceBuilder *builder);
