/* The options that every solver takes. They say how to solve a question and how much of the answer is wanted. */
#pragma once

#include <stdbool.h>
#include <stdint.h>

#include "base/limits.h"

#define DEFAULT_AUTOMATON_LIMIT ((int64_t)limit_of(LIMIT_AUTOMATON_STATES))

typedef enum { METHOD_AUTO, METHOD_VALUE_ITERATION, METHOD_POLICY_ITERATION, METHOD_LINEAR_PROGRAMMING } Method;

typedef struct {
  Method method;
  double precision;
  bool exact;
  bool pure;                /* count steps rather than randomise */
  bool fair;                /* in a property, only fair strategies count */
  uint32_t automaton_limit; /* the most states of any one automaton */
  uint32_t belief_limit;    /* the most supports of a POMDP, and beliefs within a horizon; 0 for the default */
  uint32_t rounds; /* the most in which a POMDP's bounds are tightened; 0 leaves it to the deadline or a default */
  const double *estimate; /* NULL, or by state a value to start from */
  /* Each of these lets a solver skip work whose outcome nobody will read. */
  bool without_strategy;
  bool initial_only;     /* the values of other states mean nothing */
  bool qualitative_only; /* probabilities other than 0 and 1 may be left as [0, 1] */
} SolveOptions;
