/* The probability of a Boolean formula over liminf and limsup averages (Oualhadj 2012, section 4.5). In an end
 * component a clause can be met almost surely or not at all. It can if, for each condition on a limsup, some flow meets
 * that one and all those on a liminf. A minimiser maximises the negation. */
#pragma once

#include "result/average_formula.h"
#include "solve/query.h"

/* The query's formula has its rewards, conditions and clauses. */
AleaStatus solve_average_formula(Result *result, const Query *query, const SolveOptions *options, Context *ctx);
