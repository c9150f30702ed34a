/* Omega-regular objectives: build the product, find what staying in each end component is worth, and solve the optimal
 * stopping problem that remains (Courcoubetis and Yannakakis 1998). */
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
