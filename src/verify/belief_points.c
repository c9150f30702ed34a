/* Checks the bounds of a POMDP at single states and belief points. A bound at a single state may follow from the
 * observed model, or from a point that has all its mass there. Every other bound must be strictly above its backup, in
 * which each next belief is a sum of points and a rest that is not negative.
 *
 * That proves them all. Suppose that some bounds were too low, and take one that is so by the most, d, for each unit of
 * mass. The optimal values are convex, so its backup is too low by at most d, and the bound itself by less than d.
 *
 * The bounds are negated here, so that all arithmetic rounds down. */
#include "model/observations.h"
#include "verify/pomdp.h"

typedef struct {
  uint32_t observation, state;
  Interval mass;
} Arrival;

typedef struct {
  const Question *question;
  const BeliefPoints *points;
  const Values *observed;
  Bitset hidden;
  double *by_point; /* by choice: the least bound of a point that has all its mass in the state */
  /* Working space. */
  VECTOR(Arrival) arrivals, sorted;
  Indices observations;
  uint32_t *count; /* by observation */
  Interval *rest;  /* by state */
  Indices states;  /* that have a rest */
  Bitset has_rest;
  VECTOR(double) by_action;
} PointCheck;

static void check_free(PointCheck *check) {
  bitset_free(&check->hidden);
  bitset_free(&check->has_rest);
  void *blocks[] = {check->by_point, check->arrivals.items, check->sorted.items, check->observations.items,
                    check->count,    check->rest,           check->states.items, check->by_action.items};
  for (size_t i = 0; i < COUNT_OF(blocks); i++) free(blocks[i]);
}

static Interval product_of(Interval a, Interval b) {
  return (Interval){a.lower * b.lower, -(-a.upper * b.upper)};
}

static Interval sum_of(Interval a, Interval b) {
  return (Interval){a.lower + b.lower, -(-a.upper - b.upper)};
}

static double observed_cost(const PointCheck *check, uint32_t state) {
  return -directed(check->question, check->observed->bounds[state]).upper;
}

static double step_cost(const Question *question, uint32_t choice) {
  return -directed(question, numbers_bounds(&question->amounts, amount_at(question->reward, choice))).upper;
}

/* What the choice costs if the state is seen from then on. It is infinite if the choice may lead to such a state. */
static double ceiling_cost(const PointCheck *check, uint32_t choice) {
  const Question *question = check->question;
  double sum = 0;
  EACH_TRANSITION (t, &question->model->rows, choice)
    sum += least_product(numbers_bounds(&question->model->numbers, t->probability), observed_cost(check, t->target));
  return step_cost(question, choice) + least_product(numbers_bounds(&question->amounts, question->discount), sum);
}

static AleaStatus arrive(PointCheck *check, uint32_t action, Transition t, Interval mass, double *cost, Context *ctx) {
  const Model *model = check->question->model;
  mass = product_of(mass, numbers_bounds(&model->numbers, t.probability));
  if (!bitset_has(&check->hidden, t.target)) {
    *cost += least_product(mass, observed_cost(check, t.target));
    return ALEA_OK;
  }
  EACH_EMISSION (emission, model, action, t.target) {
    if (check->count[emission.observation]++ == 0) PUSH(check->observations, emission.observation);
    PUSH(check->arrivals, (Arrival){emission.observation, t.target,
                                    product_of(mass, numbers_bounds(&model->numbers, emission.probability))});
  }
  return ALEA_OK;
}

/* Sorts the arrivals by observation. `count` then has where each observation ends. */
static AleaStatus sort_arrivals(PointCheck *check, Context *ctx) {
  uint32_t first = 0;
  RESERVE(check->sorted, check->arrivals.count);
  if (check->observations.count) sort_indices(check->observations.items, check->observations.count);
  EACH_ITEM (seen, check->observations) {
    SWAP(first, check->count[*seen]);
    first += check->count[*seen];
  }
  EACH_ITEM (arrival, check->arrivals) check->sorted.items[check->count[arrival->observation]++] = *arrival;
  return context_tick(ctx, 16 * check->arrivals.count);
}

static AleaStatus add_rest(PointCheck *check, uint32_t state, Interval mass, Context *ctx) {
  if (!bitset_has(&check->has_rest, state)) {
    PUSH(check->states, state);
    bitset_add(&check->has_rest, state);
    check->rest[state] = (Interval){0, 0};
  }
  check->rest[state] = sum_of(check->rest[state], mass);
  return ALEA_OK;
}

/* A point with fewer actions has only states that take their first choice for the others. */
static AleaStatus take_term(PointCheck *check, const PointTerm *term, Context *ctx) {
  const BeliefPoints *points = check->points;
  if (term->point == 0 || term->point + 1 >= points->points.count || !(term->weight > 0))
    return FAIL(ALEA_REFUTED, "a term has no belief point, or no positive weight");
  const BeliefPoint *point = &points->points.items[term->point];
  for (const Share *share = points->shares.items + point->first_share;
       share < points->shares.items + point[1].first_share; share++)
    TRY(add_rest(check, share->index, (Interval){-term->weight * share->weight, -(term->weight * share->weight)}, ctx));
  for (size_t action = 0, count = point[1].first_value - point->first_value; action < check->by_action.count; action++)
    check->by_action.items[action] +=
        term->weight * -points->values.items[point->first_value + (action < count ? action : 0)];
  return ALEA_OK;
}

/* Adds the least cost of the next action, given one observation. It takes the terms for that off the front. */
static AleaStatus observe(PointCheck *check, const Arrival *first, const Arrival *end, const PointTerm **term,
                          const PointTerm *last_term, double *cost, Context *ctx) {
  const Rows *rows = &check->question->model->rows;
  check->by_action.count = 0;
  for (const Arrival *arrival = first; arrival < end; arrival++) {
    TRY(add_rest(check, arrival->state, arrival->mass, ctx));
    while (check->by_action.count < rows_choices_at(rows, arrival->state)) PUSH(check->by_action, 0);
  }
  for (; *term < last_term && (*term)->observation == first->observation; ++*term) TRY(take_term(check, *term, ctx));
  while (check->states.count) {
    uint32_t state = check->states.items[--check->states.count];
    bitset_remove(&check->has_rest, state);
    if (!(check->rest[state].lower >= 0))
      return FAIL(ALEA_REFUTED, "the belief points take more than the probability of state %s",
                  model_state_phrase(check->question->model, state).text);
    for (uint32_t action = 0; action < check->by_action.count; action++)
      check->by_action.items[action] +=
          least_product(check->rest[state], -check->points->informed[action_choice(rows, state, action)]);
  }
  double least = INFINITY;
  EACH_ITEM (own, check->by_action) least = isnan(least) || least <= *own ? least : *own;
  *cost += least;
  return ALEA_OK;
}

/* No shares stand for the start. The terms are those of this action. */
static AleaStatus back_up(PointCheck *check, Shares belief, uint32_t action, const PointTerm *term,
                          const PointTerm *last_term, double *cost, Context *ctx) {
  const Question *question = check->question;
  const Model *model = question->model;
  *cost = 0;
  check->arrivals.count = check->observations.count = 0;
  for (size_t i = 0; belief.count == 0 && i < model->initial.count; i++)
    TRY(arrive(check, NONE, model->initial.items[i], (Interval){1, 1}, cost, ctx));
  bool is_hopeless = false;
  EACH_ITEM (share, belief) {
    uint32_t choice = action_choice(&model->rows, share->index, action);
    Interval mass =
        product_of((Interval){share->weight, share->weight}, numbers_bounds(&question->amounts, question->discount));
    is_hopeless |= ceiling_cost(check, choice) == INFINITY;
    *cost += share->weight * step_cost(question, choice);
    EACH_TRANSITION (t, &model->rows, choice) TRY(arrive(check, model->action[choice], *t, mass, cost, ctx));
  }
  TRY(sort_arrivals(check, ctx));
  const Arrival *first = check->sorted.items;
  EACH_ITEM (seen, check->observations) {
    const Arrival *end = check->sorted.items + check->count[*seen];
    check->count[*seen] = 0;
    if (!is_hopeless) TRY(observe(check, first, end, &term, last_term, cost, ctx));
    first = end;
  }
  if (is_hopeless) *cost = INFINITY;
  return ALEA_OK;
}

static bool is_belief(const PointCheck *check, Shares belief, size_t actions) {
  bool holds = actions > 0;
  EACH_ITEM (share, belief)
    holds = holds && share->index < check->hidden.size && bitset_has(&check->hidden, share->index) &&
            share->weight > 0 && isfinite(share->weight) &&
            rows_choices_at(&check->question->model->rows, share->index) <= actions;
  return holds;
}

static Shares shares_of(const BeliefPoints *points, uint32_t number) {
  const BeliefPoint *point = &points->points.items[number];
  return point->first_share == point[1].first_share
             ? (Shares){0}
             : (Shares){points->shares.items + point->first_share, point[1].first_share - point->first_share};
}

__attribute__((noinline)) static AleaStatus check_point(PointCheck *check, uint32_t number, Context *ctx) {
  const BeliefPoints *points = check->points;
  const BeliefPoint *point = &points->points.items[number];
  const PointTerm *term = points->terms.items + point->first_term, *end = term;
  Shares belief = shares_of(points, number);
  for (uint32_t action = 0; action < point[1].first_value - point->first_value; action++, term = end) {
    double claimed = points->values.items[point->first_value + action], cost;
    while (end < points->terms.items + point[1].first_term && end->action == action) end++;
    TRY(back_up(check, belief, action, term, end, &cost, ctx));
    if (!(isfinite(claimed) && -claimed < cost))
      return FAIL(ALEA_REFUTED, "the bound at belief point %u is not above its backup", number);
    if (belief.count != 1 || belief.items->weight != 1) continue;
    double *known = &check->by_point[action_choice(&check->question->model->rows, belief.items->index, action)];
    *known = fmin(*known, claimed);
  }
  return ALEA_OK;
}

__attribute__((noinline)) static AleaStatus check_state(PointCheck *check, uint32_t state, Context *ctx) {
  const Model *model = check->question->model;
  EACH_CHOICE (choice, &model->rows, state) {
    double claimed = check->points->informed[choice], cost = -INFINITY;
    if (claimed >= check->by_point[choice] || (isfinite(claimed) && -claimed <= ceiling_cost(check, choice))) continue;
    TRY(back_up(check, (Shares){&(Share){state, 1}, 1}, choice - model->rows.first_choice[state], NULL, NULL, &cost,
                ctx));
    if (!(isfinite(claimed) && -claimed < cost))
      return FAIL(ALEA_REFUTED, "the informed bound in state %s is not above its backup",
                  model_state_phrase(model, state).text);
  }
  return context_tick(ctx, 64);
}

AleaStatus verify_belief_points(const Result *result, Context *ctx) {
  const Question *question = &result->question;
  const Model *model = question->model;
  const BeliefPoints *points = result->witness.points;
  FRACTION(scratch);
  if (!result->witness.observed || question->horizon != UNBOUNDED ||
      isinf(result_side_at_start(result->witness.observed, question->maximise, scratch)))
    return FAIL(ALEA_REFUTED,
                "belief points prove a bound only without a horizon, and if the observed model has a finite one");
  SCOPED(check_free) PointCheck check = {question, points, &result->witness.observed->values};
  TRY(question_hidden_states(question, &check.hidden, ctx));
  TRY(bitset_init(&check.has_rest, model_size(model), false, ctx));
  NEW(check.by_point, model->rows.choice_count);
  NEW(check.count, model_observation_count(model));
  NEW(check.rest, model_size(model));
  for (uint32_t choice = 0; choice < model->rows.choice_count; choice++) check.by_point[choice] = INFINITY;
  for (uint32_t point = 0; point + 1 < points->points.count; point++) {
    Shares belief = shares_of(points, point);
    if ((belief.count == 0) != (point == 0) ||
        !is_belief(&check, belief,
                   points->points.items[point + 1].first_value - points->points.items[point].first_value))
      return FAIL(ALEA_REFUTED, "point %u is not a belief with a bound for each action", point);
  }
  ROUND_DOWN();
  for (uint32_t point = 0; point + 1 < points->points.count; point++) TRY(check_point(&check, point, ctx));
  EACH_MEMBER (state, &check.hidden) TRY(check_state(&check, state, ctx));
  return ALEA_OK;
}
