/* The bounds of a POMDP without a discount. The work goes in rounds of growing size. Controllers are guessed from the
 * belief supports, from each relaxation and by the point-based solver, and each is judged by solving its chain. Belief
 * points give a tight bound fast, but not where a controller can circle for free; a relaxation collapses such circles.
 * The best controller and the tightest bound are kept. */
#include "partial/knowledge_graph.h"
#include "solve/partial/belief_mdp.h"
#include "solve/partial/point_based.h"
#include "solve/partial/pomdp.h"
#include "solve/solve.h"

enum {
  DEFAULT_ROUNDS = 5,
  LAST_RELAXING_ROUND = 7,
  MORE_ROUNDS = 24,
  MOST_RESOLUTION = 1 << 30,
  MOST_BLIND_POLICIES = 32
};

/* A relaxation counts operations on fractions. The point-based solver gets so many of its own for each. */
static const double FIRST_RELAXING_WORK = 4000, SEARCH_SHARE = 512;

/* Under a deadline a search or a relaxation gets this share of the time that is left, so that its outcome is used. */
static const double TIME_SHARE = 0.5;

/* Beyond this, the point-based solver means infinity. */
static const double LARGEST_VALUE = 1e100;

typedef struct {
  Result *result;
  const Question *question;
  const PomdpOptions *options;
  SolveOptions inner;
  Result *unfolded; /* only its question counts; NULL if the unfolding is too large */
  PointBased *point_based;
  uint32_t resolution, rounds;
  bool is_solved; /* the beliefs are finitely many, and all were met */
  bool relaxes, searches;
} PomdpSolver;

static void solver_free(PomdpSolver *solver) {
  point_based_free(&solver->point_based);
  result_release(&solver->unfolded);
}

static Interval bounds_of(const Result *result) {
  FRACTION(scratch);
  return (Interval){pomdp_proved_side(result, false, scratch), pomdp_proved_side(result, true, scratch)};
}

static bool is_done(const PomdpSolver *solver) {
  const Result *result = solver->result;
  if (solver->options->until_below_one) return solver->is_solved || relaxation_excludes_one(result->witness.relaxation);
  Interval bounds = bounds_of(result);
  if (solver->is_solved || bounds.lower == bounds.upper) return true;
  return !solver->options->solving.exact &&
         bounds.upper - bounds.lower <= pomdp_tolerance(solver->question, bounds, solver->options->solving.precision);
}

/* For a cost, the supports decide whether any controller is proper. */
static AleaStatus try_supports(PomdpSolver *solver, Context *ctx) {
  Result *result = solver->result;
  const Question *question = &solver->unfolded->question;
  SCOPED(knowledge_free) KnowledgeGraph knowledge = {.only_safe_moves = true};
  SCOPED(bitset_free) Bitset goal = {0}, lost = {0}, live = {0};
  OWNED SupportMoves moves = {0};
  bool is_cost = !question_is_probability(question), is_won;
  bool must_reach = is_cost || question->maximise == (question->objective == OBJECTIVE_REACH);
  if (is_cost && !(question_traits(question)->must_stop && !question->maximise && isinf(bounds_of(result).upper)))
    return ALEA_OK;
  TRY(is_cost ? bitset_copy(&goal, &question->stop, ctx) : bitset_init(&goal, question->stop.size, false, ctx));
  if (!is_cost) question_add_good_stops(question, &goal);
  TRY(must_reach ? find_losing_states(question->model, &goal, &question->stop, &lost, ctx)
                 : bitset_copy(&lost, &question->stop, ctx));
  bitset_subtract(&lost, &goal);
  TRY(question_live_states(question, &live, ctx));
  bitset_subtract(&live, &lost);
  TRY(supports_init(&knowledge.supports, question->model, &live, &lost, ctx));
  knowledge.supports.without_sharp = is_cost;
  TRY(knowledge_explore(&knowledge, solver->options->limit, ctx));
  TRY(knowledge_solve(&knowledge, must_reach ? GOAL_ALMOST_SURE : GOAL_SAFETY, &is_won, &moves, ctx));
  if (!is_won && must_reach && !is_cost) TRY(knowledge_solve(&knowledge, GOAL_LIMIT_SURE, &is_won, &moves, ctx));
  result->witness.has_no_proper_strategy = is_cost && !is_won && knowledge_is_complete(&knowledge);
  if (!is_won) return ALEA_OK;
  TRY(result_add_step(result, ctx, "A strategy on supports %s.",
                      is_cost ? "reaches the target almost surely" : "makes the wanted outcome as sure as one likes"));
  TRY(support_strategy_witness(&knowledge.supports, &moves, solver->inner.precision, result, ctx));
  return is_cost && solver->point_based ? point_based_adopt(solver->point_based, result->strategy, ctx) : ALEA_OK;
}

static AleaStatus try_relaxation(PomdpSolver *solver, RelaxationSettings settings, bool *is_closed, Context *ctx) {
  Result *result = solver->result;
  SCOPED(relaxation_release) Relaxation *relaxation = NULL;
  SCOPED(strategy_release) Strategy *strategy = NULL;
  *is_closed = false;
  if (!solver->unfolded) return ALEA_OK;
  const Question *question = &solver->unfolded->question;
  TRY(relaxation_solve(question, settings, &solver->inner, &relaxation, is_closed, ctx));
  if (!relaxation->solved) return ALEA_OK;
  TRY(relaxation_controller(relaxation, question->model, &strategy, ctx));
  TRY(controller_fold(solver->question->model, &strategy, ctx));
  bool is_whole = *is_closed && settings.resolution == 0;
  const Relaxation *known = result->witness.relaxation;
  int order = !known                              ? -1
              : question_is_probability(question) ? relaxation_excludes_one(known) - relaxation_excludes_one(relaxation)
                                                  : 0;
  if (order == 0) order = is_whole ? -1 : pomdp_compare_bounds(relaxation->solved, known->solved, true);
  if (order < 0) SWAP(result->witness.relaxation, relaxation);
  TRY(pomdp_try_controller(result, strategy, solver->inner, ctx));
  solver->is_solved = is_whole;
  return ALEA_OK;
}

static double share_deadline(Context *ctx) {
  double deadline = ctx->deadline, now = clock_seconds();
  if (deadline > now) ctx->deadline = now + TIME_SHARE * (deadline - now);
  return deadline;
}

/* The graph is left alone if its chain would have more than about `most` transitions. */
static AleaStatus try_graph(PomdpSolver *solver, bool compressed, double most, Context *ctx) {
  SCOPED(alpha_vectors_release) AlphaVectors *vectors = NULL;
  SCOPED(strategy_release) Strategy *strategy = NULL;
  Model *model = solver->question->model;
  TRY(point_based_vectors(solver->point_based, compressed, &vectors, ctx));
  double outcomes = (double)rows_transition_count(&model->rows) / model->rows.choice_count;
  if (model->sensor) outcomes *= (double)vectors->graph.edges.count / (double)vectors->graph.nodes.count;
  if (outcomes * (double)vectors->values.count > most) return ALEA_OK;
  TRY(policy_graph_controller(&vectors->graph, model, &strategy, ctx));
  return pomdp_try_controller(solver->result, strategy, solver->inner, ctx);
}

/* Whether the point-based solver has something better than the result, by a margin that is worth a solved chain. */
static bool is_ahead(const PomdpSolver *solver) {
  Interval own = directed(solver->question, bounds_of(solver->result));
  Interval found = directed(solver->question, point_based_bounds(solver->point_based));
  return found.lower > -LARGEST_VALUE &&
         !(found.lower - own.lower <= 0.01 * (own.upper - own.lower) && isfinite(own.lower));
}

static AleaStatus search(PomdpSolver *solver, double work, Context *ctx) {
  Result *result = solver->result;
  double deadline = share_deadline(ctx);
  AleaStatus status = point_based_run(solver->point_based, point_based_rounds_for(SEARCH_SHARE * work), ctx);
  ctx->deadline = 0;
  if (status != ALEA_TIMEOUT) TRY(status);
  if (directed(solver->question, point_based_bounds(solver->point_based)).upper <
      directed(solver->question, bounds_of(result)).upper)
    TRY(point_based_points(solver->point_based, &result->witness.points, ctx));
  ctx->deadline = deadline;
  solver->searches = !point_based_is_full(solver->point_based);
  if (is_ahead(solver)) TRY(point_based_compress(solver->point_based, ctx) ?: try_graph(solver, true, INFINITY, ctx));
  return is_ahead(solver) ? try_graph(solver, false, 8 * work, ctx) : ALEA_OK;
}

static AleaStatus try_grids(PomdpSolver *solver, double work, Context *ctx) {
  for (bool is_closed = true; is_closed && !is_done(solver) && solver->resolution < MOST_RESOLUTION;) {
    TRY(try_relaxation(solver, (RelaxationSettings){solver->resolution, work, NONE}, &is_closed, ctx));
    if (is_closed) solver->resolution *= 2;
  }
  return ALEA_OK;
}

static AleaStatus relax(PomdpSolver *solver, double work, bool on_grids, Context *ctx) {
  bool is_closed;
  double deadline = share_deadline(ctx);
  if (!solver->searches) ctx->deadline = deadline;
  AleaStatus status = on_grids ? try_grids(solver, work, ctx)
                               : try_relaxation(solver, (RelaxationSettings){0, work, NONE}, &is_closed, ctx);
  ctx->deadline = deadline;
  solver->relaxes = status != ALEA_TIMEOUT;
  return solver->relaxes ? status : ALEA_OK;
}

static AleaStatus run_round(PomdpSolver *solver, Context *ctx) {
  Result *result = solver->result;
  uint32_t round = solver->rounds++;
  double work = ldexp(FIRST_RELAXING_WORK, 2 * (int)(round < 16 ? round : 16));
  solver->relaxes &= round <= LAST_RELAXING_ROUND;
  if (solver->relaxes) TRY(relax(solver, work, false, ctx));
  if (is_done(solver)) return ALEA_OK;
  bool needs_supports = round == 0 && solver->unfolded && !solver->options->until_below_one;
  if (needs_supports && question_is_probability(solver->question)) TRY(try_supports(solver, ctx));
  if (is_done(solver)) return ALEA_OK;
  if (solver->searches && !solver->point_based)
    TRY(point_based_new(solver->question, result->witness.observed, solver->inner.precision, &solver->point_based,
                        ctx));
  if (needs_supports && !question_is_probability(solver->question)) TRY(try_supports(solver, ctx));
  if (solver->searches && !is_done(solver)) TRY(search(solver, work, ctx));
  return solver->relaxes && solver->question->discount == NUMBER_ONE ? relax(solver, work, true, ctx) : ALEA_OK;
}

/* Only values that a run can meet matter, and from those it can be led to the optimiser's infinity at the start. */
static AleaStatus check_observed(PomdpSolver *solver, Context *ctx) {
  const Question *question = solver->question;
  SCOPED(strategy_release) Strategy *strategy = NULL;
  FRACTION(scratch);
  double best = question_direction(question) *
                result_side_at_start(solver->result->witness.observed, question->maximise, scratch);
  solver->searches = isfinite(best) && question->discount == NUMBER_ONE;
  for (uint32_t action = 0;
       best == INFINITY && action < MOST_BLIND_POLICIES && action < interner_count(&question->model->actions); action++)
    TRY(blind_controller(question->model, action, &strategy, ctx)
            ?: pomdp_try_controller(solver->result, strategy, solver->inner, ctx));
  return ALEA_OK;
}

/* Over proper strategies, a cost that can be driven to infinity is a limit that no controller has. */
static AleaStatus require_bounded_cost(const Question *question, Context *ctx) {
  SCOPED(result_release) Result *observed = NULL;
  if (!question_traits(question)->must_stop || (question->maximise && question->objective == OBJECTIVE_REACH_REWARD))
    return ALEA_OK;
  if (!question->maximise && question_reward_range(question).lower >= 0) return ALEA_OK;
  FRACTION(scratch);
  TRY(question_unfold(question, true, &observed, ctx));
  observed->question.objective = OBJECTIVE_REACH_REWARD;
  observed->question.maximise = true;
  TRY(solve(observed, &(SolveOptions){METHOD_AUTO, 1e-3, .without_strategy = true}, ctx));
  if (isfinite(result_side_at_start(observed, true, scratch))) return ALEA_OK;
  return FAIL(ALEA_UNSUPPORTED, "on a pomdp, a %s needs a target that every strategy reaches almost surely",
              question->maximise ? "greatest cost" : "negative cost");
}

static AleaStatus find_first_bounds(PomdpSolver *solver, Context *ctx) {
  SCOPED(strategy_release) Strategy *strategy = NULL;
  Result *result = solver->result;
  bool is_closed;
  TRY(require_bounded_cost(solver->question, ctx));
  TRY(pomdp_solve_observed(result, solver->inner.precision, ctx));
  TRY(check_observed(solver, ctx));
  if (solver->unfolded && solver->question->discount == NUMBER_ONE)
    return try_relaxation(solver, (RelaxationSettings){0, 0, NONE}, &is_closed, ctx);
  return blind_controller(solver->question->model, NONE, &strategy, ctx)
             ?: pomdp_try_controller(result, strategy, solver->inner, ctx);
}

static AleaStatus refine_bounds(PomdpSolver *solver, Context *ctx) {
  double deadline = ctx->deadline;
  uint32_t rounds = solver->options->solving.rounds ?: deadline > 0 ? NONE : DEFAULT_ROUNDS;
  /* There must be some bounds, so the first ones ignore the deadline. They cost a few problems of the model's size. */
  if (!solver->options->until_below_one) ctx->deadline = 0;
  TRY(find_first_bounds(solver, ctx));
  ctx->deadline = deadline;
  while (!is_done(solver) && (solver->searches || solver->relaxes) && solver->rounds < rounds) {
    Interval bounds = bounds_of(solver->result);
    context_report(ctx, "round %u, gap %.1e", solver->rounds + 1, bounds.upper - bounds.lower);
    AleaStatus status = context_poll(ctx) ?: run_round(solver, ctx);
    if (status != ALEA_TIMEOUT) TRY(status);
    if (status == ALEA_TIMEOUT) break;
    solver->searches &= solver->rounds <= LAST_RELAXING_ROUND + MORE_ROUNDS;
  }
  if (!solver->options->solving.exact) ctx->deadline = 0; /* what has been reached is the answer */
  return ALEA_OK;
}

static AleaStatus explain_relaxation(const PomdpSolver *solver, Context *ctx) {
  Result *result = solver->result;
  const Relaxation *relaxation = result->witness.relaxation;
  Phrase beliefs = phrase_count(interner_count(&relaxation->beliefs), "belief");
  if (solver->is_solved)
    return result_add_step(result, ctx, "The controller can come to hold %s, which make an MDP.", beliefs.text);
  if (relaxation->resolution)
    return result_add_step(result, ctx,
                           "Splitting beliefs onto multiples of 1/%u can only help; the MDP of %s bounds the optimum.",
                           relaxation->resolution, beliefs.text);
  return result_add_step(result, ctx, "Revealing the state beyond %s can only help, which bounds the optimum.",
                         beliefs.text);
}

/* Also drops the belief points if they prove nothing more. */
static AleaStatus explain_bounds(const PomdpSolver *solver, Context *ctx) {
  Result *result = solver->result;
  Witness *witness = &result->witness;
  SCOPED(belief_points_release) BeliefPoints *points = NULL;
  double with_points = directed(solver->question, bounds_of(result)).upper;
  SWAP(points, witness->points);
  if (with_points < directed(solver->question, bounds_of(result)).upper) SWAP(points, witness->points);
  if (witness->relaxation) result->stats = witness->relaxation->solved->stats;
  result->stats.rounds = solver->rounds;
  TRY(witness->has_no_proper_strategy
          ? result_add_step(result, ctx,
                            "The belief supports show that no controller reaches the target almost surely.")
      : witness->points ? pomdp_explain_points(result, ctx)
      : witness->relaxation
          ? explain_relaxation(solver, ctx)
          : result_add_step(result, ctx, "Seeing the state can only help, which bounds the optimum."));
  return result_add_step(result, ctx, "The best controller found has %s; its chain of %s gives the other bound.",
                         phrase_count(result->strategy->memory, "memory state").text,
                         phrase_count(model_size(witness->played->question.model), "state").text);
}

AleaStatus solve_pomdp_undiscounted(Result *result, const PomdpOptions *options, Context *ctx) {
  const Question *question = &result->question;
  SCOPED(solver_free) PomdpSolver solver = {result, question, options, .resolution = 2};
  solver.inner = (SolveOptions){options->solving.method, options->solving.precision / 3};
  double deadline = ctx->deadline;
  if (question->horizon == UNBOUNDED) ctx->deadline = 0;
  AleaStatus status = question_unfold(question, false, &solver.unfolded, ctx);
  ctx->deadline = deadline;
  if (status != ALEA_LIMIT || question->horizon != UNBOUNDED || options->solving.exact) TRY(status);
  bool is_closed;
  solver.relaxes = solver.unfolded != NULL;
  if (question->horizon == UNBOUNDED) TRY(refine_bounds(&solver, ctx));
  solver.inner.exact = options->solving.exact;
  if (question->horizon != UNBOUNDED || (solver.is_solved && options->solving.exact)) {
    result_release(&result->witness.played);
    TRY(try_relaxation(&solver, (RelaxationSettings){0, INFINITY, solver.is_solved ? NONE : options->limit}, &is_closed,
                       ctx));
  }
  return explain_bounds(&solver, ctx);
}
