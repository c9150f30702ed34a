/* Builds a deterministic parity automaton with priorities on its states, as games need. Each state remembers the
 * priority of the step that led to it, so the same priorities recur. A source that is nondeterministic, or whose
 * acceptance is no parity condition, is determinised first. */
#include "automata/on_the_fly.h"

typedef struct {
  Generator base;
  uint32_t of_mark[MAX_MARKS], unmarked;
} Ranker;

typedef struct {
  uint32_t source, priority;
} Ranked;

/* Takes off, again and again, a mark whose recurring decides the acceptance whatever the remaining ones do. */
static AleaStatus rank_marks(const Acceptance *acceptance, Ranker *ranker, bool *is_parity, Context *ctx) {
  OWNED uint8_t *values = NULL;
  NEW(values, acceptance->count);
  Marks remaining = 0;
  uint32_t order[MAX_MARKS], count = 0;
  bool accepts[MAX_MARKS];
  for (const Term *term = acceptance->items; term < acceptance->items + acceptance->count; term++)
    if (term->kind == TERM_INF || term->kind == TERM_FIN) remaining |= mark_bit(term->left);
  for (Marks untried = remaining; untried;) {
    uint32_t mark = (uint32_t)__builtin_ctzll(untried);
    untried &= untried - 1;
    bool surely = acceptance_holds(acceptance, mark_bit(mark), remaining, values);
    if (!surely && acceptance_holds(acceptance, remaining, mark_bit(mark), values)) continue;
    order[count] = mark;
    accepts[count++] = surely;
    untried = remaining &= ~mark_bit(mark);
  }
  *is_parity = remaining == 0;
  uint32_t priority = ranker->unmarked = !acceptance_holds(acceptance, 0, 0, values);
  for (uint32_t mark = 0; mark < MAX_MARKS; mark++) ranker->of_mark[mark] = priority;
  while (count--) ranker->of_mark[order[count]] = priority += priority % 2 == accepts[count];
  return ALEA_OK;
}

static AleaStatus number_state(Generator *self, Ranked ranked, uint32_t *state, Context *ctx) {
  bool is_sink = ranked.source == self->source->accepting_sink;
  if (is_sink) ranked.priority = 0;
  TRY(generator_state(self, &ranked, sizeof ranked, state, ctx));
  if (is_sink) self->accepting_sink = *state;
  return ALEA_OK;
}

static AleaStatus step(Generator *self, uint32_t state, Reading *reading, Edges *edges, Context *ctx) {
  const Ranker *ranker = (const Ranker *)self;
  Ranked ranked;
  generator_read_state(self, state, &ranked);
  TRY(generator_step(self->source, ranked.source, reading, edges, ctx));
  if (edges->count == 0) return ALEA_OK;
  ranked = (Ranked){edges->items[0].target, ranker->unmarked};
  for (uint32_t mark = 0; mark < MAX_MARKS; mark++)
    if (edges->items[0].marks & mark_bit(mark) && ranker->of_mark[mark] > ranked.priority)
      ranked.priority = ranker->of_mark[mark];
  return number_state(self, ranked, &edges->items[0].target, ctx);
}

AleaStatus generator_state_based_parity(Generator **generator, Context *ctx) {
  Ranker ranks = {0};
  bool is_parity = false;
  if ((*generator)->guessing == GUESSES_NOTHING) TRY(rank_marks(&(*generator)->acceptance, &ranks, &is_parity, ctx));
  if (!is_parity) {
    TRY(generator_determinise(generator, ctx));
    TRY(rank_marks(&(*generator)->acceptance, &ranks, &is_parity, ctx));
  }
  TRY(generator_wrap(sizeof(Ranker), generator, ctx));
  Generator *self = *generator;
  ranks.base = *self;
  *(Ranker *)self = ranks;
  self->step = step;
  TRY(acceptance_copy(&self->acceptance, &self->source->acceptance, ctx));
  return number_state(self, (Ranked){self->source->initial, ranks.unmarked}, &self->initial, ctx);
}

uint32_t generator_priority(const Generator *generator, uint32_t state) {
  Ranked ranked = {NONE, 1};
  if (state != NONE) generator_read_state(generator, state, &ranked);
  return ranked.priority;
}
