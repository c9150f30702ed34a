#include "model/scalar.h"

#include <inttypes.h>
#include <string.h>

Atom atom_string(const char *text) {
  return (Atom){.kind = ATOM_STRING, .length = (uint32_t)strlen(text), .text = text};
}

static bool is_number(Atom atom) {
  return atom.kind == ATOM_INTEGER || atom.kind == ATOM_REAL;
}

static long double as_number(Atom atom) {
  return atom.kind == ATOM_REAL ? atom.real : (long double)atom.integer;
}

int atom_compare(Atom a, Atom b) {
  if (a.kind != b.kind && !(is_number(a) && is_number(b))) return a.kind < b.kind ? -1 : 1;
  if (a.kind == ATOM_STRING) return natural_compare(a.text, a.length, b.text, b.length);
  if (a.kind != ATOM_REAL && b.kind != ATOM_REAL) return (a.integer > b.integer) - (a.integer < b.integer);
  return (as_number(a) > as_number(b)) - (as_number(a) < as_number(b));
}

Phrase atom_phrase(Atom atom) {
  Phrase phrase = {0};
  switch (atom.kind) {
  case ATOM_ABSENT: break;
  case ATOM_BOOLEAN: phrase_append(&phrase, "%s", atom.integer ? "true" : "false"); break;
  case ATOM_INTEGER: phrase_append(&phrase, "%" PRId64, atom.integer); break;
  case ATOM_REAL: /* 0.1 + 0.2 is another state than 0.3, and must look it */
    for (int digits = 15; digits <= 17 && (digits == 15 || strtod(phrase.text, NULL) != atom.real); digits++) {
      phrase.length = 0;
      phrase_append(&phrase, "%.*g", digits, atom.real);
    }
    break;
  case ATOM_STRING: phrase_append(&phrase, "%.*s", (int)atom.length, atom.text); break;
  }
  return phrase;
}

void atoms_consider(const Interner *atoms, Nearest *nearest) {
  for (uint32_t id = 0; id < interner_count(atoms); id++)
    if (atoms_get(atoms, id).kind == ATOM_STRING) nearest_consider(nearest, atoms_get(atoms, id).text);
}
