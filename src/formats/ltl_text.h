/* Parses LTL formulas in the syntax of Spot and Owl. Implication, equivalence, xor, F, G and step bounds are
 * rewritten to the operators of automata/ltl.h as they are read. */
#pragma once

#include "automata/ltl.h"
#include "base/file.h"

/* Sets the root of `ltl`, and writes the formula into `shown` in ASCII with all its brackets. An error quotes the text,
 * with a caret under the place. `written` has HAS_LEAST and HAS_GREATEST as they are before simplifying. */
AleaStatus ltl_parse(const char *text, size_t length, Ltl *ltl, Text *shown, uint32_t *written, Context *ctx);
