/* A Boolean formula over parity and the limits of averages, and the witness of where it can be met. All of these are
 * tail objectives, so a disjunction is won in the end components that win one of its clauses (Oualhadj 2012,
 * theorem 3.24). A clause with parity needs a component whose highest priority has that parity; ever rarer visits to
 * that priority change no average. */
#pragma once

#include "result/multiobjective.h"

/* What is asked of the highest priority that recurs. A clause that asks for both is never met. */
typedef enum { PARITY_ANY, PARITY_EVEN, PARITY_ODD, PARITY_CONDITIONS } ParityCondition;

/* The average of a reward, less a threshold and perhaps negated, is at least 0 in the limit. */
typedef struct {
  uint32_t reward, threshold;
  bool is_negated, is_strict;
  bool is_limsup;         /* the limit is the limsup */
  ParityCondition parity; /* if any, the condition is about that instead */
} AverageCondition;

/* Whether a run can stay in one end component and meet the formula. */
typedef struct {
  uint32_t clause; /* the one that it meets, or NONE */
  bool is_left; /* runs leave it: it needs no clause, since runs can go on almost surely to components that have one */
  Flows *flows; /* whose form i is condition i; NULL if the rewards are the same at every step */
  FlowStrategy flow_strategy;
  VECTOR(Feasibility) refutations; /* by clause; empty for one with another parity condition */
} ComponentResult;

/* The largest end components that suit one parity condition. Those of different conditions may overlap, but at most one
 * in each maximal end component has a clause. */
typedef struct {
  ParityCondition parity;
  EndComponents components;
  Bitset top_priority; /* their states of the highest priority, if parity matters */
  VECTOR(ComponentResult) results;
} Candidates;

struct Averages {
  Numbers numbers;
  VECTOR(uint32_t *) rewards; /* each by choice */
  VECTOR(AverageCondition) conditions;
  Partition clauses; /* of conditions: the disjunctive normal form of what the optimiser wants */
  Candidates candidates[PARITY_CONDITIONS];
  Result *reachability; /* the probability of reaching a component that has a clause */
};

void averages_free(Averages *averages);

/* The reward's amounts are ids in `numbers`. */
AleaStatus averages_add_reward(Averages *averages, Model *model, const Reward *reward, const Numbers *numbers,
                               Context *ctx);

void candidates_free(Candidates *candidates);

uint32_t averages_parity_of(const Averages *averages, uint32_t clause);

/* Sets all but the results. A condition that no clause has gets no components, unless it is PARITY_ANY. */
AleaStatus averages_find_candidates(const Averages *averages, const Graph *graph, const Model *model,
                                    ParityCondition parity, Candidates *candidates, Context *ctx);

/* The candidates among which the state's component has a clause, or NULL. */
const Candidates *averages_winning_at(const Averages *averages, uint32_t state);

/* A choice of the component, or NONE unless each reward is the same for all of them. */
uint32_t averages_typical_choice(const Averages *averages, const Candidates *candidates, const Rows *rows,
                                 uint32_t part);

/* The first clause with that parity condition that holds if every step earns what this choice does, or NONE. */
uint32_t averages_clause_at(const Averages *averages, ParityCondition parity, uint32_t choice);

/* Whether almost all runs of the component's strategy meet its clause: each condition on a liminf in every mix, and
 * each on a limsup in some mix. */
AleaStatus component_meets_clause(const Averages *averages, const ComponentResult *component, bool *holds,
                                  Context *ctx);
