/* The search is cut into short steps, so that it can stop after any amount of work. A point keeps the terms of each of
 * its successors, so sweeps between the trials can spread what those have found without searching again. Some trials
 * start from a single state that the terms leave much mass on. */
#include "partial/upper_bound.h"

#include "model/observations.h"

enum {
  LEAST_INFORMED_SWEEPS = 32,
  MOST_VISITED = 4096,
  SEARCHED_BRANCHES = 16, /* a backup searches new terms for about this many successors at most */
  WORK_A_SWEEP = 3        /* the trials get this many times the work of the sweeps */
};

/* A point drops its shares below this. The terms are fitted to the true successors, so that costs no soundness. */
static const double LEAST_SHARE = 1e-11;

void upper_bound_free(UpperBound *upper) {
  for (uint32_t domain = 0; upper->lower && domain < domain_count(upper->set.space); domain++)
    tiles_free(&upper->lower[domain]);
  EACH_ITEM (terms, upper->terms) free(terms->items);
  beliefs_clear(&upper->visited);
  point_set_free(&upper->set);
  belief_step_free(&upper->step);
  void *blocks[] = {upper->terms.items,   upper->corner_point, upper->states.items,       upper->lower,
                    upper->visited.items, upper->path.items,   upper->new_terms.items,    upper->by_branch.items,
                    upper->sums.items,    upper->best.items,   upper->observations.items, upper->searched.items,
                    upper->sum_of};
  for (size_t i = 0; i < COUNT_OF(blocks); i++) free(blocks[i]);
}

static double with_margin(const BeliefSpace *space, double value, double magnitude) {
  return value + (space->rounding * magnitude + SMALLEST_MAGNITUDE);
}

static void lower_informed(PointSet *set, uint32_t state, uint32_t choice, double value) {
  if (!(value < set->informed[choice])) return;
  set->informed[choice] = value;
  set->magnitude[state] = fmax(set->magnitude[state], fabs(value));
}

/* The fast informed backup: the next action may depend on the observation and on the state before. */
static AleaStatus informed_backup(UpperBound *upper, uint32_t choice, double *value, Context *ctx) {
  PointSet *set = &upper->set;
  const Model *model = set->space->question->model;
  double magnitude = set->space->magnitude[choice];
  upper->sums.count = upper->observations.count = 0;
  EACH_SUCCESSOR_SHARE (next, set->space, choice) {
    const double *own = set->informed + space_choice(set->space, next->index, 0);
    uint32_t actions = rows_choices_at(&model->rows, next->index);
    magnitude += next->weight * set->magnitude[next->index];
    EACH_EMISSION (emission, model, model->action[choice], next->index) {
      double weight = next->weight * numbers_bounds(&model->numbers, emission.probability).upper;
      if (upper->sum_of[emission.observation] == NONE) {
        upper->sum_of[emission.observation] = (uint32_t)upper->sums.count;
        PUSH(upper->observations, emission.observation);
        for (uint32_t action = 0; action < actions; action++) PUSH(upper->sums, 0);
      }
      double *sums = upper->sums.items + upper->sum_of[emission.observation];
      for (uint32_t action = 0; action < actions; action++) sums[action] += weight * own[action];
      set->work += 8 + 2 * actions;
    }
  }
  *value = set->space->reward[choice].upper;
  for (size_t end = upper->sums.count; upper->observations.count;) {
    uint32_t *first = &upper->sum_of[upper->observations.items[--upper->observations.count]];
    double best = -INFINITY;
    while (end > *first) best = fmax(best, upper->sums.items[--end]);
    *value += best;
    *first = NONE;
  }
  *value = with_margin(set->space, *value, magnitude);
  return ALEA_OK;
}

/* One sweep over the single states, which also takes over what their points have. Sets the greatest change. */
static AleaStatus sweep_states(UpperBound *upper, double *change, Context *ctx) {
  PointSet *set = &upper->set;
  const Rows *rows = &set->space->question->model->rows;
  *change = 0;
  EACH_ITEM (state, upper->states) {
    uint32_t point = upper->corner_point[*state];
    EACH_CHOICE (choice, rows, *state) {
      double value, before = set->informed[choice];
      TRY(informed_backup(upper, choice, &value, ctx));
      if (point != NONE)
        value =
            fmin(value, set->values.items[set->points.items[point].first_action + choice - rows->first_choice[*state]]);
      lower_informed(set, *state, choice, value);
      *change = fmax(*change, before - set->informed[choice]);
    }
  }
  for (uint32_t point = 1; *change > 0 && point < set->points.count; point++) point_set_update_gains(set, point);
  return ALEA_OK;
}

/* What a backup does about the terms of the successors. */
typedef struct {
  bool searches;          /* for better ones, more often the likelier the successor is */
  uint32_t branch, point; /* else it tries this point for this branch */
} Effort;

static const Effort KEEP_TERMS = {false, NONE}, SEARCH_TERMS = {true, NONE};

/* Leaves the step, and the bounds of the successors in `by_branch`. */
static AleaStatus back_up(UpperBound *upper, uint32_t point, uint32_t action, Effort effort, Context *ctx) {
  PointSet *set = &upper->set;
  const Beliefs *next = &upper->step.next;
  uint32_t index = set->points.items[point].first_action + action;
  Multiples *terms = &upper->terms.items[index];
  set->work += belief_step(&upper->step, set->space, &set->points.items[point].belief, action);
  double value = upper->step.reward.upper, magnitude = upper->step.magnitude, mass = 0;
  EACH_ITEM (belief, *next) mass += belief->mass;
  upper->new_terms.count = 0;
  for (uint32_t branch = 0, at = 0; branch < next->count; branch++) {
    const Belief *belief = &next->items[branch];
    Multiples given = {terms->items ? terms->items + at : NULL};
    for (; terms->items && at < terms->count && terms->items[at].branch == branch; at++) given.count++;
    double *own = &upper->by_branch.items[branch];
    size_t first = upper->new_terms.count;
    bool searches = effort.searches && random_unit(&upper->random) * mass < SEARCHED_BRANCHES * belief->mass;
    if (belief->count && (searches || branch == effort.branch)) {
      TRY(interpolation_improve(set, belief, given, branch == effort.branch ? effort.point : NONE, searches,
                                &upper->new_terms, own, ctx));
    } else {
      *own = belief->count ? interpolation_value(set, belief, given.items, (uint32_t)given.count) : 0;
      for (size_t i = 0; (effort.searches || effort.branch != NONE) && i < given.count; i++)
        PUSH(upper->new_terms, given.items[i]);
    }
    for (; first < upper->new_terms.count; first++) upper->new_terms.items[first].branch = branch;
    value += *own;
    magnitude += fabs(*own);
  }
  if (effort.searches || effort.branch != NONE) {
    Multiple *copy;
    TRY_POINTER(copy = memory_duplicate(upper->new_terms.items, upper->new_terms.count, sizeof *copy));
    free(terms->items);
    *terms = (Multiples){copy, upper->new_terms.count};
  }
  set->values.items[index] = fmin(set->values.items[index], with_margin(set->space, value, magnitude));
  return ALEA_OK;
}

static uint32_t actions_at(const UpperBound *upper, uint32_t point) {
  return domain_actions(upper->set.space, upper->set.points.items[point].belief.domain);
}

static uint32_t best_action(const UpperBound *upper, uint32_t point) {
  const double *values = upper->set.values.items + upper->set.points.items[point].first_action;
  uint32_t best = 0;
  for (uint32_t action = 1; action < actions_at(upper, point); action++)
    if (values[action] > values[best]) best = action;
  return best;
}

/* Backs up the action with the greatest bound, until that is one which has had its turn. */
static AleaStatus back_up_best(UpperBound *upper, uint32_t point, Effort effort, uint32_t *action, Context *ctx) {
  upper->searched.count = 0;
  for (;;) {
    *action = best_action(upper, point);
    bool had_turn = false;
    EACH_ITEM (done, upper->searched) had_turn |= *done == *action;
    if (had_turn) break;
    TRY(back_up(upper, point, *action, effort, ctx));
    PUSH(upper->searched, *action);
  }
  if (point) point_set_update_gains(&upper->set, point);
  return ALEA_OK;
}

static AleaStatus add_point(UpperBound *upper, const Belief *belief, uint32_t *point, Context *ctx) {
  PointSet *set = &upper->set;
  size_t known = set->points.count;
  Belief copy;
  TRY(belief_normalise(belief, LEAST_SHARE, &copy, ctx));
  if (copy.count == 1) copy.shares->weight = 1;
  AleaStatus status = point_set_add(set, &copy, point, ctx);
  free(copy.shares);
  if (status != ALEA_OK || *point < known) return status;
  while (upper->terms.count < set->values.count) PUSH(upper->terms, (Multiples){0});
  for (uint32_t action = 0; action < actions_at(upper, *point); action++)
    TRY(back_up(upper, *point, action, KEEP_TERMS, ctx));
  if (*point == 0) return ALEA_OK;
  const Belief *own = &set->points.items[*point].belief;
  if (own->count == 1) upper->corner_point[domain_states(set->space, own->domain)[own->shares->index]] = *point;
  point_set_update_gains(set, *point);
  return ALEA_OK;
}

static AleaStatus start_from_observed(UpperBound *upper, const Values *observed, Context *ctx) {
  const BeliefSpace *space = upper->set.space;
  const Rows *rows = &space->question->model->rows;
  SCOPED(bitset_free) Bitset reached = {0};
  TRY(bitset_init(&reached, rows->state_count, false, ctx));
  for (uint32_t domain = 1; domain < domain_count(space); domain++)
    partition_add_members(&space->domains, domain, &reached);
  for (uint32_t choice = 0; choice < rows->choice_count; choice++) upper->set.informed[choice] = INFINITY;
  for (uint32_t state = rows->state_count; state-- > 0;) {
    if (!bitset_has(&reached, state)) continue;
    PUSH(upper->states, state);
    EACH_CHOICE (choice, rows, state) {
      double value = space->reward[choice].upper, magnitude = space->magnitude[choice];
      EACH_SUCCESSOR_SHARE (next, space, choice) {
        double own = fmax(directed(space->question, observed->bounds[next->index]).upper, space->worst);
        value += next->weight * own;
        magnitude += next->weight * fabs(own);
      }
      lower_informed(&upper->set, state, choice, with_margin(space, value, magnitude));
    }
  }
  return context_tick(ctx, space->successors.count);
}

AleaStatus upper_bound_init(UpperBound *upper, const BeliefSpace *space, const Result *observed, Context *ctx) {
  const Model *model = space->question->model;
  uint32_t start;
  TRY(point_set_init(&upper->set, space, ctx));
  TRY(belief_step_init(&upper->step, space, ctx));
  RESERVE(upper->by_branch, upper->step.next.capacity);
  RESERVE(upper->best, upper->step.next.capacity);
  NEW(upper->lower, domain_count(space));
  NEW_NONE(upper->corner_point, model_size(model));
  NEW_NONE(upper->sum_of, model_observation_count(model));
  TRY(start_from_observed(upper, &observed->values, ctx));
  return add_point(upper, &(Belief){0, 1, &(Share){0, 1}, 1}, &start, ctx);
}

static double start_gap(const UpperBound *upper) {
  return upper_bound_value(upper) - fmax(upper->lower_value, upper->set.space->worst);
}

/* Draws the state that a later trial may start from, in proportion to the mass that the terms leave on it. */
static AleaStatus note_rest(UpperBound *upper, const TrialStep *from, Context *ctx) {
  PointSet *set = &upper->set;
  const Belief *belief = &upper->step.next.items[from->branch];
  RESERVE(upper->sums, domain_size(set->space, belief->domain));
  double *loads = upper->sums.items;
  EACH_SHARE (share, belief->shares, belief->shares + belief->count) loads[share->index] = 0;
  EACH_ITEM (term, upper->terms.items[set->points.items[from->point].first_action + from->action]) {
    const Belief *own = &set->points.items[term->point].belief;
    for (uint32_t i = 0; term->branch == from->branch && i < own->count; i++)
      loads[own->shares[i].index] += term->weight * own->shares[i].weight;
  }
  EACH_SHARE (share, belief->shares, belief->shares + belief->count) {
    double rest = (share->weight - loads[share->index]) / belief->mass;
    upper->corner_odds += rest;
    if (random_unit(&upper->random) * upper->corner_odds >= rest) continue;
    upper->corner_domain = belief->domain;
    upper->corner_index = share->index;
  }
  return ALEA_OK;
}

/* Draws a branch in proportion to the part of its gap that is above the threshold. NONE if no branch has any. */
static uint32_t draw_branch(UpperBound *upper) {
  const Beliefs *next = &upper->step.next;
  double mass = 0, total = 0;
  uint32_t drawn = NONE;
  upper->set.work += tiles_best_by_domain(upper->lower, next->items, (uint32_t)next->count, 0, upper->best.items);
  EACH_ITEM (belief, *next) mass += belief->mass;
  upper->threshold /= mass;
  for (uint32_t branch = 0; branch < next->count; branch++) {
    mass = next->items[branch].mass;
    double lower = fmax(upper->best.items[branch].value, mass * upper->set.space->worst);
    double excess = upper->by_branch.items[branch] - lower - mass * upper->threshold;
    if (!(excess > 0 && mass > SMALLEST_MAGNITUDE)) continue;
    total += excess;
    if (random_unit(&upper->random) * total < excess) drawn = branch;
  }
  return drawn;
}

/* Without a discount a trial might circle for ever, so it takes a random action where it has been before. */
static bool is_circling(const UpperBound *upper) {
  const TrialStep *last = &upper->path.items[upper->path.count - 1];
  for (const TrialStep *step = upper->path.items; upper->set.space->discount == 1 && step < last; step++)
    if (step->point == last->point) return true;
  return false;
}

static AleaStatus descend(UpperBound *upper, Context *ctx) {
  TrialStep *step = &upper->path.items[upper->path.count - 1];
  uint32_t child;
  TRY(back_up_best(upper, step->point, SEARCH_TERMS, &step->action, ctx));
  if (is_circling(upper)) step->action = (uint32_t)(random_unit(&upper->random) * actions_at(upper, step->point));
  if (step->action != upper->searched.items[upper->searched.count - 1])
    TRY(back_up(upper, step->point, step->action, KEEP_TERMS, ctx));
  step->branch = upper->path.count < space_depth(upper->set.space, upper->trials) ? draw_branch(upper) : NONE;
  if (step->branch == NONE) {
    upper->phase = UPPER_ASCENDING;
    return ALEA_OK;
  }
  TRY(note_rest(upper, step, ctx));
  TRY(add_point(upper, &upper->step.next.items[step->branch], &child, ctx));
  PUSH(upper->path, (TrialStep){child});
  return ALEA_OK;
}

/* Whether some action leaves the controller in doubt, when it knows the state. If not, a trial can teach it little. */
static bool leads_to_doubt(UpperBound *upper, const Belief *corner) {
  for (uint32_t action = 0; action < domain_actions(upper->set.space, corner->domain); action++) {
    upper->set.work += belief_step(&upper->step, upper->set.space, corner, action);
    EACH_ITEM (next, upper->step.next)
      if (next->count > 1) return true;
  }
  return false;
}

static AleaStatus start_trial(UpperBound *upper, Context *ctx) {
  Belief corner = {upper->corner_domain, 1, &(Share){upper->corner_index, 1}, 1};
  uint32_t point = 0;
  upper->trials++;
  if (upper->corner_domain && random_unit(&upper->random) < fmin(upper->corner_odds, 1) / 2 &&
      leads_to_doubt(upper, &corner))
    TRY(add_point(upper, &corner, &point, ctx));
  upper->corner_domain = 0;
  upper->corner_odds = 0;
  upper->threshold = fmax(start_gap(upper), upper->tolerance) / 2;
  upper->phase = UPPER_DESCENDING;
  PUSH(upper->path, (TrialStep){point});
  return ALEA_OK;
}

static AleaStatus ascend(UpperBound *upper, Context *ctx) {
  TrialStep step = upper->path.items[--upper->path.count];
  uint32_t action;
  if (step.branch != NONE)
    TRY(back_up(upper, step.point, step.action, (Effort){false, step.branch, upper->child}, ctx));
  TRY(back_up_best(upper, step.point, KEEP_TERMS, &action, ctx));
  upper->child = step.point;
  if (upper->visited.count < MOST_VISITED) {
    RESERVE(upper->visited, 1);
    TRY(belief_normalise(&upper->set.points.items[step.point].belief, 0, &upper->visited.items[upper->visited.count],
                         ctx));
    upper->visited.count++;
  }
  if (upper->path.count) return ALEA_OK;
  if (upper->set.work < upper->next_sweep) return start_trial(upper, ctx);
  upper->phase = UPPER_SWEEPING;
  upper->child = (uint32_t)upper->set.points.count;
  upper->sweep_start = upper->set.work;
  return ALEA_OK;
}

/* The newest points come first, since the older ones tend to lead to them. */
static AleaStatus sweep(UpperBound *upper, Context *ctx) {
  uint32_t action;
  double change;
  TRY(back_up_best(upper, --upper->child, KEEP_TERMS, &action, ctx));
  if (upper->child) return ALEA_OK;
  TRY(sweep_states(upper, &change, ctx));
  upper->next_sweep = upper->set.work + WORK_A_SWEEP * (upper->set.work - upper->sweep_start);
  return start_trial(upper, ctx);
}

static AleaStatus inform(UpperBound *upper, Context *ctx) {
  double change, before = upper_bound_value(upper);
  TRY(sweep_states(upper, &change, ctx));
  TRY(back_up(upper, 0, 0, KEEP_TERMS, ctx));
  return change > 1e-4 * start_gap(upper) && (++upper->trials < LEAST_INFORMED_SWEEPS ||
                                              before - upper_bound_value(upper) > 1e-4 * start_gap(upper))
             ? ALEA_OK
             : start_trial(upper, ctx);
}

AleaStatus upper_bound_improve(UpperBound *upper, uint64_t work, Context *ctx) {
  static AleaStatus (*const STEPS[])(UpperBound *, Context *) = {
      [UPPER_INFORMING] = inform, [UPPER_DESCENDING] = descend, [UPPER_ASCENDING] = ascend, [UPPER_SWEEPING] = sweep};
  while (upper->set.work < work) TRY(STEPS[upper->phase](upper, ctx));
  return ALEA_OK;
}

AleaStatus upper_bound_visit(UpperBound *upper, const Belief *belief, Context *ctx) {
  uint32_t point;
  TRY(add_point(upper, belief, &point, ctx));
  for (uint32_t action = 0; action < actions_at(upper, point); action++)
    TRY(back_up(upper, point, action, SEARCH_TERMS, ctx));
  point_set_update_gains(&upper->set, point);
  return ALEA_OK;
}

static AleaStatus copy_point(const UpperBound *upper, uint32_t number, BeliefPoints *witness, Context *ctx) {
  const PointSet *set = &upper->set;
  const Point *point = &set->points.items[number];
  const uint32_t *states = domain_states(set->space, point->belief.domain);
  for (uint32_t i = 0; number && i < point->belief.count; i++)
    PUSH(witness->shares, (Share){states[point->belief.shares[i].index], point->belief.shares[i].weight});
  for (uint32_t action = 0, count; action < actions_at(upper, number); action++) {
    const Branch *branches = space_branches(set->space, point->belief.domain, action, &count);
    PUSH(witness->values, set->values.items[point->first_action + action]);
    EACH_ITEM (term, upper->terms.items[point->first_action + action])
      PUSH(witness->terms, (PointTerm){action, branches[term->branch].observation, term->point, term->weight});
  }
  return ALEA_OK;
}

AleaStatus upper_bound_witness(const UpperBound *upper, BeliefPoints **made, Context *ctx) {
  const PointSet *set = &upper->set;
  belief_points_release(made);
  NEW(*made, 1);
  BeliefPoints *witness = *made;
  TRY_POINTER(witness->informed =
                  memory_duplicate(set->informed, set->space->question->model->rows.choice_count, sizeof(double)));
  for (uint32_t point = 0; point <= set->points.count; point++) {
    PUSH(witness->points, (BeliefPoint){witness->shares.count, witness->values.count, witness->terms.count});
    if (point < set->points.count) TRY(copy_point(upper, point, witness, ctx));
  }
  return ALEA_OK;
}
