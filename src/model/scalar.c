/* Integers and reals are compared as long doubles. A real is printed with 15 to 17 digits, the fewest that read back as
 * the same double. */
#include "model/scalar.h"

#include <inttypes.h>
#include <string.h>

Scalar scalar_string(const char *text) {
  return (Scalar){.kind = SCALAR_STRING, .length = (uint32_t)strlen(text), .text = text};
}

static bool is_number(Scalar scalar) {
  return scalar.kind == SCALAR_INTEGER || scalar.kind == SCALAR_REAL;
}

static long double as_number(Scalar scalar) {
  return scalar.kind == SCALAR_REAL ? scalar.real : (long double)scalar.integer;
}

int scalar_compare(Scalar a, Scalar b) {
  if (a.kind != b.kind && !(is_number(a) && is_number(b))) return a.kind < b.kind ? -1 : 1;
  if (a.kind == SCALAR_STRING) return natural_compare(a.text, a.length, b.text, b.length);
  if (a.kind != SCALAR_REAL && b.kind != SCALAR_REAL) return (a.integer > b.integer) - (a.integer < b.integer);
  return (as_number(a) > as_number(b)) - (as_number(a) < as_number(b));
}

Phrase scalar_phrase(Scalar scalar) {
  Phrase phrase = {0};
  switch (scalar.kind) {
  case SCALAR_ABSENT: break;
  case SCALAR_BOOLEAN: phrase_append(&phrase, "%s", scalar.integer ? "true" : "false"); break;
  case SCALAR_INTEGER: phrase_append(&phrase, "%" PRId64, scalar.integer); break;
  case SCALAR_REAL: /* 0.1 + 0.2 is another state than 0.3, and must look it */
    for (int digits = 15; digits <= 17 && (digits == 15 || strtod(phrase.text, NULL) != scalar.real); digits++) {
      phrase.length = 0;
      phrase_append(&phrase, "%.*g", digits, scalar.real);
    }
    break;
  case SCALAR_STRING: phrase_append(&phrase, "%.*s", (int)scalar.length, scalar.text); break;
  }
  return phrase;
}

void scalar_table_consider(const Interner *scalars, Nearest *nearest) {
  for (uint32_t id = 0; id < interner_count(scalars); id++)
    if (scalar_table_get(scalars, id).kind == SCALAR_STRING)
      nearest_consider(nearest, scalar_table_get(scalars, id).text);
}
