/* Decides whether two probabilistic automata accept every word with the same probability (Tzeng 1992). The differences
 * of their distributions after all words span a vector space with at most as many dimensions as there are states. A
 * breadth-first search builds a basis of it by Gaussian elimination in fractions. Acceptance is linear, so a word whose
 * difference lies in the span of earlier ones need not be continued, and the automata are equivalent if they agree on
 * the basis. */
#include "partial/word.h"

typedef struct {
  Fractions difference; /* over the states of both */
  Fractions reduced;    /* after elimination by the earlier prefixes; it is 1 at `pivot` */
  uint32_t pivot, parent, letter;
} Prefix;

typedef struct {
  const Model *const *automata;
  uint32_t offset[2], size;
  VECTOR(Prefix) basis;
} Span;

static void drop_last(Span *span) {
  span->basis.count--;
  fractions_free(&span->basis.items[span->basis.count].difference);
  fractions_free(&span->basis.items[span->basis.count].reduced);
}

static void span_free(Span *span) {
  while (span->basis.count) drop_last(span);
  free(span->basis.items);
}

static AleaStatus add_prefix(Span *span, uint32_t parent, uint32_t letter, Context *ctx) {
  FRACTION(scratch);
  PUSH(span->basis, (Prefix){.parent = parent, .letter = letter});
  Fractions *next = &span->basis.items[span->basis.count - 1].difference;
  TRY(fractions_init(next, span->size, ctx));
  for (int side = 0; side < 2; side++) {
    const Model *model = span->automata[side];
    mpq_t *out = next->items + span->offset[side];
    for (size_t i = 0; parent == NONE && i < model->initial.count; i++)
      (side ? mpq_neg : mpq_set)(out[model->initial.items[i].target],
                                 numbers_exact(&model->numbers, model->initial.items[i].probability));
    for (uint32_t state = 0; parent != NONE && state < model_size(model); state++)
      EACH_TRANSITION (t, &model->rows, action_choice(&model->rows, state, letter))
        rational_add_product(out[t->target], span->basis.items[parent].difference.items[span->offset[side] + state],
                             numbers_exact(&model->numbers, t->probability), scratch);
  }
  return ALEA_OK;
}

static AleaStatus keep_if_independent(Span *span, Context *ctx) {
  Prefix *last = &span->basis.items[span->basis.count - 1];
  FRACTION(factor);
  FRACTION(scratch);
  TRY(fractions_init(&last->reduced, span->size, ctx));
  mpq_t *rest = last->reduced.items;
  for (uint32_t i = 0; i < span->size; i++) mpq_set(rest[i], last->difference.items[i]);
  for (const Prefix *earlier = span->basis.items; earlier < last; earlier++) {
    mpq_neg(factor, rest[earlier->pivot]);
    for (uint32_t i = earlier->pivot; mpq_sgn(factor) && i < span->size; i++)
      if (mpq_sgn(earlier->reduced.items[i])) rational_add_product(rest[i], factor, earlier->reduced.items[i], scratch);
    TRY(context_tick(ctx, span->size * rational_work(factor)));
  }
  while (last->pivot < span->size && mpq_sgn(rest[last->pivot]) == 0) last->pivot++;
  for (uint32_t i = span->size; i-- > last->pivot;) mpq_div(rest[i], rest[i], rest[last->pivot]);
  if (last->pivot == span->size) drop_last(span);
  return ALEA_OK;
}

static bool tells_apart(const Span *span, const Bitset *const accepting[2], const Prefix *prefix) {
  FRACTION(sum);
  for (int side = 0; side < 2; side++)
    EACH_MEMBER (state, accepting[side]) mpq_add(sum, sum, prefix->difference.items[span->offset[side] + state]);
  return mpq_sgn(sum) != 0;
}

AleaStatus automata_differ(const Model *const automata[2], const Bitset *const accepting[2], bool *differ, Word *word,
                           Context *ctx) {
  uint32_t first_size = model_size(automata[0]), letters = model_letter_count(automata[0]);
  SCOPED(span_free) Span span = {automata, {0, first_size}, first_size + model_size(automata[1])};
  if (letters == 0) letters = model_letter_count(automata[1]);
  TRY(add_prefix(&span, NONE, NONE, ctx));
  TRY(keep_if_independent(&span, ctx));
  *differ = false;
  for (uint32_t next = 0; next < span.basis.count; next++) {
    *differ = tells_apart(&span, accepting, &span.basis.items[next]);
    for (uint32_t at = next; *differ && at; at = span.basis.items[at].parent)
      PUSH(*word, (WordItem){span.basis.items[at].letter, 0, 1});
    if (*differ) break;
    for (uint32_t letter = 0; letter < letters; letter++) {
      TRY(add_prefix(&span, next, letter, ctx));
      TRY(keep_if_independent(&span, ctx));
    }
  }
  word_reverse(word);
  return ALEA_OK;
}
