/* Controllers for POMDPs as graphs of plans: a plan takes an action, and names the plan for each observation that may
 * follow. The first plans are habits, which go on for ever. */
#pragma once

#include "result/belief_bounds.h"

enum { HABIT_ROAMING, MOST_HABITS = 9 /* habit k + 1 always takes action k */ };

typedef struct {
  uint32_t observation, plan;
} Sequel;

typedef struct {
  uint32_t action;
  uint32_t first, end; /* sequels; after any other observation nothing is at stake */
} PlanNode;

typedef struct {
  VECTOR(PlanNode) nodes; /* plan i is node i - MOST_HABITS */
  VECTOR(Sequel) sequels;
} Plans;

void plans_free(Plans *plans);

/* Adds a plan whose sequels are those from `first` on. */
AleaStatus plans_add(Plans *plans, uint32_t action, size_t first, uint32_t *plan, Context *ctx);

/* The controller that starts as if it had just taken the action of `start`. */
AleaStatus plans_controller(const Plans *plans, uint32_t start, Model *model, Strategy **strategy, Context *ctx);

/* Point-based value iteration (Pineau, Gordon and Thrun 2003) along sampled runs. It only guesses a controller. */
typedef struct Sampler Sampler;

AleaStatus sampler_new(const Question *question, Sampler **sampler, Context *ctx);
void sampler_free(Sampler **sampler);

/* Spends about `work` operations. Sets `strategy` to NULL if nothing has improved, and `is_full` if nothing more can.
 */
AleaStatus sampler_improve(Sampler *sampler, double work, Strategy **strategy, bool *is_full, Context *ctx);
