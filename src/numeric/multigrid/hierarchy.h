/* Aggregation multigrid for the equations x = b + P x of a Markov chain that every state leaves in the end. Sweeps soon
 * remove the errors that vary from state to state, and hardly touch those that vary slowly. So neighbouring states are
 * merged into a chain that is several times smaller, on which the slow errors are corrected, and so on down to a few
 * dozen states (Notay 2010). In a merged state each member counts by how often it is visited; the same levels estimate
 * those visits (Horton and Leutenegger 1994). One cycle is only an approximate solution, and proves nothing. */
#pragma once

#include "numeric/multigrid/plain_mdp.h"

typedef struct {
  uint32_t column;
  float probability;
} ChainEntry;

/* A chain without loops. A row's entries and its exit sum to 1, and those that lead to earlier states come first. */
typedef struct Level {
  uint32_t size;
  uint32_t *first, *first_later;
  VECTOR(ChainEntry) entries;
  double *exit;
  double *source, *visits; /* by state: how many runs start there, and an estimate of all their visits */
  uint32_t *aggregate;     /* by state: its state in `coarser` */
  float *share;            /* by state: its visits over the flow out of its aggregate */
  double *b, *x, *second_b, *second_x;
  double *factors; /* of the last level, if it is small */
  bool repeats;    /* a cycle visits this level twice */
  uint32_t room;
  Indices scratch;
  struct Level *coarser, *spare;
} Level;

#define EACH_ENTRY(entry, level, from, to)                                                                             \
  for (const ChainEntry *entry = (level)->entries.items + (from), *end_ = (level)->entries.items + (to); entry < end_; \
       entry++)
#define EACH_EARLIER(entry, level, i) EACH_ENTRY (entry, level, (level)->first[i], (level)->first_later[i])
#define EACH_LATER(entry, level, i) EACH_ENTRY (entry, level, (level)->first_later[i], (level)->first[(i) + 1])
#define EACH_OF_ROW(entry, level, i) EACH_ENTRY (entry, level, (level)->first[i], (level)->first[(i) + 1])

/* Makes room for so many states, keeping nothing if that takes more than it has. */
AleaStatus level_reserve(Level *level, uint32_t size, Context *ctx);
void level_free(Level *level);

/* Builds the coarser levels below one whose rows, sources and visits are set, and improves the visits. Without
 * `regroups`, the states are merged as they were the last time. */
AleaStatus hierarchy_build(Level *finest, bool regroups, Context *ctx);

/* Sets x to an approximate solution, which is linear in b. */
void hierarchy_cycle(const Level *level, const double *b, double *x);

/* residual = b + P x - x */
void level_residual(const Level *level, const double *b, const double *x, double *residual);

/* The entries that one cycle reads. */
double hierarchy_work(const Level *level);
