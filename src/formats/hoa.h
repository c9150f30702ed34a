/* Reads and writes automata in the Hanoi Omega-Automata format, version 1 (Babiak et al. 2015), and writes them in
 * Graphviz's DOT. Labels of edges are BDDs in memory, and formulas over the atomic propositions in the text. */
#pragma once

#include "automata/automaton.h"
#include "base/file.h"

/* Reads one automaton without universal branching. Marks on a state go to the edges that leave it. */
AleaStatus hoa_parse(const char *file, const char *text, size_t length, Automaton *automaton, Context *ctx);

typedef enum { STYLE_HOA, STYLE_NAMES } GuardStyle;

/* All of these append to `out`. */
AleaStatus hoa_write(const Automaton *automaton, Text *out, Context *ctx);
AleaStatus dot_write(const Automaton *automaton, Text *out, Context *ctx);
AleaStatus guard_write(const Automaton *automaton, BDD guard, GuardStyle style, Text *out, Context *ctx);
AleaStatus acceptance_write(const Acceptance *acceptance, Text *out, Context *ctx);
