/* Decides, where it can, whether a probabilistic automaton or a POMDP has the value 1. That is undecidable (Gimbert and
 * Oualhadj 2010), so several sound procedures are tried in turn: Prob1E on the fully observed model, ♯-paths, the
 * knowledge game and ♯-acyclicity (Oualhadj 2012, chapters 6 and 7), sure preimages, the Markov monoid (Fijalkow,
 * Gimbert, Kelmendi and Oualhadj 2015), and a relaxed belief MDP. The first that proves yes or no gives the answer and
 * its witness. If none does, the answer is left open. */
#pragma once

#include "result/value_one.h"

typedef enum { PROCEDURES_ALL, PROCEDURES_ON_SUPPORTS, PROCEDURES_MONOID } Procedures;

/* The caller has set the model and the goal. Running into `limit` supports or limit words, or into the deadline, leaves
 * the answer open, and is no failure. */
AleaStatus value_one(ValueOneResult *answer, Procedures procedures, uint32_t limit, Context *ctx);
