/* Keeps the nested subgames of a stochastic game, and computes positive attractors in them: the states from which a
 * player reaches a set with positive probability, whatever the other does. The subgame of level k has the states whose
 * level is at least k, and those of their choices that cannot leave it. An attractor costs only what it touches. */
#pragma once

#include "graph/attractor.h"

typedef enum { PLAYER_EVEN, PLAYER_ODD } Side;

typedef struct {
  uint64_t stamp; /* 2 * epoch if `cursor` is current, and 1 more if the current attractor has the state */
  uint32_t cursor, rank;
} Visit;

typedef struct {
  const Graph *graph;
  const Numbers *probabilities;
  const Bitset *even; /* Even's states */
  Bitset choices;     /* the usable ones */
  uint32_t *choice;   /* by state: its owner's */
  uint32_t *level;
  Visit *visits;
  uint64_t epoch;
  Indices attracted;
  Indices narrowed; /* the states that the last attractor touched, and that could stay */
} Subgames;

/* The caller has set the first five fields. Every state starts at level 1. */
AleaStatus subgames_init(Subgames *subgames, Context *ctx);
void subgames_free(Subgames *subgames);

static inline Side subgames_owner(const Subgames *subgames, uint32_t state) {
  return bitset_has(subgames->even, state) ? PLAYER_EVEN : PLAYER_ODD;
}

static inline bool subgames_has_choice(const Subgames *subgames, uint32_t level, uint32_t choice) {
  if (!bitset_has(&subgames->choices, choice)) return false;
  EACH_TRANSITION (t, subgames->graph->rows, choice)
    if (subgames->level[t->target] < level) return false;
  return true;
}

/* Gives the state a choice of that subgame, unless it has one. */
void subgames_stay(Subgames *subgames, uint32_t level, uint32_t state);

/* Takes out of the subgame the states of `attracted`, and appends those from which `side` can get to them with
 * positive probability, which get the choices for that. */
AleaStatus subgames_attract(Subgames *subgames, Side side, uint32_t level, Context *ctx);

/* The same for getting from `members`, the states of `level`, to the rest of the level below. Replaces `attracted`. */
AleaStatus subgames_attract_out(Subgames *subgames, Side side, uint32_t level, const Indices *members, Context *ctx);
