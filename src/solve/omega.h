/* Solves omega-regular objectives on the product of the model with automata (Courcoubetis and Yannakakis 1998). Almost
 * every run ends in an end component of the product, and the acceptance marks there decide which events hold. So for
 * one player it suffices to find the best reward of staying in each maximal end component, and then to solve optimal
 * stopping. A game becomes a parity game on the product. With a horizon, or a reward until a co-safe event, a finite
 * prefix decides, and the question is one of reaching the states where it has.
 *
 * An event is an omega-regular set of runs, given by a formula or an automaton. A state of the product is decided
 * once the prefix that leads to it settles whether the event holds. */
#pragma once

#include "automata/automaton.h"
#include "automata/ltl.h"
#include "solve/query.h"

/* A formula or an automaton. */
typedef struct {
  const Ltl *ltl;
  const Automaton *automaton;
} Language;

/* Makes the generator of an event, or of its complement. The automaton must outlive the event. */
AleaStatus event_init(Event *event, Language language, bool complemented, uint32_t limit, Context *ctx);

/* For the objectives that have `events` in their query. */
AleaStatus solve_omega(Result *result, const Query *query, const SolveOptions *options, Context *ctx);
