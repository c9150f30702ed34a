/* A matrix is kept as whole numbers over one denominator. That serves exact and rounded reading alike, since rounding
 * only replaces the denominator by a smaller power of 2. */
#include "partial/word.h"

#include <inttypes.h>
#include <string.h>

enum { SPARE_BITS = 1100, MOST_EXACT_BITS = 1 << 26 };

/* The entries are the numerators of `items`, and the last of those is their denominator. */
typedef struct {
  Fractions numbers;
  uint32_t rows;
} Matrix;

static void matrix_free(Matrix *matrix) {
  fractions_free(&matrix->numbers);
}

typedef struct {
  const Model *automaton;
  uint32_t size;
  Matrix weights;   /* by id of the automaton's numbers */
  mp_bitcnt_t bits; /* 0 for exact */
  bool only_signs;
} Reader;

static void reader_free(Reader *reader) {
  matrix_free(&reader->weights);
}

static mpz_ptr entry(const Matrix *matrix, size_t i) {
  return mpq_numref(matrix->numbers.items[i]);
}

static mpz_ptr denominator(const Matrix *matrix) {
  return entry(matrix, matrix->numbers.count - 1);
}

static AleaStatus matrix_init(Matrix *matrix, uint32_t rows, size_t columns, Context *ctx) {
  matrix->rows = rows;
  TRY(fractions_init(&matrix->numbers, rows * columns + 1, ctx));
  mpz_set_ui(denominator(matrix), 1);
  return ALEA_OK;
}

/* Makes `product` the new `matrix`, and rounds it down if its denominator has grown too long. */
static AleaStatus finish_product(const Reader *reader, Matrix *matrix, const Matrix *factor, Matrix *product,
                                 Context *ctx) {
  mpz_ptr scale = denominator(product);
  mpz_mul(scale, denominator(matrix), denominator(factor));
  SWAP(*matrix, *product);
  for (size_t i = 0; reader->only_signs && i < matrix->numbers.count; i++)
    mpz_set_si(entry(matrix, i), mpz_sgn(entry(matrix, i)));
  if (!reader->bits && mpz_sizeinbase(scale, 2) > MOST_EXACT_BITS)
    return FAIL(ALEA_LIMIT, "the word is too long for exact fractions");
  if (!reader->bits || mpz_sizeinbase(scale, 2) <= 2 * reader->bits) return ALEA_OK;
  for (size_t i = 0; i < matrix->numbers.count; i++) {
    mpz_mul_2exp(entry(matrix, i), entry(matrix, i), reader->bits);
    if (entry(matrix, i) != scale) mpz_fdiv_q(entry(matrix, i), entry(matrix, i), scale);
  }
  mpz_set_ui(scale, 1);
  mpz_mul_2exp(scale, scale, reader->bits);
  return ALEA_OK;
}

static AleaStatus read_letter(const Reader *reader, uint32_t letter, Matrix *matrix, Context *ctx) {
  const Rows *rows = &reader->automaton->rows;
  SCOPED(matrix_free) Matrix product = {0};
  TRY(matrix_init(&product, matrix->rows, reader->size, ctx));
  for (size_t i = 0; reader->size && i < (size_t)matrix->rows * reader->size; i++) {
    uint32_t state = (uint32_t)(i % reader->size);
    TRY(context_tick(ctx, 16 + 16 * mpz_size(entry(matrix, i))));
    if (mpz_sgn(entry(matrix, i)) == 0) continue;
    EACH_TRANSITION (t, rows, action_choice(rows, state, letter))
      mpz_addmul(entry(&product, i - state + t->target), entry(matrix, i), entry(&reader->weights, t->probability));
  }
  return finish_product(reader, matrix, &reader->weights, &product, ctx);
}

static AleaStatus multiply(const Reader *reader, Matrix *matrix, const Matrix *factor, Context *ctx) {
  size_t size = reader->size;
  SCOPED(matrix_free) Matrix product = {0};
  TRY(matrix_init(&product, matrix->rows, size, ctx));
  for (size_t i = 0; size && i < matrix->rows * size; i++) {
    if (mpz_sgn(entry(matrix, i)) == 0) continue;
    for (size_t j = 0; j < size; j++)
      mpz_addmul(entry(&product, i - i % size + j), entry(matrix, i), entry(factor, i % size * size + j));
    TRY(context_tick(ctx, 16 * size * mpz_size(entry(matrix, i))));
  }
  return finish_product(reader, matrix, factor, &product, ctx);
}

static double length_of(const WordItem *items, size_t count) {
  double length = 0;
  for (const WordItem *item = items; item < items + count; item += 1 + item->span)
    length += (double)item->times * (item->letter == NONE ? length_of(item + 1, item->span) : 1);
  return length;
}

static AleaStatus read_items(const Reader *reader, const WordItem *items, size_t count, Matrix *matrix, Context *ctx);

static AleaStatus read_once(const Reader *reader, const WordItem *item, Matrix *matrix, Context *ctx) {
  return item->letter == NONE ? read_items(reader, item + 1, item->span, matrix, ctx)
                              : read_letter(reader, item->letter, matrix, ctx);
}

static AleaStatus read_by_squaring(const Reader *reader, const WordItem *item, Matrix *matrix, Context *ctx) {
  SCOPED(matrix_free) Matrix power = {0};
  TRY(matrix_init(&power, reader->size, reader->size, ctx));
  for (size_t state = 0; state < reader->size; state++) mpz_set_ui(entry(&power, state * reader->size + state), 1);
  TRY(read_once(reader, item, &power, ctx));
  for (uint64_t times = item->times; times; times /= 2) {
    if (times % 2) TRY(multiply(reader, matrix, &power, ctx));
    if (times > 1) TRY(multiply(reader, &power, &power, ctx));
  }
  return ALEA_OK;
}

static AleaStatus read_items(const Reader *reader, const WordItem *items, size_t count, Matrix *matrix, Context *ctx) {
  double size = reader->size;
  for (const WordItem *item = items; item < items + count; item += 1 + item->span) {
    double times = (double)item->times, row_cost = 8 * size * length_of(item, 1) / times;
    if (times * matrix->rows * row_cost > size * row_cost + 2 * log2(times) * size * size * size) {
      TRY(read_by_squaring(reader, item, matrix, ctx));
      continue;
    }
    for (uint64_t i = 0; i < item->times; i++) TRY(read_once(reader, item, matrix, ctx));
  }
  return ALEA_OK;
}

/* Puts the probabilities of `transitions` over one denominator, each at its id or else at its target. */
static AleaStatus load(const Numbers *numbers, const Transition *transitions, size_t count, bool by_id, Matrix *matrix,
                       Context *ctx) {
  mpz_ptr common = denominator(matrix);
  for (size_t i = 0; i < count; i++)
    mpz_lcm(common, common, mpq_denref(numbers_exact(numbers, transitions[i].probability)));
  for (size_t i = 0; i < count; i++) {
    mpq_srcptr probability = numbers_exact(numbers, transitions[i].probability);
    mpz_ptr whole = entry(matrix, by_id ? transitions[i].probability : transitions[i].target);
    mpz_divexact(whole, common, mpq_denref(probability));
    mpz_mul(whole, whole, mpq_numref(probability));
    TRY(context_tick(ctx, 16 * mpz_size(common)));
  }
  return ALEA_OK;
}

AleaStatus word_distribution(const Model *automaton, const Word *word, WordMode mode, Fractions *shares,
                             mpq_ptr missing, Context *ctx) {
  const Numbers *numbers = &automaton->numbers;
  double length = length_of(word->items, word->count);
  if (!isfinite(length)) return FAIL(ALEA_LIMIT, "a word may have at most 10^308 letters");
  SCOPED(reader_free) Reader reader = {automaton, model_size(automaton)};
  SCOPED(matrix_free) Matrix row = {0};
  reader.only_signs = mode == WORD_SUPPORT;
  reader.bits = mode != WORD_ROUNDED ? 0 : SPARE_BITS + (mp_bitcnt_t)log2(length + 1);
  TRY(matrix_init(&reader.weights, 1, numbers_count(numbers), ctx));
  TRY(load(numbers, automaton->rows.transitions, rows_transition_count(&automaton->rows), true, &reader.weights, ctx));
  TRY(matrix_init(&row, 1, reader.size, ctx));
  TRY(load(numbers, automaton->initial.items, automaton->initial.count, false, &row, ctx));
  TRY(read_items(&reader, word->items, word->count, &row, ctx));
  TRY(fractions_init(shares, reader.size, ctx));
  mpq_set_ui(missing, 1, 1);
  for (uint32_t state = 0; state < reader.size; state++) {
    mpq_set_num(shares->items[state], entry(&row, state));
    mpq_set_den(shares->items[state], denominator(&row));
    mpq_canonicalize(shares->items[state]);
    mpq_sub(missing, missing, shares->items[state]);
    TRY(context_tick(ctx, rational_work(missing)));
  }
  return ALEA_OK;
}

AleaStatus word_group(Word *word, size_t first, uint64_t times, Context *ctx) {
  size_t span = word->count - first;
  if (span == 1 && word->items[first].times == 1) {
    word->items[first].times = times;
    return ALEA_OK;
  }
  PUSH(*word, (WordItem){0});
  memmove(word->items + first + 1, word->items + first, span * sizeof *word->items);
  word->items[first] = (WordItem){NONE, (uint32_t)span, times};
  return ALEA_OK;
}

static void append_items(const Model *automaton, uint32_t state, const WordItem *items, size_t count, Phrase *phrase) {
  for (const WordItem *item = items; item < items + count; item += 1 + item->span) {
    phrase_append(phrase, "%s%s", item > items ? " " : "",
                  item->letter == NONE
                      ? "("
                      : model_action_phrase(automaton, state, automaton->rows.first_choice[state] + item->letter).text);
    append_items(automaton, state, item + 1, item->span, phrase);
    if (item->letter == NONE) phrase_append(phrase, ")");
    if (item->times != 1) phrase_append(phrase, item->times == SHARP ? "♯" : "^%" PRIu64, item->times);
  }
}

Phrase word_phrase(const Model *automaton, const Word *word) {
  Phrase phrase = {0};
  uint32_t reader = 0;
  while (reader + 1 < model_size(automaton) && automaton->action[automaton->rows.first_choice[reader]] == ABSENT_ID)
    reader++;
  append_items(automaton, reader, word->items, word->count, &phrase);
  return phrase;
}

void word_reverse(Word *word) {
  for (size_t i = 0; i < word->count / 2; i++) SWAP(word->items[i], word->items[word->count - 1 - i]);
}
