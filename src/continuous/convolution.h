/* Computes the expectation of a function on the cells after the noise, for every mean on the lattice. The noise is
 * independent between the axes and does not depend on the action, so this takes one convolution for each axis. For the
 * bounds, the mean may lie anywhere up to the next point of the lattice. The noise of a bin then ends in one of two
 * cells, and the lower value counts. */
#pragma once

#include "base/interval_vector.h"
#include "continuous/grid.h"

enum { WINS, LOSES };

/* The probabilities of winning and of losing: an estimate and a lower bound of each. A lower bound on one gives an
 * upper bound on the other. */
typedef struct {
  Pair estimate, bound;
} WinLoss;

/* The last two serve the graph analysis, which looks at the sign of `bound[WINS]` alone. They use the whole support of
 * the noise, since a kernel without its tails has absorbing sets that the process lacks. */
typedef enum {
  CONVOLVE_PROBABILITY,
  CONVOLVE_POSSIBLE, /* on values of 0 and -1: negative if some mean may lead to -1 */
  CONVOLVE_CERTAIN   /* on values of 0 and 1: positive if every mean may lead to 1 */
} ConvolutionMode;

typedef struct {
  int64_t first; /* bin */
  size_t count;
  size_t stride; /* 2 if the weights of `between` alternate with the others */
  WinLoss *weights;
} Taps;

typedef struct {
  const Grid *grid;
  ConvolutionMode mode;
  Taps taps[MOST_AXES];
  size_t points;             /* of the lattice */
  size_t strides[MOST_AXES]; /* there */
  WinLoss *stages[2];
  WinLoss *lines; /* by thread */
  size_t line_size;
} Convolution;

AleaStatus convolution_init(Convolution *convolution, const Grid *grid, ConvolutionMode mode, Context *ctx);
void convolution_free(Convolution *convolution);

/* From the cells of one mode to the lattice. */
AleaStatus convolution_apply(const Convolution *convolution, const WinLoss *on_cells, WinLoss outside,
                             WinLoss *on_lattice, Context *ctx);
