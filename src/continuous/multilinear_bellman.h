/* The Bellman operator on bounds that are multilinear on each cell, and may jump between cells. A value is a pair of
 * lower bounds, on what the controller maximises (WINS) and on its negation (LOSES).
 *
 * Each move gets such bounds on its expected value. The least of several multilinear functions lies above the one with
 * their least corners, which gives the bound for all actions. The other bound is that of the one action that the
 * strategy takes in the cell. An adversary's disturbances are treated in the same way, with the lanes exchanged. */
#pragma once

#include "continuous/bellman.h"
#include "continuous/composition.h"
#include "continuous/expectation_bound.h"

enum { NEIGHBOURS = 24 };

typedef struct {
  const GridProduct *product;
  const MeanLattice *lattice;
  const CellForms *drifts;  /* by mode and move */
  const CellForms *rewards; /* by mode and action; NULL for a probability */
  double discount;
  double lost; /* the probability of a step whose labels are unknown */
} ControlProblem;

typedef struct {
  const ControlProblem *problem;
  Expectation expectation;
  uint32_t corners;
  Pair *expected;    /* by automaton state, mode and point of the lattice */
  Pair *losses;      /* by automaton state and mode: what the bound there has still to give up */
  Pair *move_values; /* by thread, move and corner */
  bool *is_diagonal; /* by mode and move */
  int32_t neighbours[NEIGHBOURS][MOST_FORM_AXES]; /* their distances along each axis */
  uint8_t *is_reachable;                          /* by position: a step can lead there */
} MultilinearSweep;

AleaStatus multilinear_sweep_init(MultilinearSweep *sweep, const ControlProblem *problem, Context *ctx);
void multilinear_sweep_free(MultilinearSweep *sweep);

typedef struct {
  const uint8_t *is_open;  /* by position; NULL for all */
  const uint16_t *earlier; /* the actions of the last sweep, or NULL */
  uint16_t *actions;       /* must not be the same array, unless `evaluates` */
  bool evaluates;          /* the actions stay, and so does the lane LOSES */
  /* An action may give up so much of the bound, plus this share of the gap, to be that of its neighbours. With a
   * tolerance of 0 it is kept until another one is better. */
  double tolerance, share;
  Pair floor, next_floor; /* bounds for every point, before the sweep and after it */
} SweepSettings;

/* Backs up `values`, which go by position and corner. Sets `change` to the greatest change of the mean of a cell. */
AleaStatus multilinear_sweep_run(MultilinearSweep *sweep, const SweepSettings *settings, Pair *values, double *change,
                                 Context *ctx);

/* The value of a run that the automaton has decided. With rewards it has ended, and earns no more. */
static inline Pair value_of_end(const ControlProblem *problem, bool wins) {
  return wins && !problem->rewards ? (Pair){1, -1} : pair_of(0);
}

static inline Pair mean_of_corners(const Pair *corners, uint32_t count) {
  Pair sum = corners[0];
  for (uint32_t corner = 1; corner < count; corner++) sum += corners[corner];
  return sum * (1.0 / count);
}
