/* A StateSpace holds the valuation of each state, and finds a state by its valuation. Every state is a flat record
 * packed into a few words, with one column for each field: a bounded integer, a Boolean, or an id in the table of
 * scalars. A plain name or number is a record whose one field has no name. PRISM variables and Lua records thus look
 * alike, and properties can speak of either. */
#pragma once

#include "model/scalar.h"

enum { MAX_FIELDS = 1024 };

typedef struct {
  Scalar name, value;
} Field;

typedef struct {
  uint32_t count;
  Field fields[MAX_FIELDS];
} Record;

typedef struct {
  uint32_t name;
  ScalarKind kind; /* SCALAR_INTEGER, SCALAR_BOOLEAN, or SCALAR_ABSENT for ids in `scalars` */
  uint32_t word, shift;
  uint64_t mask; /* before shifting */
  int64_t low, high;
} Column;

typedef struct {
  uint32_t references;
  uint32_t count, words;
  VECTOR(uint64_t) bits;
  VECTOR(Column) columns;
  Interner scalars;
  /* Open addressing, built on the first look-up. A slot is 0, or has a state plus 1 in its low `index_bits` bits and
   * more of the hash above them. That is half the size of a HashIndex, which would outweigh the states themselves. */
  uint32_t *index;
  uint32_t index_bits;
} StateSpace;

AleaStatus space_new(StateSpace **space, Context *ctx);
void space_release(StateSpace **space);

/* Columns come before any state. The range must span less than 2^32. */
AleaStatus space_add_column(StateSpace *space, Scalar name, ScalarKind kind, int64_t low, int64_t high, Context *ctx);
uint32_t space_find_column(const StateSpace *space, Scalar name);

static inline const uint64_t *space_bits(const StateSpace *space, uint32_t state) {
  return space->bits.items + (size_t)state * space->words;
}

static inline int64_t column_read(const Column *column, const uint64_t *bits) {
  return column->low + (int64_t)(bits[column->word] >> column->shift & column->mask);
}

static inline void column_write(const Column *column, uint64_t *bits, int64_t value) {
  uint64_t others = bits[column->word] & ~(column->mask << column->shift);
  bits[column->word] = others | (uint64_t)(value - column->low) << column->shift;
}

/* Numbers `count` packed states, adding those that are new. Working in batches hides the cache misses. */
AleaStatus space_intern(StateSpace *space, const uint64_t *packed, size_t count, uint32_t *states, Context *ctx);

/* Frees the index until the next look-up. */
void space_drop_index(StateSpace *space);

/* Sets `state` to NONE if there is no such state. */
AleaStatus space_find(StateSpace *space, const Record *record, uint32_t *state, Context *ctx);

Scalar space_field(const StateSpace *space, const Column *column, const uint64_t *bits);
void space_record(const StateSpace *space, const uint64_t *bits, Record *record);
Phrase record_phrase(const Record *record);
Phrase space_phrase(const StateSpace *space, const uint64_t *bits);

/* Orders states field by field. */
int space_compare(const StateSpace *space, uint32_t a, uint32_t b);

/* Offers the plain names of states as spellings. */
void space_consider_names(const StateSpace *space, Nearest *nearest);
