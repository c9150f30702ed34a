/* The weights come from a linear program on a few candidates. The first candidates are the points that are best alone,
 * which is the sawtooth bound. The next are those that the dual values of that program price highest. Its answer is
 * then scaled down until the rest is surely not negative, so the bound holds however well the program was solved. */
#include "partial/interpolation.h"

enum { FEWEST_CANDIDATES = 4, MOST_CANDIDATES = 12 };

/* A smaller share may have lost its digits to underflow, so no point may use it. */
static const double LEAST_SHARE = 1e-150;

/* Of a point, the least multiple worth a term, as a share of the belief's mass. */
static const double LEAST_MULTIPLE = 1e-10;

AleaStatus point_set_init(PointSet *set, const BeliefSpace *space, Context *ctx) {
  const Rows *rows = &space->question->model->rows;
  set->space = space;
  NEW(set->informed, (size_t)rows->choice_count + 1);
  NEW(set->magnitude, (size_t)rows->state_count + 1);
  NEW(set->tiles, domain_count(space));
  for (uint32_t domain = 0; domain < domain_count(space); domain++) {
    set->tiles[domain].length = domain_size(space, domain) + domain_actions(space, domain);
    RESERVE(set->by_action, domain_actions(space, domain));
    RESERVE(set->slacks, domain_actions(space, domain));
    RESERVE(set->by_state, domain_size(space, domain));
    RESERVE(set->duals, set->tiles[domain].length);
  }
  return ALEA_OK;
}

void point_set_free(PointSet *set) {
  for (uint32_t domain = 0; set->tiles && domain < domain_count(set->space); domain++) tiles_free(&set->tiles[domain]);
  EACH_ITEM (point, set->points) free(point->belief.shares);
  interner_free(&set->keys);
  packing_lp_free(&set->lp);
  void *blocks[] = {set->informed,       set->magnitude,    set->points.items,    set->values.items,
                    set->gains.items,    set->tiles,        set->by_action.items, set->slacks.items,
                    set->by_state.items, set->ratios.items, set->scores.items,    set->duals.items};
  for (size_t i = 0; i < COUNT_OF(blocks); i++) free(blocks[i]);
}

/* Two beliefs with one hash would share a point, which costs precision and nothing else. */
AleaStatus point_set_add(PointSet *set, Belief *belief, uint32_t *point, Context *ctx) {
  uint64_t key[] = {belief->domain, 0};
  EACH_SHARE (share, belief->shares, belief->shares + belief->count)
    key[1] = hash_bytes(hash_mix(key[1], share->index), &share->weight, sizeof share->weight);
  TRY(interner_add(&set->keys, (Key){0, key, sizeof key}, point, ctx));
  if (*point < set->points.count) return ALEA_OK;
  Tiles *tiles = &set->tiles[belief->domain];
  uint32_t place = tiles_count(tiles);
  TRY(tiles_add(tiles, *point, NULL, ctx));
  EACH_SHARE (share, belief->shares, belief->shares + belief->count)
    *tiles_entry(tiles, place, share->index) = share->weight;
  PUSH(set->points, (Point){*belief, (uint32_t)set->values.count, place});
  belief->shares = NULL;
  for (uint32_t action = 0; action < domain_actions(set->space, belief->domain); action++) {
    PUSH(set->values, INFINITY);
    PUSH(set->gains, 0);
  }
  return ALEA_OK;
}

/* Sets `by_action` to the bounds from single states, and returns their magnitude. */
static double inform(PointSet *set, const Belief *belief) {
  const uint32_t *states = domain_states(set->space, belief->domain),
                 actions = domain_actions(set->space, belief->domain);
  double *restrict bounds = memset(set->by_action.items, 0, actions * sizeof *bounds), magnitude = 0;
  EACH_SHARE (share, belief->shares, belief->shares + belief->count) {
    const double *own = set->informed + space_choice(set->space, states[share->index], 0);
#pragma omp simd
    for (uint32_t action = 0; action < actions; action++) bounds[action] += share->weight * own[action];
    magnitude += share->weight * set->magnitude[states[share->index]];
  }
  set->work += 16 + (uint64_t)belief->count * (actions + 8) / 3;
  return magnitude;
}

void point_set_update_gains(PointSet *set, uint32_t number) {
  const Point *point = &set->points.items[number];
  uint32_t domain = point->belief.domain;
  inform(set, &point->belief);
  for (uint32_t action = 0; action < domain_actions(set->space, domain); action++) {
    double gain = set->by_action.items[action] - set->values.items[point->first_action + action];
    set->gains.items[point->first_action + action] = gain;
    *tiles_entry(&set->tiles[domain], point->place, domain_size(set->space, domain) + action) = gain;
  }
}

static const double *gains_of(const PointSet *set, uint32_t point) {
  return set->gains.items + set->points.items[point].first_action;
}

/* After `inform`. */
static double apply_terms(PointSet *set, uint32_t actions, const Multiple *terms, uint32_t count) {
  double *restrict bounds = memcpy(set->slacks.items, set->by_action.items, actions * sizeof *bounds), best = -INFINITY;
  for (uint32_t i = 0; i < count; i++) {
    const double *gains = gains_of(set, terms[i].point);
    for (uint32_t action = 0; action < actions; action++) bounds[action] -= terms[i].weight * gains[action];
  }
  for (uint32_t action = 0; action < actions; action++) best = bounds[action] > best ? bounds[action] : best;
  set->work += (uint64_t)count * (actions + 4);
  return best;
}

static double rounding_of(const PointSet *set, double magnitude, double value) {
  return set->space->rounding * (2 * magnitude + fabs(value));
}

double interpolation_value(PointSet *set, const Belief *belief, const Multiple *terms, uint32_t count) {
  double magnitude = inform(set, belief),
         value = apply_terms(set, domain_actions(set->space, belief->domain), terms, count);
  return value + rounding_of(set, magnitude, value);
}

typedef struct {
  const Belief *belief;
  const Tiles *tiles;
  uint32_t size, actions, top; /* the top action has the greatest bound from single states */
  Multiple terms[MOST_COLUMNS];
  uint32_t count;
  double scale; /* of the gains in the program */
} Candidates;

static void add_candidate(Candidates *candidates, uint32_t point) {
  for (uint32_t i = 0; i < candidates->count; i++)
    if (candidates->terms[i].point == point) return;
  if (candidates->count < MOST_COLUMNS) candidates->terms[candidates->count++] = (Multiple){0, point};
}

/* Adds the points with the greatest positive quotients of score and ratio. */
static void add_best(PointSet *set, Candidates *candidates, double least) {
  uint32_t most = candidates->belief->count + 2, kept = 0;
  most = most < FEWEST_CANDIDATES ? FEWEST_CANDIDATES : most > MOST_CANDIDATES ? MOST_CANDIDATES : most;
  Best best[MOST_CANDIDATES];
  for (uint32_t place = 0; place < tiles_count(candidates->tiles); place++) {
    if (__builtin_expect(!(set->scores.items[place] > least * set->ratios.items[place]), 1)) continue;
    Best own = {set->scores.items[place] / set->ratios.items[place], candidates->tiles->owners.items[place]};
    uint32_t at = kept < most ? kept++ : kept - 1;
    for (; at > 0 && best[at - 1].value < own.value; at--) best[at] = best[at - 1];
    best[at] = own;
    if (kept == most) least = best[kept - 1].value;
  }
  for (uint32_t i = 0; i < kept; i++) add_candidate(candidates, best[i].owner);
  set->work += 100 + tiles_count(candidates->tiles);
}

/* By how much a point exceeds the belief: its greatest multiple that fits is the inverse. */
static double ratio_of(const PointSet *set, uint32_t point) {
  const Belief *own = &set->points.items[point].belief;
  double ratio = 0;
  EACH_SHARE (share, own->shares, own->shares + own->count) {
    double term = share->weight * set->by_state.items[share->index];
    ratio = term > ratio ? term : ratio;
  }
  return ratio;
}

/* Drops the candidates that do not fit, and leaves the greatest multiple of each other one as its weight. */
static AleaStatus pose(PointSet *set, Candidates *candidates, Context *ctx) {
  const Belief *belief = candidates->belief;
  uint32_t kept = 0;
  candidates->scale = 0;
  for (uint32_t i = 0; i < candidates->count; i++) {
    Multiple term = {0, candidates->terms[i].point, 1 / ratio_of(set, candidates->terms[i].point)};
    if (!(term.weight > LEAST_MULTIPLE * belief->mass)) continue;
    candidates->scale = fmax(candidates->scale, term.weight * gains_of(set, term.point)[candidates->top]);
    candidates->terms[kept++] = term;
  }
  candidates->count = candidates->scale > SMALLEST_MAGNITUDE ? kept : 0;
  for (uint32_t action = 0; candidates->count && action < candidates->actions; action++)
    set->slacks.items[action] =
        (set->by_action.items[candidates->top] - set->by_action.items[action]) / candidates->scale;
  if (candidates->count) TRY(packing_lp_start(&set->lp, belief->count, candidates->actions, set->slacks.items, ctx));
  for (const Multiple *term = candidates->terms; term < candidates->terms + candidates->count; term++) {
    const Belief *own = &set->points.items[term->point].belief;
    double *column = packing_lp_add_column(&set->lp);
    for (uint32_t row = 0, at = 0; row < belief->count; row++) {
      bool is_own = at < own->count && own->shares[at].index == belief->shares[row].index;
      column[row] = is_own ? term->weight * own->shares[at].weight * set->by_state.items[own->shares[at].index] : 0;
      at += is_own;
    }
    for (uint32_t action = 0; action < candidates->actions; action++)
      column[belief->count + action] = -term->weight * gains_of(set, term->point)[action] / candidates->scale;
  }
  set->work += 4 * (uint64_t)candidates->count * (belief->count + candidates->actions);
  return ALEA_OK;
}

static AleaStatus solve_program(PointSet *set, Candidates *candidates, Context *ctx) {
  uint32_t kept = 0;
  TRY(pose(set, candidates, ctx));
  if (candidates->count) set->work += packing_lp_solve(&set->lp);
  for (uint32_t i = 0; i < candidates->count; i++) {
    Multiple term = {0, candidates->terms[i].point, candidates->terms[i].weight * set->lp.x[i]};
    if (term.weight > LEAST_MULTIPLE * candidates->belief->mass && isfinite(term.weight))
      candidates->terms[kept++] = term;
  }
  candidates->count = kept;
  return ALEA_OK;
}

static AleaStatus search_all(PointSet *set, Candidates *candidates, Context *ctx) {
  const Tiles *tiles = candidates->tiles;
  const Belief *belief = candidates->belief;
  RESERVE(set->ratios, (size_t)tiles_count(tiles) + TILE);
  RESERVE(set->scores, (size_t)tiles_count(tiles) + TILE);
  set->work += tiles_greatest_terms(tiles, set->by_state.items, candidates->size, set->ratios.items);
  set->work += tiles_products(tiles, &(Share){candidates->size + candidates->top, 1}, 1, set->scores.items);
  add_best(set, candidates, 1e-50 * belief->mass * fabs(set->by_action.items[candidates->top]) + SMALLEST_MAGNITUDE);
  TRY(solve_program(set, candidates, ctx));
  if (candidates->count == 0) return ALEA_OK;
  uint32_t count = 0, known = candidates->count;
  for (uint32_t row = 0; row < belief->count + candidates->actions; row++) {
    double dual = set->lp.duals.items[row];
    uint32_t index = row < belief->count ? belief->shares[row].index : candidates->size + row - belief->count;
    if (dual > 0)
      set->duals.items[count++] =
          (Share){index, row < belief->count ? -dual * set->by_state.items[index] : dual / candidates->scale};
  }
  set->work += tiles_products(tiles, set->duals.items, count, set->scores.items);
  add_best(set, candidates, 1e-10);
  return candidates->count > known ? solve_program(set, candidates, ctx) : ALEA_OK;
}

static AleaStatus make_feasible(PointSet *set, Candidates *candidates, Context *ctx) {
  RESERVE(set->scores, candidates->size);
  double *loads = memset(set->scores.items, 0, candidates->size * sizeof *loads), most = 0;
  for (const Multiple *term = candidates->terms; term < candidates->terms + candidates->count; term++) {
    const Belief *own = &set->points.items[term->point].belief;
    EACH_SHARE (share, own->shares, own->shares + own->count) loads[share->index] += term->weight * share->weight;
  }
  for (uint32_t i = 0; i < candidates->size; i++) most = fmax(most, loads[i] * set->by_state.items[i]);
  for (uint32_t i = 0; i < candidates->count; i++) candidates->terms[i].weight /= most * (1 + set->space->rounding);
  return ALEA_OK;
}

AleaStatus interpolation_improve(PointSet *set, const Belief *belief, Multiples given, uint32_t hint, bool searches,
                                 Multiples *out, double *value, Context *ctx) {
  const BeliefSpace *space = set->space;
  Candidates candidates = {belief, &set->tiles[belief->domain], domain_size(space, belief->domain),
                           domain_actions(space, belief->domain)};
  double magnitude = inform(set, belief);
  for (uint32_t action = 1; action < candidates.actions; action++)
    if (set->by_action.items[action] > set->by_action.items[candidates.top]) candidates.top = action;
  for (uint32_t i = 0; i < candidates.size; i++) set->by_state.items[i] = 1 / (LEAST_SHARE * LEAST_SHARE);
  EACH_SHARE (share, belief->shares, belief->shares + belief->count)
    if (share->weight > LEAST_SHARE) set->by_state.items[share->index] = 1 / share->weight;
  if (hint != NONE) add_candidate(&candidates, hint);
  EACH_ITEM (term, given) add_candidate(&candidates, term->point);
  if (belief->mass < LEAST_SHARE)
    candidates.count = 0;
  else
    TRY(searches ? search_all(set, &candidates, ctx) : solve_program(set, &candidates, ctx));
  TRY(make_feasible(set, &candidates, ctx));
  double old = apply_terms(set, candidates.actions, given.items, (uint32_t)given.count);
  double new = apply_terms(set, candidates.actions, candidates.terms, candidates.count);
  /* Bounds that were derived from the old terms must follow from the new ones too, whatever the rounding. */
  bool is_better = new < old - rounding_of(set, magnitude, old);
  if (is_better) given = (Multiples){candidates.terms, candidates.count};
  EACH_ITEM (term, given) PUSH(*out, *term);
  *value = is_better ? new : old;
  *value += rounding_of(set, magnitude, *value);
  return ALEA_OK;
}
