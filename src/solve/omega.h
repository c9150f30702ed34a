/* Omega-regular objectives: build the product, find what staying in each end component is worth, and solve the optimal
 * stopping problem that remains (Courcoubetis and Yannakakis 1998). */
#pragma once

#include "automata/automaton.h"
#include "automata/ltl.h"
#include "solve/solve.h"

/* A formula or an automaton. */
typedef struct {
  const Ltl *ltl;
  const Automaton *automaton;
} Language;

/* Makes the generator of an event, or of its complement. The automaton must outlive the event. */
AleaStatus event_init(Event *event, Language language, bool complemented, uint32_t limit, Context *ctx);

typedef struct {
  OmegaKind kind;
  ProductPlan plan; /* its flags are set by the solver */
  const Bitset *fair;
  bool checks_monotony; /* of the worth */
  /* OMEGA_HORIZON: the last step that is read. The event is not complemented. */
  uint64_t horizon;
  bool is_safety; /* the event holds unless it is refuted in time, rather than only if it is confirmed */
  /* OMEGA_COST: NULL for 1 a step. The event is not complemented. */
  const Reward *reward;
} OmegaQuestion;

/* The result comes from omega_result_new. For OMEGA_EVENTS the caller sets its worth's function, and complements the
 * events as the worth says; for OMEGA_PROBABILITY it complements the event to minimise. */
AleaStatus omega_result_new(Model *model, uint32_t event_count, bool maximise, Result **result, Context *ctx);
AleaStatus solve_omega(Result *result, const OmegaQuestion *question, const SolveOptions *options, Context *ctx);
