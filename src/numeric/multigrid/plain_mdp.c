#include "numeric/multigrid/plain_mdp.h"

#include <math.h>

AleaStatus plain_mdp_init(PlainMdp *mdp, size_t states, size_t choices, size_t entries, Context *ctx) {
  NEW(mdp->first_choice, states + 1);
  NEW(mdp->first_entry, choices + 1);
  NEW(mdp->column, entries);
  NEW(mdp->weight, entries);
  NEW(mdp->exit, choices);
  NEW(mdp->constant, choices);
  NEW(mdp->step, choices);
  return ALEA_OK;
}

void plain_mdp_free(PlainMdp *mdp) {
  void *arrays[] = {mdp->first_choice, mdp->first_entry, mdp->column, mdp->weight, mdp->exit, mdp->constant, mdp->step};
  for (size_t i = 0; i < COUNT_OF(arrays); i++) free(arrays[i]);
  *mdp = (PlainMdp){0};
}

static uint32_t first_entry_of(const PlainMdp *mdp, uint32_t state) {
  return mdp->first_entry[mdp->first_choice[state]];
}

/* `distance` is 0 where the search starts, and NONE for the rest. */
static AleaStatus find_distances(const PlainMdp *mdp, uint32_t *distance, Context *ctx) {
  OWNED uint32_t *first = NULL, *predecessors = NULL, *queue = NULL;
  uint32_t count = 0;
  NEW(first, (size_t)mdp->size + 2);
  NEW(predecessors, mdp->entry_count);
  NEW(queue, mdp->size);
  for (uint32_t i = 0; i < mdp->entry_count; i++) first[mdp->column[i] + 2]++;
  for (uint32_t state = 0; state < mdp->size; state++) first[state + 2] += first[state + 1];
  for (uint32_t state = 0; state < mdp->size; state++) {
    for (uint32_t i = first_entry_of(mdp, state); i < first_entry_of(mdp, state + 1); i++)
      predecessors[first[mdp->column[i] + 1]++] = state;
    if (distance[state] == 0) queue[count++] = state;
  }
  for (uint32_t next = 0; next < count; next++)
    for (uint32_t i = first[queue[next]]; i < first[queue[next] + 1]; i++)
      if (distance[predecessors[i]] == NONE) distance[queue[count++] = predecessors[i]] = distance[queue[next]] + 1;
  return context_tick(ctx, 4 * (uint64_t)mdp->entry_count);
}

AleaStatus plain_mdp_head_for(const PlainMdp *mdp, const Bitset *targets, uint32_t *policy, Context *ctx) {
  OWNED uint32_t *distance = NULL;
  NEW_NONE(distance, mdp->size);
  for (uint32_t state = 0; state < mdp->size; state++) {
    for (uint32_t choice = mdp->first_choice[state]; choice < mdp->first_choice[state + 1]; choice++)
      if (mdp->exit[choice] > 0) distance[state] = 0;
    if (targets && bitset_has(targets, state)) distance[state] = 0;
  }
  TRY(find_distances(mdp, distance, ctx));
  for (uint32_t state = 0; state < mdp->size; state++) {
    if (targets && bitset_has(targets, state)) continue;
    double best = -INFINITY;
    for (uint32_t choice = mdp->first_choice[state]; choice < mdp->first_choice[state + 1]; choice++) {
      double closer = mdp->exit[choice], further = 0;
      for (uint32_t i = mdp->first_entry[choice]; i < mdp->first_entry[choice + 1]; i++) {
        closer += distance[mdp->column[i]] < distance[state] ? mdp->weight[i] : 0;
        further += distance[mdp->column[i]] > distance[state] ? mdp->weight[i] : 0;
      }
      double drift = closer > 0 ? closer - further : -2;
      if (drift > best) best = drift, policy[state] = choice;
    }
  }
  return ALEA_OK;
}
