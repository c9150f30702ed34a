#include "graph/almost_sure.h"

static uint32_t representative(const EndComponents *components, uint32_t state) {
  uint32_t part = mec_of(components, state);
  return part == NONE ? state : partition_members(&components->parts, part)[0];
}

AleaStatus attract_through_components(const Graph *graph, const Bitset *choices, const EndComponents *components,
                                      Bitset *lost, Context *ctx) {
  SCOPED(bitset_free) Bitset exits = {0};
  OWNED uint32_t *remaining = NULL;
  OWNED Indices queue = {0};
  TRY(bitset_copy(&exits, choices, ctx));
  bitset_subtract(&exits, &components->inner);
  NEW(remaining, graph->rows->state_count);
  EACH_MEMBER (choice, &exits) remaining[representative(components, graph->owner[choice])]++;
  EACH_MEMBER (state, lost) PUSH(queue, state);
  for (size_t next = 0; next < queue.count; next++) {
    TRY(context_tick(ctx, 4));
    uint32_t reached = queue.items[next];
    EACH_PREDECESSOR (choice, graph, reached) {
      if (!bitset_has(&exits, choice)) continue;
      bitset_remove(&exits, choice);
      uint32_t state = graph->owner[choice], part = mec_of(components, state);
      if (--remaining[representative(components, state)]) continue;
      const uint32_t *members = part == NONE ? &state : partition_members(&components->parts, part);
      for (uint32_t i = 0; i < (part == NONE ? 1 : partition_size(&components->parts, part)); i++) {
        bitset_add(lost, members[i]);
        PUSH(queue, members[i]);
      }
    }
  }
  return ALEA_OK;
}

AleaStatus almost_sure_some(const Graph *graph, const Bitset *choices, Bitset *set, Context *ctx) {
  SCOPED(bitset_free) Bitset useful = {0};
  SCOPED(mec_free) EndComponents components = {0};
  TRY(bitset_copy(&useful, choices, ctx));
  choices_drop_states(graph->rows, set, &useful);
  TRY(attract_some(graph, &useful, set, ctx));
  Bitset *lost = set;
  bitset_invert(lost);
  if (!bitset_is_empty(lost)) {
    choices_drop_states(graph->rows, lost, &useful);
    TRY(mec_decompose(graph, &useful, &components, ctx));
    TRY(attract_through_components(graph, &useful, &components, lost, ctx));
  }
  bitset_invert(set);
  return ALEA_OK;
}

AleaStatus almost_sure_all(const Graph *graph, const Bitset *choices, Bitset *set, Bitset *avoiding, Bitset *havens,
                           Context *ctx) {
  SCOPED(bitset_free) Bitset before = {0};
  TRY(bitset_copy(&before, choices, ctx));
  choices_drop_states(graph->rows, set, &before);
  TRY(bitset_copy(avoiding, &before, ctx));
  TRY(attract_all(graph, avoiding, NULL, set, ctx));
  bitset_invert(set);
  TRY(bitset_copy(havens, set, ctx));
  TRY(attract_some(graph, &before, set, ctx));
  bitset_invert(set);
  return ALEA_OK;
}
