/* The expectation of a function on the cells, for every mean on the lattice: one convolution for each axis. For the
 * bounds, the mean may lie anywhere up to the next point, so the noise of a bin ends in one of two cells, and the worse
 * counts. */
#pragma once

#include "base/interval_vector.h"
#include "continuous/grid.h"

enum { WINS, LOSES };

/* The probabilities of winning and of losing. Bounding both from below bounds each from both sides. */
typedef struct {
  Pair estimate, bound;
} Odds;

/* The last two serve the graph analysis, which looks at the sign of `bound[WINS]` alone. They use the whole support of
 * the noise, since a kernel without its tails has absorbing sets that the process lacks. */
typedef enum {
  WEIGH_PROBABLY,
  WEIGH_POSSIBLY, /* on values of 0 and -1: negative if some mean may lead to -1 */
  WEIGH_CERTAINLY /* on values of 0 and 1: positive if every mean may lead to 1 */
} Weighing;

typedef struct {
  int64_t first; /* bin */
  size_t count;
  size_t stride; /* 2 if the weights of `between` alternate with the others */
  Odds *weights;
} Taps;

typedef struct {
  const Grid *grid;
  Weighing weighing;
  Taps taps[MOST_AXES];
  size_t points;             /* of the lattice */
  size_t strides[MOST_AXES]; /* there */
  Odds *stages[2];
  Odds *lines; /* by thread */
  size_t line_size;
} Smoother;

AleaStatus smoother_init(Smoother *smoother, const Grid *grid, Weighing weighing, Context *ctx);
void smoother_free(Smoother *smoother);

/* From the cells of one mode to the lattice. */
AleaStatus smoother_apply(const Smoother *smoother, const Odds *on_cells, Odds outside, Odds *on_lattice, Context *ctx);
