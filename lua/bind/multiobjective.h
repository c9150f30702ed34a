/* The flows of steady-state synthesis as a Lua object. */
#pragma once

#include "binding.h"
#include "solve/multiobjective/steady_state.h"

/* One time-out spans all the questions of a call. */
typedef struct {
  Flows *flows;
  double timeout, deadline, start;
} TimedFlows;

extern const Class FLOWS;
