/* The Bellman equations of one component, copied out for policy iteration and linear programming. States and choices
 * are numbered from 0. One more state, the exit, stands for everything outside, and the values of the solved successors
 * go into the constant term of each choice. A policy is proper if it reaches the exit with probability 1. */
#pragma once

#include "graph/attractor.h"
#include "numeric/bellman.h"
#include "numeric/number_types.h"

typedef struct {
  const Component *component;
  uint32_t size; /* also the number of the exit */
  uint32_t choice_offset;
  Rows rows;
  uint32_t *policy;
} BellmanSystem;

/* The numbers of a system in one arithmetic: value = constant + shift + the weighted values of the inner successors. */
typedef struct {
  Arithmetic arithmetic;
  NumberArray weight;       /* by transition */
  NumberArray constant;     /* by choice: its reward and what its exits bring */
  NumberArray shift, value; /* by state */
  NumberArray scratch;      /* a few */
} Equations;

typedef enum { INPUT_LOWER, INPUT_UPPER, INPUT_EXACT } Input;

AleaStatus system_init(BellmanSystem *system, const Component *component, Context *ctx);
void system_free(BellmanSystem *system);

/* Copies the solution's policy in or out. */
void system_read_policy(BellmanSystem *system);
void system_write_policy(const BellmanSystem *system);

/* Makes the policy reach the exit, changing it only where it does not; without `keep`, starts afresh. */
AleaStatus system_make_proper(BellmanSystem *system, bool keep, Context *ctx);

/* The state that a seeded run from `state` visits most, in a closed class of `size` states; `counts` is 0 there. Runs
 * are best cut at such a state, since a rare one costs digits. The component must be the whole problem. */
uint32_t system_frequent_state(const BellmanSystem *system, uint32_t state, uint32_t size, uint32_t *counts);

/* The value of a solved state or a constant, in a maximiser's terms. */
void component_input(const Component *component, uint32_t target, Input input, mpq_ptr value);

AleaStatus equations_init(Equations *equations, const BellmanSystem *system, uint32_t bits, Context *ctx);
void equations_free(Equations *equations);

/* Computes the constants from one side of the successors' bounds. */
AleaStatus equations_load(Equations *equations, const BellmanSystem *system, Input input, Context *ctx);
