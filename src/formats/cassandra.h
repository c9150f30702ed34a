/* Reads Cassandra's .pomdp format, that of pomdp-solve. A later entry overrides an earlier one, and * stands for all.
 * An observation is drawn after each step, so the model gets a sensor, unless each state has only one observation and
 * the initial states share theirs. A reward becomes its mean over successors and observations, which keeps every
 * expected value. */
#pragma once

#include "model/model.h"

typedef enum { NAMES_OF_STATES, NAMES_OF_ACTIONS, NAMES_OF_OBSERVATIONS, NAME_LISTS } NameList;

typedef struct {
  Model *model;               /* its states and actions are in natural order */
  Interner names[NAME_LISTS]; /* tables of scalars, in the file's order */
  uint32_t discount;          /* an id in the model's numbers, or NONE */
} PomdpFile;

AleaStatus cassandra_read(const char *path, const char *text, size_t length, PomdpFile *file, Context *ctx);
void pomdp_file_free(PomdpFile *file);
