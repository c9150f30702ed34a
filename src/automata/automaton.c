/* A generator is explored by stepping each state on one letter, which also gives the class of letters that behave
 * alike, until the classes cover the alphabet. */
#include "automata/automaton.h"

#include <string.h>

enum { EDGES_A_STATE = 10 }; /* beside the limit on states */

void automaton_free(Automaton *automaton) {
  interner_free(&automaton->atoms);
  interner_free(&automaton->names);
  diagrams_free(&automaton->guards);
  free(automaton->starts.items);
  free(automaton->edges.items);
  free(automaton->first_edge);
  free(automaton->acceptance.items);
  free(automaton->name_of);
  *automaton = (Automaton){0};
}

AleaStatus automaton_add_edge(Automaton *automaton, uint32_t source, BDD guard, Edge edge, Context *ctx) {
  if (guard != DIAGRAM_FALSE)
    PUSH(automaton->edges, (GuardedEdge){source, diagram_hold(&automaton->guards, guard), edge});
  return ALEA_OK;
}

static int compare_edges(const void *a, const void *b) {
  const GuardedEdge *left = a, *right = b;
  uint64_t keys[2][4] = {{left->source, left->edge.is_jump, left->edge.target, left->edge.marks},
                         {right->source, right->edge.is_jump, right->edge.target, right->edge.marks}};
  for (int i = 0; i < 4; i++)
    if (keys[0][i] != keys[1][i]) return keys[0][i] < keys[1][i] ? -1 : 1;
  return 0;
}

static bool is_deterministic(const Automaton *automaton) {
  SCOPED(diagrams_free) Diagrams scratch = {0};
  for (uint32_t state = 0; automaton->edges.items && state < automaton->state_count; state++) {
    BDD taken = DIAGRAM_FALSE;
    for (uint32_t i = automaton->first_edge[state]; i < automaton->first_edge[state + 1]; i++) {
      if (diagram_compute(DIAGRAM_AND, taken, automaton->edges.items[i].guard, DIAGRAM_FALSE) != DIAGRAM_FALSE)
        return false;
      taken = diagram_or(&scratch, taken, automaton->edges.items[i].guard);
    }
    diagrams_clear(&scratch);
  }
  return automaton->starts.count <= 1;
}

AleaStatus automaton_finish(Automaton *automaton, Context *ctx) {
  GuardedEdge *edges = automaton->edges.items;
  size_t kept = 0;
  if (edges) qsort(edges, automaton->edges.count, sizeof *edges, compare_edges);
  free(automaton->first_edge);
  NEW(automaton->first_edge, (size_t)automaton->state_count + 1);
  for (size_t i = 0; edges && i < automaton->edges.count; i++) {
    if (kept && compare_edges(&edges[kept - 1], &edges[i]) == 0) {
      edges[kept - 1].guard = diagram_or(&automaton->guards, edges[kept - 1].guard, edges[i].guard);
    } else {
      automaton->first_edge[edges[i].source + 1]++;
      edges[kept++] = edges[i];
    }
  }
  automaton->edges.count = kept;
  for (uint32_t state = 0; state < automaton->state_count; state++)
    automaton->first_edge[state + 1] += automaton->first_edge[state];
  if (is_deterministic(automaton)) {
    automaton->guessing = GUESSES_NOTHING;
    for (size_t i = 0; i < kept; i++) edges[i].edge.is_jump = false;
  }
  return diagrams_check(ctx);
}

/* Up to here a jump to every subset costs less than determinising. */
enum { FEW_STATES = 6 };

typedef struct {
  Generator base;
  const Automaton *automaton;
} Reader;

static AleaStatus read_letter(Generator *self, uint32_t state, Reading *reading, Edges *edges, Context *ctx) {
  const Automaton *automaton = ((const Reader *)self)->automaton;
  bool is_start = state == automaton->state_count;
  for (size_t s = 0; s < (is_start ? automaton->starts.count : 1); s++) {
    const uint32_t *first = &automaton->first_edge[is_start ? automaton->starts.items[s] : state];
    for (uint32_t i = first[0]; i < first[1]; i++) {
      const GuardedEdge *edge = &automaton->edges.items[i];
      bool applies = diagram_holds(edge->guard, reading->letter);
      if (applies && (reading->with_jumps || !edge->edge.is_jump)) PUSH(*edges, edge->edge);
      if (reading->diagrams)
        reading->alike =
            diagram_apply(reading->diagrams, applies ? DIAGRAM_AND : DIAGRAM_WITHOUT, reading->alike, edge->guard);
    }
  }
  return ALEA_OK;
}

AleaStatus automaton_generator(const Automaton *automaton, uint32_t limit, Generator **generator, Context *ctx) {
  TRY(generator_new(sizeof(Reader), interner_count(&automaton->atoms), limit, generator, ctx));
  ((Reader *)*generator)->automaton = automaton;
  (*generator)->step = read_letter;
  (*generator)->guessing = automaton->guessing;
  (*generator)->initial = automaton->starts.count == 1 ? automaton->starts.items[0] : automaton->state_count;
  return acceptance_copy(&(*generator)->acceptance, &automaton->acceptance, ctx);
}

static AleaStatus explore_state(Generator *generator, uint32_t state, uint8_t *letter, Automaton *automaton,
                                Context *ctx) {
  SCOPED(diagrams_free) Diagrams scratch = {0};
  OWNED Edges edges = {0};
  for (BDD unread = DIAGRAM_TRUE; unread != DIAGRAM_FALSE;) {
    memset(letter, 0, generator->atom_count);
    diagram_example(unread, letter);
    Reading reading = {letter, true, &scratch, DIAGRAM_TRUE};
    TRY(generator_step(generator, state, &reading, &edges, ctx));
    for (size_t i = 0; i < edges.count; i++)
      TRY(automaton_add_edge(automaton, state, reading.alike, edges.items[i], ctx));
    if (automaton->edges.count > (size_t)generator->limit * EDGES_A_STATE)
      return generator_limit_error((uint64_t)generator->limit * EDGES_A_STATE, "edge", ctx);
    unread = diagram_apply(&scratch, DIAGRAM_WITHOUT, unread, reading.alike);
  }
  return diagrams_check(ctx);
}

static AleaStatus explore(Generator *generator, const Interner *atoms, Automaton *automaton, Context *ctx) {
  OWNED uint8_t *letter = NULL;
  NEW(letter, generator->atom_count);
  TRY(interner_copy(&automaton->atoms, atoms, ctx));
  TRY(acceptance_copy(&automaton->acceptance, &generator->acceptance, ctx));
  PUSH(automaton->starts, generator->initial);
  automaton->guessing = generator->guessing;
  automaton->mark_count = 1;
  for (; automaton->state_count < interner_count(&generator->states); automaton->state_count++)
    TRY(explore_state(generator, automaton->state_count, letter, automaton, ctx));
  return automaton_finish(automaton, ctx);
}

AleaStatus automaton_limit_determinise(Generator **generator, const Interner *atoms, Automaton *automaton,
                                       Context *ctx) {
  const Automaton *source = (*generator)->step == read_letter ? ((const Reader *)*generator)->automaton : NULL;
  bool is_small = source && source->state_count <= FEW_STATES;
  if ((*generator)->guessing == GUESSES_THE_FUTURE)
    TRY((is_small ? generator_breakpoint : generator_determinise)(generator, ctx));
  TRY(generator_to_buchi(generator, ctx));
  TRY(explore(*generator, atoms, automaton, ctx));
  return automaton_reduce(automaton, ctx);
}

/* Sends the letters that have no edge to a new state, with the least mark that rejects. */
static AleaStatus complete(Automaton *automaton, Context *ctx) {
  uint32_t sink = automaton->state_count;
  size_t edge_count = automaton->edges.count;
  for (uint32_t state = 0; state < sink; state++) {
    BDD missing = DIAGRAM_TRUE;
    for (uint32_t i = automaton->first_edge[state]; i < automaton->first_edge[state + 1]; i++)
      missing = diagram_apply(&automaton->guards, DIAGRAM_WITHOUT, missing, automaton->edges.items[i].guard);
    TRY(automaton_add_edge(automaton, state, missing, (Edge){sink, false, mark_bit(MAX_MARKS - 1)}, ctx));
  }
  if (automaton->edges.count == edge_count) return ALEA_OK;
  automaton->state_count++;
  return automaton_add_edge(automaton, sink, DIAGRAM_TRUE, (Edge){sink, false, mark_bit(MAX_MARKS - 1)}, ctx);
}

/* Reverses the marks, so that the greatest decides as it does in models, and closes the gaps between them. */
static AleaStatus renumber_priorities(Automaton *automaton, Context *ctx) {
  Marks used = 0;
  uint32_t renumbered[MAX_MARKS] = {0}, priority = 0;
  for (size_t i = 0; i < automaton->edges.count; i++) used |= automaton->edges.items[i].edge.marks;
  for (uint32_t mark = MAX_MARKS; mark-- > 0;)
    if (used & mark_bit(mark)) renumbered[mark] = priority += (priority ^ mark) & 1;
  for (size_t i = 0; i < automaton->edges.count; i++) {
    Marks *marks = &automaton->edges.items[i].edge.marks;
    *marks = mark_bit(renumbered[__builtin_ctzll(*marks)]);
  }
  automaton->mark_count = priority + 1;
  automaton->is_parity = true;
  automaton->acceptance.count = 0;
  return acceptance_parity(&automaton->acceptance, automaton->mark_count, false, ctx);
}

AleaStatus automaton_determinise(Generator **generator, const Interner *atoms, Automaton *automaton, Context *ctx) {
  TRY(generator_determinise(generator, ctx));
  TRY(explore(*generator, atoms, automaton, ctx));
  TRY(complete(automaton, ctx));
  TRY(renumber_priorities(automaton, ctx));
  TRY(automaton_finish(automaton, ctx));
  return automaton_reduce(automaton, ctx);
}
