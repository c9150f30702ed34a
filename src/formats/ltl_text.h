/* LTL in the syntax of Spot and Owl. */
#pragma once

#include "automata/ltl.h"
#include "base/file.h"

/* Sets the root of `ltl`, and writes the formula into `shown` in ASCII with all its brackets. An error quotes the text,
 * with a caret under the place. `written` has HAS_LEAST and HAS_GREATEST as they are before simplifying. */
AleaStatus ltl_parse(const char *text, size_t length, Ltl *ltl, Text *shown, uint32_t *written, Context *ctx);
