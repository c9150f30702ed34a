/* A minimal infeasible set of constraints, by the deletion filter (Chinneck and Dravnieks 1991): each constraint in
 * turn is dropped for good if the rest is still infeasible. A constraint that stays was needed in a superset of the
 * final set, so it is needed in that set too. For each one that stays, the search also finds how near to it a strategy
 * can come while it meets the others of the set. */
#pragma once

#include "solve/multiobjective/specification.h"

typedef struct {
  uint32_t constraint;   /* its number in the specification */
  uint32_t lower, upper; /* bounds on the nearest value, as ids in the numbers of the flows; NONE if there is none */
} ConflictMember;

typedef struct {
  VECTOR(ConflictMember) members; /* in the order of the specification */
  VECTOR(Decision) decisions;     /* all that were made, for the verifier */
} Conflict;

void conflict_free(Conflict *conflict);

/* The specification as a whole must be infeasible. */
AleaStatus conflict_find(Specification *spec, const SolveOptions *options, Conflict *conflict, Context *ctx);
