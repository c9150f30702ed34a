/* A guard is split into a conjunction where its BDD allows, and each factor is written as an irredundant sum of
 * products (Minato 1992). */
#include <ctype.h>
#include <string.h>

#include "base/escape.h"
#include "formats/hoa.h"

static AleaStatus write_quoted(const char *text, size_t length, Text *out, Context *ctx) {
  PUSH(*out, '"');
  for (const char *end = text + length; text < end; text++) {
    if (*text == '"' || *text == '\\') PUSH(*out, '\\');
    PUSH(*out, *text);
  }
  PUSH(*out, '"');
  return ALEA_OK;
}

typedef struct {
  const Automaton *automaton;
  GuardStyle style;
  Text *out;
  Diagrams scratch;
  Indices cube; /* twice the atom, plus 1 if it is negated */
  bool is_first;
} Cover;

static AleaStatus write_atom(const Cover *cover, uint32_t atom, Context *ctx) {
  Key key = interner_key(&cover->automaton->atoms, atom);
  const char *name = key.bytes;
  if (cover->style == STYLE_HOA) return text_append(cover->out, ctx, "%u", atom);
  bool is_word = *name && !isdigit((unsigned char)*name) && strcmp(name, "true") != 0 && strcmp(name, "false") != 0;
  for (size_t i = 0; i < key.length; i++) is_word &= isalnum((unsigned char)name[i]) || name[i] == '_';
  return is_word ? text_append(cover->out, ctx, "%s", name) : write_quoted(name, key.length, cover->out, ctx);
}

static AleaStatus write_cube(Cover *cover, Context *ctx) {
  if (!cover->is_first) TRY(text_append(cover->out, ctx, " | "));
  cover->is_first = false;
  for (size_t i = 0; i < cover->cube.count; i++) {
    TRY(text_append(cover->out, ctx, "%s%s", i ? " & " : "", cover->cube.items[i] % 2 ? "!" : ""));
    TRY(write_atom(cover, cover->cube.items[i] / 2, ctx));
  }
  return diagrams_check(ctx);
}

static BDD cofactor(BDD f, int variable, bool value) {
  return diagram_is_constant(f) || bdd_var(f) != variable ? f : value ? bdd_high(f) : bdd_low(f);
}

static BDD without(Cover *cover, BDD f, BDD g) {
  return diagram_apply(&cover->scratch, DIAGRAM_WITHOUT, f, g);
}

/* An irredundant sum of products between `needed` and `allowed`; `covered` is its function. */
static AleaStatus write_cover(Cover *cover, BDD needed, BDD allowed, BDD *covered, Context *ctx) {
  *covered = needed != DIAGRAM_FALSE;
  if (needed == DIAGRAM_FALSE) return ALEA_OK;
  if (diagram_is_constant(allowed)) return write_cube(cover, ctx);
  int variable = needed != DIAGRAM_TRUE && bdd_var(needed) < bdd_var(allowed) ? bdd_var(needed) : bdd_var(allowed);
  BDD part[2], left = DIAGRAM_FALSE, rest;
  for (int value = 1; value >= 0; value--) {
    PUSH(cover->cube, 2 * (uint32_t)variable + !value);
    TRY(write_cover(cover, without(cover, cofactor(needed, variable, value), cofactor(allowed, variable, !value)),
                    cofactor(allowed, variable, value), &part[value], ctx));
    cover->cube.count--;
    left = diagram_or(&cover->scratch, left, without(cover, cofactor(needed, variable, value), part[value]));
  }
  TRY(write_cover(cover, left,
                  diagram_and(&cover->scratch, cofactor(allowed, variable, 0), cofactor(allowed, variable, 1)), &rest,
                  ctx));
  *covered = diagram_or(
      &cover->scratch,
      diagram_hold(&cover->scratch, diagram_compute(DIAGRAM_CHOOSE, bdd_ithvar(variable), part[1], part[0])), rest);
  return ALEA_OK;
}

/* The cut points are the nodes that every path to true passes. A conjunction of clauses splits there, where its sum of
 * products would be exponential. Returns the first one below `f`, or true. */
static BDD first_cut(Cover *cover, BDD f, BDD *above) {
  for (BDD node = f; !diagram_is_constant(node);) {
    node = bdd_high(node) == DIAGRAM_FALSE || bdd_high(node) == DIAGRAM_TRUE ? bdd_low(node) : bdd_high(node);
    if (diagram_is_constant(node) || !diagram_implies(f, node)) continue;
    *above = diagram_apply(&cover->scratch, DIAGRAM_EXISTS, f,
                           diagram_apply(&cover->scratch, DIAGRAM_SUPPORT, node, DIAGRAM_FALSE));
    if (diagram_compute(DIAGRAM_AND, *above, node, DIAGRAM_FALSE) == f) return node;
  }
  *above = f;
  return DIAGRAM_TRUE;
}

static AleaStatus write_factors(Cover *cover, BDD guard, Context *ctx) {
  for (BDD rest = guard, factor, covered; rest != DIAGRAM_TRUE;) {
    if (rest != guard) TRY(text_append(cover->out, ctx, " & "));
    rest = first_cut(cover, rest, &factor);
    bool bracket = factor != guard && bdd_pathcount(factor) > 1;
    cover->is_first = true;
    TRY(text_append(cover->out, ctx, "%s", bracket ? "(" : ""));
    TRY(write_cover(cover, factor, factor, &covered, ctx));
    TRY(text_append(cover->out, ctx, "%s", bracket ? ")" : ""));
  }
  return diagrams_check(ctx);
}

AleaStatus guard_write(const Automaton *automaton, BDD guard, GuardStyle style, Text *out, Context *ctx) {
  if (guard == DIAGRAM_TRUE) return text_append(out, ctx, style == STYLE_HOA ? "t" : "true");
  Cover cover = {automaton, style, out};
  AleaStatus status = write_factors(&cover, guard, ctx);
  diagrams_free(&cover.scratch);
  free(cover.cube.items);
  return status;
}

/* The reader limits the size of a condition, and with it this depth. */
static AleaStatus write_term(const Acceptance *acceptance, uint32_t index, TermKind within, Text *out, Context *ctx) {
  Term term = acceptance->items[index];
  if (term.kind <= TERM_TRUE) return text_append(out, ctx, term.kind == TERM_TRUE ? "t" : "f");
  if (term.kind <= TERM_FIN) return text_append(out, ctx, "%s(%u)", term.kind == TERM_INF ? "Inf" : "Fin", term.left);
  bool bracket = within >= TERM_AND && within != term.kind;
  if (bracket) PUSH(*out, '(');
  TRY(write_term(acceptance, term.left, term.kind, out, ctx));
  TRY(text_append(out, ctx, term.kind == TERM_AND ? " & " : " | "));
  TRY(write_term(acceptance, term.right, term.kind, out, ctx));
  if (bracket) PUSH(*out, ')');
  return ALEA_OK;
}

AleaStatus acceptance_write(const Acceptance *acceptance, Text *out, Context *ctx) {
  return write_term(acceptance, acceptance_root(acceptance), TERM_TRUE, out, ctx);
}

static AleaStatus write_marks(Marks marks, Text *out, Context *ctx) {
  for (Marks rest = marks; rest; rest &= rest - 1)
    TRY(text_append(out, ctx, "%s%d", rest == marks ? " {" : " ", __builtin_ctzll(rest)));
  return text_append(out, ctx, "%s", marks ? "}" : "");
}

static AleaStatus write_header(const Automaton *automaton, Text *out, Context *ctx) {
  TRY(text_append(out, ctx, "HOA: v1\nStates: %u\n", automaton->state_count));
  for (size_t i = 0; i < automaton->starts.count; i++)
    TRY(text_append(out, ctx, "Start: %u\n", automaton->starts.items[i]));
  TRY(text_append(out, ctx, "AP: %u", interner_count(&automaton->atoms)));
  for (uint32_t atom = 0; atom < interner_count(&automaton->atoms); atom++) {
    PUSH(*out, ' ');
    Key name = interner_key(&automaton->atoms, atom);
    TRY(write_quoted(name.bytes, name.length, out, ctx));
  }
  if (automaton->is_parity)
    TRY(text_append(out, ctx, "\nacc-name: parity max even %u", automaton->mark_count));
  else if (automaton_is_buchi(automaton))
    TRY(text_append(out, ctx, "\nacc-name: Buchi"));
  TRY(text_append(out, ctx, "\nAcceptance: %u ", automaton->mark_count));
  TRY(acceptance_write(&automaton->acceptance, out, ctx));
  return text_append(out, ctx, "\nproperties: trans-labels explicit-labels trans-acc%s%s\n--BODY--\n",
                     automaton->guessing == GUESSES_NOTHING ? " deterministic" : "",
                     automaton->is_parity ? " complete colored" : "");
}

AleaStatus hoa_write(const Automaton *automaton, Text *out, Context *ctx) {
  TRY(write_header(automaton, out, ctx));
  for (uint32_t state = 0; state < automaton->state_count; state++) {
    const char *name = automaton_state_name(automaton, state);
    TRY(text_append(out, ctx, name ? "State: %u " : "State: %u", state));
    if (name) TRY(write_quoted(name, strlen(name), out, ctx));
    for (uint32_t i = automaton->first_edge[state]; i < automaton->first_edge[state + 1]; i++) {
      const GuardedEdge *edge = &automaton->edges.items[i];
      TRY(text_append(out, ctx, "\n["));
      TRY(guard_write(automaton, edge->guard, STYLE_HOA, out, ctx));
      TRY(text_append(out, ctx, "] %u", edge->edge.target));
      TRY(write_marks(edge->edge.marks, out, ctx));
    }
    PUSH(*out, '\n');
  }
  return text_append(out, ctx, "--END--\n");
}

static AleaStatus write_dot_edge(const Automaton *automaton, const GuardedEdge *edge, Text *out, Context *ctx) {
  OWNED Text label = {0};
  TRY(guard_write(automaton, edge->guard, STYLE_NAMES, &label, ctx));
  TRY(write_marks(edge->edge.marks, &label, ctx));
  TRY(text_append(out, ctx, "  %u -> %u [label=", edge->source, edge->edge.target));
  TRY(escape_dot_label(label.items, label.count, DOT_VERBATIM, out, ctx));
  bool accepts = automaton_is_buchi(automaton) && edge->edge.marks;
  return text_append(out, ctx, "%s%s];\n", edge->edge.is_jump ? ", style=dashed" : "", accepts ? ", penwidth=2" : "");
}

AleaStatus dot_write(const Automaton *automaton, Text *out, Context *ctx) {
  OWNED Text condition = {0};
  TRY(acceptance_write(&automaton->acceptance, &condition, ctx));
  TRY(text_append(out, ctx, "digraph automaton {\n  rankdir=LR;\n  node [shape=circle];\n  label="));
  TRY(escape_dot_label(condition.items, condition.count, DOT_VERBATIM, out, ctx));
  TRY(text_append(out, ctx, ";\n"));
  for (size_t i = 0; i < automaton->starts.count; i++)
    TRY(text_append(out, ctx, "  start%zu [shape=point, style=invis];\n  start%zu -> %u;\n", i, i,
                    automaton->starts.items[i]));
  for (uint32_t state = 0; state < automaton->state_count; state++) {
    const char *name = automaton_state_name(automaton, state);
    TRY(text_append(out, ctx, name ? "  %u [label=" : "  %u;\n", state));
    if (name) TRY(escape_dot_label(name, strlen(name), DOT_VERBATIM, out, ctx));
    if (name) TRY(text_append(out, ctx, "];\n"));
  }
  for (size_t i = 0; i < automaton->edges.count; i++)
    TRY(write_dot_edge(automaton, &automaton->edges.items[i], out, ctx));
  return text_append(out, ctx, "}\n");
}
