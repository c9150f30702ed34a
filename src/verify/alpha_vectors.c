/* Checks the alpha vectors of a discounted POMDP. Each entry must be at most the reward of its node's action plus the
 * discounted entries of the nodes that follow. The backup is a contraction and monotone, so the vectors then lie below
 * what the policy graph earns. The strategy must take the graph's actions. All arithmetic rounds down. */
#include "model/observations.h"
#include "verify/pomdp.h"

typedef struct {
  const Question *question;
  const AlphaVectors *vectors;
  Bitset hidden;
  double *settled;     /* by state that is not hidden: a lower bound on its value */
  double *after;       /* by state: what a step into it is worth, for the node and the action in `after_key` */
  uint64_t *after_key; /* by state */
  uint32_t *next_node, *edge_of; /* by observation: where the edge leads, and the node that it was set for */
} VectorCheck;

static void check_free(VectorCheck *check) {
  bitset_free(&check->hidden);
  void *blocks[] = {check->settled, check->after, check->after_key, check->next_node, check->edge_of};
  for (size_t i = 0; i < COUNT_OF(blocks); i++) free(blocks[i]);
}

/* Minus infinity where the graph has no edge, or the vector no entry. */
static double entry_after(const VectorCheck *check, uint32_t node, uint32_t observation, uint32_t state) {
  if (check->edge_of[observation] != node) return -INFINITY;
  const double *entry = alpha_vectors_entry(check->vectors, check->next_node[observation], state);
  return entry ? *entry : -INFINITY;
}

static double value_after(VectorCheck *check, uint32_t node, uint32_t action, uint32_t state) {
  const Model *model = check->question->model;
  uint64_t key = (uint64_t)node << 32 | action;
  if (!bitset_has(&check->hidden, state)) return check->settled[state];
  if (check->after_key[state] == key) return check->after[state];
  check->after_key[state] = key;
  check->after[state] = 0;
  EACH_EMISSION (emission, model, action, state)
    check->after[state] += least_product(numbers_bounds(&model->numbers, emission.probability),
                                         entry_after(check, node, emission.observation, state));
  return check->after[state];
}

static double back_up(VectorCheck *check, uint32_t node, uint32_t choice) {
  const Question *question = check->question;
  const Model *model = question->model;
  double sum = 0;
  if (node == 0) {
    EACH_ITEM (t, model->initial)
      sum += least_product(numbers_bounds(&model->numbers, t->probability), value_after(check, node, NONE, t->target));
    return sum;
  }
  EACH_TRANSITION (t, &model->rows, choice)
    sum += least_product(numbers_bounds(&model->numbers, t->probability),
                         value_after(check, node, model->action[choice], t->target));
  return directed(question, numbers_bounds(&question->amounts, amount_at(question->reward, choice))).lower +
         least_product(numbers_bounds(&question->amounts, question->discount), sum);
}

__attribute__((noinline)) static AleaStatus check_node(VectorCheck *check, uint32_t node, Context *ctx) {
  const AlphaVectors *vectors = check->vectors;
  const Model *model = check->question->model;
  uint32_t domain = vectors->domain_of.items[node], size = node ? partition_size(&vectors->domains, domain) : 1;
  EACH_EDGE (edge, &vectors->graph, node) {
    check->edge_of[edge->observation] = node;
    check->next_node[edge->observation] = edge->node;
  }
  for (uint32_t i = 0; i < size; i++) {
    uint32_t state = node ? partition_members(&vectors->domains, domain)[i] : 0;
    double claimed = vectors->values.items[vectors->first_value.items[node] + i];
    uint32_t choice = action_choice(&model->rows, state, vectors->graph.nodes.items[node].action);
    if (!(isfinite(claimed) && claimed <= back_up(check, node, choice)))
      return FAIL(ALEA_REFUTED, "alpha vector %u promises more than its action and its successors give, %s%s", node,
                  node ? "in state " : "at the start", node ? model_state_phrase(model, state).text : "");
  }
  return context_tick(ctx, 64 * (uint64_t)size);
}

/* A state that is not hidden stops the run, or earns the same reward for ever. */
static AleaStatus settle(VectorCheck *check, Context *ctx) {
  const Question *question = check->question;
  const Numbers *amounts = &question->amounts;
  FRACTION(value);
  for (uint32_t state = 0; state < check->hidden.size; state++) {
    if (bitset_has(&check->hidden, state)) continue;
    mpq_set_ui(value, 1, 1);
    mpq_sub(value, value, numbers_exact(amounts, question->discount));
    mpq_div(value, numbers_exact(amounts, amount_at(question->reward, question->model->rows.first_choice[state])),
            value);
    if (bitset_has(&question->stop, state)) mpq_set(value, numbers_exact(amounts, amount_at(question->payoff, state)));
    check->settled[state] = directed(question, rational_bounds(value)).lower;
    TRY(context_tick(ctx, FRACTION_WORK));
  }
  return ALEA_OK;
}

/* Follows the graph and the strategy together, over the pairs of a node and the memory after its action. */
static AleaStatus check_strategy(const PolicyGraph *graph, const Strategy *strategy, Context *ctx) {
  SCOPED(interner_free) Interner pairs = {0};
  OWNED uint32_t *representative = NULL;
  OWNED Moves moves = {0};
  uint64_t pair[2] = {0};
  uint32_t id;
  TRY(observation_representatives(strategy->model, &representative, ctx));
  TRY(interner_add(&pairs, (Key){0, pair, sizeof pair}, &id, ctx));
  for (uint32_t next = 0; next < interner_count(&pairs); next++) {
    memcpy(pair, interner_key(&pairs, next).bytes, sizeof pair);
    EACH_EDGE (edge, graph, pair[0]) {
      uint32_t state = representative[edge->observation];
      TRY(strategy_moves(strategy, state, pair[1], &moves, ctx));
      if (moves.count != 1 ||
          moves.items->choice != action_choice(&strategy->model->rows, state, graph->nodes.items[edge->node].action))
        return FAIL(ALEA_REFUTED, "the strategy does not take the action of alpha vector %u", edge->node);
      TRY(interner_add(&pairs, (Key){0, (uint64_t[]){edge->node, moves.items->memory}, sizeof pair}, &id, ctx));
      TRY(context_tick(ctx, 16));
    }
  }
  return ALEA_OK;
}

AleaStatus verify_alpha_vectors(const Result *result, const Strategy *strategy, Context *ctx) {
  const Question *question = &result->question;
  SCOPED(check_free) VectorCheck check = {question, result->witness.vectors};
  uint32_t size = model_size(question->model);
  if (question->discount == NUMBER_ONE || question->horizon != UNBOUNDED)
    return FAIL(ALEA_REFUTED, "alpha vectors prove a bound only under a discount, and without a horizon");
  TRY(question_hidden_states(question, &check.hidden, ctx));
  NEW(check.settled, size);
  NEW(check.after, size);
  NEW_NONE(check.after_key, size);
  NEW(check.next_node, model_observation_count(question->model));
  NEW_NONE(check.edge_of, model_observation_count(question->model));
  TRY(settle(&check, ctx));
  TRY(check_strategy(&check.vectors->graph, strategy, ctx));
  ROUND_DOWN();
  for (uint32_t node = 0; node < check.vectors->graph.nodes.count; node++) TRY(check_node(&check, node, ctx));
  return ALEA_OK;
}
