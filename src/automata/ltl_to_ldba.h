/* From LTL to automata. */
#pragma once

#include "automata/ltl.h"
#include "automata/on_the_fly.h"

/* A limit-deterministic Büchi automaton for `f` that is good for MDPs. It is deterministic if no R or W lies inside a U
 * or M, which covers the safety, co-safety and bounded formulas. */
AleaStatus translate_to_buchi(const Ltl *ltl, Formula f, uint32_t limit, Generator **generator, Context *ctx);

/* What products use: the same, unless `f` is a Boolean combination of such formulas and their negations. Then it runs
 * their deterministic automata side by side, and needs no jumps. */
AleaStatus ltl_translate(Ltl *ltl, Formula f, uint32_t limit, Generator **generator, Context *ctx);
