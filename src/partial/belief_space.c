/* A step first moves the belief's mass along the transitions, and then weighs it by each observation. */
#include "partial/belief_space.h"

enum { WORST_FACTOR = 1024, KEPT_BITS = 40 };

void belief_space_free(BeliefSpace *space) {
  bitset_free(&space->hidden);
  partition_free(&space->domains);
  void *blocks[] = {
      space->observation.items, space->first_action.items, space->first_branch.items, space->branches.items,
      space->weights.items,     space->first_successor,    space->successors.items,   space->reward,
      space->magnitude};
  for (size_t i = 0; i < COUNT_OF(blocks); i++) free(blocks[i]);
}

static AleaStatus add_choice(BeliefSpace *space, const Values *observed, uint32_t choice, Transitions row,
                             Context *ctx) {
  const Question *question = space->question;
  bool is_start = choice == question->model->rows.choice_count;
  Interval reward = directed(
      question, numbers_bounds(&question->amounts, is_start ? NUMBER_ZERO : amount_at(question->reward, choice)));
  double magnitude = fabs(reward.upper);
  bool is_hopeless = false;
  EACH_ITEM (t, row) {
    Interval value = directed(question, observed->bounds[t->target]);
    is_hopeless |= value.upper == -INFINITY;
    double weight = (is_start ? 1 : space->discount) * numbers_bounds(&question->model->numbers, t->probability).upper;
    if (bitset_has(&space->hidden, t->target)) {
      PUSH(space->successors, (Share){t->target, weight});
      continue;
    }
    reward.lower += weight * value.lower;
    reward.upper += weight * value.upper;
    magnitude += weight * fabs(value.upper);
  }
  if (is_hopeless) space->successors.count = space->first_successor[choice];
  space->reward[choice] = is_hopeless ? (Interval){HOPELESS, space->worst} : reward;
  space->magnitude[choice] = is_hopeless ? -space->worst : magnitude;
  space->first_successor[choice + 1] = (uint32_t)space->successors.count;
  space->rounding = fmax(space->rounding, (double)row.count);
  return context_tick(ctx, row.count);
}

static double largest_finite(const Values *values) {
  double largest = 0;
  for (uint32_t state = 0; state < values->count; state++)
    if (isfinite(values->bounds[state].upper)) largest = fmax(largest, fabs(values->bounds[state].upper));
  return largest;
}

/* A sum of n terms errs by less than n 2^-52 of their absolute sum in any rounding mode. A backup nests sums over a
 * row, over two domains, over the branches and over the terms of an interpolation, which are fewer than 100. */
static void bound_rounding(BeliefSpace *space) {
  double widest = 0, branches = 0;
  for (uint32_t domain = 0; domain < domain_count(space); domain++) widest = fmax(widest, domain_size(space, domain));
  for (size_t i = 1; i < space->first_branch.count; i++)
    branches = fmax(branches, space->first_branch.items[i] - space->first_branch.items[i - 1]);
  space->rounding = (space->rounding + 2 * widest + branches + fmin(widest, 100) + 16) * 0x1p-50;
}

AleaStatus belief_space_init(BeliefSpace *space, const Question *question, const Result *observed, Context *ctx) {
  const Rows *rows = &question->model->rows;
  space->question = question;
  space->discount = numbers_bounds(&question->amounts, question->discount).upper;
  space->worst = -WORST_FACTOR * largest_finite(&observed->values) - 1;
  TRY(question_hidden_states(question, &space->hidden, ctx));
  NEW(space->first_successor, (size_t)rows->choice_count + 2);
  NEW(space->reward, (size_t)rows->choice_count + 1);
  NEW(space->magnitude, (size_t)rows->choice_count + 1);
  RESERVE(space->successors, rows_transition_count(rows));
  for (uint32_t choice = 0; choice < rows->choice_count; choice++) {
    const uint32_t *first = &rows->first_transition[choice];
    TRY(add_choice(space, &observed->values, choice, (Transitions){rows->transitions + first[0], first[1] - first[0]},
                   ctx));
  }
  TRY(add_choice(space, &observed->values, rows->choice_count, question->model->initial, ctx));
  TRY(belief_space_find_domains(space, ctx));
  bound_rounding(space);
  return ALEA_OK;
}

AleaStatus belief_normalise(const Belief *belief, double least, Belief *copy, Context *ctx) {
  const uint64_t unit = UINT64_C(1) << (52 - KEPT_BITS);
  *copy = (Belief){belief->domain, .mass = 1};
  NEW(copy->shares, belief->count);
  EACH_SHARE (share, belief->shares, belief->shares + belief->count) {
    double weight = share->weight / belief->mass;
    uint64_t bits;
    memcpy(&bits, &weight, sizeof bits);
    bits = (bits + unit / 2) & ~(unit - 1);
    memcpy(&weight, &bits, sizeof bits);
    if (weight >= least) copy->shares[copy->count++] = (Share){share->index, weight};
  }
  return ALEA_OK;
}

void beliefs_clear(Beliefs *beliefs) {
  EACH_ITEM (belief, *beliefs) free(belief->shares);
  beliefs->count = 0;
}

AleaStatus belief_step_init(BeliefStep *step, const BeliefSpace *space, Context *ctx) {
  NEW(step->predicted, model_size(space->question->model));
  for (size_t i = 1; i < space->first_branch.count; i++) {
    size_t shares = 0;
    for (uint32_t branch = space->first_branch.items[i - 1]; branch < space->first_branch.items[i]; branch++)
      shares += domain_size(space, space->branches.items[branch].domain);
    RESERVE(step->shares, shares + 1);
    RESERVE(step->next, space->first_branch.items[i] - space->first_branch.items[i - 1]);
  }
  return ALEA_OK;
}

void belief_step_free(BeliefStep *step) {
  free(step->predicted);
  free(step->shares.items);
  free(step->next.items);
}

static Belief observe(const BeliefSpace *space, const Branch *branch, const double *predicted, Share *shares) {
  const uint32_t *states = domain_states(space, branch->domain), size = domain_size(space, branch->domain);
  const double *weights = branch_weights(space, branch);
  Belief next = {branch->domain, 0, shares};
  for (uint32_t i = 0; i < size; i++) {
    double weight = weights ? predicted[states[i]] * weights[i] : predicted[states[i]];
    shares[next.count] = (Share){i, weight};
    next.count += weight > 0;
    next.mass += weight;
  }
  return next;
}

uint64_t belief_step(BeliefStep *step, const BeliefSpace *space, const Belief *belief, uint32_t action) {
  const uint32_t *states = domain_states(space, belief->domain);
  uint64_t work = 16;
  uint32_t count;
  step->reward = (Interval){0, 0};
  step->magnitude = 0;
  EACH_SHARE (share, belief->shares, belief->shares + belief->count) {
    uint32_t choice = space_choice(space, states[share->index], action);
    step->reward.lower += share->weight * space->reward[choice].lower;
    step->reward.upper += share->weight * space->reward[choice].upper;
    step->magnitude += share->weight * space->magnitude[choice];
    EACH_SUCCESSOR_SHARE (next, space, choice) step->predicted[next->index] += share->weight * next->weight;
    work += 6 + 2 * (uint64_t)(space->first_successor[choice + 1] - space->first_successor[choice]);
  }
  step->branches = space_branches(space, belief->domain, action, &count);
  step->next.count = count;
  Share *room = step->shares.items;
  for (uint32_t i = 0; i < count; i++) {
    step->next.items[i] = observe(space, &step->branches[i], step->predicted, room);
    room += step->next.items[i].count;
    work += 8 + domain_size(space, step->branches[i].domain);
  }
  EACH_SHARE (share, belief->shares, belief->shares + belief->count)
    EACH_SUCCESSOR_SHARE (next, space, space_choice(space, states[share->index], action))
      step->predicted[next->index] = 0;
  return work;
}
