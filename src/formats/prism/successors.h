/* The choices of one packed state. */
#pragma once

#include "formats/prism/plan.h"

typedef struct {
  uint32_t end;    /* in the list of outcomes */
  uint32_t action; /* as rewards see it */
  uint32_t name;   /* as users see it */
} ChoiceEnd;

typedef struct {
  VECTOR(uint64_t) bits; /* one state each */
  Indices probabilities;
} Outcomes;

typedef struct {
  uint32_t first, count;
} Range;

typedef struct {
  const Plan *plan;
  Machine machine;
  /* What expander_add appends to. */
  Outcomes outcomes;
  VECTOR(ChoiceEnd) choices;
  /* Working space. */
  Indices enabled;   /* commands */
  Range *of_group;   /* in `enabled` */
  Outcomes branches; /* of the commands of a rule, as the bits that change */
  Range *of_enabled; /* in `branches` */
  uint32_t *picked;  /* by group of a rule: a position in `enabled` */
} Expander;

AleaStatus expander_init(Expander *expander, const Plan *plan, Context *ctx);
void expander_free(Expander *expander);

/* Leaves `machine` at that state. */
AleaStatus expander_add(Expander *expander, const uint64_t *bits, Context *ctx);
