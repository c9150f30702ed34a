/* These limits keep a mistake, such as an infinite model, from exhausting the machine. They hold for the whole process,
 * and users may change them. */
#pragma once

#include "base/context.h"

typedef enum {
  LIMIT_STATES,
  LIMIT_NEXT_STATES,
  LIMIT_MEMORY,
  LIMIT_NESTING,
  LIMIT_AUTOMATON_STATES,
  LIMIT_ALIAS_NODES,
  LIMIT_NUMBER_BITS,
  LIMIT_COUNT
} Limit;

/* No setting lets anything be nested deeper than this. */
enum { DEEPEST_NESTING = 10000 };

/* What the parsers compare with, and how their refusals end. */
#define MAX_NESTING ((uint32_t)limit_of(LIMIT_NESTING))
#define TOO_DEEP "may be nested at most %u deep; limits{ nesting = ... } raises that"

uint64_t limit_of(Limit limit);
const char *limit_name(Limit limit);

/* The range of its settings. The stack bounds that of nesting. */
uint64_t limit_least(Limit limit);
uint64_t limit_most(Limit limit);
void limit_set(Limit limit, uint64_t value);

/* Writes "`what` exceeds the limit ...", and how to raise it. */
AleaStatus limit_refuse(Limit limit, const char *what, Context *ctx);
