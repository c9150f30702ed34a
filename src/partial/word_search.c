/* Words grow at the front. Each is kept as the probability with which every state accepts it, so a word can be dropped
 * once no state does better on it than on one that is no longer; and a letter in front never raises the greatest entry.
 */
#include "partial/word_search.h"

#include "graph/attractor.h"
#include "partial/knowledge_graph.h"
#include "partial/word.h"

typedef struct {
  Fractions chances; /* by reachable state */
  uint32_t rest, letter;
  uint64_t length;
  bool is_dominated;
  double most;
} Suffix;

typedef struct {
  WordSearch *search;
  Indices states;
  uint32_t *place; /* by state: in `states`, or NONE */
  VECTOR(Suffix) suffixes;
  VECTOR(double) rough; /* the chances of all suffixes, rounded down */
  mpq_t best;
  size_t next; /* the first suffix that is still to be continued */
} Seeker;

static void seeker_free(Seeker *seeker) {
  for (size_t i = 0; i < seeker->suffixes.count; i++) fractions_free(&seeker->suffixes.items[i].chances);
  free(seeker->suffixes.items);
  free(seeker->states.items);
  free(seeker->place);
  free(seeker->rough.items);
  mpq_clear(seeker->best);
}

void word_search_free(WordSearch *search) {
  free(search->word.items);
}

static bool is_covered(const Seeker *seeker, size_t suffix, size_t by) {
  size_t size = seeker->states.count;
  const double *low = seeker->rough.items + suffix * size, *high = seeker->rough.items + by * size;
  bool must_equal = seeker->search->seek == SEEK_EQUAL;
  for (size_t i = 0; i < size; i++)
    if (must_equal ? low[i] != high[i] : low[i] > high[i]) return false;
  for (size_t i = 0; i < size; i++)
    if (low[i] == high[i]) {
      mpq_srcptr own = seeker->suffixes.items[suffix].chances.items[i],
                 other = seeker->suffixes.items[by].chances.items[i];
      if (must_equal ? !mpq_equal(own, other) : mpq_cmp(own, other) > 0) return false;
    }
  return true;
}

static bool is_promising(const Seeker *seeker, const Suffix *suffix) {
  const WordSearch *search = seeker->search;
  bool above = false, below = search->seek != SEEK_EQUAL;
  for (size_t i = 0; i < suffix->chances.count; i++) {
    int order = mpq_cmp(suffix->chances.items[i], search->seek == SEEK_BEST ? seeker->best : search->cut_point);
    above |= order > 0 || (order == 0 && (search->seek == SEEK_AT_LEAST || search->seek == SEEK_EQUAL));
    below |= order <= 0;
  }
  return above && below;
}

static AleaStatus score(Seeker *seeker, const Suffix *suffix, Context *ctx) {
  WordSearch *search = seeker->search;
  const Model *automaton = search->automaton;
  FRACTION(chance);
  FRACTION(scratch);
  for (const Transition *t = automaton->initial.items; t < automaton->initial.items + automaton->initial.count; t++)
    rational_add_product(chance, numbers_exact(&automaton->numbers, t->probability),
                         suffix->chances.items[seeker->place[t->target]], scratch);
  int order = search->seek == SEEK_BEST ? -1 : mpq_cmp(chance, search->cut_point);
  search->is_found = search->seek == SEEK_ABOVE ? order > 0 : search->seek == SEEK_EQUAL ? order == 0 : order >= 0;
  if (!search->is_found && mpq_cmp(chance, seeker->best) <= 0) return ALEA_OK;
  mpq_set(seeker->best, chance);
  search->word.count = 0;
  for (; suffix->length; suffix = &seeker->suffixes.items[suffix->rest])
    PUSH(search->word, (WordItem){suffix->letter, 0, 1});
  return ALEA_OK;
}

/* Judges the last suffix, and drops it unless it is worth continuing. */
static AleaStatus consider_last(Seeker *seeker, Context *ctx) {
  size_t last = seeker->suffixes.count - 1, size = seeker->states.count;
  Suffix *suffix = &seeker->suffixes.items[last];
  TRY(score(seeker, suffix, ctx));
  seeker->rough.count = last * size;
  for (size_t i = 0; i < size; i++) {
    Interval chance = rational_bounds(suffix->chances.items[i]);
    PUSH(seeker->rough, chance.lower);
    suffix->most = fmax(suffix->most, chance.upper);
  }
  bool is_kept = is_promising(seeker, suffix);
  for (size_t other = last; is_kept && other-- > 0;) {
    Suffix *earlier = &seeker->suffixes.items[other];
    if (earlier->is_dominated) continue;
    is_kept = !is_covered(seeker, last, other);
    earlier->is_dominated = is_kept && earlier->length == suffix->length && is_covered(seeker, other, last);
  }
  if (!is_kept) fractions_free(&seeker->suffixes.items[--seeker->suffixes.count].chances);
  return context_tick(ctx, last + size * FRACTION_WORK);
}

static AleaStatus add_suffix(Seeker *seeker, uint32_t rest, uint32_t letter, Context *ctx) {
  const Model *automaton = seeker->search->automaton;
  FRACTION(scratch);
  PUSH(seeker->suffixes, (Suffix){{0}, rest, letter, rest == NONE ? 0 : seeker->suffixes.items[rest].length + 1});
  Fractions *chances = &seeker->suffixes.items[seeker->suffixes.count - 1].chances;
  TRY(fractions_init(chances, seeker->states.count, ctx));
  for (size_t i = 0; i < seeker->states.count; i++) {
    uint32_t state = seeker->states.items[i];
    if (rest == NONE)
      mpq_set_ui(chances->items[i], bitset_has(seeker->search->accepting, state), 1);
    else
      EACH_TRANSITION (t, &automaton->rows, action_choice(&automaton->rows, state, letter))
        rational_add_product(chances->items[i], numbers_exact(&automaton->numbers, t->probability),
                             seeker->suffixes.items[rest].chances.items[seeker->place[t->target]], scratch);
  }
  return consider_last(seeker, ctx);
}

static AleaStatus continue_suffixes(Seeker *seeker, Context *ctx) {
  WordSearch *search = seeker->search;
  uint32_t letters = model_letter_count(search->automaton);
  TRY(add_suffix(seeker, NONE, NONE, ctx));
  for (; seeker->next < seeker->suffixes.count && !search->is_found; seeker->next++) {
    const Suffix *suffix = &seeker->suffixes.items[seeker->next];
    search->searched = suffix->length;
    if (suffix->is_dominated || !is_promising(seeker, suffix)) continue;
    if (suffix->length == search->length || seeker->suffixes.count >= search->limit) return ALEA_OK;
    for (uint32_t letter = 0; letter < letters && !search->is_found; letter++)
      TRY(add_suffix(seeker, (uint32_t)seeker->next, letter, ctx));
  }
  search->is_exhausted = !search->is_found;
  return ALEA_OK;
}

/* The cut-point 0 is a matter of one path. */
static AleaStatus find_path(WordSearch *search, const uint32_t *depth, Context *ctx) {
  const Rows *rows = &search->automaton->rows;
  SCOPED(graph_free) Graph graph = {0};
  uint32_t state = NONE;
  EACH_MEMBER (end, search->accepting)
    if (depth[end] < (state == NONE ? NONE : depth[state])) state = end;
  search->is_found = state != NONE;
  search->is_exhausted = state == NONE;
  TRY(graph_init(&graph, rows, NULL, ctx));
  for (uint32_t step = NONE; state != NONE && depth[state]; state = graph_owner(&graph, step)) {
    EACH_PREDECESSOR (choice, &graph, state)
      if (depth[graph_owner(&graph, choice)] == depth[state] - 1) step = choice;
    PUSH(search->word, (WordItem){step - rows->first_choice[graph_owner(&graph, step)], 0, 1});
  }
  word_reverse(&search->word);
  return ALEA_OK;
}

/* The cut-point 1 is one of supports. */
static AleaStatus find_sure_word(WordSearch *search, Context *ctx) {
  SCOPED(knowledge_free) Knowledge knowledge = {0};
  SCOPED(bitset_free) Bitset doomed = {0}, live = {0};
  TRY(find_doomed(search->automaton, search->accepting, NULL, &doomed, ctx));
  TRY(bitset_complement(&live, &doomed, ctx));
  TRY(supports_init(&knowledge.supports, search->automaton, &live, &doomed, ctx));
  knowledge.supports.without_sharp = true;
  TRY(knowledge_find_path(&knowledge, search->accepting, search->limit, &search->is_found, &search->word, ctx));
  search->is_exhausted = !search->is_found && knowledge_is_complete(&knowledge);
  return ALEA_OK;
}

static AleaStatus seek(Seeker *seeker, Context *ctx) {
  WordSearch *search = seeker->search;
  SCOPED(bitset_free) Bitset start = {0};
  TRY(model_initial_states(search->automaton, &start, ctx));
  NEW(seeker->place, start.size);
  TRY(forward_depths(&search->automaton->rows, NULL, &start, seeker->place, ctx));
  if (search->seek == SEEK_ABOVE && mpq_sgn(search->cut_point) == 0) return find_path(search, seeker->place, ctx);
  if (search->seek == SEEK_AT_LEAST && mpq_cmp_ui(search->cut_point, 1, 1) == 0) return find_sure_word(search, ctx);
  for (uint32_t state = 0; state < start.size; state++) {
    if (seeker->place[state] == NONE) continue;
    seeker->place[state] = (uint32_t)seeker->states.count;
    PUSH(seeker->states, state);
  }
  return continue_suffixes(seeker, ctx);
}

AleaStatus word_search_run(WordSearch *search, Context *ctx) {
  SCOPED(seeker_free) Seeker seeker = {search};
  mpq_init(seeker.best);
  AleaStatus status = seek(&seeker, ctx);
  search->ceiling = seeker.states.count ? rational_bounds(seeker.best).upper : 1;
  for (size_t i = seeker.next; i < seeker.suffixes.count; i++)
    search->ceiling = fmax(search->ceiling, seeker.suffixes.items[i].most);
  return status == ALEA_TIMEOUT ? ALEA_OK : status;
}
