/* An action's probability mass is gathered by state, and then divided by observation, which is Bayes' rule. Beliefs are
 * interned as exact fractions, so equal ones become one state.
 *
 * The MDP starts with a copy of the POMDP's states, fully observed, and belief i follows as the state `size + i`. A
 * belief has only live states, in which the controller's choices still matter (result/belief_bounds.h). The mass of
 * the other states goes straight to the copy, and so does that of a belief that is cut off. A class is the set of
 * live states with one observation, and a share is the probability of one state in a belief. */
#include "solve/partial/belief_mdp.h"

#include <string.h>

#include "graph/belief_support.h"
#include "model/builder.h"
#include "solve/solve.h"
#include "strategy/policy_graph.h"

typedef struct {
  const Question *question;
  RelaxationSettings settings;
  Relaxation *relaxation;
  Builder builder;
  Bitset live;
  Partition classes;
  uint32_t *index;
  Indices depths, cut_off; /* the depth of each belief, and the list of those that are cut off */
  double work;
  /* Working space. */
  Fractions mass; /* by state */
  Indices places; /* the live states with mass, by their places among all classes */
  Indices ended;  /* the other states with mass */
  Transitions belief, next;
  Fractions remainders;
  Indices counts, order;
} BeliefExplorer;

static void explorer_free(BeliefExplorer *explorer) {
  builder_free(&explorer->builder);
  bitset_free(&explorer->live);
  partition_free(&explorer->classes);
  fractions_free(&explorer->mass);
  fractions_free(&explorer->remainders);
  void *blocks[] = {explorer->index,        explorer->depths.items, explorer->cut_off.items,
                    explorer->places.items, explorer->ended.items,  explorer->belief.items,
                    explorer->next.items,   explorer->counts.items, explorer->order.items};
  for (size_t i = 0; i < COUNT_OF(blocks); i++) free(blocks[i]);
}

static Numbers *numbers_of(const BeliefExplorer *explorer) {
  return &explorer->builder.model->numbers;
}

static AleaStatus add_edge(BeliefExplorer *explorer, uint32_t target, mpq_srcptr probability, Context *ctx) {
  uint32_t id;
  TRY(numbers_intern(numbers_of(explorer), probability, &id, ctx));
  return builder_add(&explorer->builder, target, id, ctx);
}

static AleaStatus add_share(BeliefExplorer *explorer, uint32_t state, mpq_srcptr share, Context *ctx) {
  Transition entry = {state};
  TRY(numbers_intern(numbers_of(explorer), share, &entry.probability, ctx));
  PUSH(explorer->next, entry);
  explorer->work += (double)mpz_size(mpq_denref(share));
  return context_tick(ctx, rational_work(share));
}

/* An edge to the belief that the last shares make up. */
static AleaStatus add_belief_edge(BeliefExplorer *explorer, mpq_srcptr probability, uint32_t depth, Context *ctx) {
  uint32_t belief;
  TRY(interner_add(&explorer->relaxation->beliefs,
                   (Key){0, explorer->next.items, explorer->next.count * sizeof(Transition)}, &belief, ctx));
  explorer->next.count = 0;
  if (belief == explorer->depths.count) PUSH(explorer->depths, depth);
  return add_edge(explorer, explorer->live.size + belief, probability, ctx);
}

static int by_falling_remainder(const void *a, const void *b, void *remainders) {
  uint32_t left = *(const uint32_t *)a, right = *(const uint32_t *)b;
  int order = mpq_cmp(((mpq_t *)remainders)[right], ((mpq_t *)remainders)[left]);
  return order ? order : (left > right) - (left < right);
}

/* Freudenthal's triangulation. Write the belief as its suffix sums, times the resolution. The first corner of its
 * simplex is their floor, and each further corner adds 1 in one place, in the order of falling remainders. */
static AleaStatus split_onto_grid(BeliefExplorer *explorer, const uint32_t *states, uint32_t count, mpq_srcptr total,
                                  uint32_t depth, Context *ctx) {
  uint32_t *sums = explorer->counts.items, *order = explorer->order.items, resolution = explorer->settings.resolution;
  mpq_t *remainders = explorer->remainders.items;
  FRACTION(sum);
  FRACTION(number);
  sums[count] = 0;
  for (uint32_t i = count; i-- > 0;) {
    mpq_add(sum, sum, explorer->mass.items[states[i]]);
    mpq_set_ui(number, resolution, 1);
    mpq_mul(number, number, sum);
    mpq_div(remainders[i], number, total);
    mpz_fdiv_qr(mpq_numref(number), mpq_numref(remainders[i]), mpq_numref(remainders[i]), mpq_denref(remainders[i]));
    mpq_canonicalize(remainders[i]);
    sums[i] = (uint32_t)mpz_get_ui(mpq_numref(number));
    order[i] = i;
  }
  qsort_r(order, count, sizeof *order, by_falling_remainder, remainders);
  mpq_set_ui(sum, 1, 1);
  for (uint32_t corner = 0; corner < count; sums[order[corner++]]++) {
    mpq_sub(sum, sum, remainders[order[corner]]);
    for (uint32_t i = 0; mpq_sgn(sum) && i < count; i++) {
      mpq_set_ui(number, sums[i] - sums[i + 1], resolution);
      mpq_canonicalize(number);
      if (mpq_sgn(number)) TRY(add_share(explorer, states[i], number, ctx));
    }
    mpq_mul(sum, sum, total);
    if (mpq_sgn(sum)) TRY(add_belief_edge(explorer, sum, depth, ctx));
    mpq_set(sum, remainders[order[corner]]);
  }
  return ALEA_OK;
}

static AleaStatus observe(BeliefExplorer *explorer, const uint32_t *states, uint32_t count, uint32_t depth,
                          Context *ctx) {
  FRACTION(total);
  FRACTION(share);
  for (uint32_t i = 0; i < count; i++) mpq_add(total, total, explorer->mass.items[states[i]]);
  if (explorer->settings.resolution) return split_onto_grid(explorer, states, count, total, depth, ctx);
  for (uint32_t i = 0; i < count; i++) {
    mpq_div(share, explorer->mass.items[states[i]], total);
    TRY(add_share(explorer, states[i], share, ctx));
  }
  return add_belief_edge(explorer, total, depth, ctx);
}

/* After the last step of a horizon no state is live. */
static AleaStatus add_mass(BeliefExplorer *explorer, Transition t, uint32_t weight, bool is_last, mpq_ptr scratch,
                           Context *ctx) {
  uint32_t seen = model_observation(explorer->question->model, t.target);
  mpq_ptr mass = explorer->mass.items[t.target];
  bool is_live = !is_last && bitset_has(&explorer->live, t.target);
  if (mpq_sgn(mass) == 0 && !is_live) PUSH(explorer->ended, t.target);
  if (mpq_sgn(mass) == 0 && is_live)
    PUSH(explorer->places, explorer->classes.first.items[seen] + explorer->index[t.target]);
  rational_add_product(mass, numbers_exact(numbers_of(explorer), weight),
                       numbers_exact(numbers_of(explorer), t.probability), scratch);
  explorer->work += (double)mpz_size(mpq_denref(mass));
  return context_tick(ctx, rational_work(mass));
}

/* Turns the gathered mass into the edges of the open choice. */
static AleaStatus split_by_observation(BeliefExplorer *explorer, uint32_t depth, Context *ctx) {
  const Model *model = explorer->question->model;
  uint32_t *states = explorer->places.items, count = (uint32_t)explorer->places.count;
  if (count) sort_indices(states, count);
  for (uint32_t i = 0; i < count; i++) states[i] = explorer->classes.members.items[states[i]];
  for (uint32_t first = 0, end = 0; first < count; first = end) {
    while (end < count && model_observation(model, states[end]) == model_observation(model, states[first])) end++;
    TRY(observe(explorer, states + first, end - first, depth, ctx));
  }
  for (explorer->places.count = 0; count--;) mpq_set_ui(explorer->mass.items[states[count]], 0, 1);
  while (explorer->ended.count) {
    uint32_t state = explorer->ended.items[--explorer->ended.count];
    TRY(add_edge(explorer, state, explorer->mass.items[state], ctx));
    mpq_set_ui(explorer->mass.items[state], 0, 1);
  }
  return ALEA_OK;
}

/* When the horizon is up, the states that pay nothing special have the same value, so one stands for them all. */
static AleaStatus add_remaining_mass(BeliefExplorer *explorer, uint32_t state, Context *ctx) {
  FRACTION(rest);
  mpq_set_ui(rest, 1, 1);
  for (size_t i = 0; i < explorer->ended.count; i++)
    mpq_sub(rest, rest, explorer->mass.items[explorer->ended.items[i]]);
  return mpq_sgn(rest) ? add_edge(explorer, state, rest, ctx) : context_tick(ctx, explorer->belief.count);
}

static AleaStatus expand(BeliefExplorer *explorer, uint32_t belief, Context *ctx) {
  const Rows *rows = &explorer->question->model->rows;
  const Transitions *shares = &explorer->belief;
  uint32_t depth = explorer->depths.items[belief];
  FRACTION(scratch);
  TRY(relaxation_belief(explorer->relaxation, belief, &explorer->belief, ctx));
  if (depth >= explorer->question->horizon || explorer->work >= explorer->settings.work) {
    PUSH(explorer->cut_off, belief);
    for (size_t i = 0; i < shares->count; i++)
      TRY(builder_add(&explorer->builder, shares->items[i].target, shares->items[i].probability, ctx));
    return builder_end_choice(&explorer->builder, ABSENT_ID, ctx);
  }
  bool is_last = depth + 1 == explorer->question->horizon,
       ends_alike = is_last && horizon_ends_alike(explorer->question);
  for (uint32_t action = 0; action < rows_choices_at(rows, shares->items[0].target); action++) {
    for (const Transition *share = shares->items; share < shares->items + shares->count; share++)
      EACH_TRANSITION (t, rows, action_choice(rows, share->target, action))
        if (!ends_alike || bitset_has(&explorer->question->stop, t->target))
          TRY(add_mass(explorer, *t, share->probability, is_last, scratch, ctx));
    if (ends_alike) TRY(add_remaining_mass(explorer, shares->items[0].target, ctx));
    TRY(split_by_observation(explorer, depth + 1, ctx));
    TRY(builder_end_choice(&explorer->builder, ABSENT_ID, ctx));
  }
  if (explorer->depths.count <= explorer->settings.limit) return ALEA_OK;
  return FAIL(ALEA_LIMIT, "more than %s arise within %s; the option limit raises that",
              phrase_count(explorer->settings.limit, "belief").text, phrase_count(depth + 1, "step").text);
}

static AleaStatus explore(BeliefExplorer *explorer, Context *ctx) {
  const Model *model = explorer->question->model;
  Builder *builder = &explorer->builder;
  FRACTION(scratch);
  TRY(builder_init(builder, MODEL_MDP, ctx));
  TRY(numbers_copy(numbers_of(explorer), &model->numbers, ctx));
  for (size_t i = 0; i < model->initial.count; i++)
    TRY(add_mass(explorer, model->initial.items[i], NUMBER_ONE,
                 explorer->question->horizon == 0 && !horizon_ends_alike(explorer->question), scratch, ctx));
  TRY(split_by_observation(explorer, 0, ctx));
  TRY(builder_end_initial(builder, ctx));
  for (uint32_t state = 0; state < model_size(model); state++) {
    EACH_CHOICE (choice, &model->rows, state) TRY(builder_copy_choice(builder, &model->rows, choice, ABSENT_ID, ctx));
    TRY(builder_end_state(builder, ctx));
  }
  for (uint32_t belief = 0; belief < explorer->depths.count; belief++) {
    TRY(expand(explorer, belief, ctx));
    TRY(builder_end_state(builder, ctx));
  }
  builder_finish(builder);
  return model_number_states(builder->model, "belief", ctx);
}

/* The mean over the belief of an action's rewards, or for NONE of the payoffs. */
static AleaStatus mean_amount(BeliefExplorer *explorer, uint32_t action, Numbers *amounts, uint32_t *mean,
                              Context *ctx) {
  const Question *question = explorer->question;
  FRACTION(sum);
  FRACTION(scratch);
  EACH_ITEM (share, explorer->belief) {
    uint32_t amount = action == NONE ? amount_at(question->payoff, share->target)
                                     : question->reward[action_choice(&question->model->rows, share->target, action)];
    if (amount != NUMBER_ZERO)
      rational_add_product(sum, numbers_exact(numbers_of(explorer), share->probability),
                           numbers_exact(&question->amounts, amount), scratch);
  }
  return numbers_intern(amounts, sum, mean, ctx) ?: context_tick(ctx, explorer->belief.count * rational_work(sum));
}

static AleaStatus add_amounts(BeliefExplorer *explorer, Question *posed, Context *ctx) {
  const Question *question = explorer->question;
  const Rows *rows = &posed->model->rows;
  if (question->reward) NEW(posed->reward, rows->choice_count);
  if (question->reward)
    memcpy(posed->reward, question->reward, question->model->rows.choice_count * sizeof *posed->reward);
  for (uint32_t belief = 0, state = question->stop.size; state < rows->state_count; belief++, state++) {
    TRY(relaxation_belief(explorer->relaxation, belief, &explorer->belief, ctx));
    if (question->payoff) TRY(mean_amount(explorer, NONE, &posed->amounts, &posed->payoff[state], ctx));
    if (!question->reward || bitset_has(&explorer->relaxation->cut_off, belief)) continue;
    EACH_CHOICE (choice, rows, state)
      TRY(mean_amount(explorer, choice - rows->first_choice[state], &posed->amounts, &posed->reward[choice], ctx));
  }
  return ALEA_OK;
}

static AleaStatus pose(BeliefExplorer *explorer, Result **result, Context *ctx) {
  const Question *question = explorer->question;
  Model *model = explorer->builder.model;
  TRY(result_new(model, question->objective, question->maximise, result, ctx));
  Question *posed = &(*result)->question;
  (*result)->is_inner = true;
  posed->horizon = question->horizon;
  posed->discount = question->discount;
  TRY(numbers_copy(&posed->amounts, &question->amounts, ctx));
  EACH_MEMBER (state, &question->stop) bitset_add(&posed->stop, state);
  NEW(posed->payoff, model_size(model));
  for (uint32_t state = 0; state < model_size(model); state++)
    posed->payoff[state] =
        state < question->stop.size ? amount_at(question->payoff, state) : question->objective == OBJECTIVE_SAFETY;
  return question_is_probability(question) ? ALEA_OK : add_amounts(explorer, posed, ctx);
}

AleaStatus relaxation_solve(const Question *question, RelaxationSettings settings, const SolveOptions *options,
                            Relaxation **relaxation, bool *is_closed, Context *ctx) {
  uint32_t size = model_size(question->model);
  relaxation_release(relaxation);
  NEW(*relaxation, 1);
  SCOPED(explorer_free) BeliefExplorer explorer = {question, settings, *relaxation};
  (*relaxation)->resolution = settings.resolution;
  TRY(question_live_states(question, &explorer.live, ctx));
  TRY(classes_init(question->model, &explorer.live, &explorer.classes, &explorer.index, ctx));
  TRY(fractions_init(&explorer.mass, size, ctx));
  TRY(fractions_init(&explorer.remainders, size, ctx));
  RESERVE(explorer.counts, (size_t)size + 1);
  RESERVE(explorer.order, size);
  TRY(explore(&explorer, ctx));
  TRY(bitset_init(&(*relaxation)->cut_off, (uint32_t)explorer.depths.count, false, ctx));
  for (size_t i = 0; i < explorer.cut_off.count; i++) bitset_add(&(*relaxation)->cut_off, explorer.cut_off.items[i]);
  *is_closed = explorer.cut_off.count == 0 || question->horizon != UNBOUNDED;
  if (!*is_closed && question->discount != NUMBER_ONE) return ALEA_OK;
  TRY(pose(&explorer, &(*relaxation)->solved, ctx));
  return solve((*relaxation)->solved, options, ctx);
}

/* A node of the policy graph is a belief and the number of steps, counted as far as the strategy's memory does. */
typedef struct {
  const Relaxation *relaxation;
  const Model *model;
  PolicyGraph graph;
  Interner node_keys;
  uint32_t *heaviest; /* by observation: a transition of the current choice, or NONE */
} GraphBuilder;

static void graph_builder_free(GraphBuilder *builder) {
  policy_graph_free(&builder->graph);
  interner_free(&builder->node_keys);
  free(builder->heaviest);
}

static uint32_t observation_at(const GraphBuilder *builder, uint32_t belief) {
  uint32_t state;
  memcpy(&state, interner_key(&builder->relaxation->beliefs, belief).bytes, sizeof state);
  return model_observation(builder->model, state);
}

static AleaStatus add_node(GraphBuilder *builder, uint32_t action, const Transition *edges, uint32_t count,
                           uint32_t step, Context *ctx) {
  const Relaxation *relaxation = builder->relaxation;
  const Question *solved = &relaxation->solved->question;
  uint32_t size = model_size(builder->model), node;
  for (uint32_t i = 0; i < count; i++) {
    if (edges[i].target < size) continue;
    uint32_t *heaviest = &builder->heaviest[observation_at(builder, edges[i].target - size)];
    if (*heaviest == NONE ||
        numbers_compare(&solved->model->numbers, edges[i].probability, edges[*heaviest].probability) > 0)
      *heaviest = i;
  }
  for (uint32_t i = 0; i < count; i++) {
    uint32_t belief = edges[i].target - size, seen = edges[i].target < size ? NONE : observation_at(builder, belief);
    if (seen == NONE || builder->heaviest[seen] != i) continue;
    builder->heaviest[seen] = NONE;
    bool is_cut_off = bitset_has(&relaxation->cut_off, belief);
    if (is_cut_off && solved->horizon != UNBOUNDED) continue;
    if (!is_cut_off)
      TRY(interner_add(&builder->node_keys, (Key){0, (uint32_t[]){belief, step}, 2 * sizeof(uint32_t)}, &node, ctx));
    PUSH(builder->graph.edges, (ObservationEdge){seen, is_cut_off ? UNIFORM_NODE : 1 + node});
  }
  TRY(context_tick(ctx, count));
  return policy_graph_add(&builder->graph, action, ctx);
}

AleaStatus relaxation_controller(const Relaxation *relaxation, Model *model, Strategy **strategy, Context *ctx) {
  const Strategy *inner = relaxation->solved->strategy;
  const Rows *rows = &inner->model->rows;
  SCOPED(graph_builder_free) GraphBuilder builder = {relaxation, model};
  NEW_NONE(builder.heaviest, model_observation_count(model));
  TRY(add_node(&builder, 0, inner->model->initial.items, (uint32_t)inner->model->initial.count, 0, ctx));
  for (uint32_t next = 0, key[2]; next < interner_count(&builder.node_keys); next++) {
    memcpy(key, interner_key(&builder.node_keys, next).bytes, sizeof key);
    uint32_t state = model_size(model) + key[0], choice = strategy_choice_at(inner, state, key[1]);
    const uint32_t *first = &rows->first_transition[choice];
    TRY(add_node(&builder, choice - rows->first_choice[state], rows->transitions + first[0], first[1] - first[0],
                 key[1] + (key[1] + 1 < inner->memory), ctx));
  }
  return policy_graph_controller(&builder.graph, model, strategy, ctx);
}
