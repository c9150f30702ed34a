/* Computes the choices of one packed state. The guard tables and the effect cache give the enabled commands. Each
 * rule whose groups all have one then gives a choice for every way to pick one command from each group, with the
 * product of their distributions.
 *
 * In PRISM's terms, a group is the commands of one module with one action, and a rule lists the groups that
 * synchronise (explore/network.h). An effect is a command evaluated in a state, a branch is one of its updates, and
 * an outcome is a successor with its probability. */
#pragma once

#include "explore/effect_cache.h"

typedef struct {
  uint32_t end;    /* in the list of outcomes */
  uint32_t action; /* as rewards see it */
  uint32_t name;   /* as users see it */
  bool may_repeat; /* a state may be among its outcomes twice */
} ChoiceEnd;

typedef struct {
  VECTOR(uint64_t) bits; /* one state each */
  Indices probabilities;
} Outcomes;

typedef struct {
  uint32_t first, count;
} Range;

typedef struct {
  const EffectCache *cache;
  Effect *effect;
} Enabled;

/* A group of a rule that offers more than one outcome, and which of its enabled commands is picked. */
typedef struct {
  Range commands;
  uint32_t picked;
} Factor;

typedef struct {
  const Network *network;
  Machine machine;
  /* What expander_add appends to. */
  Outcomes outcomes;
  VECTOR(ChoiceEnd) choices;
  /* Working space. */
  Effects effects;
  Enabled *enabled;
  Range *of_group; /* in `enabled` */
  Factor *factors;
  uint64_t *common; /* the state after the groups that have one outcome */
  Effect **merged;  /* beside `enabled`: copies in which no two branches lead to the same state */
} Expander;

/* The probabilities are ids in `numbers`, which must start as a copy of the model's. */
AleaStatus expander_init(Expander *expander, const Network *network, Numbers *numbers, Context *ctx);
void expander_free(Expander *expander);

/* Leaves `machine` at that state. */
AleaStatus expander_add(Expander *expander, const uint64_t *bits, Context *ctx);

/* The player who owns the state that was expanded last, whose choices start at `first`. A deadlock needs no owner, nor
 * does a state whose one choice belongs to several players; those go to the first player. */
AleaStatus expander_find_owner(const Expander *expander, size_t first, uint32_t *owner, Context *ctx);
