/* The best that a run can do by staying in each maximal end component of a product (Courcoubetis and Yannakakis 1998,
 * sections IV and VI). Taking all of a component's choices satisfies every Inf that it can. Only Fin terms and fairness
 * call for a smaller one, and a search by branch and bound finds it without going through the sets of events. */
#pragma once

#include "automata/event_reward.h"
#include "automata/product.h"
#include "graph/mec.h"

typedef struct {
  EndComponents maximal;
  Indices amount;      /* by maximal component: the best worth, or NONE if no run that stays there is fair */
  Partition best;      /* likewise: the choices of an end component that has it */
  VECTOR(Marks) needs; /* likewise, then by event: the marks that must recur */
} AcceptingMecs;

/* A run is fair if it takes every choice of each state of `fair` (in the base; may be NULL) that it visits infinitely
 * often, in whichever copies. */
AleaStatus accepting_mecs_find(const Product *product, const Graph *graph, const Bitset *fair, EventReward *reward,
                               AcceptingMecs *stays, Context *ctx);
void accepting_mecs_free(AcceptingMecs *stays);

/* Removes from a list of choices those of all copies of a fair state that lacks a choice in it. `taken` has a place for
 * each choice of the base, and is empty before and after. */
void drop_unfair(const Product *product, const Graph *graph, const Bitset *fair, Bitset *taken, Indices *choices);
