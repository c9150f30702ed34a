/* The two numerical steps of strategy improvement in a game. Value iteration in plain doubles guesses a good strategy,
 * and proves nothing. The comparison of a choice with its state's value rounds outwards, and so proves that a switch is
 * better. */
#pragma once

#include "graph/scc.h"
#include "result/result.h"

typedef struct {
  const Question *question;
  const Bitset *maximiser; /* its states */
  Partition order;         /* the states to sweep, by component */
  double *x;               /* by state */
  uint64_t most_sweeps;    /* of one component */
  double tolerance;        /* a smaller relative change ends them */
  uint32_t unfinished;     /* the states of the components on which the last sweeps did not converge */
} GameSweeps;

void game_sweeps_free(GameSweeps *sweeps);

/* For a first guess where sweeps converge slowly: both players improve at once, by multigrid/newton.h. It changes `x`
 * and `choice` only if that converges. */
AleaStatus game_guess_by_multigrid(GameSweeps *sweeps, bool of_maximiser, uint32_t *choice, Stats *stats, Context *ctx);

/* Gauss-Seidel value iteration. The player named by `of_maximiser` changes its `choice` only for a clearly better one,
 * so if `x` starts at the value of its strategy, no switch closes a cycle that never stops. Adds the longest run of
 * sweeps to `count`. */
AleaStatus game_sweep(GameSweeps *sweeps, bool of_maximiser, uint32_t *choice, uint64_t *count, Context *ctx);

/* 1 if taking `choice` and then getting `values` surely yields more than its state's value, -1 if surely less, and
 * otherwise 0. Exact values always tell. `q_value` gets an estimate of what it yields. Rounding must be downwards. */
int game_compare(const Question *question, const Values *values, uint32_t state, uint32_t choice, double *q_value);
