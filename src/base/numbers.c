/* A fraction is hashed by its limbs, which is sound because GMP keeps it in lowest terms. The cache of operations is
 * direct-mapped, so a collision only causes a recomputation. Once a table has deferred numbers, a binary search in
 * its ranges finds the fraction of an id, which spares millions of them a word each. */
#include "base/numbers.h"

#include <string.h>

enum { LARGEST_MEMO_BITS = 16 };

AleaStatus numbers_init(Numbers *numbers, Context *ctx) {
  FRACTION(number);
  uint32_t id;
  TRY(numbers_intern(numbers, number, &id, ctx));
  mpq_set_ui(number, 1, 1);
  return numbers_intern(numbers, number, &id, ctx);
}

void numbers_free(Numbers *numbers) {
  for (size_t i = 0; i < numbers->exact.count; i++) mpq_clear(numbers->exact.items[i]);
  free(numbers->exact.items);
  free(numbers->bounds.items);
  free(numbers->ranges.items);
  deferred_rows_release(&numbers->deferred);
  free(numbers->memo);
  hash_free(&numbers->index);
  *numbers = (Numbers){0};
}

size_t numbers_bytes(const Numbers *numbers) {
  size_t bytes = numbers_deferred_count(numbers) * sizeof(Interval);
  if (numbers->deferred) bytes += deferred_rows_bytes(numbers->deferred);
  for (size_t i = 0; i < numbers->exact.count; i++)
    bytes += 128 + 2 * sizeof(mp_limb_t) * mpz_size(mpq_denref(numbers->exact.items[i]));
  return bytes;
}

/* A range that starts at `id`. The search begins at the range `*guess`, and leaves there the one that it finds. */
static NumberRange locate(const Numbers *numbers, uint32_t id, size_t *guess) {
  const NumberRange *ranges = numbers->ranges.items;
  size_t low = 0, high = numbers->ranges.count;
  if (high == 0) return (NumberRange){id, id, false};
  if (ranges[*guess].first <= id) low = *guess;
  if (low + 1 < high && id < ranges[low + 1].first) high = low + 1;
  while (high - low > 1) {
    size_t middle = low + (high - low) / 2;
    *(ranges[middle].first <= id ? &low : &high) = middle;
  }
  *guess = low;
  return (NumberRange){id, ranges[low].place + (id - ranges[low].first), ranges[low].is_deferred};
}

mpq_srcptr numbers_look_up(const Numbers *numbers, uint32_t id) {
  NumberRange at = locate(numbers, id, &(size_t){0});
  return at.is_deferred ? deferred_rows_exact(numbers->deferred, at.place) : numbers->exact.items[at.place];
}

/* Makes room for `count` more ids, so that add_ids cannot fail. */
static AleaStatus reserve_ids(Numbers *numbers, uint32_t count, Context *ctx) {
  if (numbers->bounds.count + count >= NONE) return FAIL(ALEA_LIMIT, "a model may have at most %u numbers", NONE - 1);
  RESERVE(numbers->bounds, count);
  if (numbers->deferred) RESERVE(numbers->ranges, 2);
  return ALEA_OK;
}

/* Returns the first of the new ids, whose bounds are yet to be set. */
static uint32_t add_ids(Numbers *numbers, uint32_t count, uint32_t place, bool is_deferred) {
  uint32_t first = numbers_count(numbers);
  numbers->bounds.count += count;
  if (numbers->ranges.count == 0 && !is_deferred) return first;
  if (numbers->ranges.count == 0) numbers->ranges.items[numbers->ranges.count++] = (NumberRange){0};
  NumberRange last = numbers->ranges.items[numbers->ranges.count - 1];
  if (last.is_deferred != is_deferred || last.place + (first - last.first) != place)
    numbers->ranges.items[numbers->ranges.count++] = (NumberRange){first, place, is_deferred};
  return first;
}

static AleaStatus add_deferred(Numbers *numbers, uint32_t entry, Interval bounds, uint32_t *id, Context *ctx) {
  TRY(reserve_ids(numbers, 1, ctx));
  *id = add_ids(numbers, 1, entry, true);
  numbers->bounds.items[*id] = bounds;
  return context_tick(ctx, 4);
}

/* The entries are numbered by their ids in this table. */
AleaStatus numbers_defer_row(Numbers *numbers, DoubleRow row, uint32_t *first, Context *ctx) {
  if (!numbers->deferred) TRY(deferred_rows_new(&numbers->deferred, ctx));
  TRY(reserve_ids(numbers, row.entry_count, ctx));
  *first = numbers_count(numbers);
  TRY(deferred_rows_add(numbers->deferred, row, first, ctx));
  if (*first == numbers_count(numbers))
    double_row_enclose(row, numbers->bounds.items + add_ids(numbers, row.entry_count, *first, true));
  return context_tick(ctx, 4 * (uint64_t)row.term_count);
}

AleaStatus numbers_make_canonical(Numbers *numbers, uint32_t *id, Context *ctx) {
  if (!locate(numbers, *id, &(size_t){0}).is_deferred) return ALEA_OK;
  return numbers_intern(numbers, numbers_exact(numbers, *id), id, ctx);
}

static uint64_t hash_integer(uint64_t hash, mpz_srcptr integer) {
  return hash_bytes(hash + (uint64_t)mpz_sgn(integer), mpz_limbs_read(integer), mpz_size(integer) * sizeof(mp_limb_t));
}

/* The cache grows with the table, so that the many small tables stay cheap. */
static AleaStatus resize_memo(Numbers *numbers, Context *ctx) {
  uint32_t bits = numbers->index.bits + 3 < LARGEST_MEMO_BITS ? numbers->index.bits + 3 : LARGEST_MEMO_BITS;
  if (bits == numbers->memo_bits) return ALEA_OK;
  OWNED NumberMemo *memo = NULL;
  NEW(memo, (size_t)1 << bits);
  SWAP(memo, numbers->memo);
  numbers->memo_bits = bits;
  return ALEA_OK;
}

AleaStatus numbers_intern(Numbers *numbers, mpq_srcptr number, uint32_t *id, Context *ctx) {
  TRY(context_tick(ctx, rational_work(number)));
  TRY(hash_reserve(&numbers->index, numbers->exact.count + 1, ctx));
  TRY(resize_memo(numbers, ctx));
  uint32_t tag = hash_tag(hash_integer(hash_integer(0, mpq_numref(number)), mpq_denref(number)));
  HashSlot *slot = hash_first(&numbers->index, tag);
  while (slot->id != NONE && !(slot->tag == tag && mpq_equal(number, numbers_exact(numbers, slot->id))))
    slot = hash_next(&numbers->index, slot);
  if (slot->id == NONE) {
    RESERVE(numbers->exact, 1);
    TRY(reserve_ids(numbers, 1, ctx));
    uint32_t place = (uint32_t)numbers->exact.count++;
    *slot = (HashSlot){tag, add_ids(numbers, 1, place, false)};
    numbers->bounds.items[slot->id] = rational_bounds(number);
    mpq_init(numbers->exact.items[place]);
    mpq_set(numbers->exact.items[place], number);
  }
  *id = slot->id;
  return ALEA_OK;
}

AleaStatus numbers_compute(Numbers *numbers, NumberOperation operation, uint64_t operands, uint32_t *id, Context *ctx) {
  FRACTION(result);
  if (operation == NUMBER_FROM_INTEGER) {
    mpq_set_si(result, (int64_t)operands, 1);
  } else if (operation == NUMBER_FROM_DOUBLE) {
    double x;
    memcpy(&x, &operands, sizeof x);
    rational_from_double(result, x);
  } else {
    static void (*const apply[])(mpq_ptr, mpq_srcptr, mpq_srcptr) = {
        [NUMBER_SUM] = mpq_add, [NUMBER_PRODUCT] = mpq_mul, [NUMBER_QUOTIENT] = mpq_div, [NUMBER_DIFFERENCE] = mpq_sub};
    apply[operation](result, numbers_exact(numbers, (uint32_t)(operands >> 32)),
                     numbers_exact(numbers, (uint32_t)operands));
  }
  TRY(numbers_intern(numbers, result, id, ctx));
  *numbers_memo(numbers, operation, operands) = (NumberMemo){operands, operation, *id};
  return ALEA_OK;
}

AleaStatus numbers_from_double(Numbers *numbers, double x, uint32_t *id, Context *ctx) {
  uint64_t bits;
  memcpy(&bits, &x, sizeof bits);
  return numbers_recall(numbers, NUMBER_FROM_DOUBLE, bits, id, ctx);
}

int numbers_compare(const Numbers *numbers, uint32_t a, uint32_t b) {
  if (a == b) return 0;
  if (numbers_bounds(numbers, a).upper < numbers_bounds(numbers, b).lower) return -1;
  if (numbers_bounds(numbers, a).lower > numbers_bounds(numbers, b).upper) return 1;
  int order = mpq_cmp(numbers_exact(numbers, a), numbers_exact(numbers, b));
  return (order > 0) - (order < 0);
}

AleaStatus number_import_init(NumberImport *import, const Numbers *from, Numbers *to, Context *ctx) {
  *import = (NumberImport){.from = from, .to = to, .factor = NUMBER_ONE};
  return number_import_extend(import, ctx);
}

AleaStatus number_import_init_scaled(NumberImport *import, const Numbers *from, Numbers *to, uint32_t factor,
                                     Context *ctx) {
  TRY(number_import_init(import, from, to, ctx));
  import->factor = factor;
  if (!from->deferred || factor == NUMBER_ZERO || factor == NUMBER_ONE) return ALEA_OK;
  return deferred_rows_scale(from->deferred, numbers_exact(to, factor), &to->deferred, ctx);
}

/* A table shares the deferred rows of one other table at most, and gets the numbers of any further one as fractions. */
AleaStatus number_import_convert(NumberImport *import, uint32_t id, Context *ctx) {
  const Numbers *from = import->from;
  Numbers *to = import->to;
  NumberRange at = locate(from, id, &import->range);
  uint32_t *known = &import->known[id], plain;
  if (import->factor == NUMBER_ZERO) {
    *known = NUMBER_ZERO;
    return ALEA_OK;
  }
  if (at.is_deferred && import->factor != NUMBER_ONE)
    return add_deferred(to, at.place, probability_product(numbers_bounds(from, id), numbers_bounds(to, import->factor)),
                        known, ctx);
  if (at.is_deferred && !to->deferred) to->deferred = deferred_rows_retain(from->deferred);
  if (at.is_deferred && to->deferred == from->deferred)
    return add_deferred(to, at.place, numbers_bounds(from, id), known, ctx);
  TRY(numbers_intern(to, numbers_exact(from, id), &plain, ctx));
  return numbers_combine(to, NUMBER_PRODUCT, plain, import->factor, known, ctx);
}

AleaStatus number_import_extend(NumberImport *import, Context *ctx) {
  size_t old_count = import->known_count;
  if (import->known && numbers_count(import->from) <= old_count) return ALEA_OK;
  uint32_t *grown = memory_grow(import->known, &import->known_count, numbers_count(import->from), sizeof *grown);
  TRY_POINTER(grown);
  memset(grown + old_count, 0xff, (import->known_count - old_count) * sizeof *grown);
  import->known = grown;
  return ALEA_OK;
}

void number_import_free(NumberImport *import) {
  free(import->known);
  import->known = NULL;
}

AleaStatus numbers_copy(Numbers *copy, const Numbers *numbers, Context *ctx) {
  size_t range = 0;
  if (numbers->deferred) copy->deferred = deferred_rows_retain(numbers->deferred);
  for (uint32_t i = 0, id; i < numbers_count(numbers); i++) {
    NumberRange at = locate(numbers, i, &range);
    TRY(at.is_deferred ? add_deferred(copy, at.place, numbers_bounds(numbers, i), &id, ctx)
                       : numbers_intern(copy, numbers->exact.items[at.place], &id, ctx));
  }
  return ALEA_OK;
}
