/* Translates LTL to limit-deterministic Büchi automata (LDBAs), after Sickert, Esparza, Jaax and Křetínský (2016) and
 * Sickert and Esparza (2020). The automata are good for MDPs: a strategy can resolve their one nondeterministic jump
 * without losing probability, so the greatest probability of acceptance in the product is that of the formula. */
#pragma once

#include "automata/ltl.h"
#include "automata/on_the_fly.h"

/* A limit-deterministic Büchi automaton for `f` that is good for MDPs. It is deterministic if no R or W lies inside a U
 * or M, which covers the safety, co-safety and bounded formulas. */
AleaStatus translate_to_buchi(const Ltl *ltl, Formula f, uint32_t limit, Generator **generator, Context *ctx);

/* What products use: the same, unless `f` is a Boolean combination of such formulas and their negations. Then it runs
 * their deterministic automata side by side, and needs no jumps. */
AleaStatus ltl_translate(Ltl *ltl, Formula f, uint32_t limit, Generator **generator, Context *ctx);
