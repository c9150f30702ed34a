/* A backup first sums the successors' vectors over the observations, and then over the transitions. Each sum is a Pair
 * of the value and its magnitude, which bounds the rounding. */
#include "partial/alpha_graph.h"

AleaStatus alpha_graph_init(AlphaGraph *graph, const BeliefSpace *space, Context *ctx) {
  graph->space = space;
  NEW(graph->active, domain_count(space));
  NEW(graph->version, domain_count(space));
  NEW(graph->combined, model_size(space->question->model));
  RESERVE(graph->edges, 1);
  for (uint32_t domain = 0; domain < domain_count(space); domain++)
    graph->active[domain].length = domain_size(space, domain);
  return ALEA_OK;
}

static void node_free(AlphaNode *node) {
  free(node->alpha);
  free(node->belief.shares);
}

void alpha_graph_free(AlphaGraph *graph) {
  for (uint32_t domain = 0; graph->active && domain < domain_count(graph->space); domain++)
    tiles_free(&graph->active[domain]);
  EACH_ITEM (node, graph->nodes) node_free(node);
  void *blocks[] = {graph->nodes.items, graph->edges.items, graph->active, graph->version, graph->combined};
  for (size_t i = 0; i < COUNT_OF(blocks); i++) free(blocks[i]);
}

AleaStatus alpha_graph_add(AlphaGraph *graph, uint32_t domain, uint32_t action, uint32_t edge_count,
                           const Belief *belief, uint32_t *node, Context *ctx) {
  Belief own = belief ? *belief : (Belief){domain};
  *node = (uint32_t)graph->nodes.count;
  PUSH(graph->nodes, (AlphaNode){domain, action, (uint32_t)graph->edges.count, edge_count});
  for (uint32_t i = 0; i < edge_count; i++) PUSH(graph->edges, NONE);
  NEW(graph->nodes.items[*node].alpha, domain_size(graph->space, domain));
  if (own.shares) TRY_POINTER(own.shares = memory_duplicate(own.shares, own.count, sizeof(Share)));
  graph->nodes.items[*node].belief = own;
  graph->work += 200 + own.count;
  return ALEA_OK;
}

AleaStatus alpha_graph_activate(AlphaGraph *graph, uint32_t node, Context *ctx) {
  const AlphaNode *own = &graph->nodes.items[node];
  graph->work += domain_size(graph->space, own->domain);
  return tiles_add(&graph->active[own->domain], node, own->alpha, ctx);
}

void alpha_graph_back_up(AlphaGraph *graph, uint32_t node, double *alpha) {
  const BeliefSpace *space = graph->space;
  const AlphaNode *own = &graph->nodes.items[node];
  Pair *combined = graph->combined;
  uint32_t count;
  const Branch *branches = space_branches(space, own->domain, own->action, &count);
  for (uint32_t branch = 0; branch < count; branch++) {
    const uint32_t *states = domain_states(space, branches[branch].domain),
                   size = domain_size(space, branches[branch].domain);
    const double *weights = branch_weights(space, &branches[branch]);
    const double *next = graph->nodes.items[alpha_graph_edges(graph, node)[branch]].alpha;
    for (uint32_t i = 0; i < size; i++) {
      double term = weights ? weights[i] * next[i] : next[i];
      combined[states[i]] += (Pair){term, fabs(term)};
    }
    graph->work += 16 + 2 * (uint64_t)size;
  }
  for (uint32_t i = 0; i < domain_size(space, own->domain); i++) {
    uint32_t choice = space_choice(space, domain_states(space, own->domain)[i], own->action);
    Pair sum = {space->reward[choice].lower, space->magnitude[choice]};
    EACH_SUCCESSOR_SHARE (next, space, choice) sum += next->weight * combined[next->index];
    alpha[i] = sum[0] - (space->rounding * sum[1] + (sum[1] > 0 ? SMALLEST_MAGNITUDE : 0));
    graph->work += 3 + space->first_successor[choice + 1] - space->first_successor[choice];
  }
  for (uint32_t branch = 0; branch < count; branch++) {
    uint32_t domain = branches[branch].domain;
    if (branch && domain == branches[branch - 1].domain) continue;
    for (uint32_t i = 0; i < domain_size(space, domain); i++) combined[domain_states(space, domain)[i]] = pair_of(0);
  }
}

void alpha_graph_best(AlphaGraph *graph, const Belief *beliefs, uint32_t count, Best *best) {
  graph->work += tiles_best_by_domain(graph->active, beliefs, count, 0, best);
}

AleaStatus alpha_graph_keep_active(AlphaGraph *graph, const Bitset *kept, Context *ctx) {
  OWNED Indices earlier = {0};
  for (uint32_t domain = 0; domain < domain_count(graph->space); domain++) {
    Tiles *tiles = &graph->active[domain];
    earlier.count = 0;
    EACH_ITEM (node, tiles->owners)
      if (bitset_has(kept, *node)) PUSH(earlier, *node);
    if (earlier.count == tiles_count(tiles)) continue;
    tiles_clear(tiles);
    graph->version[domain]++;
    EACH_ITEM (node, earlier) TRY(alpha_graph_activate(graph, *node, ctx));
  }
  return ALEA_OK;
}

static AleaStatus meet(uint32_t node, uint32_t *number, Indices *met, Context *ctx) {
  if (number[node] != NONE) return ALEA_OK;
  number[node] = (uint32_t)met->count;
  PUSH(*met, node);
  return ALEA_OK;
}

/* Numbers the nodes breadth first, one root after another. */
static AleaStatus meet_from(const AlphaGraph *graph, const Indices *roots, uint32_t *number, Indices *met,
                            Context *ctx) {
  EACH_ITEM (root, *roots) {
    size_t next = met->count;
    TRY(meet(*root, number, met, ctx));
    for (; next < met->count; next++)
      for (uint32_t i = 0; i < graph->nodes.items[met->items[next]].edge_count; i++)
        TRY(meet(alpha_graph_edges(graph, met->items[next])[i], number, met, ctx));
  }
  return ALEA_OK;
}

AleaStatus alpha_graph_collect(AlphaGraph *graph, Indices *roots, Context *ctx) {
  OWNED uint32_t *number = NULL;
  OWNED Indices met = {0};
  uint32_t nodes = 0, edges = 0;
  NEW_NONE(number, graph->nodes.count);
  TRY(meet_from(graph, roots, number, &met, ctx));
  for (uint32_t domain = 0; domain < domain_count(graph->space); domain++)
    TRY(meet_from(graph, &graph->active[domain].owners, number, &met, ctx));
  for (uint32_t node = 0; node < graph->nodes.count; node++) {
    AlphaNode own = graph->nodes.items[node];
    if (number[node] == NONE) {
      node_free(&own);
      continue;
    }
    memmove(graph->edges.items + edges, graph->edges.items + own.first_edge, own.edge_count * sizeof(uint32_t));
    own.first_edge = edges;
    edges += own.edge_count;
    graph->nodes.items[number[node] = nodes++] = own;
  }
  graph->work += 50 * graph->nodes.count + 8 * graph->edges.count;
  graph->nodes.count = nodes;
  graph->edges.count = edges;
  EACH_ITEM (edge, graph->edges) *edge = number[*edge];
  EACH_ITEM (root, *roots) *root = number[*root];
  for (uint32_t domain = 0; domain < domain_count(graph->space); domain++)
    EACH_ITEM (owner, graph->active[domain].owners) *owner = number[*owner];
  return ALEA_OK;
}

static AleaStatus export_node(const AlphaGraph *graph, uint32_t node, const uint32_t *number, AlphaVectors *vectors,
                              Context *ctx) {
  const AlphaNode *own = &graph->nodes.items[node];
  uint32_t count, size = domain_size(graph->space, own->domain);
  const Branch *branches = own->action == NONE ? NULL : space_branches(graph->space, own->domain, own->action, &count);
  for (uint32_t i = 0; i < own->edge_count; i++)
    PUSH(vectors->graph.edges,
         (ObservationEdge){branches ? branches[i].observation : 0, number[alpha_graph_edges(graph, node)[i]]});
  TRY(policy_graph_add(&vectors->graph, own->action, ctx));
  PUSH(vectors->domain_of, own->domain);
  PUSH(vectors->first_value, vectors->values.count);
  RESERVE(vectors->values, size);
  memcpy(vectors->values.items + vectors->values.count, own->alpha, size * sizeof(double));
  vectors->values.count += size;
  return context_tick(ctx, size);
}

AleaStatus alpha_graph_export(const AlphaGraph *graph, const Indices *roots, AlphaVectors **vectors, Context *ctx) {
  OWNED uint32_t *number = NULL;
  OWNED Indices met = {0};
  alpha_vectors_release(vectors);
  NEW(*vectors, 1);
  NEW_NONE(number, graph->nodes.count);
  TRY(meet_from(graph, roots, number, &met, ctx));
  for (uint32_t domain = 0; domain < domain_count(graph->space); domain++)
    TRY(partition_append(&(*vectors)->domains, domain_states(graph->space, domain),
                         domain ? domain_size(graph->space, domain) : 0, ctx));
  EACH_ITEM (node, met) TRY(export_node(graph, *node, number, *vectors, ctx));
  return ALEA_OK;
}
