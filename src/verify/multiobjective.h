/* Checks what column generation has found. The product, and so the translation, is taken on trust. */
#pragma once

#include "result/multiobjective.h"

static inline bool flows_offers(const Flows *flows, uint32_t state, uint32_t choice) {
  return choice >= flows->model->rows.first_choice[state] && choice < flows->model->rows.first_choice[state + 1];
}

/* The chain is that of the strategy with this mix of its rotas, and the visits and their sums enclose the true ones.
 * The caller has checked that the strategy takes only its states' own choices. */
AleaStatus verify_occupation(const Strategy *strategy, uint32_t mix, const Occupation *occupation, Context *ctx);

/* The witnesses meet the demands and attain the lower bound, and the prices prove the upper bound or the refusal. */
AleaStatus verify_feasibility(const Flows *flows, const Feasibility *feasibility, Context *ctx);

/* The plan's occupations hold, its rotas work, and `strategy`, on the base, moves as the plan's does. */
AleaStatus verify_flow_strategy(const Flows *flows, const FlowStrategy *flow_strategy, const Strategy *strategy,
                                Context *ctx);

/* The plan meets each demand within `tolerance` of its scale, and unless that is about events alone, within `delta`. */
AleaStatus verify_constraints(const Flows *flows, const FlowStrategy *flow_strategy, const Indices *constraints,
                              double delta, double tolerance, Context *ctx);
