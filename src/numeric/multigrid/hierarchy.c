/* States are paired along their likeliest transitions, twice, so an aggregate has about five. A cycle is a forward
 * sweep, the correction from the coarser level, and a sweep in each direction. The arrays of a coarse level have one
 * more place, for the states that it leaves out. */
#include "numeric/multigrid/hierarchy.h"

#include <math.h>
#include <string.h>

enum { SMALL_LEVEL = 60, VISIT_SWEEPS = 3 };

/* A transition is strong if it has this share of the likeliest one of its row. */
static const float STRONG = 0.25F;
static const double MOSTLY_EXITS = 0.8;

/* A level is visited twice where all its visits together then have at most this share of the finest level's entries. */
static const double REPEATED_SHARE = 0.7;

static void free_arrays(Level *level) {
  void *arrays[] = {level->first, level->first_later, level->exit, level->source,   level->visits,  level->aggregate,
                    level->share, level->b,           level->x,    level->second_b, level->second_x};
  for (size_t i = 0; i < COUNT_OF(arrays); i++) free(arrays[i]);
  *level = (Level){.entries = level->entries,
                   .scratch = level->scratch,
                   .factors = level->factors,
                   .coarser = level->coarser,
                   .spare = level->spare};
}

AleaStatus level_reserve(Level *level, uint32_t size, Context *ctx) {
  if (size >= level->room) {
    size_t room = (size_t)size + size / 4 + 2;
    free_arrays(level);
    NEW(level->first, room);
    NEW(level->first_later, room);
    NEW(level->aggregate, room);
    NEW(level->share, room);
    double **vectors[] = {&level->exit, &level->source,   &level->visits,  &level->b,
                          &level->x,    &level->second_b, &level->second_x};
    for (size_t i = 0; i < COUNT_OF(vectors); i++) NEW(*vectors[i], room);
    level->room = (uint32_t)room - 1;
  }
  level->size = size;
  level->entries.count = 0;
  return ALEA_OK;
}

/* Each level has at most half the states of the one above, so the recursion here and below is shallow. */
static void level_destroy(Level **level) {
  if (*level) level_free(*level);
  free(*level);
  *level = NULL;
}

void level_free(Level *level) {
  level_destroy(&level->coarser);
  level_destroy(&level->spare);
  free_arrays(level);
  free(level->entries.items);
  free(level->scratch.items);
  free(level->factors);
  *level = (Level){0};
}

/* Backward Gauss-Seidel sweeps on visits = source + visits P. The rows push their flow on, so no transpose is needed.
 */
static void smooth_visits(Level *level) {
  double *visits = level->visits, *inflow = memcpy(level->x, level->source, level->size * sizeof *inflow);
  for (uint32_t i = 0; i < level->size; i++)
    EACH_LATER (entry, level, i) inflow[entry->column] += visits[i] * entry->probability;
  for (int sweep = 0; sweep < VISIT_SWEEPS; sweep++) {
    for (uint32_t i = level->size; i-- > 0;) {
      double own = visits[i] = inflow[i];
      inflow[i] = level->source[i];
      EACH_OF_ROW (entry, level, i) inflow[entry->column] += own * entry->probability;
    }
  }
}

/* Returns the number of pairs. A state whose strong successors are all taken joins the likeliest of them. A state that
 * mostly exits is solved by a sweep; it is left out of the coarser level, and gets that number as its pair. */
static uint32_t pair_states(const Level *level, uint32_t *pair) {
  const uint32_t left_out = NONE - 1;
  uint32_t count = 0;
  for (uint32_t i = 0; i < level->size; i++) pair[i] = level->exit[i] >= MOSTLY_EXITS ? left_out : NONE;
  for (uint32_t i = level->size; i-- > 0;) {
    if (pair[i] != NONE) continue;
    ChainEntry best = {NONE, 0}, best_free = best;
    EACH_OF_ROW (entry, level, i) {
      if (entry->probability > best.probability && pair[entry->column] != left_out) best = *entry;
      if (entry->probability > best_free.probability && pair[entry->column] == NONE) best_free = *entry;
    }
    if (best_free.column != NONE && best_free.probability >= STRONG * best.probability)
      pair[i] = pair[best_free.column] = count++;
    else
      pair[i] = best.column == NONE ? left_out : pair[best.column];
  }
  for (uint32_t i = 0; i < level->size; i++) pair[i] = pair[i] == left_out ? count : count - 1 - pair[i];
  return count;
}

/* Moves the entries that lead to earlier states to the front of the row, and makes its flows probabilities. */
static void finish_row(Level *level, uint32_t row, const uint32_t *columns, uint32_t count, double *flow) {
  double total = level->exit[row];
  for (uint32_t i = 0; i < count; i++) total += flow[columns[i]];
  double scale = 1 / total;
  ChainEntry *front = level->entries.items + level->entries.count, *back = front + count;
  for (uint32_t i = 0; i < count; i++) {
    bool is_earlier = columns[i] < row;
    *(is_earlier ? front : back - 1) = (ChainEntry){columns[i], (float)(flow[columns[i]] * scale)};
    front += is_earlier;
    back -= !is_earlier;
    flow[columns[i]] = 0;
  }
  level->first_later[row] = (uint32_t)(front - level->entries.items);
  level->first[row + 1] = (uint32_t)(level->entries.count += count);
  level->exit[row] *= scale;
  level->visits[row] = total;
}

/* The chain on `count` aggregates, whose transitions are the flows between them. */
static AleaStatus merge(const Level *fine, uint32_t count, Level **made, Context *ctx) {
  const uint32_t *aggregate = fine->aggregate;
  if (!*made) NEW(*made, 1);
  Level *coarse = *made;
  TRY(level_reserve(coarse, count, ctx));
  RESERVE(coarse->entries, fine->entries.count);
  RESERVE(coarse->scratch, 3 * (size_t)count + fine->size + 6);
  uint32_t *first = memset(coarse->scratch.items, 0, ((size_t)count + 3) * sizeof *first), *members = first + count + 3;
  uint32_t *seen_in = memset(members + fine->size, 0xff, count * sizeof *seen_in), *columns = seen_in + count + 1;
  double *flow = memset(coarse->x, 0, ((size_t)count + 1) * sizeof *flow);
  for (uint32_t i = 0; i < fine->size; i++) first[aggregate[i] + 2]++;
  for (uint32_t row = 0; row < count; row++) first[row + 2] += first[row + 1];
  for (uint32_t i = 0; i < fine->size; i++) members[first[aggregate[i] + 1]++] = i;
  for (uint32_t row = 0; row < count; row++) {
    uint32_t length = 0;
    double exit = 0, source = 0;
    seen_in[row] = seen_in[count] = row;
    for (const uint32_t *member = members + first[row]; member < members + first[row + 1]; member++) {
      double visits = fine->visits[*member];
      exit += visits * fine->exit[*member];
      source += fine->source[*member];
      EACH_OF_ROW (entry, fine, *member) {
        uint32_t column = columns[length] = aggregate[entry->column];
        length += seen_in[column] != row;
        seen_in[column] = row;
        flow[column] += visits * entry->probability;
      }
    }
    coarse->exit[row] = exit + flow[count];
    flow[row] = flow[count] = 0;
    coarse->source[row] = source;
    finish_row(coarse, row, columns, length, flow);
  }
  return context_tick(ctx, 4 * fine->entries.count);
}

/* Gaussian elimination, whose pivots are sums, as in elimination.h. The last column holds the exits. */
static AleaStatus factorise(Level *level, Context *ctx) {
  size_t size = level->size, width = size + 1;
  double *a, *visits = level->visits;
  NEW(level->factors, size * width);
  a = level->factors;
  for (size_t i = 0; i < size; i++) {
    EACH_OF_ROW (entry, level, i) a[i * width + entry->column] += entry->probability;
    a[i * width + size] = level->exit[i];
  }
  for (size_t k = 0; k < size; k++) {
    double pivot = 0;
    for (size_t j = k + 1; j < width; j++) pivot += a[k * width + j];
    a[k * width + k] = pivot;
    for (size_t i = k + 1; i < size; i++) {
      double factor = a[i * width + k] /= pivot;
      for (size_t j = k + 1; factor != 0 && j < width; j++) a[i * width + j] += factor * a[k * width + j];
    }
  }
  for (size_t i = 0; i < size; i++) {
    double sum = level->source[i];
    for (size_t k = 0; k < i; k++) sum += a[k * width + i] * visits[k];
    visits[i] = sum / a[i * width + i];
  }
  for (size_t i = size; i-- > 0;)
    for (size_t k = i + 1; k < size; k++) visits[i] += a[k * width + i] * visits[k];
  return ALEA_OK;
}

static void substitute(const Level *level, const double *b, double *x) {
  size_t size = level->size, width = size + 1;
  const double *a = level->factors;
  for (size_t i = 0; i < size; i++) {
    double sum = b[i];
    for (size_t k = 0; k < i; k++) sum += a[i * width + k] * x[k];
    x[i] = sum;
  }
  for (size_t i = size; i-- > 0;) {
    double sum = x[i];
    for (size_t k = i + 1; k < size; k++) sum += a[i * width + k] * x[k];
    x[i] = sum / a[i * width + i];
  }
}

static AleaStatus pair_again(Level *level, uint32_t *count, Context *ctx) {
  TRY(merge(level, *count, &level->spare, ctx));
  *count = pair_states(level->spare, level->spare->aggregate);
  level->spare->aggregate[level->spare->size] = *count;
  for (uint32_t i = 0; i < level->size; i++) level->aggregate[i] = level->spare->aggregate[level->aggregate[i]];
  return ALEA_OK;
}

/* `allowed` is how many entries all visits of the next level may read. */
static AleaStatus build_below(Level *level, bool regroups, double allowed, Context *ctx) {
  free(level->factors);
  level->factors = NULL;
  if (level->size <= SMALL_LEVEL) return factorise(level, ctx);
  uint32_t count = regroups ? 0 : level->coarser->size;
#pragma omp parallel sections if (regroups && level->entries.count >= PARALLEL_ENTRIES)
  {
#pragma omp section
    smooth_visits(level);
#pragma omp section
    if (regroups) count = pair_states(level, level->aggregate);
  }
  if (regroups && count > SMALL_LEVEL) TRY(pair_again(level, &count, ctx));
  TRY(merge(level, count, &level->coarser, ctx));
  Level *coarse = level->coarser;
  coarse->visits[count] = 1;
  for (uint32_t i = 0; i < level->size; i++)
    level->share[i] = (float)(level->visits[i] / coarse->visits[level->aggregate[i]]);
  coarse->repeats = count > SMALL_LEVEL && 2 * (double)coarse->entries.count <= allowed;
  TRY(build_below(coarse, regroups, coarse->repeats ? allowed / 2 : allowed, ctx));
  for (uint32_t i = 0; i < level->size; i++) level->visits[i] = level->share[i] * coarse->visits[level->aggregate[i]];
  return ALEA_OK;
}

AleaStatus hierarchy_build(Level *finest, bool regroups, Context *ctx) {
  return build_below(finest, regroups || !finest->coarser, REPEATED_SHARE * (double)finest->entries.count, ctx);
}

ALWAYS_INLINE double row_residual(const Level *level, const double *b, const double *x, uint32_t i) {
  double own = x[i], sum = b[i] - level->exit[i] * own;
  EACH_OF_ROW (entry, level, i) sum += entry->probability * (x[entry->column] - own);
  return sum;
}

void level_residual(const Level *level, const double *b, const double *x, double *residual) {
#pragma omp parallel for if (level->entries.count >= PARALLEL_ENTRIES)
  for (uint32_t i = 0; i < level->size; i++) residual[i] = row_residual(level, b, x, i);
}

static void solve_coarse(const Level *level) {
  hierarchy_cycle(level, level->b, level->x);
  if (!level->repeats) return;
  level_residual(level, level->b, level->x, level->second_b);
  hierarchy_cycle(level, level->second_b, level->second_x);
  for (uint32_t i = 0; i < level->size; i++) level->x[i] += level->second_x[i];
}

void hierarchy_cycle(const Level *level, const double *b, double *x) {
  if (level->factors) {
    substitute(level, b, x);
    return;
  }
  const Level *coarse = level->coarser;
  for (uint32_t i = 0; i < level->size; i++) {
    double sum = b[i];
    EACH_EARLIER (entry, level, i) sum += entry->probability * x[entry->column];
    x[i] = sum;
  }
  /* After a forward sweep from 0, only the transitions to later states leave a residual. */
  memset(coarse->b, 0, ((size_t)coarse->size + 1) * sizeof *coarse->b);
  for (uint32_t i = 0; i < level->size; i++) {
    double sum = 0;
    EACH_LATER (entry, level, i) sum += entry->probability * x[entry->column];
    coarse->b[level->aggregate[i]] += level->share[i] * sum;
  }
  solve_coarse(coarse);
  coarse->x[coarse->size] = 0;
  for (uint32_t i = 0; i < level->size; i++) x[i] += coarse->x[level->aggregate[i]];
  for (uint32_t i = level->size; i-- > 0;) x[i] += row_residual(level, b, x, i);
  for (uint32_t i = 0; i < level->size; i++) x[i] += row_residual(level, b, x, i);
}

double hierarchy_work(const Level *level) {
  if (level->factors) return (double)level->size * level->size;
  double own = 3 * (double)level->entries.count + 4 * (double)level->size;
  return own + (level->coarser->repeats ? 2.5 : 1) * hierarchy_work(level->coarser);
}
