/* The elements are interned matrices. They are closed under multiplication by the generators, from the right, before
 * the next new iteration becomes a generator, which keeps the generators few. */
#include "partial/markov_monoid.h"

#include <string.h>

#include "partial/word.h"

enum { PRODUCTS_AN_ELEMENT = 32, MOST_BYTES = 1 << 30, MOST_ITEMS = 1 << 20, MOST_PERIOD = 64 };

void monoid_free(Monoid *monoid) {
  relations_free(&monoid->relations);
  interner_free(&monoid->elements);
  free(monoid->derivations.items);
  free(monoid->generators.items);
  free(monoid->space);
  *monoid = (Monoid){0};
}

static size_t element_words(const Monoid *monoid) {
  return monoid->relations.words * (monoid->is_extended ? 2 : 1);
}

static uint64_t *slot(const Monoid *monoid, int number) {
  return monoid->space + (size_t)number * element_words(monoid);
}

static uint64_t *load(const Monoid *monoid, uint32_t element, int number) {
  return memcpy(slot(monoid, number), interner_key(&monoid->elements, element).bytes,
                element_words(monoid) * sizeof(uint64_t));
}

static AleaStatus multiply(const Monoid *monoid, const uint64_t *left, const uint64_t *right, uint64_t *out,
                           Context *ctx) {
  const Relations *relations = &monoid->relations;
  for (size_t at = 0; at < element_words(monoid); at += relations->words)
    relation_product(relations, left + at, right + at, out + at);
  return context_tick(ctx, element_words(monoid) * relations->size / 4 + 1);
}

static bool are_equal(const Monoid *monoid, const uint64_t *a, const uint64_t *b) {
  return memcmp(a, b, element_words(monoid) * sizeof *a) == 0;
}

static AleaStatus add_element(Monoid *monoid, const uint64_t *matrix, Derivation derivation, bool generates,
                              Context *ctx) {
  uint32_t element;
  TRY(interner_add(&monoid->elements, (Key){0, matrix, element_words(monoid) * sizeof *matrix}, &element, ctx));
  if (element < monoid->derivations.count) return ALEA_OK;
  PUSH(monoid->derivations, derivation);
  if (generates) PUSH(monoid->generators, element);
  if (monoid->witness == NONE && relation_accepts(&monoid->relations, matrix)) monoid->witness = element;
  return ALEA_OK;
}

static AleaStatus add_letters(Monoid *monoid, Context *ctx) {
  const Relations *relations = &monoid->relations;
  monoid->witness = monoid->leak = NONE;
  NEW(monoid->space, 3 * element_words(monoid));
  for (uint32_t letter = NONE; letter == NONE || letter < relations->letter_count; letter++) {
    for (size_t at = 0; at < element_words(monoid); at += relations->words) {
      if (letter == NONE)
        relation_identity(relations, slot(monoid, 0) + at);
      else
        memcpy(slot(monoid, 0) + at, relations_letter(relations, letter), relations->words * sizeof(uint64_t));
    }
    TRY(add_element(monoid, slot(monoid, 0), (Derivation){NONE, letter}, letter != NONE, ctx));
  }
  return ALEA_OK;
}

static bool must_stop(const Monoid *monoid, uint32_t limit) {
  return (monoid->stops_at_witness && monoid->witness != NONE) || (monoid->stops_at_leak && monoid->leak != NONE) ||
         monoid->derivations.count > limit || monoid->elements.bytes.count > MOST_BYTES;
}

/* Takes each product from `budget`, and stops when that is used up. */
static AleaStatus close_under_products(Monoid *monoid, uint32_t limit, int64_t *budget, Context *ctx) {
  for (uint32_t element = 0; element < monoid->derivations.count; element++) {
    const uint64_t *left = load(monoid, element, 0);
    while (monoid->derivations.items[element].multiplied < monoid->generators.count) {
      if (must_stop(monoid, limit) || --*budget < 0) return ALEA_OK;
      uint32_t generator = monoid->generators.items[monoid->derivations.items[element].multiplied++];
      TRY(multiply(monoid, left, load(monoid, generator, 1), slot(monoid, 2), ctx));
      TRY(add_element(monoid, slot(monoid, 2), (Derivation){element, generator}, false, ctx));
    }
  }
  return ALEA_OK;
}

static AleaStatus iterate(Monoid *monoid, uint32_t element, Context *ctx) {
  const Relations *relations = &monoid->relations;
  const uint64_t *matrix = load(monoid, element, 0);
  uint64_t *square = slot(monoid, 1);
  TRY(multiply(monoid, matrix, matrix, square, ctx));
  if (!are_equal(monoid, matrix, square)) return ALEA_OK;
  if (monoid->is_extended && monoid->leak == NONE &&
      relation_leaks(relations, matrix, matrix + relations->words, monoid->leak_ends))
    monoid->leak = element;
  relation_iterate(relations, matrix, square);
  return add_element(monoid, square, (Derivation){element, NONE}, true, ctx);
}

AleaStatus monoid_build(Monoid *monoid, uint32_t limit, Context *ctx) {
  int64_t budget = (int64_t)limit * PRODUCTS_AN_ELEMENT;
  TRY(add_letters(monoid, ctx));
  TRY(close_under_products(monoid, limit, &budget, ctx));
  for (uint32_t element = 0; !must_stop(monoid, limit) && budget >= 0; element++) {
    monoid->is_complete = element == monoid->derivations.count;
    if (monoid->is_complete) break;
    size_t generators = monoid->generators.count;
    TRY(iterate(monoid, element, ctx));
    if (monoid->generators.count > generators) TRY(close_under_products(monoid, limit, &budget, ctx));
  }
  return ALEA_OK;
}

static AleaStatus append_element(const Monoid *monoid, uint32_t element, int depth, Word *word, Context *ctx) {
  OWNED Indices factors = {0};
  const Derivation *derivations = monoid->derivations.items;
  if (depth == MOST_WORD_DEPTH || word->count > MOST_ITEMS)
    return FAIL(ALEA_LIMIT, "a limit word has too long an expression");
  for (; derivations[element].left != NONE && derivations[element].right != NONE; element = derivations[element].left)
    PUSH(factors, derivations[element].right);
  if (element) PUSH(factors, element);
  while (factors.count) {
    Derivation factor = derivations[factors.items[--factors.count]];
    size_t first = word->count;
    if (factor.left == NONE) {
      PUSH(*word, (WordItem){factor.right, 0, 1});
      continue;
    }
    TRY(append_element(monoid, factor.left, depth + 1, word, ctx));
    TRY(word_group(word, first, SHARP, ctx));
  }
  return ALEA_OK;
}

AleaStatus monoid_word(const Monoid *monoid, uint32_t element, Word *word, Context *ctx) {
  return append_element(monoid, element, 0, word, ctx);
}

typedef struct {
  uint32_t support, factor;
} Predecessor;

/* A factor of the witness: an element, or the iteration of an aperiodic power of it. */
typedef struct {
  uint32_t element;
  uint32_t period; /* 0 for the element itself */
} Factor;

typedef struct {
  Monoid *monoid;
  Interner matrices, supports;
  VECTOR(Factor) factors;
  VECTOR(Predecessor) predecessors;
} WitnessSearch;

static void witness_search_free(WitnessSearch *search) {
  interner_free(&search->matrices);
  interner_free(&search->supports);
  free(search->factors.items);
  free(search->predecessors.items);
}

static AleaStatus add_factor(WitnessSearch *search, const uint64_t *matrix, Factor factor, Context *ctx) {
  uint32_t id;
  TRY(interner_add(&search->matrices, (Key){0, matrix, search->monoid->relations.words * sizeof *matrix}, &id, ctx));
  if (id == search->factors.count) PUSH(search->factors, factor);
  return ALEA_OK;
}

static AleaStatus add_iteration(WitnessSearch *search, uint32_t element, Context *ctx) {
  Monoid *monoid = search->monoid;
  uint64_t *power = load(monoid, element, 1), *next = slot(monoid, 2);
  for (uint32_t exponent = 1; exponent <= MOST_PERIOD; exponent++) {
    TRY(multiply(monoid, power, power, next, ctx));
    if (are_equal(monoid, power, next)) {
      uint64_t *limit = slot(monoid, 0);
      relation_iterate(&monoid->relations, power, next);
      if (are_equal(monoid, power, next)) return ALEA_OK;
      TRY(multiply(monoid, next, load(monoid, element, 1 + (power == slot(monoid, 2))), limit, ctx));
      return add_factor(search, next, (Factor){element, are_equal(monoid, limit, next) ? 1 : exponent}, ctx);
    }
    TRY(multiply(monoid, power, load(monoid, element, 0), next, ctx));
    SWAP(power, next);
  }
  return ALEA_OK;
}

static AleaStatus path_to_word(const WitnessSearch *search, Word *word, Context *ctx) {
  OWNED Indices path = {0};
  for (size_t at = search->predecessors.count - 1; at; at = search->predecessors.items[at].support)
    PUSH(path, search->predecessors.items[at].factor);
  while (path.count) {
    Factor factor = search->factors.items[path.items[--path.count]];
    size_t first = word->count;
    TRY(monoid_word(search->monoid, factor.element, word, ctx));
    if (factor.period > 1) TRY(word_group(word, first, factor.period, ctx));
    if (factor.period) TRY(word_group(word, first, SHARP, ctx));
  }
  return ALEA_OK;
}

static AleaStatus search_supports(WitnessSearch *search, uint32_t limit, bool *is_found, Context *ctx) {
  const Relations *relations = &search->monoid->relations;
  size_t bytes = relations->row_words * sizeof(uint64_t);
  uint64_t *from = slot(search->monoid, 0), *to = slot(search->monoid, 1), *matrix = slot(search->monoid, 2);
  int64_t budget = (int64_t)limit * PRODUCTS_AN_ELEMENT;
  uint32_t id;
  TRY(interner_add(&search->supports, (Key){0, relations->initial, bytes}, &id, ctx));
  PUSH(search->predecessors, (Predecessor){0});
  for (uint32_t support = 0; support < search->predecessors.count && search->predecessors.count < limit && budget > 0;
       support++) {
    memcpy(from, interner_key(&search->supports, support).bytes, bytes);
    for (uint32_t factor = 0; factor < search->factors.count; factor++, budget--) {
      relation_image(relations, from,
                     memcpy(matrix, interner_key(&search->matrices, factor).bytes, relations->words * sizeof *matrix),
                     to);
      TRY(interner_add(&search->supports, (Key){0, to, bytes}, &id, ctx));
      TRY(context_tick(ctx, relations->words));
      if (id < search->predecessors.count) continue;
      PUSH(search->predecessors, (Predecessor){support, factor});
      *is_found = set_is_within(relations, to, relations->accepting);
      if (*is_found) return ALEA_OK;
    }
  }
  return ALEA_OK;
}

AleaStatus monoid_guess_witness(Monoid *monoid, uint32_t words, uint32_t limit, bool *is_found, Word *word,
                                Context *ctx) {
  SCOPED(witness_search_free) WitnessSearch search = {monoid};
  int64_t budget = INT64_MAX;
  *is_found = false;
  TRY(add_letters(monoid, ctx));
  for (size_t i = 0; i < monoid->generators.count; i++)
    TRY(add_factor(&search, load(monoid, monoid->generators.items[i], 0), (Factor){monoid->generators.items[i]}, ctx));
  TRY(close_under_products(monoid, words, &budget, ctx));
  for (uint32_t element = 1; element < monoid->derivations.count; element++) TRY(add_iteration(&search, element, ctx));
  TRY(search_supports(&search, limit, is_found, ctx));
  return *is_found ? path_to_word(&search, word, ctx) : ALEA_OK;
}
