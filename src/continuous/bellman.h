/* The Bellman operator on the product of a grid with a deterministic automaton (Tkachev, Mereacre, Katoen and Abate
 * 2017). The controller maximises the probability of winning. A sweep computes the expected value after each action,
 * and a callback chooses among them. The estimate is taken at the centre of a cell. The bounds take the worst label
 * that the next cell may have and the worst mean that the drift may give, so they hold at every point of the cell.
 *
 * A position is a state of the product: q * grid_states + state, where q is the automaton's state after it has read the
 * label. */
#pragma once

#include "continuous/convolution.h"

/* The automaton goes to WINS, to LOSES, or to its state q as FIRST_AUTOMATON_STATE + q. */
enum { FIRST_AUTOMATON_STATE = 2 };

typedef struct {
  const Grid *grid;
  uint32_t automaton_states;
  uint32_t classes;
  uint32_t *class_of;        /* by state of the grid: cells with the same labels, as far as they are known */
  uint32_t *padded_class_of; /* likewise for the grid with faces, or NULL */
  /* By automaton state and class: the successor at the cell's centre, and then those that other points may have. */
  Indices first_successor, successors;
  bool undecided_wins; /* a run wins if the automaton never decides it */
  bool outside_wins;   /* a run wins if it leaves the box */
  /* By automaton state, or NULL. A run that is undecided at the horizon, or else again and again, in such a state has
   * the other outcome than `undecided_wins` says. */
  uint8_t *is_marked;
} GridProduct;

void grid_product_free(GridProduct *product);

static inline size_t grid_product_positions(const GridProduct *product) {
  return product->automaton_states * grid_states(product->grid);
}

static inline bool grid_product_is_marked(const GridProduct *product, size_t position) {
  return product->is_marked && product->is_marked[position / grid_states(product->grid)];
}

static inline bool grid_product_wins_at_horizon(const GridProduct *product, size_t position) {
  return product->undecided_wins != grid_product_is_marked(product, position);
}

static inline const uint32_t *grid_product_successors(const GridProduct *product, uint32_t q, uint32_t class,
                                                      const uint32_t **end) {
  const uint32_t *first = &product->first_successor.items[(size_t)q * product->classes + class];
  *end = product->successors.items + first[1];
  return product->successors.items + first[0];
}

typedef struct {
  const GridProduct *product;
  Convolution convolution; /* its grid has the spans, and may be that of the supports */
  WinLoss ends[2];         /* the values of WINS and LOSES */
  WinLoss *entered;        /* by cell; working space */
  WinLoss *convolved;      /* by automaton state, mode and point of the lattice */
  Pair *least;             /* by automaton state and mode: the least bounds there */
  WinLoss *action_values;  /* by thread and action */
  uint8_t *is_reachable;   /* by position: a step can lead there */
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
