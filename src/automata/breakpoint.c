/* Builds a limit-deterministic Büchi automaton from a nondeterministic one, by the subset construction and a jump into
 * a breakpoint automaton (Courcoubetis and Yannakakis 1995). The jump picks a clause of the acceptance and any subset
 * of the current states; jumps to single states only would lose probability. From then on `reached` follows the edges
 * without a Fin mark, and `credited` the runs that have seen the awaited Inf mark. When the two are equal, the next
 * mark is awaited, and after the last one the step accepts. Sets of states are bit masks. */
#include "automata/on_the_fly.h"

typedef struct {
  uint32_t reached, credited;
  uint32_t clause; /* NONE before the jump */
  uint32_t awaited;
} Position;

typedef struct {
  Generator base;
  Clauses clauses;
  Edges edges;
} Breakpoint;

static void destroy(Generator *self) {
  free(((Breakpoint *)self)->clauses.items);
  free(((Breakpoint *)self)->edges.items);
}

static AleaStatus add_edge(Generator *self, Position to, Edge edge, Edges *edges, Context *ctx) {
  TRY(generator_state(self, &to, sizeof to, &edge.target, ctx));
  PUSH(*edges, edge);
  return ALEA_OK;
}

static AleaStatus step(Generator *self, uint32_t state, Reading *reading, Edges *edges, Context *ctx) {
  Breakpoint *breakpoint = (Breakpoint *)self;
  Position from;
  generator_read_state(self, state, &from);
  Clause clause = from.clause == NONE ? (Clause){0} : breakpoint->clauses.items[from.clause];
  Marks missing = clause.infinite & ~(mark_bit(from.awaited) - 1), awaited = missing & -missing;
  Position to = {0, 0, from.clause, from.awaited};
  for (uint32_t member = 0; from.reached >> member; member++) {
    if (!(from.reached >> member & 1)) continue;
    TRY(generator_step(self->source, member, reading, &breakpoint->edges, ctx));
    for (size_t i = 0; i < breakpoint->edges.count; i++) {
      Edge edge = breakpoint->edges.items[i];
      if (edge.marks & clause.finite) continue;
      to.reached |= 1U << edge.target;
      if (from.credited >> member & 1 || (edge.marks & awaited) == awaited) to.credited |= 1U << edge.target;
    }
  }
  if (!to.reached) return ALEA_OK;
  bool is_break = to.credited == to.reached, is_last = missing == awaited;
  if (is_break) to = (Position){to.reached, 0, from.clause, is_last ? 0 : (uint32_t)__builtin_ctzll(awaited) + 1};
  TRY(add_edge(self, to, (Edge){.marks = is_break && is_last && from.clause != NONE}, edges, ctx));
  for (uint32_t i = 0; from.clause == NONE && reading->with_jumps && i < breakpoint->clauses.count; i++)
    for (uint32_t subset = to.reached; subset; subset = (subset - 1) & to.reached)
      TRY(add_edge(self, (Position){subset, 0, i, 0}, (Edge){.is_jump = true}, edges, ctx));
  return ALEA_OK;
}

AleaStatus generator_breakpoint(Generator **generator, Context *ctx) {
  TRY(generator_wrap(sizeof(Breakpoint), generator, ctx));
  Generator *wrapper = *generator;
  wrapper->step = step;
  wrapper->destroy = destroy;
  wrapper->guessing = GUESSES_BY_JUMPS;
  TRY(generator_clauses(wrapper->source, &((Breakpoint *)wrapper)->clauses, ctx));
  TRY(acceptance_extend(&wrapper->acceptance, TERM_INF, 0, TERM_AND, ctx));
  Position start = {1U << wrapper->source->initial, 0, NONE, 0};
  return generator_state(wrapper, &start, sizeof start, &wrapper->initial, ctx);
}
