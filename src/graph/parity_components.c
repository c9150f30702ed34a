/* A maximal end component is accepted if its highest priority has the wanted parity. Otherwise it loses all states
 * above its highest priority of that parity, and is decomposed again. */
#include "graph/parity_components.h"

static void sort_component(const Rows *rows, const EndComponents *components, uint32_t part, const uint32_t *priority,
                           uint32_t parity, Bitset *inner, Bitset *tops, Bitset *remaining) {
  const uint32_t *members = partition_members(&components->parts, part);
  uint32_t size = partition_size(&components->parts, part);
  int64_t highest = -1, wanted = -1;
  for (uint32_t i = 0; i < size; i++) {
    uint32_t own = priority[members[i]];
    if (own > highest) highest = own;
    if (own > wanted && own % 2 == parity) wanted = own;
  }
  for (uint32_t i = 0; i < size; i++) {
    if (priority[members[i]] > wanted) continue;
    if (priority[members[i]] == highest) bitset_add(tops, members[i]);
    EACH_CHOICE (choice, rows, members[i])
      if (bitset_has(&components->inner, choice)) bitset_add(wanted == highest ? inner : remaining, choice);
  }
}

AleaStatus parity_components(const Graph *graph, const Bitset *choices, const uint32_t *priority, uint32_t parity,
                             Bitset *inner, Bitset *tops, Context *ctx) {
  const Rows *rows = graph->rows;
  SCOPED(bitset_free) Bitset remaining = {0};
  TRY(bitset_init(inner, rows->choice_count, false, ctx));
  TRY(bitset_init(tops, rows->state_count, false, ctx));
  TRY(bitset_copy(&remaining, choices, ctx));
  while (!bitset_is_empty(&remaining)) {
    SCOPED(mec_free) EndComponents components = {0};
    TRY(mec_decompose(graph, &remaining, &components, ctx));
    TRY(bitset_init(&remaining, rows->choice_count, false, ctx));
    for (uint32_t part = 0; part < partition_count(&components.parts); part++)
      sort_component(rows, &components, part, priority, parity, inner, tops, &remaining);
  }
  return ALEA_OK;
}
