/* Each node of the policy graph has an alpha vector: its value in each live state of its observation, negated for a
 * minimum. The blind policies give the first vectors. A trial samples beliefs forwards, conditioned on the run going
 * on, and then does a Bellman backup at each, from the last to the first. A backup that improves its belief adds a
 * node. */
#include "solve/partial/point_based.h"

#include <string.h>

#include "base/random.h"
#include "graph/belief_support.h"
#include "partial/policy_graph.h"
#include "solve/solve.h"

enum { FIRST_DEPTH = 16, MOST_DEPTH = 4096, MOST_EDGES = 1 << 24 };

static const double LEAST_GAIN = 1e-13, LEAST_MASS = 1e-12, EXPLORATION_RATE = 0.15, REPEAT_RATE = 0.75;

typedef VECTOR(double) Doubles;

/* The alpha vectors of one observation, and their nodes. */
typedef struct {
  Doubles alphas; /* one vector after another */
  Indices nodes;
  VECTOR(uint8_t) was_used;
  /* Working space: */
  bool is_met;
  uint32_t best; /* the vector that was best for the last belief */
} AlphaSet;

struct PointBased {
  const Question *question;
  const Rows *rows;
  Bitset live;
  Partition classes;
  uint32_t *index;
  double *terminal_value; /* by state that is not live: its value */
  AlphaSet *alpha_sets;   /* by observation */
  PolicyGraph graph;
  Random random;
  uint32_t depth;
  double work, best_start;
  double *next;            /* by place among all classes: the mass after a step */
  Indices met;             /* the observations that have some */
  Doubles trajectory;      /* the beliefs of a trial */
  Indices trajectory_seen; /* and their observations */
};

void point_based_free(PointBased **solver) {
  PointBased *freed = *solver;
  if (!freed) return;
  for (uint32_t seen = 0; freed->alpha_sets && seen < partition_count(&freed->classes); seen++) {
    free(freed->alpha_sets[seen].alphas.items);
    free(freed->alpha_sets[seen].nodes.items);
    free(freed->alpha_sets[seen].was_used.items);
  }
  bitset_free(&freed->live);
  partition_free(&freed->classes);
  policy_graph_free(&freed->graph);
  void *blocks[] = {freed->index,
                    freed->terminal_value,
                    freed->alpha_sets,
                    freed->next,
                    freed->met.items,
                    freed->trajectory.items,
                    freed->trajectory_seen.items,
                    freed};
  for (size_t i = 0; i < COUNT_OF(blocks); i++) free(blocks[i]);
  *solver = NULL;
}

static uint32_t class_size(const PointBased *solver, uint32_t seen) {
  return partition_size(&solver->classes, seen);
}

static uint32_t action_count(const PointBased *solver, uint32_t seen) {
  return rows_choices_at(solver->rows, partition_members(&solver->classes, seen)[0]);
}

static double *mass_of(const PointBased *solver, uint32_t seen) {
  return solver->next + solver->classes.first.items[seen];
}

/* Sets `alpha` to the room for the node's vector, which the caller fills. */
static AleaStatus add_alpha_vector(PointBased *solver, uint32_t seen, uint32_t node, double **alpha, Context *ctx) {
  AlphaSet *own = &solver->alpha_sets[seen];
  RESERVE(own->alphas, class_size(solver, seen));
  PUSH(own->nodes, node);
  PUSH(own->was_used, true);
  *alpha = own->alphas.items + own->alphas.count;
  own->alphas.count += class_size(solver, seen);
  return ALEA_OK;
}

static AleaStatus add_blind_policy(PointBased *solver, uint32_t blind, Context *ctx) {
  const Question *question = solver->question;
  SCOPED(strategy_release) Strategy *strategy = NULL;
  SCOPED(result_release) Result *chain = NULL;
  TRY(policy_graph_controller(&solver->graph, blind, question->model, &strategy, ctx));
  TRY(controller_chain(question, strategy, true, &chain, ctx));
  TRY(solve(chain, &(SolveOptions){METHOD_AUTO, 1e-9, .without_strategy = true}, ctx));
  for (uint32_t state = 0; state < solver->live.size; state++)
    solver->terminal_value[state] = question_direction(question) * chain->values.bounds[state].lower;
  for (uint32_t seen = 0; seen < partition_count(&solver->classes); seen++) {
    double *alpha;
    if (class_size(solver, seen) == 0) continue;
    TRY(add_alpha_vector(solver, seen, blind, &alpha, ctx));
    for (uint32_t i = 0; i < class_size(solver, seen); i++)
      alpha[i] = solver->terminal_value[partition_members(&solver->classes, seen)[i]];
  }
  return ALEA_OK;
}

AleaStatus point_based_new(const Question *question, PointBased **made, Context *ctx) {
  NEW(*made, 1);
  PointBased *solver = *made;
  uint32_t size = model_size(question->model), actions = 0;
  *solver = (PointBased){question, &question->model->rows, .depth = FIRST_DEPTH, .best_start = -INFINITY};
  TRY(question_live_states(question, &solver->live, ctx));
  TRY(classes_init(question->model, &solver->live, &solver->classes, &solver->index, ctx));
  NEW(solver->alpha_sets, partition_count(&solver->classes));
  NEW(solver->terminal_value, size);
  NEW(solver->next, size);
  RESERVE(solver->met, partition_count(&solver->classes));
  EACH_MEMBER (state, &solver->live)
    if (rows_choices_at(solver->rows, state) > actions) actions = rows_choices_at(solver->rows, state);
  for (uint32_t blind = 0; blind <= actions && blind < BLIND_POLICIES; blind++)
    TRY(add_blind_policy(solver, blind, ctx));
  return ALEA_OK;
}

static void clear_step(PointBased *solver) {
  while (solver->met.count) {
    uint32_t seen = solver->met.items[--solver->met.count];
    solver->alpha_sets[seen].is_met = false;
    memset(mass_of(solver, seen), 0, class_size(solver, seen) * sizeof(double));
  }
}

/* Moves mass along a transition. Returns its value if the run ends there, and else 0. */
static double add_mass(PointBased *solver, const Transition *t, double mass) {
  const Model *model = solver->question->model;
  mass *= numbers_bounds(&model->numbers, t->probability).lower;
  if (!bitset_has(&solver->live, t->target)) return mass * solver->terminal_value[t->target];
  uint32_t seen = model_observation(model, t->target);
  if (!solver->alpha_sets[seen].is_met) solver->met.items[solver->met.count++] = seen;
  solver->alpha_sets[seen].is_met = true;
  mass_of(solver, seen)[solver->index[t->target]] += mass;
  return 0;
}

/* Spreads a belief, or the initial distribution for NULL, over the next states. With `all`, it also lists the
 * observations that only states without mass lead to. */
static double take_step(PointBased *solver, const double *belief, uint32_t seen, uint32_t action, bool all) {
  const Transitions *initial = &solver->question->model->initial;
  double value = 0;
  clear_step(solver);
  for (size_t i = 0; !belief && i < initial->count; i++) value += add_mass(solver, &initial->items[i], 1);
  for (uint32_t i = 0; belief && i < class_size(solver, seen); i++) {
    if (belief[i] == 0 && !all) continue;
    EACH_TRANSITION (t, solver->rows, solver->rows->first_choice[partition_members(&solver->classes, seen)[i]] + action)
      value += add_mass(solver, t, belief[i]), solver->work += 8;
  }
  solver->work += 16;
  return value;
}

/* The greatest product of `mass` with an alpha vector. Sets `best` to that vector. */
static double best_value(PointBased *solver, uint32_t seen, const double *mass) {
  AlphaSet *own = &solver->alpha_sets[seen];
  uint32_t size = class_size(solver, seen);
  double best = -INFINITY;
  for (uint32_t vector = 0; vector < own->nodes.count; vector++) {
    const double *alpha = own->alphas.items + (size_t)vector * size;
    double sum = 0;
    for (uint32_t i = 0; i < size; i++) sum += alpha[i] * mass[i];
    if (sum > best) best = sum, own->best = vector;
  }
  solver->work += (double)own->alphas.count;
  own->was_used.items[own->best] = true;
  return best;
}

static double look_ahead(PointBased *solver, const double *belief, uint32_t seen, uint32_t action, bool all) {
  double value = take_step(solver, belief, seen, action, all);
  for (size_t i = 0; i < solver->met.count; i++)
    value += best_value(solver, solver->met.items[i], mass_of(solver, solver->met.items[i]));
  return value;
}

static uint32_t best_action(PointBased *solver, const double *belief, uint32_t seen, double *best) {
  uint32_t chosen = 0;
  *best = -INFINITY;
  for (uint32_t action = 0; action < action_count(solver, seen); action++) {
    double value = look_ahead(solver, belief, seen, action, false);
    if (value > *best) *best = value, chosen = action;
  }
  return chosen;
}

/* Adds a node whose edges go to the best vectors of the last look_ahead. */
static AleaStatus add_node(PointBased *solver, uint32_t action, uint32_t *node, Context *ctx) {
  size_t first = solver->graph.edges.count;
  for (size_t i = 0; i < solver->met.count; i++) {
    const AlphaSet *next = &solver->alpha_sets[solver->met.items[i]];
    PUSH(solver->graph.edges, (ObservationEdge){solver->met.items[i], next->nodes.items[next->best]});
  }
  return policy_graph_add(&solver->graph, action, first, node, ctx);
}

static double value_after(const PointBased *solver, uint32_t state) {
  if (!bitset_has(&solver->live, state)) return solver->terminal_value[state];
  uint32_t seen = model_observation(solver->question->model, state);
  const AlphaSet *own = &solver->alpha_sets[seen];
  return own->alphas.items[(size_t)own->best * class_size(solver, seen) + solver->index[state]];
}

static AleaStatus back_up(PointBased *solver, const double *belief, uint32_t seen, Context *ctx) {
  double now = best_value(solver, seen, belief), best, *alpha;
  uint32_t action = best_action(solver, belief, seen, &best), node;
  if (best <= now + LEAST_GAIN * fabs(now)) return ALEA_OK;
  look_ahead(solver, belief, seen, action, true);
  TRY(add_node(solver, action, &node, ctx));
  TRY(add_alpha_vector(solver, seen, node, &alpha, ctx));
  for (uint32_t i = 0; i < class_size(solver, seen); i++) {
    alpha[i] = 0;
    EACH_TRANSITION (t, solver->rows,
                     solver->rows->first_choice[partition_members(&solver->classes, seen)[i]] + action) {
      alpha[i] +=
          numbers_bounds(&solver->question->model->numbers, t->probability).lower * value_after(solver, t->target);
      solver->work += 256; /* what evaluating the controller will cost */
    }
  }
  return ALEA_OK;
}

static double total_mass(const PointBased *solver, uint32_t seen) {
  double sum = 0;
  for (uint32_t i = 0; i < class_size(solver, seen); i++) sum += mass_of(solver, seen)[i];
  return sum;
}

/* Appends to the trajectory a belief that the last step leads to. `survival` gets the probability that there is one. */
static AleaStatus draw_belief(PointBased *solver, double *survival, Context *ctx) {
  uint32_t drawn = NONE;
  *survival = 0;
  for (size_t i = 0; i < solver->met.count; i++) {
    double mass = total_mass(solver, solver->met.items[i]);
    *survival += mass;
    if (mass > 0 && random_unit(&solver->random) * *survival <= mass) drawn = solver->met.items[i];
  }
  if (drawn == NONE) return ALEA_OK;
  double mass = total_mass(solver, drawn);
  PUSH(solver->trajectory_seen, drawn);
  for (uint32_t i = 0; i < class_size(solver, drawn); i++) PUSH(solver->trajectory, mass_of(solver, drawn)[i] / mass);
  return ALEA_OK;
}

/* Half of the trials are greedy, with some exploration. The others tend to repeat a random action, since a good
 * controller may have to wait for long. */
static AleaStatus run_trial(PointBased *solver, Context *ctx) {
  bool is_greedy = random_unit(&solver->random) < 0.5;
  uint32_t action = NONE, depth = 1 + (uint32_t)(random_unit(&solver->random) * solver->depth);
  double mass, survival, value;
  solver->trajectory.count = solver->trajectory_seen.count = 0;
  take_step(solver, NULL, 0, 0, false);
  TRY(draw_belief(solver, &mass, ctx));
  for (uint32_t step = 0; step < depth && mass > LEAST_MASS; step++) {
    uint32_t seen = solver->trajectory_seen.items[solver->trajectory_seen.count - 1],
             count = action_count(solver, seen);
    const double *belief = solver->trajectory.items + solver->trajectory.count - class_size(solver, seen);
    double draw = random_unit(&solver->random);
    if (is_greedy && draw > EXPLORATION_RATE)
      action = best_action(solver, belief, seen, &value);
    else if (is_greedy || draw > REPEAT_RATE || action >= count)
      action = (uint32_t)(random_unit(&solver->random) * count);
    take_step(solver, belief, seen, action, false);
    TRY(draw_belief(solver, &survival, ctx));
    if (survival > 0) mass *= survival;
    if (survival == 0) action = NONE;
  }
  while (solver->trajectory_seen.count) {
    uint32_t seen = solver->trajectory_seen.items[--solver->trajectory_seen.count];
    double earlier = solver->work;
    solver->trajectory.count -= class_size(solver, seen);
    TRY(back_up(solver, solver->trajectory.items + solver->trajectory.count, seen, ctx));
    TRY(context_tick(ctx, (uint64_t)(solver->work - earlier)));
  }
  return ALEA_OK;
}

/* Keeps the blind policies, and the vectors that have been best at some belief since the last pruning. */
static void prune(PointBased *solver) {
  for (uint32_t seen = 0; seen < partition_count(&solver->classes); seen++) {
    AlphaSet *own = &solver->alpha_sets[seen];
    size_t kept = 0, size = class_size(solver, seen);
    for (size_t vector = 0; vector < own->nodes.count; vector++) {
      if (!own->was_used.items[vector] && own->nodes.items[vector] >= BLIND_POLICIES) continue;
      memmove(own->alphas.items + kept * size, own->alphas.items + vector * size, size * sizeof(double));
      own->nodes.items[kept] = own->nodes.items[vector];
      own->was_used.items[kept++] = false;
    }
    own->nodes.count = own->was_used.count = kept;
    own->alphas.count = kept * size;
  }
}

AleaStatus point_based_improve(PointBased *solver, double work, Strategy **strategy, bool *is_full, Context *ctx) {
  uint32_t start;
  strategy_release(strategy);
  solver->work = 0;
  for (uint32_t trial = 1; solver->work < work && !*is_full; trial++) {
    TRY(run_trial(solver, ctx));
    TRY(context_tick(ctx, 16));
    if (trial % (4 * FIRST_DEPTH) == 0) prune(solver);
    *is_full = solver->graph.edges.count > MOST_EDGES;
  }
  if (solver->depth < MOST_DEPTH) solver->depth *= 2;
  double value = look_ahead(solver, NULL, 0, 0, true);
  if (value <= solver->best_start) return ALEA_OK;
  solver->best_start = value;
  TRY(add_node(solver, 0, &start, ctx));
  return policy_graph_controller(&solver->graph, start, solver->question->model, strategy, ctx);
}
