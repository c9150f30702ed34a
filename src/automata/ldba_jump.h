/* Computes the jumps of the limit-deterministic Büchi automaton (LDBA) for an LTL formula. A jump guesses which R and W
 * subformulas hold from now on for ever (Sickert, Esparza, Jaax and Křetínský 2016). In a bottom SCC of a finite chain
 * each does so almost surely or almost never, so a strategy can guess right. */
#pragma once

#include "automata/unfolding.h"

typedef VECTOR(BDD) Obligations;

/* Replaces `guesses` by obligations that imply this one and have no R or W inside a U or M. On a word that satisfies
 * it, one of them holds at every late enough step. */
AleaStatus guess_obligations(Unfolding *unfolding, BDD obligation, uint32_t limit, Obligations *guesses, Context *ctx);
