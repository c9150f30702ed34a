/* One table holds each limit's value and range. The defaults for memory and nesting depend on the machine, and are
 * found on first use. */
#include "base/limits.h"

#include <sys/resource.h>

#include "base/memory.h"
#include "base/phrase.h"

/* The parsers recurse, and take up to this much for one level. */
enum { STACK_A_LEVEL = 4096 };

static struct {
  const char *name, *unit;
  uint64_t value, least, most; /* a value of 0 is yet to be found out */
} limits[] = {
    [LIMIT_STATES] = {"states", "state", 250000000, 1, 1000000000},
    [LIMIT_NEXT_STATES] = {"next_states", "state", 20000000, 1, 1000000000},
    [LIMIT_MEMORY] = {"memory", "byte", 0, 50000000, INT64_MAX},
    [LIMIT_NESTING] = {"nesting", "level", 0, 20, DEEPEST_NESTING},
    [LIMIT_AUTOMATON_STATES] = {"automaton_states", "state", 20000, 1, UINT64_C(1) << 31},
    [LIMIT_ALIAS_NODES] = {"alias_nodes", "node", 10000000, 1, INT64_MAX},
    [LIMIT_NUMBER_BITS] = {"number_bits", "bit", 100000000, 1000, UINT64_C(1) << 34},
};

uint64_t limit_most(Limit limit) {
  struct rlimit stack;
  if (limit != LIMIT_NESTING || getrlimit(RLIMIT_STACK, &stack) != 0 ||
      stack.rlim_cur / STACK_A_LEVEL > DEEPEST_NESTING)
    return limits[limit].most;
  return stack.rlim_cur / STACK_A_LEVEL > limits[limit].least ? stack.rlim_cur / STACK_A_LEVEL : limits[limit].least;
}

uint64_t limit_of(Limit limit) {
  enum { USUAL_NESTING = 1000 };
  if (limits[limit].value) return limits[limit].value;
  if (limit == LIMIT_MEMORY) return limits[limit].value = (uint64_t)(0.9 * memory_of_machine());
  return limits[limit].value = limit_most(limit) < USUAL_NESTING ? limit_most(limit) : USUAL_NESTING;
}

const char *limit_name(Limit limit) {
  return limits[limit].name;
}

uint64_t limit_least(Limit limit) {
  return limits[limit].least;
}

void limit_set(Limit limit, uint64_t value) {
  limits[limit].value = value;
}

AleaStatus limit_refuse(Limit limit, const char *what, Context *ctx) {
  return FAIL(ALEA_LIMIT, "%s exceeds the limit of %s; limits{ %s = ... } or ALEA_LIMITS raises it", what,
              phrase_count(limit_of(limit), limits[limit].unit).text, limit_name(limit));
}
