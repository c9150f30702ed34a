/* The plain values that name states, fields, actions and observations. An atom does not own its text. */
#pragma once

#include "base/interner.h"
#include "base/phrase.h"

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

static inline Key atom_key(const Atom *atom) {
  if (atom->kind == ATOM_STRING) return (Key){ATOM_STRING, atom->text, atom->length};
  return (Key){(uint8_t)atom->kind, &atom->integer, atom->kind == ATOM_ABSENT ? 0 : sizeof atom->integer};
}

static inline AleaStatus atoms_add(Interner *atoms, Atom atom, uint32_t *id, Context *ctx) {
  if (interner_count(atoms) == 0) TRY(interner_add(atoms, (Key){ATOM_ABSENT, "", 0}, id, ctx));
  *id = ABSENT_ID;
  return atom.kind == ATOM_ABSENT ? ALEA_OK : interner_add(atoms, atom_key(&atom), id, ctx);
}

static inline uint32_t atoms_find(const Interner *atoms, Atom atom) {
  return atom.kind == ATOM_ABSENT ? ABSENT_ID : interner_find(atoms, atom_key(&atom));
}

static inline Atom atoms_get(const Interner *atoms, uint32_t id) {
  if (id == ABSENT_ID) return (Atom){0};
  Key key = interner_key(atoms, id);
  Atom atom = {.kind = (AtomKind)key.kind};
  if (atom.kind == ATOM_STRING) {
    atom.text = key.bytes;
    atom.length = (uint32_t)key.length;
  } else {
    memcpy(&atom.integer, key.bytes, sizeof atom.integer);
  }
  return atom;
}

/* Offers the table's strings as spellings. */
void atoms_consider(const Interner *atoms, Nearest *nearest);
