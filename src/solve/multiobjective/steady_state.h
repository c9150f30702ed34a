/* Steady-state synthesis under an omega-regular constraint (Kretinsky 2021). On the product with a limit-deterministic
 * Buchi automaton, the formula's probability is the share of time in the accepting end components. So that probability,
 * the shares of time and the rewards are all long-run averages, and one linear program covers them. This file builds
 * that product, and turns a solution into a strategy on the user's model. */
#pragma once

#include "result/multiobjective.h"
#include "solve/omega.h"

typedef enum {
  ROLE_FORMULA,
  ROLE_COMPLEMENT, /* an automaton must be deterministic and complete */
  ROLE_SUBGOAL     /* a co-safe formula, whose completions are counted */
} Role;

AleaStatus steady_event_init(Event *event, Language language, Role role, uint32_t limit, Context *ctx);

/* The first `formulas` events must exclude each other, and the rest are subgoals. Reward 2i is the probability of
 * event i, and reward 2i + 1 the frequency of its marks. */
AleaStatus steady_flows(Model *model, const ProductSpec *spec, uint32_t formulas, Flows **flows, Context *ctx);

/* The first rewards, if the first event is a formula and the second, where it is needed, its complement. */
enum { REWARD_FORMULA, REWARD_MARKS, REWARD_COMPLEMENT };

/* The components that some strategy reaches with probability 1 (Prob1E). */
AleaStatus steady_sure_components(const Flows *flows, Bitset *parts, Context *ctx);

typedef struct {
  Indices constraints; /* what the strategy has to meet, as the convex combination does */
  Bitset uniform;      /* see Recurrence */
  double delta;        /* 0, or how far it may miss an average, for the sake of finite memory */
  double tolerance;    /* what rounding its probabilities may cost, relative to an average's scale */
  FlowStrategy flow_strategy;
  Strategy *strategy; /* the same, on the user's model */
} Synthesis;

void synthesis_free(Synthesis *synthesis);

/* The caller has set the first three fields. */
AleaStatus steady_synthesise(Flows *flows, const Feasibility *feasibility, const SolveOptions *options,
                             Synthesis *synthesis, Context *ctx);
