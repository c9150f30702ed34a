/* Words grow at the front. Each is kept as its alpha vector: the probability with which each state accepts it. A letter
 * in front takes convex combinations of the entries. So a word can be dropped once another that is no longer does as
 * well in every state, or once its greatest entry is too low. */
#include "partial/word_search.h"

#include "graph/attractor.h"
#include "partial/knowledge_graph.h"
#include "partial/word.h"

typedef struct {
  Fractions acceptance; /* by reachable state */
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
  VECTOR(double) rounded; /* the vectors of all suffixes, rounded down, for quick comparisons */
  mpq_t best;
  size_t next; /* the first suffix that is still to be continued */
} SuffixSearch;

static void suffix_search_free(SuffixSearch *work) {
  for (size_t i = 0; i < work->suffixes.count; i++) fractions_free(&work->suffixes.items[i].acceptance);
  free(work->suffixes.items);
  free(work->states.items);
  free(work->place);
  free(work->rounded.items);
  mpq_clear(work->best);
}

void word_search_free(WordSearch *search) {
  free(search->word.items);
}

static bool is_dominated_by(const SuffixSearch *work, size_t suffix, size_t by) {
  size_t size = work->states.count;
  const double *low = work->rounded.items + suffix * size, *high = work->rounded.items + by * size;
  bool must_equal = work->search->goal == WORD_EQUAL;
  for (size_t i = 0; i < size; i++)
    if (must_equal ? low[i] != high[i] : low[i] > high[i]) return false;
  for (size_t i = 0; i < size; i++)
    if (low[i] == high[i]) {
      mpq_srcptr own = work->suffixes.items[suffix].acceptance.items[i],
                 other = work->suffixes.items[by].acceptance.items[i];
      if (must_equal ? !mpq_equal(own, other) : mpq_cmp(own, other) > 0) return false;
    }
  return true;
}

static bool is_promising(const SuffixSearch *work, const Suffix *suffix) {
  const WordSearch *search = work->search;
  bool above = false, below = search->goal != WORD_EQUAL;
  for (size_t i = 0; i < suffix->acceptance.count; i++) {
    int order = mpq_cmp(suffix->acceptance.items[i], search->goal == WORD_BEST ? work->best : search->cut_point);
    above |= order > 0 || (order == 0 && (search->goal == WORD_AT_LEAST || search->goal == WORD_EQUAL));
    below |= order <= 0;
  }
  return above && below;
}

static AleaStatus score(SuffixSearch *work, const Suffix *suffix, Context *ctx) {
  WordSearch *search = work->search;
  const Model *automaton = search->automaton;
  FRACTION(probability);
  FRACTION(scratch);
  for (const Transition *t = automaton->initial.items; t < automaton->initial.items + automaton->initial.count; t++)
    rational_add_product(probability, numbers_exact(&automaton->numbers, t->probability),
                         suffix->acceptance.items[work->place[t->target]], scratch);
  int order = search->goal == WORD_BEST ? -1 : mpq_cmp(probability, search->cut_point);
  search->is_found = search->goal == WORD_ABOVE ? order > 0 : search->goal == WORD_EQUAL ? order == 0 : order >= 0;
  if (!search->is_found && mpq_cmp(probability, work->best) <= 0) return ALEA_OK;
  mpq_set(work->best, probability);
  search->word.count = 0;
  for (; suffix->length; suffix = &work->suffixes.items[suffix->rest])
    PUSH(search->word, (WordItem){suffix->letter, 0, 1});
  return ALEA_OK;
}

/* Scores the last suffix, and drops it if it is dominated or cannot lead to a better word. */
static AleaStatus consider_last(SuffixSearch *work, Context *ctx) {
  size_t last = work->suffixes.count - 1, size = work->states.count;
  Suffix *suffix = &work->suffixes.items[last];
  TRY(score(work, suffix, ctx));
  work->rounded.count = last * size;
  for (size_t i = 0; i < size; i++) {
    Interval probability = rational_bounds(suffix->acceptance.items[i]);
    PUSH(work->rounded, probability.lower);
    suffix->most = fmax(suffix->most, probability.upper);
  }
  bool is_kept = is_promising(work, suffix);
  for (size_t other = last; is_kept && other-- > 0;) {
    Suffix *earlier = &work->suffixes.items[other];
    if (earlier->is_dominated) continue;
    is_kept = !is_dominated_by(work, last, other);
    earlier->is_dominated = is_kept && earlier->length == suffix->length && is_dominated_by(work, other, last);
  }
  if (!is_kept) fractions_free(&work->suffixes.items[--work->suffixes.count].acceptance);
  return context_tick(ctx, last + size * FRACTION_WORK);
}

static AleaStatus add_suffix(SuffixSearch *work, uint32_t rest, uint32_t letter, Context *ctx) {
  const Model *automaton = work->search->automaton;
  FRACTION(scratch);
  PUSH(work->suffixes, (Suffix){{0}, rest, letter, rest == NONE ? 0 : work->suffixes.items[rest].length + 1});
  Fractions *acceptance = &work->suffixes.items[work->suffixes.count - 1].acceptance;
  TRY(fractions_init(acceptance, work->states.count, ctx));
  for (size_t i = 0; i < work->states.count; i++) {
    uint32_t state = work->states.items[i];
    if (rest == NONE)
      mpq_set_ui(acceptance->items[i], bitset_has(work->search->accepting, state), 1);
    else
      EACH_TRANSITION (t, &automaton->rows, action_choice(&automaton->rows, state, letter))
        rational_add_product(acceptance->items[i], numbers_exact(&automaton->numbers, t->probability),
                             work->suffixes.items[rest].acceptance.items[work->place[t->target]], scratch);
  }
  return consider_last(work, ctx);
}

static AleaStatus continue_suffixes(SuffixSearch *work, Context *ctx) {
  WordSearch *search = work->search;
  uint32_t letters = model_letter_count(search->automaton);
  TRY(add_suffix(work, NONE, NONE, ctx));
  for (; work->next < work->suffixes.count && !search->is_found; work->next++) {
    const Suffix *suffix = &work->suffixes.items[work->next];
    search->searched = suffix->length;
    if (suffix->is_dominated || !is_promising(work, suffix)) continue;
    if (suffix->length == search->length || work->suffixes.count >= search->limit) return ALEA_OK;
    for (uint32_t letter = 0; letter < letters && !search->is_found; letter++)
      TRY(add_suffix(work, (uint32_t)work->next, letter, ctx));
  }
  search->is_exhausted = !search->is_found;
  return ALEA_OK;
}

/* A word has a positive probability if and only if some path accepts it. */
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

/* A word has the probability 1 if and only if the support after it is accepting. */
static AleaStatus find_sure_word(WordSearch *search, Context *ctx) {
  SCOPED(knowledge_free) KnowledgeGraph knowledge = {0};
  SCOPED(bitset_free) Bitset losing = {0}, live = {0};
  TRY(find_losing_states(search->automaton, search->accepting, NULL, &losing, ctx));
  TRY(bitset_complement(&live, &losing, ctx));
  TRY(supports_init(&knowledge.supports, search->automaton, &live, &losing, ctx));
  knowledge.supports.without_sharp = true;
  TRY(knowledge_find_path(&knowledge, search->accepting, search->limit, &search->is_found, &search->word, ctx));
  search->is_exhausted = !search->is_found && knowledge_is_complete(&knowledge);
  return ALEA_OK;
}

static AleaStatus run_search(SuffixSearch *work, Context *ctx) {
  WordSearch *search = work->search;
  SCOPED(bitset_free) Bitset start = {0};
  TRY(model_initial_states(search->automaton, &start, ctx));
  NEW(work->place, start.size);
  TRY(forward_depths(&search->automaton->rows, NULL, &start, work->place, ctx));
  if (search->goal == WORD_ABOVE && mpq_sgn(search->cut_point) == 0) return find_path(search, work->place, ctx);
  if (search->goal == WORD_AT_LEAST && mpq_cmp_ui(search->cut_point, 1, 1) == 0) return find_sure_word(search, ctx);
  for (uint32_t state = 0; state < start.size; state++) {
    if (work->place[state] == NONE) continue;
    work->place[state] = (uint32_t)work->states.count;
    PUSH(work->states, state);
  }
  return continue_suffixes(work, ctx);
}

AleaStatus word_search_run(WordSearch *search, Context *ctx) {
  SCOPED(suffix_search_free) SuffixSearch work = {search};
  mpq_init(work.best);
  AleaStatus status = run_search(&work, ctx);
  search->upper_bound = work.states.count ? rational_bounds(work.best).upper : 1;
  for (size_t i = work.next; i < work.suffixes.count; i++)
    search->upper_bound = fmax(search->upper_bound, work.suffixes.items[i].most);
  return status == ALEA_TIMEOUT ? ALEA_OK : status;
}
