/* `low` is 0 for a state that awaits its visit, NONE for one that is finished or not part of the search, and otherwise
 * the least visit number known to be reachable from it. */
#include "graph/scc.h"

inline AleaStatus partition_append(Partition *partition, const uint32_t *members, size_t count, Context *ctx) {
  if (partition->first.count == 0) PUSH(partition->first, 0);
  RESERVE(partition->members, count);
  for (size_t i = 0; i < count; i++) partition->members.items[partition->members.count++] = members[i];
  PUSH(partition->first, (uint32_t)partition->members.count);
  return ALEA_OK;
}

void partition_free(Partition *partition) {
  free(partition->first.items);
  free(partition->members.items);
  *partition = (Partition){0};
}

AleaStatus scc_search_init(SccSearch *search, uint32_t state_count, Context *ctx) {
  NEW_NONE(search->low, state_count);
  return ALEA_OK;
}

void scc_search_free(SccSearch *search) {
  free(search->low);
  free(search->frames.items);
  free(search->pending.items);
  *search = (SccSearch){0};
}

/* Returns the frame's next successor that awaits its visit, or NONE. */
static inline uint32_t advance(SccFrame *frame, const Rows *rows, const Bitset *choices, uint32_t *low) {
  uint32_t least = low[frame->state], at = frame->transition;
  for (uint32_t choice = frame->choice; choice < rows->first_choice[frame->state + 1]; choice++) {
    uint32_t end = rows->first_transition[choice + 1];
    if (!bitset_allows(choices, choice)) at = end;
    for (; at < end; at++) {
      uint32_t target = rows->transitions[at].target;
      if (low[target] == 0) {
        frame->choice = choice;
        frame->transition = at;
        low[frame->state] = least;
        return target;
      }
      if (low[target] < least) least = low[target];
    }
  }
  low[frame->state] = least;
  return NONE;
}

static inline AleaStatus enter(SccSearch *search, const Rows *rows, uint32_t state, uint32_t number, Context *ctx) {
  uint32_t choice = rows->first_choice[state];
  search->low[state] = number;
  PUSH(search->frames,
       (SccFrame){state, choice, rows->first_transition[choice], number, (uint32_t)search->pending.count});
  return context_tick(ctx, 8);
}

/* Whether the state is a component by itself, since all that it leads to is finished. */
static inline bool is_alone(const Rows *rows, const Bitset *choices, const uint32_t *low, uint32_t state) {
  uint32_t finished = NONE;
  EACH_CHOICE (choice, rows, state) {
    if (!bitset_allows(choices, choice)) continue;
    EACH_TRANSITION (t, rows, choice) finished &= low[t->target];
  }
  return finished == NONE;
}

static inline AleaStatus search_from(SccSearch *search, const Rows *rows, const Bitset *choices, uint32_t root,
                                     Partition *out, Context *ctx) {
  if (is_alone(rows, choices, search->low, root)) {
    search->low[root] = NONE;
    return partition_append(out, &root, 1, ctx) ?: context_tick(ctx, 4);
  }
  uint32_t visits = 0;
  TRY(enter(search, rows, root, ++visits, ctx));
  while (search->frames.count) {
    SccFrame *frame = &search->frames.items[search->frames.count - 1];
    uint32_t next = advance(frame, rows, choices, search->low);
    if (next != NONE) {
      TRY(enter(search, rows, next, ++visits, ctx));
      continue;
    }
    search->frames.count--;
    PUSH(search->pending, frame->state);
    if (search->low[frame->state] != frame->number) continue;
    TRY(partition_append(out, search->pending.items + frame->pending, search->pending.count - frame->pending, ctx));
    while (search->pending.count > frame->pending) search->low[search->pending.items[--search->pending.count]] = NONE;
  }
  return ALEA_OK;
}

AleaStatus scc_search_run(SccSearch *search, const Rows *rows, const Bitset *choices, const Indices *states,
                          Partition *out, Context *ctx) {
  out->first.count = out->members.count = 0;
  RESERVE(out->members, states->count);
  for (size_t i = 0; i < states->count; i++) search->low[states->items[i]] = 0;
  for (size_t i = 0; i < states->count; i++)
    if (search->low[states->items[i]] == 0) TRY(search_from(search, rows, choices, states->items[i], out, ctx));
  return ALEA_OK;
}

AleaStatus scc_decompose(const Rows *rows, const Bitset *choices, const Bitset *states, Partition *out, Context *ctx) {
  SCOPED(scc_search_free) SccSearch search = {0};
  OWNED Indices listed = {0};
  TRY(scc_search_init(&search, rows->state_count, ctx));
  RESERVE(listed, rows->state_count);
  for (uint32_t state = 0; state < rows->state_count; state++)
    if (bitset_allows(states, state)) listed.items[listed.count++] = state;
  return scc_search_run(&search, rows, choices, &listed, out, ctx);
}

AleaStatus scc_order(const Rows *rows, const Bitset *choices, const Bitset *states, uint32_t outside, Partition *out,
                     Context *ctx) {
  SCOPED(scc_search_free) SccSearch search = {0};
  TRY(scc_search_init(&search, rows->state_count + outside, ctx));
  RESERVE(out->members, states ? bitset_count(states) : rows->state_count);
  for (uint32_t state = 0; state < rows->state_count; state++)
    if (bitset_allows(states, state)) search.low[state] = 0;
  for (uint32_t state = rows->state_count; state-- > 0;)
    if (search.low[state] == 0) TRY(search_from(&search, rows, choices, state, out, ctx));
  return ALEA_OK;
}
