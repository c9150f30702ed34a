/* Checks an answer about several long-run averages, without the solver. A convex combination of memoryless strategies
 * shows what can be attained. Dual values on the constraints show what cannot, by weak duality, once the mean payoff of
 * their Lagrangian has been checked. The product, and so the translation of the formula, is taken on trust. */
#pragma once

#include "result/multiobjective.h"

static inline bool flows_offers(const Flows *flows, uint32_t state, uint32_t choice) {
  return choice >= flows->model->rows.first_choice[state] && choice < flows->model->rows.first_choice[state + 1];
}

/* The chain is that of the strategy with this mix of its schedules, and the visits and their sums enclose the true
 * ones. The caller has checked that the strategy takes only its states' own choices. */
AleaStatus verify_occupation(const Strategy *strategy, uint32_t mix, const Occupation *occupation, Context *ctx);

/* The witnesses meet the constraints and attain the lower bound, and the dual values prove the upper bound or
 * infeasibility. */
AleaStatus verify_feasibility(const Flows *flows, const Feasibility *feasibility, Context *ctx);

/* The occupation measures of the flow strategy hold, its schedules have the averages that they stand for, and
 * `strategy`, on the base, makes the same moves. */
AleaStatus verify_flow_strategy(const Flows *flows, const FlowStrategy *flow_strategy, const Strategy *strategy,
                                Context *ctx);

/* The strategy meets each constraint within `tolerance` of its scale, and unless that is about events alone, within
 * `delta`. */
AleaStatus verify_constraints(const Flows *flows, const FlowStrategy *flow_strategy, const Indices *constraints,
                              double delta, double tolerance, Context *ctx);
