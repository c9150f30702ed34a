/* Makes an automaton smaller by removing the states from which no accepting cycle is reachable, and by merging
 * bisimilar states. It stays good for MDPs, since no run that could accept is lost, and merged states have the same
 * choices. */
#include "automata/automaton.h"
#include "graph/scc.h"

enum { MOST_MERGED_STATES = 2000 }; /* refinement can take a round a state */

/* Keeps the states with a class other than NONE, one for each class; classes are numbered from 0 by their first state.
 */
static AleaStatus take_quotient(Automaton *automaton, const uint32_t *class_of, uint32_t class_count, Context *ctx) {
  size_t kept = 0;
  for (uint32_t state = 0, seen = 0; state < automaton->state_count; state++) {
    if (class_of[state] != seen) continue;
    for (uint32_t i = automaton->first_edge[state]; i < automaton->first_edge[state + 1]; i++) {
      GuardedEdge edge = automaton->edges.items[i];
      edge.source = seen;
      edge.edge.target = class_of[edge.edge.target];
      if (edge.edge.target != NONE) automaton->edges.items[kept++] = edge;
    }
    seen++;
  }
  automaton->edges.count = kept;
  automaton->starts.items[0] = class_of[automaton->starts.items[0]];
  automaton->state_count = class_count;
  return automaton_finish(automaton, ctx);
}

static AleaStatus find_components(const Automaton *automaton, Partition *components, Context *ctx) {
  SCOPED(rows_free) Rows rows = {automaton->state_count, automaton->state_count};
  NEW(rows.first_choice, (size_t)rows.state_count + 1);
  NEW(rows.transitions, automaton->edges.count);
  TRY_POINTER(rows.first_transition = memory_duplicate(automaton->first_edge, rows.state_count + 1, sizeof(uint32_t)));
  for (uint32_t state = 0; state <= rows.state_count; state++) rows.first_choice[state] = state;
  for (size_t i = 0; i < automaton->edges.count; i++)
    rows.transitions[i].target = automaton->edges.items[i].edge.target;
  return scc_decompose(&rows, NULL, NULL, components, ctx);
}

static AleaStatus drop_useless(Automaton *automaton, uint32_t *class_of, Context *ctx) {
  SCOPED(partition_free) Partition components = {0};
  OWNED uint32_t *component_of = NULL;
  OWNED bool *useful = NULL; /* by component */
  TRY(find_components(automaton, &components, ctx));
  NEW(component_of, automaton->state_count);
  NEW(useful, partition_count(&components));
  for (uint32_t part = 0; part < partition_count(&components); part++) {
    const uint32_t *members = partition_members(&components, part);
    for (uint32_t m = 0; m < partition_size(&components, part); m++) component_of[members[m]] = part;
    for (uint32_t m = 0; m < partition_size(&components, part); m++) {
      for (uint32_t i = automaton->first_edge[members[m]]; i < automaton->first_edge[members[m] + 1]; i++) {
        Edge edge = automaton->edges.items[i].edge;
        useful[part] |= component_of[edge.target] == part ? edge.marks != 0 : useful[component_of[edge.target]];
      }
    }
  }
  uint32_t count = 0, start = automaton->starts.items[0];
  for (uint32_t state = 0; state < automaton->state_count; state++)
    class_of[state] = useful[component_of[state]] || state == start ? count++ : NONE;
  bool is_empty = !useful[component_of[start]];
  TRY(take_quotient(automaton, class_of, count, ctx));
  if (is_empty) automaton->edges.count = automaton->first_edge[1] = 0;
  return ALEA_OK;
}

/* One round of refinement: states stay together if the same letters lead to the same classes with the same marks. */
static AleaStatus refine(const Automaton *automaton, uint32_t *class_of, uint32_t *count, Context *ctx) {
  SCOPED(automaton_free) Automaton lumped = {.state_count = automaton->state_count};
  SCOPED(interner_free) Interner signatures = {0};
  OWNED VECTOR(uint64_t) signature = {0};
  EACH_ITEM (edge, automaton->edges)
    PUSH(lumped.edges,
         (GuardedEdge){edge->source, edge->guard, {class_of[edge->edge.target], edge->edge.is_jump, edge->edge.marks}});
  TRY(automaton_finish(&lumped, ctx));
  for (uint32_t state = 0; state < automaton->state_count; state++) {
    signature.count = 0;
    PUSH(signature, class_of[state]);
    for (uint32_t i = lumped.first_edge[state]; i < lumped.first_edge[state + 1]; i++) {
      const GuardedEdge *edge = &lumped.edges.items[i];
      PUSH(signature, (uint64_t)edge->guard << 33 | (uint64_t)edge->edge.is_jump << 32 | edge->edge.target);
      PUSH(signature, edge->edge.marks);
    }
    TRY(interner_add(&signatures, (Key){0, signature.items, signature.count * sizeof(uint64_t)}, &class_of[state],
                     ctx));
  }
  *count = interner_count(&signatures);
  return ALEA_OK;
}

AleaStatus automaton_reduce(Automaton *automaton, Context *ctx) {
  OWNED uint32_t *class_of = NULL;
  NEW(class_of, automaton->state_count);
  if (!automaton->is_parity) TRY(drop_useless(automaton, class_of, ctx));
  if (automaton->state_count > MOST_MERGED_STATES) return ALEA_OK;
  uint32_t count = 1, earlier = 0;
  for (uint32_t state = 0; state < automaton->state_count; state++) class_of[state] = 0;
  while (count != earlier) {
    earlier = count;
    TRY(refine(automaton, class_of, &count, ctx));
  }
  return take_quotient(automaton, class_of, count, ctx);
}
