/* Turns convex combinations into a strategy with two modes (Kretinsky 2021, appendix B). It takes choices in proportion
 * to the transient flow, switches at random, and then takes them in proportion to the recurrent flow, which gives it
 * the averages of those flows. The memory tells the modes apart only where the state does not. */
#pragma once

#include "solve/multiobjective/columns.h"

typedef struct {
  const ConvexCombination
      *combinations; /* several only if the model is one end component; they become the mixes of a schedule */
  uint32_t combination_count;
  const Bitset *time_sharing; /* the components in which the columns take turns instead, with unbounded memory */
  Accuracy accuracy;          /* short of fractions, the probabilities are rounded */
} Realisation;

/* Also evaluates the strategy. */
AleaStatus flow_strategy_build(const Flows *flows, const Realisation *realisation, const SolveOptions *options,
                               FlowStrategy *flow_strategy, Context *ctx);
