/* One step backwards on the product of a grid with a deterministic automaton. The controller maximises the probability
 * of winning. A *position* is an automaton state, after it has read the label, times the states of the grid, plus a
 * state. */
#pragma once

#include "continuous/convolution.h"

/* The automaton goes to WINS, to LOSES, or to its state q as FIRST_PHASE + q. */
enum { FIRST_AUTOMATON_STATE = 2 };

typedef struct {
  const Grid *grid;
  uint32_t automaton_states; /* the automaton's states */
  uint32_t classes;
  uint32_t *class_of; /* by state of the grid: cells with the same labels, as far as they are known */
  /* By phase and class: where the centre leads, and then where any point may. */
  Indices first_successor, successors;
  bool undecided_wins, outside_wins;
} GridProduct;

void grid_product_free(GridProduct *product);

static inline size_t grid_product_positions(const GridProduct *product) {
  return product->automaton_states * grid_states(product->grid);
}

typedef struct {
  const GridProduct *product;
  Convolution convolution;
  WinLoss ends[2];        /* what WINS and LOSES are worth */
  WinLoss *entered;       /* by cell; working space */
  WinLoss *convolved;     /* by phase, mode and point of the lattice */
  Pair *least;            /* by phase and mode: the least bounds there */
  WinLoss *action_values; /* by thread and action */
  uint8_t *is_reachable;  /* by position: a step can lead there */
} Sweep;

AleaStatus sweep_init(Sweep *sweep, const GridProduct *product, ConvolutionMode mode, Context *ctx);
void sweep_free(Sweep *sweep);

typedef struct {
  size_t position;
  uint32_t actions;
  const uint8_t *allowed;       /* by action */
  const WinLoss *action_values; /* likewise, where allowed at all */
} Decision;

/* Returns how much has changed. It runs on several threads, for distinct positions. */
typedef double Decide(void *data, const Decision *decision);

/* Takes the expectation of `values`, which go by position, and then calls `decide`, which may overwrite them. That
 * covers the positions where `is_open` is not 0, or all if it is NULL. `change` is the greatest that it returned. */
AleaStatus sweep_run(Sweep *sweep, const WinLoss *values, const uint8_t *is_open, Decide *decide, void *data,
                     double *change, Context *ctx);
