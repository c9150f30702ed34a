/* The one path that a pure strategy takes in a model whose choices each have a single successor. The pair of state and
 * memory repeats in the end, so the path is a lasso, a stem and a cycle, unless the question is decided on the way. */
#pragma once

#include "result/result.h"

typedef struct {
  Indices states;
  uint32_t loop; /* the position that follows the last one, or NONE if what follows does not matter */
} Lasso;

AleaStatus lasso_follow(const Result *result, uint32_t start, Lasso *lasso, Context *ctx);
