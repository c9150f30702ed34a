/* One step backwards on the product of a grid with a deterministic automaton. The controller maximises the probability
 * of winning. A *position* is an automaton state, after it has read the label, times the states of the grid, plus a
 * state. */
#pragma once

#include "continuous/convolution.h"

/* The automaton goes to WINS, to LOSES, or to its state q as FIRST_PHASE + q. */
enum { FIRST_PHASE = 2 };

typedef struct {
  const Grid *grid;
  uint32_t phases; /* the automaton's states */
  uint32_t classes;
  uint32_t *class_of; /* by state of the grid: cells with the same labels, as far as they are known */
  /* By phase and class: where the centre leads, and then where any point may. */
  Indices first_successor, successors;
  bool forever_wins, outside_wins;
} Contest;

void contest_free(Contest *contest);

static inline size_t contest_positions(const Contest *contest) {
  return contest->phases * grid_states(contest->grid);
}

typedef struct {
  const Contest *contest;
  Smoother smoother;
  Odds ends[2];    /* what WINS and LOSES are worth */
  Odds *entered;   /* by cell; working space */
  Odds *smoothed;  /* by phase, mode and point of the lattice */
  Pair *least;     /* by phase and mode: the least bounds there */
  Odds *options;   /* by thread and action */
  uint8_t *is_met; /* by position: a step can lead there */
} Sweep;

AleaStatus sweep_init(Sweep *sweep, const Contest *contest, Weighing weighing, Context *ctx);
void sweep_free(Sweep *sweep);

typedef struct {
  size_t position;
  uint32_t actions;
  const uint8_t *allowed; /* by action */
  const Odds *options;    /* likewise, where allowed at all */
} Decision;

/* Returns how much has changed. It runs on several threads, for distinct positions. */
typedef double Decide(void *data, const Decision *decision);

/* Takes the expectation of `values`, which go by position, and then calls `decide`, which may overwrite them. That
 * covers the positions where `is_open` is not 0, or all if it is NULL. `change` is the greatest that it returned. */
AleaStatus sweep_run(Sweep *sweep, const Odds *values, const uint8_t *is_open, Decide *decide, void *data,
                     double *change, Context *ctx);
