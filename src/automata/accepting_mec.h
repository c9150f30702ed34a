/* Finds in each maximal end component (MEC) of a product the end component whose set of satisfied events has the best
 * reward (Courcoubetis and Yannakakis 1998, sections IV and VI). For a single event these are the accepting end
 * components. Taking all of a component's choices satisfies every Inf that it can, so only Fin terms and fairness call
 * for a smaller one. Branch and bound finds it without enumerating the sets of events. */
#pragma once

#include "automata/event_reward.h"
#include "automata/product.h"
#include "graph/mec.h"

typedef struct {
  EndComponents maximal;
  Indices amount;      /* by maximal component: the best reward, or NONE if no run that stays there is fair */
  Partition best;      /* likewise: the choices of an end component that has it */
  VECTOR(Marks) needs; /* likewise, then by event: the marks that must recur */
} AcceptingMecs;

/* A run is fair if it takes every choice of each state of `fair` (in the base; may be NULL) that it visits infinitely
 * often, in whichever copies. */
AleaStatus accepting_mecs_find(const Product *product, const Graph *graph, const Bitset *fair, EventReward *reward,
                               AcceptingMecs *mecs, Context *ctx);
void accepting_mecs_free(AcceptingMecs *mecs);

/* Removes from a list of choices those of all copies of a fair state that lacks a choice in it. `taken` has a place for
 * each choice of the base, and is empty before and after. */
void drop_unfair(const Product *product, const Graph *graph, const Bitset *fair, Bitset *taken, Indices *choices);
