/* Finds the states in which a run has decided a property, such as the target of F. The value from the initial state
 * does not depend on what follows them, so they can be made absorbing, like Storm's terminal states. Only a single
 * operator P, R or T over conditions on the variables has such states; any other property may look at the whole
 * model. */
#pragma once

#include "expr/syntax.h"

/* The condition of those states for a resolved property, or NULL if it has none. */
const Expr *terminal_condition(ArenaTask *task, const Expr *op);
