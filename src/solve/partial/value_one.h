/* Whether the value of an automaton or a POMDP is 1. That is undecidable, so several sound procedures are tried in
 * turn. */
#pragma once

#include "result/value_one.h"

typedef enum { PROCEDURES_ALL, PROCEDURES_ON_SUPPORTS, PROCEDURES_MONOID } Procedures;

/* The caller has set the model and the goal. Running into `most` supports or limit words, or into the deadline, leaves
 * the answer open, and is no failure. */
AleaStatus value_one(ValueOneResult *answer, Procedures procedures, uint32_t limit, Context *ctx);
