/* The probability of a Boolean formula over parity and liminf and limsup averages (Oualhadj 2012, section 4.5). In an
 * end component, a clause can be met almost surely or not at all. It can be met if, for each condition on a limsup,
 * some recurrent flow meets that one and all those on a liminf. The answer is the maximal probability of reaching such
 * a component. A minimiser maximises the negation. */
#pragma once

#include "result/average_formula.h"
#include "solve/query.h"

/* The query's formula has its rewards, conditions and clauses. */
AleaStatus solve_average_formula(Result *result, const Query *query, const SolveOptions *options, Context *ctx);
