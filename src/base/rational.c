/* Rounding is decided by exact comparisons of fractions. Simplest fractions come from continued fractions, and shortest
 * decimals from the method of Steele and White (1990). */
#include "base/rational.h"

#include <ctype.h>
#include <float.h>
#include <math.h>
#include <string.h>

#include "base/limits.h"

enum {
  SHARE_OF_A_POWER = 4 /* of the limit, which leaves room to compute with it */,
  LARGEST_DECIMAL_EXPONENT = 100000,
  SHORT_DIGIT_RUN = 256
};

AleaStatus fractions_init(Fractions *fractions, size_t count, Context *ctx) {
  fractions_free(fractions);
  NEW(fractions->items, count);
  for (; fractions->count < count; fractions->count++) {
    TRY(context_tick(ctx, 16));
    mpq_init(fractions->items[fractions->count]);
  }
  return ALEA_OK;
}

void fractions_free(Fractions *fractions) {
  for (size_t i = 0; i < fractions->count; i++) mpq_clear(fractions->items[i]);
  free(fractions->items);
  *fractions = (Fractions){0};
}

static bool equals_double(mpq_srcptr number, double x) {
  if (mpz_popcount(mpq_denref(number)) != 1) return false;
  FRACTION(other);
  mpq_set_d(other, x);
  return mpq_equal(number, other);
}

Interval rational_bounds(mpq_srcptr number) {
  double truncated = mpq_get_d(number);
  if (isinf(truncated)) truncated = copysign(DBL_MAX, truncated);
  if (equals_double(number, truncated)) return (Interval){truncated, truncated};
  if (mpq_sgn(number) > 0) return (Interval){truncated, nextafter(truncated, INFINITY)};
  return (Interval){nextafter(truncated, -INFINITY), truncated};
}

static void set_midpoint(mpq_ptr middle, double a, double b) {
  FRACTION(other);
  mpq_set_d(middle, a);
  mpq_set_d(other, b);
  mpq_add(middle, middle, other);
  mpq_div_2exp(middle, middle, 1);
}

double rational_nearest(mpq_srcptr number) {
  Interval around = rational_bounds(number);
  if (around.lower == around.upper || isinf(around.lower)) return around.lower;
  if (isinf(around.upper)) return around.upper;
  FRACTION(middle);
  set_midpoint(middle, around.lower, around.upper);
  int side = mpq_cmp(number, middle);
  uint64_t bits;
  memcpy(&bits, &around.lower, sizeof bits);
  return side < 0 || (side == 0 && bits % 2 == 0) ? around.lower : around.upper;
}

/* Follows the continued fractions of the two ends until an integer fits strictly between them. */
void rational_simplest_between(mpq_ptr number, mpq_ptr low, mpq_ptr high) {
  mpz_ptr low_top = mpq_numref(low), low_bottom = mpq_denref(low);
  mpz_ptr high_top = mpq_numref(high), high_bottom = mpq_denref(high);
  mpz_ptr top = mpq_numref(number), bottom = mpq_denref(number);
  mpz_t term, earlier_top, earlier_bottom;
  mpz_inits(term, earlier_top, earlier_bottom, NULL);
  mpz_set_ui(top, 1);
  mpz_set_ui(bottom, 0);
  mpz_set_ui(earlier_bottom, 1);
  for (bool fits = false; !fits;) {
    mpz_fdiv_qr(term, low_top, low_top, low_bottom);
    mpz_submul(high_top, term, high_bottom);
    fits = mpz_cmp(high_top, high_bottom) > 0;
    if (fits) mpz_add_ui(term, term, 1);
    mpz_addmul(earlier_top, term, top);
    mpz_addmul(earlier_bottom, term, bottom);
    mpz_swap(earlier_top, top);
    mpz_swap(earlier_bottom, bottom);
    mpz_swap(low_top, high_bottom);
    mpz_swap(low_bottom, high_top);
  }
  mpz_clears(term, earlier_top, earlier_bottom, NULL);
}

/* The integers next to `number` times `scale`: the one below or at it, and the one above or at it. */
static void scaled_neighbours(mpq_srcptr number, mpq_srcptr scale, uint64_t *below, uint64_t *above) {
  FRACTION(product);
  mpz_ptr top = mpq_numref(product), bottom = mpq_denref(product);
  mpz_mul(top, mpq_numref(number), mpq_numref(scale));
  mpz_mul(bottom, mpq_denref(number), mpq_denref(scale));
  mpz_fdiv_qr(top, bottom, top, bottom);
  *below = mpz_get_ui(top);
  *above = *below + (mpz_sgn(bottom) != 0);
}

/* Sets `decimal` to the shortest one that rounds to `x` > 0, and returns its significant digits. The numbers that round
 * to `x` lie between `low` and `high`. They are scaled to integers of about 18 digits, and then digits are dropped
 * while an integer remains between them (Steele and White 1990). */
static size_t shortest_decimal(mpq_ptr decimal, double x, mpq_srcptr low, mpq_srcptr high) {
  uint64_t bits, least, most, value, other, unit = 1;
  memcpy(&bits, &x, sizeof bits);
  bool has_ends = bits % 2 == 0; /* a tie rounds to the even double */
  FRACTION(scale);
  mpq_set_ui(scale, 10, 1);
  mpz_pow_ui(mpq_numref(scale), mpq_numref(scale), (unsigned long)fabs(17 - floor(log10(x))));
  if (floor(log10(x)) > 17) mpq_inv(scale, scale);
  scaled_neighbours(low, scale, &other, &least);
  least += !has_ends && least == other;
  scaled_neighbours(high, scale, &most, &other);
  most -= !has_ends && most == other;
  mpq_set_d(decimal, x);
  scaled_neighbours(decimal, scale, &value, &other);
  for (; (least + 9) / 10 <= most / 10; unit *= 10) least = (least + 9) / 10, most /= 10;
  uint64_t nearest = (value + unit / 2) / unit;
  nearest -= value == other && value % unit * 2 == unit && nearest % 2;
  nearest = nearest < least ? least : nearest > most ? most : nearest;
  mpq_set_ui(decimal, nearest, 1);
  mpz_mul_ui(mpq_numref(decimal), mpq_numref(decimal), unit);
  mpq_div(decimal, decimal, scale);
  size_t digits = 0;
  for (; nearest; nearest /= 10) digits++;
  return digits;
}

/* GMP's own count may be one too many. */
static size_t decimal_digits(mpz_srcptr integer) {
  if (!mpz_fits_ulong_p(integer)) return mpz_sizeinbase(integer, 10);
  size_t digits = 0;
  for (unsigned long rest = mpz_get_ui(integer); rest; rest /= 10) digits++;
  return digits;
}

void rational_from_double(mpq_ptr number, double x) {
  double size = fabs(x);
  if (x == floor(x) && size <= 0x1p53) {
    mpq_set_d(number, x);
    return;
  }
  FRACTION(low);
  FRACTION(high);
  FRACTION(simplest);
  set_midpoint(low, size, nextafter(size, 0));
  if (size < DBL_MAX)
    set_midpoint(high, size, nextafter(size, INFINITY));
  else
    mpq_set_d(high, size), mpq_mul_2exp(high, high, 1), mpq_sub(high, high, low);
  size_t digits = shortest_decimal(number, size, low, high);
  rational_simplest_between(simplest, low, high);
  if (decimal_digits(mpq_numref(simplest)) + decimal_digits(mpq_denref(simplest)) < digits) mpq_swap(number, simplest);
  if (x < 0) mpq_neg(number, number);
}

typedef struct {
  const char *next, *end;
} Reader;

static bool take(Reader *reader, char letter) {
  bool found = reader->next < reader->end && tolower((unsigned char)*reader->next) == letter;
  reader->next += found;
  return found;
}

static void skip_blanks(Reader *reader) {
  while (reader->next < reader->end && isspace((unsigned char)*reader->next)) reader->next++;
}

static bool take_minus(Reader *reader) {
  return !take(reader, '+') && take(reader, '-');
}

/* Halves a long run, which would take quadratic time digit by digit. */
static void append_digits(mpz_ptr number, const char *digits, size_t count) {
  if (count <= SHORT_DIGIT_RUN) {
    for (size_t i = 0; i < count; i++) {
      mpz_mul_ui(number, number, 10);
      mpz_add_ui(number, number, (unsigned long)(digits[i] - '0'));
    }
    return;
  }
  mpz_t tail, scale;
  mpz_inits(tail, scale, NULL);
  append_digits(number, digits, count - count / 2);
  append_digits(tail, digits + count - count / 2, count / 2);
  mpz_ui_pow_ui(scale, 10, count / 2);
  mpz_mul(number, number, scale);
  mpz_add(number, number, tail);
  mpz_clears(tail, scale, NULL);
}

/* Appends digits to `number` and counts them. */
static long take_digits(Reader *reader, mpz_ptr number) {
  const char *start = reader->next;
  while (reader->next < reader->end && isdigit((unsigned char)*reader->next)) reader->next++;
  append_digits(number, start, (size_t)(reader->next - start));
  return reader->next - start;
}

static bool take_decimal(Reader *reader, mpq_ptr number) {
  FRACTION(scale);
  mpq_set_ui(number, 0, 1);
  skip_blanks(reader);
  bool negative = take_minus(reader);
  long whole = take_digits(reader, mpq_numref(number));
  long decimals = take(reader, '.') ? take_digits(reader, mpq_numref(number)) : 0, exponent = 0;
  if (whole + decimals == 0) return false;
  if (take(reader, 'e')) {
    bool shrinks = take_minus(reader);
    if (!take_digits(reader, mpq_numref(scale)) || mpq_cmp_ui(scale, LARGEST_DECIMAL_EXPONENT, 1) > 0) return false;
    exponent = mpz_get_si(mpq_numref(scale)) * (shrinks ? -1 : 1);
  }
  skip_blanks(reader);
  mpq_set_ui(scale, 10, 1);
  if (!rational_power(scale, scale, exponent - decimals)) return false;
  mpq_mul(number, number, scale);
  if (negative) mpq_neg(number, number);
  return true;
}

bool rational_parse(mpq_ptr number, const char *text, size_t length) {
  Reader reader = {text, text + length};
  if (!take_decimal(&reader, number)) return false;
  if (take(&reader, '/')) {
    FRACTION(divisor);
    if (!take_decimal(&reader, divisor) || mpq_sgn(divisor) == 0) return false;
    mpq_div(number, number, divisor);
  }
  return reader.next == reader.end;
}

static size_t fraction_bits(mpq_srcptr number) {
  return (mpz_size(mpq_numref(number)) + mpz_size(mpq_denref(number))) * GMP_NUMB_BITS;
}

AleaStatus rational_admit(mpq_srcptr a, mpq_srcptr b, Context *ctx) {
  if (fraction_bits(a) + fraction_bits(b) <= limit_of(LIMIT_NUMBER_BITS)) return ALEA_OK;
  return limit_refuse(LIMIT_NUMBER_BITS, "this fraction", ctx);
}

bool rational_power(mpq_ptr result, mpq_srcptr base, int64_t exponent) {
  uint64_t times = exponent < 0 ? -(uint64_t)exponent : (uint64_t)exponent;
  size_t bits = mpz_sizeinbase(mpq_numref(base), 2) + mpz_sizeinbase(mpq_denref(base), 2) - 2;
  if ((exponent < 0 && mpq_sgn(base) == 0) || (bits && times > limit_of(LIMIT_NUMBER_BITS) / SHARE_OF_A_POWER / bits))
    return false;
  if (bits == 0 && times > 2) times = 2 - times % 2;
  mpz_pow_ui(mpq_numref(result), mpq_numref(base), times);
  mpz_pow_ui(mpq_denref(result), mpq_denref(base), times);
  if (exponent < 0) mpq_inv(result, result);
  return true;
}

bool rational_recognise(mpq_ptr number, uint32_t bits, double scale) {
  bool negative = mpq_sgn(number) < 0;
  FRACTION(low);
  FRACTION(high);
  mpq_abs(number, number);
  mpq_set_d(high, fmin(scale, DBL_MAX));
  mpq_add(high, high, number);
  mpq_div_2exp(high, high, bits - bits / 8);
  mpq_sub(low, number, high);
  mpq_add(high, number, high);
  if (mpq_sgn(low) <= 0)
    mpq_set_ui(number, 0, 1);
  else
    rational_simplest_between(number, low, high);
  if (negative) mpq_neg(number, number);
  return mpz_sizeinbase(mpq_numref(number), 2) + mpz_sizeinbase(mpq_denref(number), 2) < bits - bits / 8 - 16;
}

void enclosure_add_product(Enclosure *sum, mpq_srcptr factor, mpq_srcptr lower, mpq_srcptr upper) {
  FRACTION(scratch);
  bool flips = mpq_sgn(factor) < 0;
  rational_add_product(sum->side[flips], factor, lower, scratch);
  rational_add_product(sum->side[!flips], factor, upper, scratch);
}

void rational_shorten(mpq_ptr number) {
  long exponent = (long)mpz_sizeinbase(mpq_numref(number), 2) - (long)mpz_sizeinbase(mpq_denref(number), 2);
  (exponent < 0 ? mpq_mul_2exp : mpq_div_2exp)(number, number, (mp_bitcnt_t)labs(exponent));
  mpq_set_d(number, mpq_get_d(number));
  (exponent < 0 ? mpq_div_2exp : mpq_mul_2exp)(number, number, (mp_bitcnt_t)labs(exponent));
}
