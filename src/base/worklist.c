/* Taking a member changes only the lowest level. The bits above an emptied word are cleared when the cursor leaves
 * it. */
#include "base/worklist.h"

AleaStatus worklist_init(Worklist *list, const Bitset *set, Context *ctx) {
  size_t words[WORKLIST_LEVELS], total = 0;
  for (size_t level = 0, bits = set->size; level < WORKLIST_LEVELS; bits = words[level++])
    total += words[level] = bits / 64 + 1;
  NEW(list->levels[0], total);
  for (int level = 1; level < WORKLIST_LEVELS; level++)
    list->levels[level] = list->levels[level - 1] + words[level - 1];
  list->cursor = 0;
  for (uint32_t word = 0; (size_t)word * 64 < set->size; word++) {
    if (!set->words[word]) continue;
    worklist_add(list, word * 64);
    list->levels[0][word] = set->words[word];
    list->cursor = word;
  }
  return ALEA_OK;
}

void worklist_free(Worklist *list) {
  free(list->levels[0]);
  *list = (Worklist){0};
}

bool worklist_advance(Worklist *list) {
  for (uint32_t level = 1, at = list->cursor; level < WORKLIST_LEVELS; level++, at /= 64)
    if ((list->levels[level][at / 64] &= ~(UINT64_C(1) << at % 64))) break;
  uint32_t level = 1, at = list->cursor;
  uint64_t lower = 0;
  for (; level < WORKLIST_LEVELS; level++, at /= 64)
    if ((lower = list->levels[level][at / 64] & ((UINT64_C(1) << at % 64) - 1))) break;
  if (!lower) { /* the next sweep starts at the top */
    level = WORKLIST_LEVELS - 1;
    lower = list->levels[level][0];
    if (!lower) return false;
  }
  at = at / 64 * 64 + 63 - (uint32_t)__builtin_clzll(lower);
  while (--level > 0) at = at * 64 + 63 - (uint32_t)__builtin_clzll(list->levels[level][at]);
  list->cursor = at;
  return true;
}
