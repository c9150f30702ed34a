/* Both sets are computed through their complements. Prob1E fails where every strategy may reach Prob0A, and Prob1A
 * fails where some strategy may reach Prob0E. */
#include "graph/almost_sure.h"

#include "base/worklist.h"

AleaStatus attract_through_components(const Graph *graph, const Bitset *choices, const EndComponents *components,
                                      Bitset *lost, Context *ctx) {
  const Partition *parts = &components->parts;
  SCOPED(bitset_free) Bitset exits = {0};
  SCOPED(worklist_free) Worklist pending = {0};
  OWNED uint32_t *remaining = NULL; /* by component: its states that have an exit */
  TRY(bitset_copy(&exits, choices, ctx));
  bitset_subtract(&exits, &components->inner);
  NEW(remaining, partition_count(parts));
  for (uint32_t part = 0; part < partition_count(parts); part++)
    for (uint32_t i = 0; i < partition_size(parts, part); i++)
      remaining[part] += choices_remain(graph->rows, partition_members(parts, part)[i], &exits);
  TRY(worklist_init(&pending, lost, ctx));
  EACH_TAKEN (reached, &pending) {
    TRY(context_tick(ctx, 4));
    EACH_PREDECESSOR (choice, graph, reached) {
      if (!bitset_has(&exits, choice)) continue;
      uint32_t state = graph_owner(graph, choice), part = mec_of(components, state);
      if (!choices_drop(graph->rows, state, choice, &exits) || (part != NONE && --remaining[part])) continue;
      const uint32_t *members = part == NONE ? &state : partition_members(parts, part);
      for (uint32_t i = 0; i < (part == NONE ? 1 : partition_size(parts, part)); i++) {
        bitset_add(lost, members[i]);
        worklist_add(&pending, members[i]);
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

AleaStatus almost_sure_all(const Graph *graph, const Bitset *choices, Bitset *set, Bitset *avoiding,
                           Bitset *avoiding_surely, Context *ctx) {
  SCOPED(bitset_free) Bitset before = {0};
  TRY(bitset_copy(&before, choices, ctx));
  choices_drop_states(graph->rows, set, &before);
  TRY(bitset_copy(avoiding, &before, ctx));
  TRY(attract_all(graph, avoiding, NULL, set, ctx));
  bitset_invert(set);
  TRY(bitset_copy(avoiding_surely, set, ctx));
  TRY(attract_some(graph, &before, set, ctx));
  bitset_invert(set);
  return ALEA_OK;
}
