/* The table from an objective and a kind of model to its solver. A missing entry is an error, never a default. */
#pragma once

#include "solve/games/best_response.h"
#include "solve/query.h"
#include "solve/reduction.h"

/* Answers a query, whose normal form the result already has as its question. */
typedef AleaStatus QuerySolver(Result *result, const Query *query, const SolveOptions *options, Context *ctx);

/* One of the three is set. The first two answer what has no horizon, and `solve` does the rest for them. */
typedef struct {
  AleaStatus (*one_player)(Reduction *reduction, Context *ctx);
  GameObjective *two_players;
  QuerySolver *whole;
} Solver;

bool solver_exists(Objective objective, ModelKind kind);

/* A question with an opponent counts as one on a game, even if its model is a product that has no players. */
AleaStatus solver_find(const Question *question, const Solver **solver, Context *ctx);
