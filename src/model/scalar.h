/* A Scalar is a Boolean, number or string that names a state, field, action or observation. It does not own its text. A
 * table of scalars is an Interner that does, and gives each an id. */
#pragma once

#include "base/interner.h"
#include "base/phrase.h"

typedef enum { SCALAR_ABSENT, SCALAR_BOOLEAN, SCALAR_INTEGER, SCALAR_REAL, SCALAR_STRING } ScalarKind;

typedef struct {
  ScalarKind kind;
  uint32_t length;
  union {
    int64_t integer; /* 0 or 1 for a Boolean */
    double real;
    const char *text;
  };
} Scalar;

/* A table of scalars holds the absent one first. */
enum { ABSENT_ID = 0 };

Scalar scalar_string(const char *text);
static inline Scalar scalar_integer(int64_t value) {
  return (Scalar){.kind = SCALAR_INTEGER, .integer = value};
}

/* Booleans, then numbers, then strings in natural order. */
int scalar_compare(Scalar a, Scalar b);
Phrase scalar_phrase(Scalar scalar);

static inline Key scalar_key(const Scalar *scalar) {
  if (scalar->kind == SCALAR_STRING) return (Key){SCALAR_STRING, scalar->text, scalar->length};
  return (Key){(uint8_t)scalar->kind, &scalar->integer, scalar->kind == SCALAR_ABSENT ? 0 : sizeof scalar->integer};
}

static inline AleaStatus scalar_table_add(Interner *scalars, Scalar scalar, uint32_t *id, Context *ctx) {
  if (interner_count(scalars) == 0) TRY(interner_add(scalars, (Key){SCALAR_ABSENT, "", 0}, id, ctx));
  *id = ABSENT_ID;
  return scalar.kind == SCALAR_ABSENT ? ALEA_OK : interner_add(scalars, scalar_key(&scalar), id, ctx);
}

static inline uint32_t scalar_table_find(const Interner *scalars, Scalar scalar) {
  return scalar.kind == SCALAR_ABSENT ? ABSENT_ID : interner_find(scalars, scalar_key(&scalar));
}

static inline Scalar scalar_table_get(const Interner *scalars, uint32_t id) {
  if (id == ABSENT_ID) return (Scalar){0};
  Key key = interner_key(scalars, id);
  Scalar scalar = {.kind = (ScalarKind)key.kind};
  if (scalar.kind == SCALAR_STRING) {
    scalar.text = key.bytes;
    scalar.length = (uint32_t)key.length;
  } else {
    memcpy(&scalar.integer, key.bytes, sizeof scalar.integer);
  }
  return scalar;
}

/* Offers the table's strings as spellings. */
void scalar_table_consider(const Interner *scalars, Nearest *nearest);
