/* Each call does a short step, so that the search can stop after any amount of work. */
#include "partial/compression.h"

enum {
  MOST_SWEEPS = 20000,
  WORK_A_PRUNING = 8,    /* the backups get this many times the work of a pruning */
  WORK_A_COMPRESSION = 2 /* and this many times that of a compression */
};

AleaStatus pruning_start(LowerBound *lower, bool compresses, Context *ctx) {
  AlphaGraph *graph = &lower->graph;
  lower->phase = LOWER_PRUNING;
  lower->compresses = compresses;
  lower->cursor = lower->added = 0;
  lower->pruned.count = 0;
  for (uint32_t domain = 0; domain < domain_count(graph->space); domain++)
    EACH_ITEM (node, graph->active[domain].owners)
      if (graph->nodes.items[*node].belief.shares) PUSH(lower->pruned, *node);
  TRY(bitset_init(&lower->kept, (uint32_t)graph->nodes.count, false, ctx));
  lower_bound_find_fallbacks(lower);
  for (uint32_t domain = 1; domain < domain_count(graph->space); domain++) {
    bitset_add(&lower->kept, lower->fallback[domain]);
    EACH_ITEM (node, graph->active[domain].owners)
      if (!graph->nodes.items[*node].belief.shares) bitset_add(&lower->kept, *node);
  }
  return ALEA_OK;
}

static AleaStatus copy_active_nodes(LowerBound *lower, Context *ctx) {
  AlphaGraph *graph = &lower->graph;
  lower->copies.count = lower->copy_of.count = lower->places.count = lower->met = 0;
  for (uint32_t node = 0, count = (uint32_t)graph->nodes.count; node < count; node++) {
    AlphaNode own = graph->nodes.items[node];
    uint32_t copy = node;
    if (bitset_has(&lower->kept, node) && own.belief.shares) {
      TRY(alpha_graph_add(graph, own.domain, own.action, own.edge_count, &own.belief, &copy, ctx));
      memcpy(graph->nodes.items[copy].alpha, own.alpha, domain_size(graph->space, own.domain) * sizeof(double));
      memcpy(alpha_graph_edges(graph, copy), alpha_graph_edges(graph, node), own.edge_count * sizeof(uint32_t));
      PUSH(lower->places, (uint32_t)lower->copies.count);
      PUSH(lower->copies, copy);
    }
    PUSH(lower->copy_of, copy);
  }
  lower->phase = LOWER_REDIRECTING;
  lower->cursor = 0;
  return ALEA_OK;
}

static AleaStatus finish_pruning(LowerBound *lower, Context *ctx) {
  AlphaGraph *graph = &lower->graph;
  TRY(alpha_graph_keep_active(graph, &lower->kept, ctx));
  if (lower->compresses) return copy_active_nodes(lower, ctx);
  TRY(alpha_graph_collect(graph, &lower->compressed, ctx));
  lower_bound_find_fallbacks(lower);
  uint64_t spent = graph->work - lower->phase_start;
  if (lower->copies.count) lower->next_compression = graph->work + WORK_A_COMPRESSION * spent;
  lower->next_pruning = graph->work + WORK_A_PRUNING * (lower->copies.count ? spent / 16 : spent);
  if (lower->copies.count) lower->must_compress = false;
  lower->copies.count = 0;
  lower->phase = LOWER_BACKING_UP;
  return ALEA_OK;
}

/* Keeps the nodes that are best at the belief of some active node. */
static AleaStatus prune(LowerBound *lower, Context *ctx) {
  Belief beliefs[BELIEFS_A_BATCH];
  uint32_t count = 0;
  for (; count < BELIEFS_A_BATCH && lower->cursor < lower->pruned.count; count++)
    beliefs[count] = lower->graph.nodes.items[lower->pruned.items[lower->cursor++]].belief;
  lower->graph.work +=
      tiles_best_by_domain(lower->graph.active, beliefs, count, lower_bound_least_gain(lower), lower->best.items);
  for (uint32_t i = 0; i < count; i++)
    bitset_add(&lower->kept, beliefs[i].domain ? lower->best.items[i].owner : lower_bound_best(lower).owner);
  return lower->cursor < lower->pruned.count ? ALEA_OK : finish_pruning(lower, ctx);
}

static AleaStatus finish_compression(LowerBound *lower, Context *ctx) {
  lower->compressed.count = 0;
  EACH_ITEM (copy, lower->copies) {
    const AlphaNode *own = &lower->graph.nodes.items[*copy];
    PUSH(lower->compressed, *copy);
    if (own->domain == 0) SWAP(lower->compressed.items[0], lower->compressed.items[lower->compressed.count - 1]);
    if (lower->graph.space->discount < 1) TRY(alpha_graph_activate(&lower->graph, *copy, ctx));
  }
  return pruning_start(lower, false, ctx);
}

/* Moves a copy to the end of those that the start is known to lead to, and gives it the belief with which it is met. */
static AleaStatus meet_copy(LowerBound *lower, uint32_t copy, const Belief *belief, Context *ctx) {
  uint32_t first = (uint32_t)lower->copy_of.count, *place = lower->places.items;
  if (copy < first || place[copy - first] < lower->met) return ALEA_OK;
  uint32_t other = lower->copies.items[lower->met];
  SWAP(lower->copies.items[lower->met], lower->copies.items[place[copy - first]]);
  place[other - first] = place[copy - first];
  place[copy - first] = lower->met++;
  Belief *own = &lower->graph.nodes.items[copy].belief;
  free(own->shares);
  return belief_normalise(belief, LEAST_RUN_SHARE, own, ctx);
}

/* Leads the edges of one copy to the best copies. The copies are met breadth first from the start, so an edge is judged
 * at a belief that a run really brings there. Where there is none, an edge to a node that was copied stays. */
static AleaStatus redirect(LowerBound *lower, Context *ctx) {
  if (lower->cursor == 0)
    TRY(meet_copy(lower, lower->copy_of.items[lower_bound_best(lower).owner], &START_BELIEF, ctx));
  bool is_met = lower->cursor < lower->met;
  uint32_t copy = lower->copies.items[lower->cursor++];
  const AlphaNode *own = &lower->graph.nodes.items[copy];
  lower_bound_look_ahead(lower, &own->belief, own->action);
  for (uint32_t branch = 0, *edges = alpha_graph_edges(&lower->graph, copy); branch < own->edge_count; branch++) {
    const Belief *next = &lower->step.next.items[branch];
    bool stays = (!is_met || next->count == 0) && bitset_has(&lower->kept, edges[branch]) &&
                 lower->graph.nodes.items[edges[branch]].belief.shares;
    edges[branch] = lower->copy_of.items[stays ? edges[branch] : lower->best.items[branch].owner];
    if (is_met && next->mass > SMALLEST_MAGNITUDE) TRY(meet_copy(lower, edges[branch], next, ctx));
  }
  if (lower->cursor < lower->copies.count) return ALEA_OK;
  lower->phase = LOWER_EVALUATING;
  lower->cursor = lower->sweeps = 0;
  lower->change = 0;
  return lower->graph.space->discount < 1 ? ALEA_OK : finish_compression(lower, ctx);
}

/* Gauss-Seidel sweeps over the copies, until what they still change is small beside the gap. */
static AleaStatus evaluate(LowerBound *lower, Context *ctx) {
  uint32_t copy = lower->copies.items[(lower->met + lower->copies.count - ++lower->cursor) % lower->copies.count];
  const AlphaNode *own = &lower->graph.nodes.items[copy];
  (void)ctx;
  alpha_graph_back_up(&lower->graph, copy, lower->alpha.items);
  for (uint32_t i = 0; i < domain_size(lower->graph.space, own->domain); i++) {
    double change = fabs(own->alpha[i] - lower->alpha.items[i]);
    lower->change = change > lower->change ? change : lower->change;
    own->alpha[i] = lower->alpha.items[i];
  }
  if (lower->cursor < lower->copies.count) return ALEA_OK;
  if (lower->change <= 2e-4 * lower_bound_stake(lower) * (1 - lower->graph.space->discount) ||
      ++lower->sweeps == MOST_SWEEPS)
    lower->phase = LOWER_CHECKING;
  lower->cursor = 0;
  lower->change = 0;
  return ALEA_OK;
}

/* The sweeps have not converged, so the vectors are lowered by as much as they may still be too high. */
static AleaStatus check(LowerBound *lower, Context *ctx) {
  lower->change = fmax(lower->change, lower_bound_excess(lower, lower->copies.items[lower->cursor++]));
  if (lower->cursor < lower->copies.count) return ALEA_OK;
  EACH_ITEM (copy, lower->copies) lower_bound_shift(lower, *copy, lower->change);
  return finish_compression(lower, ctx);
}

AleaStatus pruning_step(LowerBound *lower, Context *ctx) {
  static AleaStatus (*const STEPS[])(LowerBound *, Context *) = {
      [LOWER_PRUNING] = prune, [LOWER_REDIRECTING] = redirect, [LOWER_EVALUATING] = evaluate, [LOWER_CHECKING] = check};
  return STEPS[lower->phase](lower, ctx);
}
