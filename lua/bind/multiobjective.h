/* The Lua objects of steady-state synthesis. Each holds a reference to the flows, so the collector may release them in
 * any order. */
#pragma once

#include "binding.h"
#include "solve/multiobjective/steady_state.h"

/* One time-out spans all the questions of a call. */
typedef struct {
  Flows *flows;
  double timeout, deadline, start;
} TimedFlows;

/* One linear program that has been decided, and the strategy that is made of it later. */
typedef struct {
  TimedFlows owner;
  Feasibility feasibility;
  Synthesis synthesis;
} Answer;

extern const Class FLOWS;
