/* Converts any acceptance condition to Büchi acceptance. The automaton guesses a clause of the disjunctive normal form
 * and the time from which its Fin marks stay away, and then awaits its Inf marks in turn (degeneralisation). On a
 * deterministic automaton the guess is a jump, and the result is good for MDPs: within a bottom SCC of a finite chain
 * the recurring marks are certain. */
#include "automata/on_the_fly.h"

typedef struct {
  uint32_t state;
  uint32_t clause; /* NONE before the guess */
  uint32_t awaited;
} Position;

typedef struct {
  Generator base;
  Clauses clauses;
  Marks *any; /* by clause: marks of which one stands for all its Inf marks */
  Edges edges;
} Buchi;

static void destroy(Generator *self) {
  free(((Buchi *)self)->clauses.items);
  free(((Buchi *)self)->edges.items);
  free(((Buchi *)self)->any);
}

static AleaStatus add_edge(Buchi *buchi, Position from, Edge edge, bool is_jump, Edges *edges, Context *ctx) {
  Position to = {edge.target, from.clause, 0};
  bool accepts = false;
  if (from.clause != NONE) {
    Clause clause = buchi->clauses.items[from.clause];
    if (edge.marks & clause.finite) return ALEA_OK;
    Marks missing = clause.infinite & ~edge.marks & ~(mark_bit(from.awaited) - 1);
    if (edge.marks & buchi->any[from.clause]) missing = 0;
    accepts = !missing;
    /* Awaiting the first mark is written as 0, so that it is one state with the start of a round. */
    if (missing && __builtin_ctzll(missing) > __builtin_ctzll(clause.infinite))
      to.awaited = (uint32_t)__builtin_ctzll(missing);
  }
  uint32_t target;
  TRY(generator_state(&buchi->base, &to, sizeof to, &target, ctx));
  PUSH(*edges, (Edge){target, is_jump, accepts});
  return ALEA_OK;
}

static AleaStatus step(Generator *self, uint32_t state, Reading *reading, Edges *edges, Context *ctx) {
  Buchi *buchi = (Buchi *)self;
  Position from;
  generator_read_state(self, state, &from);
  TRY(generator_step(self->source, from.state, reading, &buchi->edges, ctx));
  for (size_t i = 0; i < buchi->edges.count; i++)
    TRY(add_edge(buchi, from, buchi->edges.items[i], buchi->edges.items[i].is_jump, edges, ctx));
  for (uint32_t clause = 0; from.clause == NONE && reading->with_jumps && clause < buchi->clauses.count; clause++)
    for (size_t i = 0; i < buchi->edges.count; i++)
      TRY(add_edge(buchi, (Position){from.state, clause, 0}, buchi->edges.items[i], true, edges, ctx));
  return ALEA_OK;
}

/* Inf(0) | Inf(1) needs no guess: clauses that differ only in their one Inf mark become one. */
static AleaStatus merge_clauses(Buchi *buchi, Context *ctx) {
  Clause *clauses = buchi->clauses.items;
  size_t kept = 0;
  NEW(buchi->any, buchi->clauses.count);
  for (size_t i = 0; i < buchi->clauses.count; i++) {
    bool is_single = __builtin_popcountll(clauses[i].infinite) == 1;
    size_t into = is_single ? 0 : kept;
    while (into < kept && !(buchi->any[into] && clauses[into].finite == clauses[i].finite)) into++;
    if (is_single) buchi->any[into] |= clauses[i].infinite;
    if (into == kept) clauses[kept++] = clauses[i];
  }
  buchi->clauses.count = kept;
  return ALEA_OK;
}

AleaStatus generator_to_buchi(Generator **generator, Context *ctx) {
  TRY(generator_wrap(sizeof(Buchi), generator, ctx));
  Generator *wrapper = *generator, *source = wrapper->source;
  wrapper->step = step;
  wrapper->destroy = destroy;

  Clauses *clauses = &((Buchi *)wrapper)->clauses;
  TRY(generator_clauses(source, clauses, ctx));
  TRY(merge_clauses((Buchi *)wrapper, ctx));
  bool guesses = clauses->count != 1 || clauses->items[0].finite;
  wrapper->guessing = !guesses                              ? source->guessing
                      : source->guessing == GUESSES_NOTHING ? GUESSES_BY_JUMPS
                                                            : GUESSES_THE_FUTURE;
  TRY(acceptance_extend(&wrapper->acceptance, TERM_INF, 0, TERM_AND, ctx));
  Position start = {source->initial, guesses ? NONE : 0, 0};
  return generator_state(wrapper, &start, sizeof start, &wrapper->initial, ctx);
}
