/* A Boolean formula over the limits of averages, and what shows where it can be met. */
#pragma once

#include "strategy/flows.h"

/* The average of a reward, less a threshold and perhaps negated, is at least 0 in the limit. */
typedef struct {
  uint32_t reward, threshold;
  bool is_negated, is_strict;
  bool at_times; /* the limit is the limsup */
} AverageCondition;

/* Whether a run can stay in one maximal end component and meet the formula. */
typedef struct {
  uint32_t clause; /* the one that it meets, or NONE */
  bool is_left;    /* it needs no clause, since runs can go on almost surely to components that have one */
  Flows *flows;    /* whose form i is condition i; NULL if the rewards are the same at every step */
  Plan plan;
  VECTOR(Ruling) refutations; /* by clause */
} Judgement;

struct Averages {
  Numbers numbers;
  VECTOR(uint32_t *) rewards; /* each by choice */
  VECTOR(AverageCondition) conditions;
  Partition clauses; /* of conditions: the disjunctive normal form of what the optimiser wants */
  EndComponents components;
  VECTOR(Judgement) judgements;
  Strategy *approach; /* for the result's question, which is to reach a component that has a clause */
};

void averages_free(Averages *averages);

/* A choice of the component, or NONE unless each reward is the same for all of them. */
uint32_t averages_typical_choice(const Averages *averages, const Rows *rows, uint32_t part);

/* The first clause that holds if every step earns what this choice does, or NONE. */
uint32_t averages_clause_at(const Averages *averages, uint32_t choice);

/* Whether all runs of the plan meet the clause: the limits' conditions in every mix, and the others in some. */
AleaStatus judgement_holds(const Averages *averages, const Judgement *judgement, bool *holds, Context *ctx);
