/* The plain values that name states, fields, actions and observations. An atom does not own its text. */
#pragma once

#include "base/interner.h"
#include "base/text.h"

typedef enum { ATOM_ABSENT, ATOM_BOOLEAN, ATOM_INTEGER, ATOM_REAL, ATOM_STRING } AtomKind;

typedef struct {
  AtomKind kind;
  uint32_t length;
  union {
    int64_t integer; /* 0 or 1 for a Boolean */
    double real;
    const char *text;
  };
} Atom;

/* A table of atoms holds the absent one first. */
enum { ABSENT_ID = 0 };

Atom atom_string(const char *text);
static inline Atom atom_integer(int64_t value) {
  return (Atom){.kind = ATOM_INTEGER, .integer = value};
}

/* Booleans, then numbers, then strings in natural order. */
int atom_compare(Atom a, Atom b);
Phrase atom_phrase(Atom atom);

AleaStatus atoms_add(Interner *atoms, Atom atom, uint32_t *id, Context *ctx);
uint32_t atoms_find(const Interner *atoms, Atom atom);
Atom atoms_get(const Interner *atoms, uint32_t id);

/* Offers the table's strings as spellings. */
void atoms_consider(const Interner *atoms, Nearest *nearest);
