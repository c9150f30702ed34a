/* A fraction is hashed by its limbs, which is sound because GMP keeps it in lowest terms. The cache of operations is
 * direct-mapped, so a collision only causes a recomputation. */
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
  free(numbers->memo);
  hash_free(&numbers->index);
  *numbers = (Numbers){0};
}

size_t numbers_bytes(const Numbers *numbers) {
  size_t bytes = 0;
  for (size_t i = 0; i < numbers->exact.count; i++)
    bytes += 128 + 2 * sizeof(mp_limb_t) * mpz_size(mpq_denref(numbers->exact.items[i]));
  return bytes;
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
    PUSH(numbers->bounds, rational_bounds(number));
    *slot = (HashSlot){tag, (uint32_t)numbers->exact.count++};
    mpq_init(numbers->exact.items[slot->id]);
    mpq_set(numbers->exact.items[slot->id], number);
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
  return mpq_cmp(numbers_exact(numbers, a), numbers_exact(numbers, b)) < 0 ? -1 : 1;
}

AleaStatus number_import_init(NumberImport *import, const Numbers *from, Numbers *to, Context *ctx) {
  *import = (NumberImport){.from = from, .to = to};
  return number_import_extend(import, ctx);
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
  for (uint32_t i = 0, id; i < numbers_count(numbers); i++)
    TRY(numbers_intern(copy, numbers_exact(numbers, i), &id, ctx));
  return ALEA_OK;
}
