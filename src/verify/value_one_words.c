/* Checks the arguments about an automaton's value 1 that rest on Boolean matrices, which it makes again from the model.
 * A limit word is evaluated, and must accept. A family of sure preimages must be closed, with ranks that fall wherever
 * a run can enter a set by chance. An extended Markov monoid (Fijalkow, Gimbert, Kelmendi and Oualhadj 2015) must hold
 * the letters and be closed under products and iteration, and no element may accept or leak. */
#include <string.h>

#include "graph/boolean_matrix.h"
#include "verify/verify.h"

static size_t matrix_bytes(const Relations *relations) {
  return relations->words * sizeof(uint64_t);
}

/* The limit of the powers has the transitions into recurrent states, unless a recurrent class is periodic. */
static AleaStatus iterate(const Relations *relations, uint64_t *matrix, Context *ctx) {
  OWNED uint64_t *space = NULL;
  NEW(space, 2 * relations->words);
  uint64_t *closure = memcpy(space, matrix, matrix_bytes(relations)), *square = space + relations->words;
  for (uint64_t steps = 1; steps <= (uint64_t)relations->size * relations->size; steps *= 2) {
    relation_product(relations, closure, closure, square);
    for (size_t i = 0; i < relations->words; i++) closure[i] |= square[i];
    relation_product(relations, matrix, matrix, square);
    memcpy(matrix, square, matrix_bytes(relations));
    TRY(context_tick(ctx, relations->words * relations->size));
  }
  relation_iterate(relations, closure, square);
  for (size_t i = 0; i < relations->words; i++)
    if (square[i] & ~matrix[i]) return FAIL(ALEA_REFUTED, "the witness iterates a periodic word");
  memcpy(matrix, square, matrix_bytes(relations));
  return ALEA_OK;
}

static AleaStatus evaluate(const Relations *relations, const WordItem *items, size_t count, uint64_t *whole,
                           Context *ctx) {
  OWNED uint64_t *part = NULL;
  NEW(part, 2 * relations->words);
  uint64_t *product = part + relations->words;
  relation_identity(relations, whole);
  for (size_t at = 0; at < count; at += 1 + items[at].span) {
    const WordItem *item = &items[at];
    if (item->letter == NONE ? item->span >= count - at : item->letter >= relations->letter_count || item->span)
      return FAIL(ALEA_REFUTED, "the witness is not a word over the automaton's letters");
    if (item->letter == NONE) TRY(evaluate(relations, item + 1, item->span, part, ctx));
    if (item->letter != NONE) memcpy(part, relations_letter(relations, item->letter), matrix_bytes(relations));
    if (item->times == SHARP) TRY(iterate(relations, part, ctx));
    for (uint64_t i = 0; i == 0 || i < item->times; i++) {
      relation_product(relations, whole, part, product);
      memcpy(whole, product, matrix_bytes(relations));
      TRY(context_tick(ctx, relations->words * relations->size));
    }
  }
  return ALEA_OK;
}

/* Whether each member of the family consists of `rows` sets of existing states. */
static bool family_has_rows(const ValueOneResult *answer, const Relations *relations, size_t rows) {
  size_t row_bytes = relations->row_words * sizeof(uint64_t);
  for (uint32_t number = 0; number < interner_count(&answer->family); number++) {
    Key key = interner_key(&answer->family, number);
    if (key.length != rows * row_bytes) return false;
    for (size_t row = 1; relations->size % 64 && row <= rows; row++) {
      uint64_t last;
      memcpy(&last, (const char *)key.bytes + row * row_bytes - sizeof last, sizeof last);
      if (last >> relations->size % 64) return false;
    }
  }
  return true;
}

static AleaStatus check_preimages(const ValueOneResult *answer, const Relations *relations, uint64_t *set,
                                  Context *ctx) {
  size_t bytes = relations->row_words * sizeof *set;
  uint64_t *before = set + relations->row_words;
  bool holds = family_has_rows(answer, relations, 1) && answer->rank.count >= interner_count(&answer->family) &&
               interner_find(&answer->family, (Key){0, relations->accepting, bytes}) != NONE;
  for (uint32_t number = 0; holds && number < interner_count(&answer->family); number++) {
    memcpy(set, interner_key(&answer->family, number).bytes, bytes);
    holds = !set_is_within(relations, relations->initial, set);
    for (uint32_t letter = 0; holds && letter < relations->letter_count; letter++) {
      bool enters = relation_sure_preimage(relations, relations_letter(relations, letter), set, before);
      uint32_t earlier = interner_find(&answer->family, (Key){0, before, bytes});
      holds = earlier != NONE && (uint64_t)answer->rank.items[earlier] + enters <= answer->rank.items[number];
    }
    TRY(context_tick(ctx, relations->words));
  }
  return holds ? ALEA_OK : FAIL(ALEA_REFUTED, "the sure preimages do not bound what a word loses");
}

static bool has_pair(const ValueOneResult *answer, const Relations *relations, const uint64_t *pair) {
  return interner_find(&answer->family, (Key){0, pair, 2 * matrix_bytes(relations)}) != NONE;
}

static uint32_t multiply_pairs(const ValueOneResult *answer, const Relations *relations, const uint64_t *left,
                               uint32_t right, uint64_t *space) {
  uint64_t *factor =
      memcpy(space + 2 * relations->words, interner_key(&answer->family, right).bytes, 2 * matrix_bytes(relations));
  for (size_t at = 0; at <= relations->words; at += relations->words)
    relation_product(relations, left + at, factor + at, space + at);
  return interner_find(&answer->family, (Key){0, space, 2 * matrix_bytes(relations)});
}

/* Every element is a generator, or an earlier one times a generator; so closure under those is closure under all. */
static AleaStatus check_monoid(const ValueOneResult *answer, const Relations *relations, uint64_t *pair, Context *ctx) {
  SCOPED(bitset_free) Bitset generated = {0};
  uint64_t *space = pair + 2 * relations->words;
  uint32_t ends[2];
  bool holds = family_has_rows(answer, relations, 2 * (size_t)relations->size);
  EACH_ITEM (generator, answer->generators) holds &= *generator < interner_count(&answer->family);
  for (uint32_t letter = 0; letter < relations->letter_count; letter++) {
    for (int half = 0; half < 2; half++)
      memcpy(pair + half * relations->words, relations_letter(relations, letter), matrix_bytes(relations));
    holds &= has_pair(answer, relations, pair);
  }
  relation_identity(relations, pair);
  relation_identity(relations, pair + relations->words);
  holds &= interner_find(&answer->family, (Key){0, pair, 2 * matrix_bytes(relations)}) == 0;
  TRY(bitset_init(&generated, interner_count(&answer->family), false, ctx));
  for (uint32_t element = 0; holds && element < generated.size; element++) {
    memcpy(pair, interner_key(&answer->family, element).bytes, 2 * matrix_bytes(relations));
    holds = !relation_accepts(relations, pair) && (element == 0 || bitset_has(&generated, element));
    for (size_t i = 0; holds && i < answer->generators.count; i++) {
      uint32_t product = multiply_pairs(answer, relations, pair, answer->generators.items[i], space);
      holds = product != NONE;
      if (holds) bitset_add(&generated, product);
      TRY(context_tick(ctx, relations->words * relations->size));
    }
    if (!holds || multiply_pairs(answer, relations, pair, element, space) != element) continue;
    relation_iterate(relations, pair, space);
    holds = has_pair(answer, relations, space) && !relation_leaks(relations, pair, pair + relations->words, ends);
  }
  return holds ? ALEA_OK : FAIL(ALEA_REFUTED, "the limit words are not closed, or one accepts or leaks");
}

AleaStatus verify_value_one_words(const ValueOneResult *answer, Context *ctx) {
  SCOPED(relations_free) Relations relations = {0};
  SCOPED(bitset_free) Bitset losing = {0};
  OWNED uint64_t *space = NULL;
  if (answer->merges_losing) TRY(find_losing_states(answer->model, &answer->goal, NULL, &losing, ctx));
  TRY(relations_init(&relations, answer->model, &answer->goal, answer->merges_losing ? &losing : NULL, true, ctx));
  NEW(space, 6 * relations.words);
  if (answer->argument == BY_PREIMAGES) return check_preimages(answer, &relations, space, ctx);
  if (answer->argument == BY_MONOID) return check_monoid(answer, &relations, space, ctx);
  TRY(evaluate(&relations, answer->word.items, answer->word.count, space, ctx));
  return relation_accepts(&relations, space) ? ALEA_OK : FAIL(ALEA_REFUTED, "the witness may end in a rejecting state");
}
