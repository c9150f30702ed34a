/* Without a discount the vectors are read off the controller's chain, whose values are verified with the result. */
#include "result/belief_query.h"

#include "model/observations.h"

void belief_query_free(BeliefQuery *query) {
  result_release(&query->result);
  bitset_free(&query->hidden);
  alpha_vectors_release(&query->of_chain);
}

static int by_node_and_state(const void *a, const void *b, void *states) {
  ChainState left = ((ChainState *)states)[*(const uint32_t *)a], right = ((ChainState *)states)[*(const uint32_t *)b];
  if (left.node != right.node) return left.node < right.node ? -1 : 1;
  return (left.state > right.state) - (left.state < right.state);
}

static AleaStatus add_node(AlphaVectors *vectors, uint32_t action, Indices *members, Context *ctx) {
  PUSH(vectors->domain_of, partition_count(&vectors->domains));
  PUSH(vectors->first_value, vectors->values.count - members->count);
  TRY(partition_append(&vectors->domains, members->items, members->count, ctx));
  members->count = 0;
  return policy_graph_add(&vectors->graph, action, ctx);
}

static AleaStatus read_chain(const Result *result, AlphaVectors *vectors, Context *ctx) {
  SCOPED(controller_free) Controller controller = {0};
  SCOPED(result_release) Result *chain = NULL;
  OWNED ChainStates states = {0};
  OWNED Indices order = {0}, members = {0};
  TRY(controller_init(&controller, result->strategy, ctx));
  TRY(controller_chain(&result->question, &controller, &states, &chain, ctx));
  RESERVE(members, 1);
  RESERVE(order, states.count);
  for (uint32_t i = 0; i < states.count; i++)
    if (states.items[i].node != NONE) order.items[order.count++] = i;
  qsort_r(order.items, order.count, sizeof(uint32_t), by_node_and_state, states.items);
  TRY(add_node(vectors, 0, &members, ctx));
  for (size_t i = 0; i < order.count; i++) {
    ChainState own = states.items[order.items[i]];
    PUSH(members, own.state);
    PUSH(vectors->values, directed(&result->question, result->witness.played->values.bounds[order.items[i]]).lower);
    if (i + 1 == order.count || states.items[order.items[i + 1]].node != own.node)
      TRY(add_node(vectors, controller.moves.items[controller.first_move.items[own.node]].choice, &members, ctx));
  }
  return ALEA_OK;
}

static double worst_value(const Question *question) {
  if (question_is_probability(question)) return question->maximise ? 0 : -1;
  if (question->discount == NUMBER_ONE || question->payoff) return -INFINITY;
  double reward = directed(question, question_reward_range(question)).lower;
  return reward / (1 - numbers_bounds(&question->amounts, question->discount).upper) * (1 + 0x1p-50);
}

AleaStatus belief_query_init(BeliefQuery *query, Result *result, Context *ctx) {
  query->result = result_retain(result);
  query->worst = worst_value(&result->question);
  TRY(question_hidden_states(&result->question, &query->hidden, ctx));
  if (!result->witness.vectors) NEW(query->of_chain, 1);
  if (query->of_chain) TRY(read_chain(result, query->of_chain, ctx));
  query->vectors = query->of_chain ?: result->witness.vectors;
  /* The nodes are numbered breadth first from the start. */
  const PolicyGraph *graph = &query->vectors->graph;
  for (uint32_t node = 0; node <= query->in_use; node++)
    EACH_EDGE (edge, graph, node)
      if (edge->node > query->in_use) query->in_use = edge->node;
  if (query->of_chain) query->in_use = (uint32_t)graph->nodes.count - 1;
  return ALEA_OK;
}

static Interval observed_at(const BeliefQuery *query, uint32_t state) {
  return directed(&query->result->question, query->result->witness.observed->values.bounds[state]);
}

bool belief_query_entry(const BeliefQuery *query, uint32_t node, uint32_t state, double *value) {
  bool is_hidden = bitset_has(&query->hidden, state);
  const double *entry = is_hidden ? alpha_vectors_entry(query->vectors, node, state) : NULL;
  *value = entry ? *entry : is_hidden ? query->worst : observed_at(query, state).lower;
  *value = question_direction(&query->result->question) * *value + 0.0;
  return entry || !is_hidden;
}

/* A sum with the sum of its absolute terms. */
typedef struct {
  double value, magnitude;
} Sum;

static void sum_add(Sum *sum, double term) {
  sum->value += term;
  sum->magnitude += isfinite(term) ? fabs(term) : 0;
}

static double sum_side(Sum sum, size_t terms, int side) {
  return sum.value + side * (double)(terms + 8) * 0x1p-51 * sum.magnitude;
}

static double lower_at(const BeliefQuery *query, Shares belief, uint32_t node) {
  Sum sum = {0};
  EACH_ITEM (share, belief) {
    double value = query->worst;
    if (node != NONE || !bitset_has(&query->hidden, share->index)) {
      belief_query_entry(query, node, share->index, &value);
      value *= question_direction(&query->result->question);
    }
    sum_add(&sum, share->weight * value);
  }
  return sum_side(sum, belief.count, -1);
}

/* The bound by a multiple of one point, or by none if that is NULL. `mass` is the belief by state. */
static double upper_by_point(const BeliefQuery *query, Shares belief, const double *mass, const BeliefPoint *point) {
  const BeliefPoints *points = query->result->witness.points;
  const Rows *rows = &query->result->question.model->rows;
  Shares own = point ? (Shares){points->shares.items + point->first_share, point[1].first_share - point->first_share}
                     : (Shares){0};
  double multiple = point ? INFINITY : 0, best = -INFINITY;
  uint32_t actions = 1;
  EACH_ITEM (share, own) multiple = fmin(multiple, mass[share->index] / share->weight * (1 - 0x1p-49));
  if (point && multiple == 0) return INFINITY;
  EACH_ITEM (share, belief)
    if (bitset_has(&query->hidden, share->index)) actions = rows_choices_at(rows, share->index);
  for (uint32_t action = 0; action < actions; action++) {
    Sum sum = {0};
    EACH_ITEM (share, belief) {
      double value = observed_at(query, share->index).upper;
      if (points && bitset_has(&query->hidden, share->index) &&
          isfinite(points->informed[rows->first_choice[share->index] + action]))
        value = points->informed[rows->first_choice[share->index] + action];
      sum_add(&sum, share->weight * value);
    }
    EACH_ITEM (share, own)
      sum_add(&sum, -multiple * share->weight * points->informed[rows->first_choice[share->index] + action]);
    if (point) sum_add(&sum, multiple * points->values.items[point->first_value + action]);
    best = fmax(best, isnan(sum.value) ? INFINITY : sum_side(sum, belief.count + own.count, 1));
  }
  return best;
}

AleaStatus belief_query_at(const BeliefQuery *query, Shares belief, Interval *bounds, uint32_t *best, Context *ctx) {
  const Question *question = &query->result->question;
  const BeliefPoints *points = query->result->witness.points;
  const AlphaVectors *vectors = query->vectors;
  OWNED double *mass = NULL;
  uint32_t sample = NONE;
  NEW(mass, query->hidden.size);
  EACH_ITEM (share, belief) {
    mass[share->index] = share->weight;
    if (!state_is_absorbing(question->model, share->index)) sample = share->index;
  }
  *bounds = (Interval){lower_at(query, belief, NONE), upper_by_point(query, belief, mass, NULL)};
  *best = NONE;
  for (uint32_t node = 1; sample != NONE && node < vectors->graph.nodes.count; node++) {
    uint32_t own = *partition_members(&vectors->domains, vectors->domain_of.items[node]);
    if (!states_may_look_alike(question->model, own, sample)) continue;
    double value = lower_at(query, belief, node);
    if (*best == NONE || value > bounds->lower) bounds->lower = value, *best = node;
    TRY(context_tick(ctx, 16 * belief.count));
  }
  for (size_t point = 1; points && point + 1 < points->points.count; point++) {
    bounds->upper = fmin(bounds->upper, upper_by_point(query, belief, mass, &points->points.items[point]));
    TRY(context_tick(ctx, 16 * belief.count));
  }
  *bounds = directed(question, *bounds);
  return ALEA_OK;
}
