/* A plan's worth is a vector over the live states of its observation, in a maximiser's terms. A trial samples beliefs
 * forwards, given that the run goes on, and then makes the best plan for each from the last to the first. */
#include <string.h>

#include "base/random.h"
#include "graph/belief_support.h"
#include "partial/policy_graph.h"
#include "solve/solve.h"

enum { FIRST_DEPTH = 16, MOST_DEPTH = 4096, MOST_SEQUELS = 1 << 24 };

static const double LEAST_GAIN = 1e-13, LEAST_MASS = 1e-12, CURIOSITY = 0.15, PERSISTENCE = 0.75;

typedef VECTOR(double) Doubles;

typedef struct {
  Doubles worths; /* one vector after another */
  Indices plans;
  VECTOR(uint8_t) was_used;
  /* Working space: */
  bool is_met;
  uint32_t best; /* a vector */
} Repertoire;

struct Sampler {
  const Question *question;
  const Rows *rows;
  Bitset live;
  Partition classes;
  uint32_t *index;
  double *settled;         /* by state that is not live: its worth */
  Repertoire *repertoires; /* by observation */
  Plans plans;
  Random random;
  uint32_t depth;
  double work, best_start;
  double *next;       /* by place among all classes: the mass after a step */
  Indices met;        /* the observations that have some */
  Doubles trail;      /* the beliefs of a trial */
  Indices trail_seen; /* and their observations */
};

void sampler_free(Sampler **sampler) {
  Sampler *freed = *sampler;
  if (!freed) return;
  for (uint32_t seen = 0; freed->repertoires && seen < partition_count(&freed->classes); seen++) {
    free(freed->repertoires[seen].worths.items);
    free(freed->repertoires[seen].plans.items);
    free(freed->repertoires[seen].was_used.items);
  }
  bitset_free(&freed->live);
  partition_free(&freed->classes);
  plans_free(&freed->plans);
  void *blocks[] = {freed->index,     freed->settled,     freed->repertoires,      freed->next,
                    freed->met.items, freed->trail.items, freed->trail_seen.items, freed};
  for (size_t i = 0; i < COUNT_OF(blocks); i++) free(blocks[i]);
  *sampler = NULL;
}

static uint32_t class_size(const Sampler *sampler, uint32_t seen) {
  return partition_size(&sampler->classes, seen);
}

static uint32_t action_count(const Sampler *sampler, uint32_t seen) {
  return rows_choices_at(sampler->rows, partition_members(&sampler->classes, seen)[0]);
}

static double *mass_of(const Sampler *sampler, uint32_t seen) {
  return sampler->next + sampler->classes.first.items[seen];
}

/* Returns the place for the plan's worth. */
static AleaStatus add_vector(Sampler *sampler, uint32_t seen, uint32_t plan, double **worth, Context *ctx) {
  Repertoire *own = &sampler->repertoires[seen];
  RESERVE(own->worths, class_size(sampler, seen));
  PUSH(own->plans, plan);
  PUSH(own->was_used, true);
  *worth = own->worths.items + own->worths.count;
  own->worths.count += class_size(sampler, seen);
  return ALEA_OK;
}

static AleaStatus add_habit(Sampler *sampler, uint32_t habit, Context *ctx) {
  const Question *question = sampler->question;
  SCOPED(strategy_release) Strategy *strategy = NULL;
  SCOPED(result_release) Result *chain = NULL;
  TRY(plans_controller(&sampler->plans, habit, question->model, &strategy, ctx));
  TRY(controller_chain(question, strategy, true, &chain, ctx));
  TRY(solve(chain, &(SolveOptions){METHOD_AUTO, 1e-9, .without_strategy = true}, ctx));
  for (uint32_t state = 0; state < sampler->live.size; state++)
    sampler->settled[state] = question_direction(question) * chain->values.bounds[state].lower;
  for (uint32_t seen = 0; seen < partition_count(&sampler->classes); seen++) {
    double *worth;
    if (class_size(sampler, seen) == 0) continue;
    TRY(add_vector(sampler, seen, habit, &worth, ctx));
    for (uint32_t i = 0; i < class_size(sampler, seen); i++)
      worth[i] = sampler->settled[partition_members(&sampler->classes, seen)[i]];
  }
  return ALEA_OK;
}

AleaStatus sampler_new(const Question *question, Sampler **made, Context *ctx) {
  NEW(*made, 1);
  Sampler *sampler = *made;
  uint32_t size = model_size(question->model), actions = 0;
  *sampler = (Sampler){question, &question->model->rows, .depth = FIRST_DEPTH, .best_start = -INFINITY};
  TRY(question_live_states(question, &sampler->live, ctx));
  TRY(classes_init(question->model, &sampler->live, &sampler->classes, &sampler->index, ctx));
  NEW(sampler->repertoires, partition_count(&sampler->classes));
  NEW(sampler->settled, size);
  NEW(sampler->next, size);
  RESERVE(sampler->met, partition_count(&sampler->classes));
  EACH_MEMBER (state, &sampler->live)
    if (rows_choices_at(sampler->rows, state) > actions) actions = rows_choices_at(sampler->rows, state);
  for (uint32_t habit = 0; habit <= actions && habit < MOST_HABITS; habit++) TRY(add_habit(sampler, habit, ctx));
  return ALEA_OK;
}

static void forget_step(Sampler *sampler) {
  while (sampler->met.count) {
    uint32_t seen = sampler->met.items[--sampler->met.count];
    sampler->repertoires[seen].is_met = false;
    memset(mass_of(sampler, seen), 0, class_size(sampler, seen) * sizeof(double));
  }
}

/* Returns what the mass is worth if it ends there. */
static double arrive(Sampler *sampler, const Transition *t, double mass) {
  const Model *model = sampler->question->model;
  mass *= numbers_bounds(&model->numbers, t->probability).lower;
  if (!bitset_has(&sampler->live, t->target)) return mass * sampler->settled[t->target];
  uint32_t seen = model_observation(model, t->target);
  if (!sampler->repertoires[seen].is_met) sampler->met.items[sampler->met.count++] = seen;
  sampler->repertoires[seen].is_met = true;
  mass_of(sampler, seen)[sampler->index[t->target]] += mass;
  return 0;
}

/* With `all`, it also meets the observations that only states without mass lead to. NULL stands for the start. */
static double take_step(Sampler *sampler, const double *belief, uint32_t seen, uint32_t action, bool all) {
  const Transitions *initial = &sampler->question->model->initial;
  double worth = 0;
  forget_step(sampler);
  for (size_t i = 0; !belief && i < initial->count; i++) worth += arrive(sampler, &initial->items[i], 1);
  for (uint32_t i = 0; belief && i < class_size(sampler, seen); i++) {
    if (belief[i] == 0 && !all) continue;
    EACH_TRANSITION (t, sampler->rows,
                     sampler->rows->first_choice[partition_members(&sampler->classes, seen)[i]] + action)
      worth += arrive(sampler, t, belief[i]), sampler->work += 8;
  }
  sampler->work += 16;
  return worth;
}

/* Sets the repertoire's `best`. */
static double best_worth(Sampler *sampler, uint32_t seen, const double *mass) {
  Repertoire *own = &sampler->repertoires[seen];
  uint32_t size = class_size(sampler, seen);
  double best = -INFINITY;
  for (uint32_t vector = 0; vector < own->plans.count; vector++) {
    const double *worth = own->worths.items + (size_t)vector * size;
    double sum = 0;
    for (uint32_t i = 0; i < size; i++) sum += worth[i] * mass[i];
    if (sum > best) best = sum, own->best = vector;
  }
  sampler->work += (double)own->worths.count;
  own->was_used.items[own->best] = true;
  return best;
}

static double look_ahead(Sampler *sampler, const double *belief, uint32_t seen, uint32_t action, bool all) {
  double worth = take_step(sampler, belief, seen, action, all);
  for (size_t i = 0; i < sampler->met.count; i++)
    worth += best_worth(sampler, sampler->met.items[i], mass_of(sampler, sampler->met.items[i]));
  return worth;
}

static uint32_t best_action(Sampler *sampler, const double *belief, uint32_t seen, double *best) {
  uint32_t chosen = 0;
  *best = -INFINITY;
  for (uint32_t action = 0; action < action_count(sampler, seen); action++) {
    double worth = look_ahead(sampler, belief, seen, action, false);
    if (worth > *best) *best = worth, chosen = action;
  }
  return chosen;
}

/* Makes a plan of the last look ahead. */
static AleaStatus add_plan(Sampler *sampler, uint32_t action, uint32_t *plan, Context *ctx) {
  size_t first = sampler->plans.sequels.count;
  for (size_t i = 0; i < sampler->met.count; i++) {
    const Repertoire *next = &sampler->repertoires[sampler->met.items[i]];
    PUSH(sampler->plans.sequels, (Sequel){sampler->met.items[i], next->plans.items[next->best]});
  }
  return plans_add(&sampler->plans, action, first, plan, ctx);
}

static double worth_after(const Sampler *sampler, uint32_t state) {
  if (!bitset_has(&sampler->live, state)) return sampler->settled[state];
  uint32_t seen = model_observation(sampler->question->model, state);
  const Repertoire *own = &sampler->repertoires[seen];
  return own->worths.items[(size_t)own->best * class_size(sampler, seen) + sampler->index[state]];
}

static AleaStatus back_up(Sampler *sampler, const double *belief, uint32_t seen, Context *ctx) {
  double now = best_worth(sampler, seen, belief), best, *worth;
  uint32_t action = best_action(sampler, belief, seen, &best), plan;
  if (best <= now + LEAST_GAIN * fabs(now)) return ALEA_OK;
  look_ahead(sampler, belief, seen, action, true);
  TRY(add_plan(sampler, action, &plan, ctx));
  TRY(add_vector(sampler, seen, plan, &worth, ctx));
  for (uint32_t i = 0; i < class_size(sampler, seen); i++) {
    worth[i] = 0;
    EACH_TRANSITION (t, sampler->rows,
                     sampler->rows->first_choice[partition_members(&sampler->classes, seen)[i]] + action) {
      worth[i] +=
          numbers_bounds(&sampler->question->model->numbers, t->probability).lower * worth_after(sampler, t->target);
      sampler->work += 256; /* what evaluating the controller will cost */
    }
  }
  return ALEA_OK;
}

static double total_mass(const Sampler *sampler, uint32_t seen) {
  double sum = 0;
  for (uint32_t i = 0; i < class_size(sampler, seen); i++) sum += mass_of(sampler, seen)[i];
  return sum;
}

/* Appends to the trail a belief that the last step leads to. `going_on` gets the probability that there is one. */
static AleaStatus draw_belief(Sampler *sampler, double *going_on, Context *ctx) {
  uint32_t drawn = NONE;
  *going_on = 0;
  for (size_t i = 0; i < sampler->met.count; i++) {
    double mass = total_mass(sampler, sampler->met.items[i]);
    *going_on += mass;
    if (mass > 0 && random_unit(&sampler->random) * *going_on <= mass) drawn = sampler->met.items[i];
  }
  if (drawn == NONE) return ALEA_OK;
  double mass = total_mass(sampler, drawn);
  PUSH(sampler->trail_seen, drawn);
  for (uint32_t i = 0; i < class_size(sampler, drawn); i++) PUSH(sampler->trail, mass_of(sampler, drawn)[i] / mass);
  return ALEA_OK;
}

/* A trial follows the best plans, or else repeats random actions that keep the run going, as waiting needs. */
static AleaStatus run_trial(Sampler *sampler, Context *ctx) {
  bool is_greedy = random_unit(&sampler->random) < 0.5;
  uint32_t action = NONE, depth = 1 + (uint32_t)(random_unit(&sampler->random) * sampler->depth);
  double mass, going_on, worth;
  sampler->trail.count = sampler->trail_seen.count = 0;
  take_step(sampler, NULL, 0, 0, false);
  TRY(draw_belief(sampler, &mass, ctx));
  for (uint32_t step = 0; step < depth && mass > LEAST_MASS; step++) {
    uint32_t seen = sampler->trail_seen.items[sampler->trail_seen.count - 1], count = action_count(sampler, seen);
    const double *belief = sampler->trail.items + sampler->trail.count - class_size(sampler, seen);
    double luck = random_unit(&sampler->random);
    if (is_greedy && luck > CURIOSITY)
      action = best_action(sampler, belief, seen, &worth);
    else if (is_greedy || luck > PERSISTENCE || action >= count)
      action = (uint32_t)(random_unit(&sampler->random) * count);
    take_step(sampler, belief, seen, action, false);
    TRY(draw_belief(sampler, &going_on, ctx));
    if (going_on > 0) mass *= going_on;
    if (going_on == 0) action = NONE;
  }
  while (sampler->trail_seen.count) {
    uint32_t seen = sampler->trail_seen.items[--sampler->trail_seen.count];
    double earlier = sampler->work;
    sampler->trail.count -= class_size(sampler, seen);
    TRY(back_up(sampler, sampler->trail.items + sampler->trail.count, seen, ctx));
    TRY(context_tick(ctx, (uint64_t)(sampler->work - earlier)));
  }
  return ALEA_OK;
}

/* Keeps the habits, and the vectors that have been best somewhere since the last time. */
static void prune(Sampler *sampler) {
  for (uint32_t seen = 0; seen < partition_count(&sampler->classes); seen++) {
    Repertoire *own = &sampler->repertoires[seen];
    size_t kept = 0, size = class_size(sampler, seen);
    for (size_t vector = 0; vector < own->plans.count; vector++) {
      if (!own->was_used.items[vector] && own->plans.items[vector] >= MOST_HABITS) continue;
      memmove(own->worths.items + kept * size, own->worths.items + vector * size, size * sizeof(double));
      own->plans.items[kept] = own->plans.items[vector];
      own->was_used.items[kept++] = false;
    }
    own->plans.count = own->was_used.count = kept;
    own->worths.count = kept * size;
  }
}

AleaStatus sampler_improve(Sampler *sampler, double work, Strategy **strategy, bool *is_full, Context *ctx) {
  uint32_t start;
  strategy_release(strategy);
  sampler->work = 0;
  for (uint32_t trial = 1; sampler->work < work && !*is_full; trial++) {
    TRY(run_trial(sampler, ctx));
    TRY(context_tick(ctx, 16));
    if (trial % (4 * FIRST_DEPTH) == 0) prune(sampler);
    *is_full = sampler->plans.sequels.count > MOST_SEQUELS;
  }
  if (sampler->depth < MOST_DEPTH) sampler->depth *= 2;
  double worth = look_ahead(sampler, NULL, 0, 0, true);
  if (worth <= sampler->best_start) return ALEA_OK;
  sampler->best_start = worth;
  TRY(add_plan(sampler, 0, &start, ctx));
  return plans_controller(&sampler->plans, start, sampler->question->model, strategy, ctx);
}
