/* The probability of a Boolean formula over liminf and limsup averages (Oualhadj 2012, section 4.5). In an end
 * component a clause can be met almost surely or not at all. It can if, for each condition on a limsup, some flow meets
 * that one and all those on a liminf. A minimiser maximises the negation. */
#pragma once

#include "numeric/options.h"
#include "result/average_formula.h"

/* The caller has set the rewards, conditions and clauses of the result's `averages`. */
AleaStatus solve_average_formula(Result *result, const SolveOptions *options, Context *ctx);
