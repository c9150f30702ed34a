/* Guesses a controller for a POMDP by point-based value iteration (Pineau, Gordon and Thrun 2003), which improves a set
 * of alpha vectors at the beliefs along sampled runs. It works in doubles and proves nothing; the caller gets a bound
 * by solving the controller's chain. */
#pragma once

#include "result/result.h"

typedef struct PointBased PointBased;

AleaStatus point_based_new(const Question *question, PointBased **solver, Context *ctx);
void point_based_free(PointBased **solver);

/* Spends about `work` operations. Sets `strategy` to NULL if nothing has improved, and `is_full` once the policy graph
 * has no room left. */
AleaStatus point_based_improve(PointBased *solver, double work, Strategy **strategy, bool *is_full, Context *ctx);
