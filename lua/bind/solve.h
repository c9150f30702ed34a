/* Declares the steps that the bindings share to read a Query and solve it. */
#pragma once

#include "binding.h"
#include "solve/query.h"

Objective objective_check(lua_State *L, int index);

/* Reads the objective, the direction and the horizon. */
Query query_read(lua_State *L, int table, Model *model);

/* Solves the query, and pushes its result. After a time-out the message has the bounds reached. */
AleaStatus query_push_result(lua_State *L, const Query *query, const SolveOptions *options, Context *ctx);
