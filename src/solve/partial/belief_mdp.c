#include "solve/partial/belief_mdp.h"

#include <string.h>

#include "graph/belief_support.h"
#include "model/builder.h"
#include "partial/policy_graph.h"
#include "solve/solve.h"

typedef struct {
  const Question *question;
  RelaxPlan plan;
  Relaxation *relaxation;
  Builder builder;
  Bitset live;
  Partition classes;
  uint32_t *index;
  Indices depths, cut_off; /* by belief; and the beliefs that are */
  double work;
  /* Working space. */
  Fractions mass; /* by state */
  Indices places; /* of the live states that have some, among all classes */
  Indices ended;  /* the others */
  Transitions belief, next;
  Fractions remainders;
  Indices counts, order;
} Relaxer;

static void relaxer_free(Relaxer *relaxer) {
  builder_free(&relaxer->builder);
  bitset_free(&relaxer->live);
  partition_free(&relaxer->classes);
  fractions_free(&relaxer->mass);
  fractions_free(&relaxer->remainders);
  void *blocks[] = {relaxer->index,        relaxer->depths.items, relaxer->cut_off.items,
                    relaxer->places.items, relaxer->ended.items,  relaxer->belief.items,
                    relaxer->next.items,   relaxer->counts.items, relaxer->order.items};
  for (size_t i = 0; i < COUNT_OF(blocks); i++) free(blocks[i]);
}

static Numbers *numbers_of(const Relaxer *relaxer) {
  return &relaxer->builder.model->numbers;
}

static AleaStatus add_edge(Relaxer *relaxer, uint32_t target, mpq_srcptr probability, Context *ctx) {
  uint32_t id;
  TRY(numbers_intern(numbers_of(relaxer), probability, &id, ctx));
  return builder_add(&relaxer->builder, target, id, ctx);
}

static AleaStatus add_share(Relaxer *relaxer, uint32_t state, mpq_srcptr share, Context *ctx) {
  Transition entry = {state};
  TRY(numbers_intern(numbers_of(relaxer), share, &entry.probability, ctx));
  PUSH(relaxer->next, entry);
  relaxer->work += (double)mpz_size(mpq_denref(share));
  return context_tick(ctx, rational_work(share));
}

/* An edge to the belief that the last shares make up. */
static AleaStatus lead_to_shares(Relaxer *relaxer, mpq_srcptr probability, uint32_t depth, Context *ctx) {
  uint32_t belief;
  TRY(interner_add(&relaxer->relaxation->beliefs,
                   (Key){0, relaxer->next.items, relaxer->next.count * sizeof(Transition)}, &belief, ctx));
  relaxer->next.count = 0;
  if (belief == relaxer->depths.count) PUSH(relaxer->depths, depth);
  return add_edge(relaxer, relaxer->live.size + belief, probability, ctx);
}

static int by_falling_remainder(const void *a, const void *b, void *remainders) {
  uint32_t left = *(const uint32_t *)a, right = *(const uint32_t *)b;
  int order = mpq_cmp(((mpq_t *)remainders)[right], ((mpq_t *)remainders)[left]);
  return order ? order : (left > right) - (left < right);
}

/* Freudenthal's triangulation. In terms of the sums from each state on, the corners are the floor, and then one more in
 * each place, by falling remainder. */
static AleaStatus split_onto_grid(Relaxer *relaxer, const uint32_t *states, uint32_t count, mpq_srcptr total,
                                  uint32_t depth, Context *ctx) {
  uint32_t *sums = relaxer->counts.items, *order = relaxer->order.items, resolution = relaxer->plan.resolution;
  mpq_t *remainders = relaxer->remainders.items;
  FRACTION(sum);
  FRACTION(number);
  sums[count] = 0;
  for (uint32_t i = count; i-- > 0;) {
    mpq_add(sum, sum, relaxer->mass.items[states[i]]);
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
      if (mpq_sgn(number)) TRY(add_share(relaxer, states[i], number, ctx));
    }
    mpq_mul(sum, sum, total);
    if (mpq_sgn(sum)) TRY(lead_to_shares(relaxer, sum, depth, ctx));
    mpq_set(sum, remainders[order[corner]]);
  }
  return ALEA_OK;
}

static AleaStatus observe(Relaxer *relaxer, const uint32_t *states, uint32_t count, uint32_t depth, Context *ctx) {
  FRACTION(total);
  FRACTION(share);
  for (uint32_t i = 0; i < count; i++) mpq_add(total, total, relaxer->mass.items[states[i]]);
  if (relaxer->plan.resolution) return split_onto_grid(relaxer, states, count, total, depth, ctx);
  for (uint32_t i = 0; i < count; i++) {
    mpq_div(share, relaxer->mass.items[states[i]], total);
    TRY(add_share(relaxer, states[i], share, ctx));
  }
  return lead_to_shares(relaxer, total, depth, ctx);
}

static AleaStatus add_mass(Relaxer *relaxer, Transition t, uint32_t weight, mpq_ptr scratch, Context *ctx) {
  uint32_t seen = model_observation(relaxer->question->model, t.target);
  mpq_ptr mass = relaxer->mass.items[t.target];
  bool is_live = bitset_has(&relaxer->live, t.target);
  if (mpq_sgn(mass) == 0 && !is_live) PUSH(relaxer->ended, t.target);
  if (mpq_sgn(mass) == 0 && is_live)
    PUSH(relaxer->places, relaxer->classes.first.items[seen] + relaxer->index[t.target]);
  rational_add_product(mass, numbers_exact(numbers_of(relaxer), weight),
                       numbers_exact(numbers_of(relaxer), t.probability), scratch);
  relaxer->work += (double)mpz_size(mpq_denref(mass));
  return context_tick(ctx, rational_work(mass));
}

/* Turns the gathered mass into the edges of the open choice. */
static AleaStatus share_out(Relaxer *relaxer, uint32_t depth, Context *ctx) {
  const Model *model = relaxer->question->model;
  uint32_t *states = relaxer->places.items, count = (uint32_t)relaxer->places.count;
  if (count) sort_indices(states, count);
  for (uint32_t i = 0; i < count; i++) states[i] = relaxer->classes.members.items[states[i]];
  for (uint32_t first = 0, end = 0; first < count; first = end) {
    while (end < count && model_observation(model, states[end]) == model_observation(model, states[first])) end++;
    TRY(observe(relaxer, states + first, end - first, depth, ctx));
  }
  for (relaxer->places.count = 0; count--;) mpq_set_ui(relaxer->mass.items[states[count]], 0, 1);
  while (relaxer->ended.count) {
    uint32_t state = relaxer->ended.items[--relaxer->ended.count];
    TRY(add_edge(relaxer, state, relaxer->mass.items[state], ctx));
    mpq_set_ui(relaxer->mass.items[state], 0, 1);
  }
  return ALEA_OK;
}

/* When the horizon is up, all states outside the stop set are worth the same, so one stands for them all. */
static AleaStatus park_the_rest(Relaxer *relaxer, uint32_t state, Context *ctx) {
  FRACTION(rest);
  mpq_set_ui(rest, 1, 1);
  for (size_t i = 0; i < relaxer->ended.count; i++) mpq_sub(rest, rest, relaxer->mass.items[relaxer->ended.items[i]]);
  return mpq_sgn(rest) ? add_edge(relaxer, state, rest, ctx) : context_tick(ctx, relaxer->belief.count);
}

static AleaStatus expand(Relaxer *relaxer, uint32_t belief, Context *ctx) {
  const Rows *rows = &relaxer->question->model->rows;
  const Transitions *shares = &relaxer->belief;
  uint32_t depth = relaxer->depths.items[belief];
  FRACTION(scratch);
  TRY(relaxation_belief(relaxer->relaxation, belief, &relaxer->belief, ctx));
  if (depth >= relaxer->question->horizon || relaxer->work >= relaxer->plan.work) {
    PUSH(relaxer->cut_off, belief);
    for (size_t i = 0; i < shares->count; i++)
      TRY(builder_add(&relaxer->builder, shares->items[i].target, shares->items[i].probability, ctx));
    return builder_end_choice(&relaxer->builder, ABSENT_ID, ctx);
  }
  bool is_last = depth + 1 == relaxer->question->horizon;
  for (uint32_t action = 0; action < rows_choices_at(rows, shares->items[0].target); action++) {
    for (const Transition *share = shares->items; share < shares->items + shares->count; share++)
      EACH_TRANSITION (t, rows, action_choice(rows, share->target, action))
        if (!is_last || bitset_has(&relaxer->question->stop, t->target))
          TRY(add_mass(relaxer, *t, share->probability, scratch, ctx));
    if (is_last) TRY(park_the_rest(relaxer, shares->items[0].target, ctx));
    TRY(share_out(relaxer, depth + 1, ctx));
    TRY(builder_end_choice(&relaxer->builder, ABSENT_ID, ctx));
  }
  if (relaxer->depths.count <= relaxer->plan.limit) return ALEA_OK;
  return FAIL(ALEA_LIMIT, "more than %s arise within %s; the option limit raises that",
              phrase_count(relaxer->plan.limit, "belief").text, phrase_count(depth + 1, "step").text);
}

static AleaStatus explore(Relaxer *relaxer, Context *ctx) {
  const Model *model = relaxer->question->model;
  Builder *builder = &relaxer->builder;
  FRACTION(scratch);
  TRY(builder_init(builder, MODEL_MDP, ctx));
  TRY(numbers_copy(numbers_of(relaxer), &model->numbers, ctx));
  for (size_t i = 0; i < model->initial.count; i++)
    TRY(add_mass(relaxer, model->initial.items[i], NUMBER_ONE, scratch, ctx));
  TRY(share_out(relaxer, 0, ctx));
  TRY(builder_end_initial(builder, ctx));
  for (uint32_t state = 0; state < model_size(model); state++) {
    EACH_CHOICE (choice, &model->rows, state) TRY(builder_copy_choice(builder, &model->rows, choice, ABSENT_ID, ctx));
    TRY(builder_end_state(builder, ctx));
  }
  for (uint32_t belief = 0; belief < relaxer->depths.count; belief++) {
    TRY(expand(relaxer, belief, ctx));
    TRY(builder_end_state(builder, ctx));
  }
  builder_finish(builder);
  return model_number_states(builder->model, "belief", ctx);
}

static AleaStatus pose(const Question *question, Model *model, Result **result, Context *ctx) {
  TRY(result_new(model, question->objective, question->maximise, result, ctx));
  Question *posed = &(*result)->question;
  (*result)->is_inner = true;
  posed->horizon = question->horizon;
  EACH_MEMBER (state, &question->stop) bitset_add(&posed->stop, state);
  NEW(posed->payoff, model_size(model));
  for (uint32_t state = 0; state < model_size(model); state++)
    posed->payoff[state] =
        state < question->stop.size ? amount_at(question->payoff, state) : question->objective == OBJECTIVE_SAFETY;
  return ALEA_OK;
}

AleaStatus relaxation_solve(const Question *question, RelaxPlan plan, const SolveOptions *options,
                            Relaxation **relaxation, bool *is_closed, Context *ctx) {
  uint32_t size = model_size(question->model);
  relaxation_release(relaxation);
  NEW(*relaxation, 1);
  SCOPED(relaxer_free) Relaxer relaxer = {question, plan, *relaxation};
  (*relaxation)->resolution = plan.resolution;
  TRY(question_live_states(question, &relaxer.live, ctx));
  TRY(classes_init(question->model, &relaxer.live, &relaxer.classes, &relaxer.index, ctx));
  TRY(fractions_init(&relaxer.mass, size, ctx));
  TRY(fractions_init(&relaxer.remainders, size, ctx));
  RESERVE(relaxer.counts, (size_t)size + 1);
  RESERVE(relaxer.order, size);
  TRY(explore(&relaxer, ctx));
  TRY(bitset_init(&(*relaxation)->cut_off, (uint32_t)relaxer.depths.count, false, ctx));
  for (size_t i = 0; i < relaxer.cut_off.count; i++) bitset_add(&(*relaxation)->cut_off, relaxer.cut_off.items[i]);
  *is_closed = relaxer.cut_off.count == 0 || question->horizon != UNBOUNDED;
  TRY(pose(question, relaxer.builder.model, &(*relaxation)->solved, ctx));
  return solve((*relaxation)->solved, options, ctx);
}

/* A plan is a belief and the step, which counts as far as the strategy's memory does. */
typedef struct {
  const Relaxation *relaxation;
  const Model *model;
  Plans plans;
  Interner situations;
  uint32_t *heaviest; /* by observation: a transition of the current choice, or NONE */
} Follower;

static void follower_free(Follower *follower) {
  plans_free(&follower->plans);
  interner_free(&follower->situations);
  free(follower->heaviest);
}

static uint32_t observation_at(const Follower *follower, uint32_t belief) {
  uint32_t state;
  memcpy(&state, interner_key(&follower->relaxation->beliefs, belief).bytes, sizeof state);
  return model_observation(follower->model, state);
}

static AleaStatus add_plan(Follower *follower, uint32_t action, const Transition *edges, uint32_t count, uint32_t step,
                           Context *ctx) {
  const Relaxation *relaxation = follower->relaxation;
  const Question *solved = &relaxation->solved->question;
  uint32_t size = model_size(follower->model), plan;
  size_t first = follower->plans.sequels.count;
  for (uint32_t i = 0; i < count; i++) {
    if (edges[i].target < size) continue;
    uint32_t *heaviest = &follower->heaviest[observation_at(follower, edges[i].target - size)];
    if (*heaviest == NONE ||
        numbers_compare(&solved->model->numbers, edges[i].probability, edges[*heaviest].probability) > 0)
      *heaviest = i;
  }
  for (uint32_t i = 0; i < count; i++) {
    uint32_t belief = edges[i].target - size, seen = edges[i].target < size ? NONE : observation_at(follower, belief);
    if (seen == NONE || follower->heaviest[seen] != i) continue;
    follower->heaviest[seen] = NONE;
    bool is_cut_off = bitset_has(&relaxation->cut_off, belief);
    if (is_cut_off && solved->horizon != UNBOUNDED) continue;
    if (!is_cut_off)
      TRY(interner_add(&follower->situations, (Key){0, (uint32_t[]){belief, step}, 2 * sizeof(uint32_t)}, &plan, ctx));
    PUSH(follower->plans.sequels, (Sequel){seen, is_cut_off ? HABIT_ROAMING : MOST_HABITS + 1 + plan});
  }
  TRY(context_tick(ctx, count));
  return plans_add(&follower->plans, action, first, &plan, ctx);
}

AleaStatus relaxation_controller(const Relaxation *relaxation, Model *model, Strategy **strategy, Context *ctx) {
  const Strategy *inner = relaxation->solved->strategy;
  const Rows *rows = &inner->model->rows;
  SCOPED(follower_free) Follower follower = {relaxation, model};
  NEW_NONE(follower.heaviest, model_observation_count(model));
  TRY(add_plan(&follower, 0, inner->model->initial.items, (uint32_t)inner->model->initial.count, 0, ctx));
  for (uint32_t next = 0, situation[2]; next < interner_count(&follower.situations); next++) {
    memcpy(situation, interner_key(&follower.situations, next).bytes, sizeof situation);
    uint32_t state = model_size(model) + situation[0], choice = strategy_choice_at(inner, state, situation[1]);
    const uint32_t *first = &rows->first_transition[choice];
    TRY(add_plan(&follower, choice - rows->first_choice[state], rows->transitions + first[0], first[1] - first[0],
                 situation[1] + (situation[1] + 1 < inner->memory), ctx));
  }
  return plans_controller(&follower.plans, MOST_HABITS, model, strategy, ctx);
}
