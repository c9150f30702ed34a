/* What the statements of a .pomdp file say, between its parser and the builder of its model. States, actions and
 * observations are numbered from 0 in the file's order, and NONE stands for *. */
#pragma once

#include "formats/cassandra.h"
#include "model/builder.h"

/* An assignment to a row of T or O. A row is the list of its assignments, the newest first. */
typedef struct {
  uint32_t column, probability, earlier;
} Assignment;

typedef struct {
  uint32_t *newest; /* by action and then state; NONE for none */
  VECTOR(Assignment) assignments;
} ProbabilityTable;

typedef struct {
  uint32_t successor, observation, amount;
  uint32_t earlier; /* the one before it for the same action and state */
} RewardEntry;

typedef struct {
  PomdpFile *file;
  const char *path;
  Builder builder;
  ProbabilityTable transitions, observations;
  Transitions start;
  bool is_cost;
  VECTOR(RewardEntry) rewards; /* in the file's order */
  Interner reward_keys;        /* pairs of action and state */
  Indices newest_reward;       /* by key */
} PomdpTables;

static inline uint32_t tables_count(const PomdpTables *tables, NameList list) {
  return interner_count(&tables->file->names[list]) - 1;
}

static inline Scalar tables_name(const PomdpTables *tables, NameList list, uint32_t index) {
  return scalar_table_get(&tables->file->names[list], index + 1);
}

/* Checks that the rows are distributions, and sets the file's model. */
AleaStatus tables_build(PomdpTables *tables, Context *ctx);
