/* Rounds start short, so that each side soon hears from the other, and grow to some milliseconds. A controller is
 * adopted by solving its chain from every state of every domain that it meets. */
#include "solve/partial/point_based.h"

#include "base/threads.h"
#include "partial/lower_search.h"
#include "partial/upper_bound.h"
#include "solve/solve.h"

enum {
  SHORTEST_ROUND = 20000,
  LONGEST_ROUND = 10000000,
  ROUNDS_TO_GROW = 16,
  MOST_BLIND_POLICIES = 32,
  MOST_ADOPTED_STATES = 1 << 21,
  MOST_GIVEN = 4096,
  SPREAD_BELIEFS = 128,
  SPREAD_PASSES = 4,
  SPREAD_WORK = 10000000
};

struct PointBased {
  BeliefSpace space;
  LowerBound lower;
  UpperBound upper;
  double *informed;  /* the lower side's copy */
  uint32_t *version; /* by domain: of the upper side's copy of the vectors */
  double precision, room;
  uint64_t work, lead; /* the lower side is ahead by the work of compressions that were asked for */
  uint32_t rounds;
  bool is_full;
};

void point_based_free(PointBased **solver) {
  if (!*solver) return;
  lower_bound_free(&(*solver)->lower);
  upper_bound_free(&(*solver)->upper);
  belief_space_free(&(*solver)->space);
  free((*solver)->informed);
  free((*solver)->version);
  free(*solver);
  *solver = NULL;
}

typedef struct {
  AlphaGraph *graph;
  Controller controller;
  Interner keys;          /* pairs of domain and node of the controller */
  Indices sources, nodes; /* by key: the node of the controller, and that of the graph */
  Interner states;
  ChainStates first;
  Indices state_numbers; /* by key, and then by state of its domain */
} Adoption;

static void adoption_free(Adoption *adoption) {
  controller_free(&adoption->controller);
  interner_free(&adoption->keys);
  interner_free(&adoption->states);
  void *blocks[] = {adoption->sources.items, adoption->nodes.items, adoption->first.items,
                    adoption->state_numbers.items};
  for (size_t i = 0; i < COUNT_OF(blocks); i++) free(blocks[i]);
}

/* Sets `key` to that of the node which acts in a domain. */
static AleaStatus meet(Adoption *adoption, uint32_t domain, uint64_t memory, uint32_t observation, uint32_t *key,
                       Context *ctx) {
  const BeliefSpace *space = adoption->graph->space;
  uint32_t pair[] = {domain, 0}, number;
  TRY(controller_next(&adoption->controller, memory, observation, &pair[1], ctx));
  TRY(interner_add(&adoption->keys, (Key){0, pair, sizeof pair}, key, ctx));
  if (*key < adoption->sources.count) return ALEA_OK;
  PUSH(adoption->sources, pair[1]);
  PUSH(adoption->nodes, domain);
  for (uint32_t i = 0; i < domain_size(space, domain); i++) {
    ChainState state = {domain_states(space, domain)[i], pair[1]};
    TRY(interner_add(&adoption->states, (Key){0, &state, sizeof state}, &number, ctx));
    if (number == adoption->first.count) PUSH(adoption->first, state);
    PUSH(adoption->state_numbers, number);
  }
  return context_tick(ctx, 16 * (uint64_t)domain_size(space, domain));
}

/* With `builds` it adds a node for each move of the key's node, and one that draws them if they are several. An edge
 * then holds a key. */
static AleaStatus follow(Adoption *adoption, uint32_t key, bool builds, Context *ctx) {
  AlphaGraph *graph = adoption->graph;
  const Indices *first_move = &adoption->controller.first_move;
  uint32_t source = adoption->sources.items[key], domain = adoption->nodes.items[key], node = NONE, count, next;
  uint32_t moves = first_move->items[source + 1] - first_move->items[source];
  for (uint32_t i = 0; i < moves; i++) {
    Move move = adoption->controller.moves.items[first_move->items[source] + i];
    uint32_t action = move.choice < domain_actions(graph->space, domain) ? move.choice : 0;
    const Branch *branches = space_branches(graph->space, domain, action, &count);
    if (builds) TRY(alpha_graph_add(graph, domain, action, count, NULL, &node, ctx));
    for (uint32_t branch = 0; branch < count; branch++) {
      TRY(meet(adoption, branches[branch].domain, move.memory, branches[branch].observation, &next, ctx));
      if (builds) alpha_graph_edges(graph, node)[branch] = next;
    }
  }
  if (builds && moves > 1) TRY(alpha_graph_add(graph, domain, NONE, moves, NULL, &node, ctx));
  for (uint32_t i = 0; builds && moves > 1 && i < moves; i++) alpha_graph_edges(graph, node)[i] = node - moves + i;
  if (builds) adoption->nodes.items[key] = node;
  return ALEA_OK;
}

static AleaStatus add_nodes(Adoption *adoption, const Values *values, Context *ctx) {
  AlphaGraph *graph = adoption->graph;
  uint32_t first = (uint32_t)graph->nodes.count;
  const uint32_t *number = adoption->state_numbers.items;
  for (uint32_t key = 0; key < adoption->nodes.count; key++) TRY(follow(adoption, key, true, ctx));
  for (uint32_t node = first; node < graph->nodes.count; node++)
    for (uint32_t i = 0; graph->nodes.items[node].action != NONE && i < graph->nodes.items[node].edge_count; i++)
      alpha_graph_edges(graph, node)[i] = adoption->nodes.items[alpha_graph_edges(graph, node)[i]];
  EACH_ITEM (node, adoption->nodes) {
    const AlphaNode *own = &graph->nodes.items[*node];
    for (uint32_t i = 0; i < domain_size(graph->space, own->domain); i++)
      own->alpha[i] = fmax(directed(graph->space->question, values->bounds[*number++]).lower, HOPELESS);
    TRY(alpha_graph_activate(graph, *node, ctx));
  }
  return ALEA_OK;
}

/* A blind policy starts in every domain, and any other controller at the start. */
static AleaStatus adopt(PointBased *solver, const Strategy *strategy, bool is_blind, Context *ctx) {
  const BeliefSpace *space = &solver->space;
  SCOPED(adoption_free) Adoption adoption = {&solver->lower.graph};
  SCOPED(result_release) Result *chain = NULL;
  uint32_t count, key;
  const Branch *branches = space_branches(space, 0, 0, &count);
  TRY(controller_init(&adoption.controller, strategy, ctx));
  for (uint32_t domain = 1; is_blind && domain < domain_count(space); domain++)
    TRY(meet(&adoption, domain, 0, space->observation.items[domain], &key, ctx));
  for (uint32_t i = 0; i < count; i++) TRY(meet(&adoption, branches[i].domain, 0, branches[i].observation, &key, ctx));
  for (key = 0; key < adoption.nodes.count; key++) {
    if (!is_blind && adoption.state_numbers.count > MOST_ADOPTED_STATES) return ALEA_OK;
    TRY(follow(&adoption, key, false, ctx));
  }
  TRY(controller_chain(space->question, &adoption.controller, &adoption.first, &chain, ctx));
  TRY(solve(chain, &(SolveOptions){METHOD_AUTO, 1e-9, .without_strategy = true}, ctx));
  return add_nodes(&adoption, &chain->values, ctx);
}

AleaStatus point_based_adopt(PointBased *solver, const Strategy *strategy, Context *ctx) {
  TRY(point_based_compress(solver, ctx));
  return adopt(solver, strategy, false, ctx) ?: lower_bound_start(&solver->lower, ctx);
}

static AleaStatus adopt_blind_policies(PointBased *solver, Context *ctx) {
  const BeliefSpace *space = &solver->space;
  SCOPED(strategy_release) Strategy *strategy = NULL;
  uint32_t actions = 0;
  for (uint32_t domain = 1; domain < domain_count(space); domain++)
    if (domain_actions(space, domain) > actions) actions = domain_actions(space, domain);
  for (uint32_t action = 0; action < actions && action < MOST_BLIND_POLICIES; action++)
    TRY(blind_controller(space->question->model, action, &strategy, ctx) ?: adopt(solver, strategy, true, ctx));
  if (space->question->discount != NUMBER_ONE) return ALEA_OK;
  return blind_controller(space->question->model, NONE, &strategy, ctx) ?: adopt(solver, strategy, true, ctx);
}

double pomdp_tolerance(const Question *question, Interval bounds, double precision) {
  Interval rewards = question_reward_range(question);
  double scale = question_signed_scale(question), magnitude = fmax(bounds.lower, -bounds.upper);
  if (scale > 0) return precision * fmax(scale, 1e-7 * magnitude);
  return precision * (magnitude > 0 ? magnitude : question->reward ? fmax(-rewards.lower, rewards.upper) : 1);
}

Interval point_based_bounds(const PointBased *solver) {
  return directed(solver->space.question,
                  (Interval){lower_bound_best(&solver->lower).value, upper_bound_value(&solver->upper)});
}

static AleaStatus exchange(PointBased *solver, Context *ctx) {
  LowerBound *lower = &solver->lower;
  UpperBound *upper = &solver->upper;
  const Question *question = solver->space.question;
  for (uint32_t domain = 0; domain < domain_count(&solver->space); domain++) {
    if (solver->version[domain] != lower->graph.version[domain]) tiles_clear(&upper->lower[domain]);
    solver->version[domain] = lower->graph.version[domain];
    TRY(tiles_catch_up(&upper->lower[domain], &lower->graph.active[domain], ctx));
  }
  if (lower->given.count > MOST_GIVEN) beliefs_clear(&lower->given);
  RESERVE(lower->given, upper->visited.count);
  EACH_ITEM (belief, upper->visited) lower->given.items[lower->given.count++] = *belief;
  upper->visited.count = 0;
  upper->lower_value = lower_bound_best(lower).value;
  lower->upper_value = upper_bound_value(upper);
  if (solver->rounds & (solver->rounds - 1)) return ALEA_OK;
  memcpy(solver->informed, upper->set.informed, question->model->rows.choice_count * sizeof(double));
  lower->tolerance = upper->tolerance = pomdp_tolerance(question, point_based_bounds(solver), solver->precision);
  return ALEA_OK;
}

AleaStatus point_based_new(const Question *question, const Result *observed, double precision, PointBased **made,
                           Context *ctx) {
  NEW(*made, 1);
  PointBased *solver = *made;
  solver->precision = precision;
  TRY(belief_space_init(&solver->space, question, observed, ctx));
  NEW(solver->informed, question->model->rows.choice_count);
  NEW(solver->version, domain_count(&solver->space));
  TRY(upper_bound_init(&solver->upper, &solver->space, observed, ctx));
  TRY(lower_bound_init(&solver->lower, &solver->space, ctx));
  solver->lower.informed = solver->informed;
  TRY(adopt_blind_policies(solver, ctx));
  TRY(lower_bound_start(&solver->lower, ctx));
  solver->lower.graph.work = solver->upper.set.work = 0;
  solver->room = memory_room();
  return exchange(solver, ctx);
}

static uint64_t next_work(uint64_t work) {
  uint64_t round = work / ROUNDS_TO_GROW;
  return work + (round < SHORTEST_ROUND ? SHORTEST_ROUND : round > LONGEST_ROUND ? LONGEST_ROUND : round);
}

uint32_t point_based_rounds_for(double work) {
  uint32_t rounds = 0;
  uint64_t done = 0;
  for (; (double)done < work && done < (uint64_t)ROUNDS_TO_GROW * LONGEST_ROUND; rounds++) done = next_work(done);
  return (uint32_t)fmin(rounds + fmax(work - (double)done, 0) / LONGEST_ROUND, NONE);
}

static AleaStatus run_round(PointBased *solver, Context *ctx) {
  Context own[2] = {0};
  AleaStatus status[2];
  solver->work = next_work(solver->work);
  solver->rounds++;
  ROUND_TO_NEAREST();
#pragma omp parallel for if (solver->work > (uint64_t)32 * SHORTEST_ROUND && threads_count() > 1)
  for (int side = 0; side < 2; side++)
    status[side] = side ? lower_bound_improve(&solver->lower, solver->work + solver->lead, &own[1])
                        : upper_bound_improve(&solver->upper, solver->work, &own[0]);
  for (int side = 0; side < 2; side++)
    if (status[side] != ALEA_OK) return FAIL(status[side], "%s", own[side].message);
  return exchange(solver, ctx);
}

AleaStatus point_based_run(PointBased *solver, uint32_t rounds, Context *ctx) {
  while (solver->rounds < rounds && !solver->is_full) {
    Interval bounds = point_based_bounds(solver);
    double gap = bounds.upper - bounds.lower;
    if (gap <= solver->lower.tolerance && gap <= pomdp_tolerance(solver->space.question, bounds, solver->precision))
      break;
    REPORT("[%.6g, %.6g], gap %.1e", bounds.lower, bounds.upper, gap);
    TRY(context_poll(ctx));
    TRY(run_round(solver, ctx));
    /* The witnesses and the strategy will need as much again. */
    solver->is_full = solver->work > LONGEST_ROUND && memory_room() < 0.7 * solver->room;
  }
  return ALEA_OK;
}

uint32_t point_based_rounds(const PointBased *solver) {
  return solver->rounds;
}

bool point_based_is_full(const PointBased *solver) {
  return solver->is_full;
}

AleaStatus point_based_compress(PointBased *solver, Context *ctx) {
  LowerBound *lower = &solver->lower;
  for (lower->must_compress = true; lower->must_compress;) {
    uint64_t before = lower->graph.work;
    TRY(context_poll(ctx));
    TRY(lower_bound_improve(lower, before + LONGEST_ROUND, ctx));
    solver->lead += lower->graph.work - before;
  }
  return ALEA_OK;
}

/* Evenly spaced for two states, and otherwise the corners and then uniformly random beliefs. */
static void spread_belief(Belief *belief, uint32_t size, uint32_t number) {
  Random random = {number};
  belief->count = 0;
  belief->mass = 0;
  for (uint32_t i = 0; i < size; i++) {
    double weight = size == 2       ? (i ? number : SPREAD_BELIEFS - number)
                    : number < size ? i == number
                                    : -log1p(-random_unit(&random));
    if (weight > 0) belief->shares[belief->count++] = (Share){i, weight};
    belief->mass += weight;
  }
  for (uint32_t i = 0; i < belief->count; i++) belief->shares[i].weight /= belief->mass;
  belief->mass = 1;
}

AleaStatus point_based_spread(PointBased *solver, Context *ctx) {
  const BeliefSpace *space = &solver->space;
  Share shares[FEW_STATES];
  if (bitset_count(&space->hidden) > FEW_STATES) return ALEA_OK;
  TRY(point_based_compress(solver, ctx));
  uint64_t end = solver->lower.graph.work + solver->upper.set.work + SPREAD_WORK;
  for (int pass = 0; pass < SPREAD_PASSES; pass++) {
    for (uint32_t domain = 1; domain < domain_count(space); domain++) {
      for (uint32_t i = 0; i <= (domain_size(space, domain) > 1 ? SPREAD_BELIEFS : 0); i++) {
        Belief belief = {domain, .shares = shares};
        spread_belief(&belief, domain_size(space, domain), i);
        TRY(lower_bound_back_up(&solver->lower, &belief, ctx) ?: upper_bound_visit(&solver->upper, &belief, ctx));
        if (solver->lower.graph.work + solver->upper.set.work > end) return point_based_compress(solver, ctx);
      }
    }
  }
  return point_based_compress(solver, ctx);
}

double point_based_compressed_value(const PointBased *solver) {
  const LowerBound *lower = &solver->lower;
  return lower->compressed.count ? lower->graph.nodes.items[lower->compressed.items[0]].alpha[0] : -INFINITY;
}

AleaStatus point_based_vectors(const PointBased *solver, bool compressed, AlphaVectors **vectors, Context *ctx) {
  const LowerBound *lower = &solver->lower;
  OWNED Indices roots = {0};
  PUSH(roots, compressed ? lower->compressed.items[0] : lower_bound_best(lower).owner);
  for (uint32_t domain = 1; solver->space.discount < 1 && domain < domain_count(&solver->space); domain++)
    EACH_ITEM (node, lower->graph.active[domain].owners)
      if (!compressed) PUSH(roots, *node);
  for (size_t i = 1; solver->space.discount < 1 && compressed && i < lower->compressed.count; i++)
    PUSH(roots, lower->compressed.items[i]);
  return alpha_graph_export(&lower->graph, &roots, vectors, ctx);
}

AleaStatus point_based_points(const PointBased *solver, BeliefPoints **points, Context *ctx) {
  return upper_bound_witness(&solver->upper, points, ctx);
}
