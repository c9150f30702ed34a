/* A backup tries the action of the best node first, and skips every action whose informed bound cannot beat it. */
#include "partial/lower_bound.h"

const Belief START_BELIEF = {0, 1, &(Share){0, 1}, 1};

AleaStatus lower_bound_init(LowerBound *lower, const BeliefSpace *space, Context *ctx) {
  TRY(alpha_graph_init(&lower->graph, space, ctx));
  TRY(belief_step_init(&lower->step, space, ctx));
  NEW(lower->fallback, domain_count(space));
  RESERVE(lower->best, lower->step.next.capacity + BELIEFS_A_BATCH);
  RESERVE(lower->chosen, lower->step.next.capacity + BELIEFS_A_BATCH);
  for (uint32_t domain = 0; domain < domain_count(space); domain++) {
    RESERVE(lower->alpha, domain_size(space, domain));
    RESERVE(lower->shares, domain_size(space, domain));
  }
  return ALEA_OK;
}

void lower_bound_free(LowerBound *lower) {
  alpha_graph_free(&lower->graph);
  belief_step_free(&lower->step);
  beliefs_clear(&lower->given);
  beliefs_clear(&lower->pending);
  bitset_free(&lower->kept);
  void *blocks[] = {lower->fallback,     lower->given.items,  lower->compressed.items, lower->pending.items,
                    lower->pruned.items, lower->copies.items, lower->copy_of.items,    lower->best.items,
                    lower->chosen.items, lower->alpha.items,  lower->shares.items,     lower->places.items};
  for (size_t i = 0; i < COUNT_OF(blocks); i++) free(blocks[i]);
}

Best lower_bound_best(const LowerBound *lower) {
  Best best;
  tiles_best(&lower->graph.active[0], &START_BELIEF, 1, 0, &best);
  return best;
}

double lower_bound_stake(const LowerBound *lower) {
  double value = lower_bound_best(lower).value;
  return fmax(lower->upper_value - fmax(value, lower->graph.space->worst), lower->tolerance);
}

double lower_bound_least_gain(const LowerBound *lower) {
  return 1e-4 * lower_bound_stake(lower) * (1 - fmin(lower->graph.space->discount, 0.999));
}

double lower_bound_informed(const LowerBound *lower, const Belief *belief, uint32_t action) {
  const BeliefSpace *space = lower->graph.space;
  double sum = 0;
  if (belief->domain == 0) return INFINITY;
  EACH_SHARE (share, belief->shares, belief->shares + belief->count)
    sum += share->weight *
           lower->informed[space_choice(space, domain_states(space, belief->domain)[share->index], action)];
  return sum;
}

double lower_bound_look_ahead(LowerBound *lower, const Belief *belief, uint32_t action) {
  const Beliefs *next = &lower->step.next;
  lower->graph.work += belief_step(&lower->step, lower->graph.space, belief, action);
  alpha_graph_best(&lower->graph, next->items, (uint32_t)next->count, lower->best.items);
  double value = lower->step.reward.lower;
  for (uint32_t branch = 0; branch < next->count; branch++) {
    value += lower->best.items[branch].value;
    if (lower->best.items[branch].owner == NONE)
      lower->best.items[branch].owner = lower->fallback[next->items[branch].domain];
  }
  return value;
}

AleaStatus lower_bound_back_up(LowerBound *lower, const Belief *belief, Context *ctx) {
  AlphaGraph *graph = &lower->graph;
  Best now;
  alpha_graph_best(graph, belief, 1, &now);
  uint32_t actions = domain_actions(graph->space, belief->domain), chosen = NONE, count = 0, node;
  uint32_t first =
      now.owner == NONE || graph->nodes.items[now.owner].action == NONE ? 0 : graph->nodes.items[now.owner].action;
  double best = now.owner == NONE ? -INFINITY
                                  : now.value + (belief->domain ? lower_bound_least_gain(lower) : 0) +
                                        4 * graph->space->rounding * fabs(now.value);
  for (uint32_t i = 0; i < actions; i++) {
    uint32_t action = (first + i) % actions;
    graph->work += belief->count;
    if (lower_bound_informed(lower, belief, action) <= best) continue;
    double value = lower_bound_look_ahead(lower, belief, action);
    if (!(value > best)) continue;
    best = value;
    chosen = action;
    count = (uint32_t)lower->step.next.count;
    SWAP(lower->best.items, lower->chosen.items);
  }
  if (chosen == NONE) return ALEA_OK;
  TRY(alpha_graph_add(graph, belief->domain, chosen, count, belief, &node, ctx));
  for (uint32_t branch = 0; branch < count; branch++)
    alpha_graph_edges(graph, node)[branch] = lower->chosen.items[branch].owner;
  alpha_graph_back_up(graph, node, graph->nodes.items[node].alpha);
  lower->added++;
  if (belief->domain == 0 && now.owner != NONE && graph->nodes.items[node].alpha[0] <= now.value) return ALEA_OK;
  if (belief->domain == 0) tiles_clear(&graph->active[0]);
  return alpha_graph_activate(graph, node, ctx);
}

void lower_bound_find_fallbacks(LowerBound *lower) {
  const BeliefSpace *space = lower->graph.space;
  for (uint32_t domain = 1; domain < domain_count(space); domain++) {
    Belief uniform = {domain, domain_size(space, domain), lower->shares.items};
    Best best;
    for (uint32_t i = 0; i < uniform.count; i++) uniform.shares[i] = (Share){i, 1};
    alpha_graph_best(&lower->graph, &uniform, 1, &best);
    lower->fallback[domain] = best.owner;
  }
}

double lower_bound_excess(LowerBound *lower, uint32_t node) {
  const AlphaNode *own = &lower->graph.nodes.items[node];
  double excess = 0;
  alpha_graph_back_up(&lower->graph, node, lower->alpha.items);
  for (uint32_t i = 0; i < domain_size(lower->graph.space, own->domain); i++)
    excess = fmax(excess, own->alpha[i] - lower->alpha.items[i]);
  return excess;
}

/* Lowering all vectors of a graph by c lowers their backups by at most the discount times c. */
void lower_bound_shift(const LowerBound *lower, uint32_t node, double excess) {
  const AlphaNode *own = &lower->graph.nodes.items[node];
  for (uint32_t i = 0; i < domain_size(lower->graph.space, own->domain); i++)
    own->alpha[i] -= 2 * excess / (1 - lower->graph.space->discount);
}

AleaStatus lower_bound_start(LowerBound *lower, Context *ctx) {
  AlphaGraph *graph = &lower->graph;
  double excess = 0;
  for (uint32_t node = 0; graph->space->discount < 1 && node < graph->nodes.count; node++)
    excess = fmax(excess, lower_bound_excess(lower, node));
  for (uint32_t node = 0; excess > 0 && node < graph->nodes.count; node++) lower_bound_shift(lower, node, excess);
  for (uint32_t node = 0; excess > 0 && node < graph->nodes.count; node++)
    tiles_clear(&graph->active[graph->nodes.items[node].domain]);
  for (uint32_t node = 0; excess > 0 && node < graph->nodes.count; node++) TRY(alpha_graph_activate(graph, node, ctx));
  lower_bound_find_fallbacks(lower);
  return lower_bound_back_up(lower, &START_BELIEF, ctx);
}
