/* A Worklist is a set of small integers that are taken out in descending sweeps. Models are numbered breadth first, so
 * a backward search in this order reads memory almost in sequence, where a queue would jump about. It is a tree of bit
 * sets: a bit on one level says that a word on the level below is not 0. */
#pragma once

#include "base/bitset.h"

enum { WORKLIST_LEVELS = 6 };

typedef struct {
  uint64_t *levels[WORKLIST_LEVELS];
  uint32_t cursor; /* the word in which the sweep stands */
} Worklist;

/* Starts with the members of `set`, and has its size. */
AleaStatus worklist_init(Worklist *list, const Bitset *set, Context *ctx);
void worklist_free(Worklist *list);

static inline void worklist_add(Worklist *list, uint32_t member) {
  for (int level = 0; level < WORKLIST_LEVELS; level++, member /= 64) {
    uint64_t before = list->levels[level][member / 64];
    list->levels[level][member / 64] = before | UINT64_C(1) << member % 64;
    if (before) break;
  }
}

/* Moves the cursor from a word that is 0 to the next that is not. Returns false if there is none. */
bool worklist_advance(Worklist *list);

/* NONE once it is empty. */
static inline uint32_t worklist_take(Worklist *list) {
  if (!list->levels[0][list->cursor] && !worklist_advance(list)) return NONE;
  uint32_t bit = 63 - (uint32_t)__builtin_clzll(list->levels[0][list->cursor]);
  list->levels[0][list->cursor] ^= UINT64_C(1) << bit;
  return list->cursor * 64 + bit;
}

#define EACH_TAKEN(member, list) for (uint32_t member; (member = worklist_take(list)) != NONE;)
