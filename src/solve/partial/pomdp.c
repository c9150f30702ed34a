/* The work goes in rounds of growing size. Controllers are guessed from the belief supports, from each relaxation and
 * by point-based value iteration, and the best controller and the tightest relaxation are kept. */
#include "solve/partial/pomdp.h"

#include "partial/knowledge_graph.h"
#include "solve/partial/belief_mdp.h"
#include "solve/partial/point_based.h"
#include "solve/solve.h"

enum { MOST_EXIT_BITS = 1 << 14, LAST_RELAXING_ROUND = 7, MOST_RESOLUTION = 1 << 30 };

static const double FIRST_RELAXING_WORK = 4000, SAMPLING_SHARE = 256;

typedef struct {
  Result *result;
  const Question *question;
  const PomdpOptions *options;
  SolveOptions inner;
  PointBased *point_based;
  uint32_t resolution, rounds;
  bool is_solved; /* the beliefs are finitely many, and all were met */
  bool is_full;   /* the policy graph has no room left */
} PomdpSolver;

static void solver_free(PomdpSolver *solver) {
  point_based_free(&solver->point_based);
}

/* The pessimistic or the optimistic bound of a result at the start. It is negated for a minimum, so more is better. */
static void signed_bound(const Result *result, bool optimistic, mpq_ptr value) {
  bool maximise = result->question.maximise;
  values_side_at_start(&result->values, result->question.model, optimistic == maximise, value);
  if (!maximise) mpq_neg(value, value);
}

static int compare_bounds(const Result *a, const Result *b, bool optimistic) {
  FRACTION(left);
  FRACTION(right);
  signed_bound(a, optimistic, left);
  signed_bound(b, optimistic, right);
  return mpq_cmp(left, right);
}

static AleaStatus try_controller(Result *result, Strategy *strategy, SolveOptions options, Context *ctx) {
  SCOPED(result_release) Result *chain = NULL;
  if (!strategy) return ALEA_OK;
  options.without_strategy = false;
  TRY(controller_chain(&result->question, strategy, false, &chain, ctx));
  TRY(solve(chain, &options, ctx));
  if (result->witness.played && compare_bounds(chain, result->witness.played, false) <= 0) return ALEA_OK;
  SWAP(result->witness.played, chain);
  strategy_release(&result->strategy);
  result->strategy = strategy_retain(strategy);
  return ALEA_OK;
}

AleaStatus support_strategy_witness(Supports *supports, const SupportMoves *moves, double epsilon, Result *result,
                                    Context *ctx) {
  SCOPED(strategy_release) Strategy *strategy = NULL;
  SolveOptions options = {METHOD_AUTO, fmax(fmin(epsilon / 16, 1e-7), 1e-12), .exact = epsilon < 1e-11};
  FRACTION(exit_probability);
  FRACTION(wanted);
  FRACTION(achieved);
  result->witness.kind = WITNESS_BELIEFS;
  mpq_set_d(exit_probability, epsilon);
  mpq_set_ui(wanted, result->question.maximise, 1);
  mpq_sub(wanted, wanted, exit_probability);
  for (uint32_t bits = (uint32_t)fmax(1, -ilogb(epsilon)); bits < MOST_EXIT_BITS; bits += 1 + bits / 4) {
    mpq_set_ui(exit_probability, 1, 1);
    mpq_div_2exp(exit_probability, exit_probability, bits);
    TRY(support_strategy_controller(supports, result->question.model, moves, exit_probability, &strategy, ctx));
    TRY(try_controller(result, strategy, options, ctx));
    signed_bound(result->witness.played, false, achieved);
    if (mpq_cmp(achieved, wanted) >= 0) return ALEA_OK;
  }
  return FAIL(ALEA_LIMIT, "the controller would have to wait for more than 2^%d steps", MOST_EXIT_BITS);
}

static AleaStatus try_supports(PomdpSolver *solver, Context *ctx) {
  const Question *question = solver->question;
  SCOPED(knowledge_free) KnowledgeGraph knowledge = {.only_safe_moves = true};
  SCOPED(bitset_free) Bitset goal = {0}, lost = {0}, live = {0};
  OWNED SupportMoves moves = {0};
  bool must_reach = question->maximise == (question->objective == OBJECTIVE_REACH), is_won;
  TRY(bitset_init(&goal, question->stop.size, false, ctx));
  question_add_good_stops(question, &goal);
  TRY(must_reach ? find_losing_states(question->model, &goal, &question->stop, &lost, ctx)
                 : bitset_copy(&lost, &question->stop, ctx));
  bitset_subtract(&lost, &goal);
  TRY(question_live_states(question, &live, ctx));
  bitset_subtract(&live, &lost);
  TRY(supports_init(&knowledge.supports, question->model, &live, &lost, ctx));
  TRY(knowledge_explore(&knowledge, solver->options->limit, ctx));
  TRY(knowledge_solve(&knowledge, must_reach ? GOAL_ALMOST_SURE : GOAL_SAFETY, &is_won, &moves, ctx));
  if (!is_won && must_reach) TRY(knowledge_solve(&knowledge, GOAL_LIMIT_SURE, &is_won, &moves, ctx));
  if (!is_won) return ALEA_OK;
  TRY(result_add_step(solver->result, ctx, "A strategy on supports makes the wanted outcome as sure as one likes."));
  return support_strategy_witness(&knowledge.supports, &moves, solver->inner.precision, solver->result, ctx);
}

static AleaStatus try_relaxation(PomdpSolver *solver, RelaxationSettings settings, bool *is_closed, Context *ctx) {
  Result *result = solver->result;
  SCOPED(relaxation_release) Relaxation *relaxation = NULL;
  SCOPED(strategy_release) Strategy *strategy = NULL;
  TRY(relaxation_solve(solver->question, settings, &solver->inner, &relaxation, is_closed, ctx));
  TRY(relaxation_controller(relaxation, solver->question->model, &strategy, ctx));
  bool is_whole = *is_closed && settings.resolution == 0;
  int order = !result->witness.relaxation
                  ? -1
                  : relaxation_excludes_one(result->witness.relaxation) - relaxation_excludes_one(relaxation);
  if (order == 0) order = is_whole ? -1 : compare_bounds(relaxation->solved, result->witness.relaxation->solved, true);
  if (order < 0) SWAP(result->witness.relaxation, relaxation);
  TRY(try_controller(result, strategy, solver->inner, ctx));
  solver->is_solved = is_whole;
  return ALEA_OK;
}

static Interval bounds_of(const Result *result) {
  const Result *lower = result->question.maximise ? result->witness.played : result->witness.relaxation->solved;
  const Result *upper = result->question.maximise ? result->witness.relaxation->solved : result->witness.played;
  FRACTION(scratch);
  return (Interval){values_side_at_start(&lower->values, lower->question.model, false, scratch),
                    values_side_at_start(&upper->values, upper->question.model, true, scratch)};
}

static bool is_done(const PomdpSolver *solver) {
  const Result *result = solver->result;
  if (solver->options->until_below_one) return solver->is_solved || relaxation_excludes_one(result->witness.relaxation);
  Interval bounds = bounds_of(result);
  if (solver->is_solved || solver->options->solving.exact) return solver->is_solved || bounds.lower == bounds.upper;
  /* A value of 0 may be a limit that no controller attains. */
  return (bounds.lower == 0 ? bounds.upper : interval_gap(bounds, 0)) <= solver->options->solving.precision;
}

static AleaStatus run_round(PomdpSolver *solver, Context *ctx) {
  SCOPED(strategy_release) Strategy *strategy = NULL;
  uint32_t round = solver->rounds++;
  double work = ldexp(FIRST_RELAXING_WORK, 2 * (int)(round < LAST_RELAXING_ROUND ? round : LAST_RELAXING_ROUND));
  bool is_closed, relaxes = round <= LAST_RELAXING_ROUND;
  if (relaxes) TRY(try_relaxation(solver, (RelaxationSettings){0, work, NONE}, &is_closed, ctx));
  if (round == 0 && !is_done(solver) && !solver->options->until_below_one) TRY(try_supports(solver, ctx));
  if (is_done(solver)) return ALEA_OK;
  if (!solver->point_based) TRY(point_based_new(solver->question, &solver->point_based, ctx));
  TRY(point_based_improve(solver->point_based, SAMPLING_SHARE * work, &strategy, &solver->is_full, ctx));
  TRY(try_controller(solver->result, strategy, solver->inner, ctx));
  for (is_closed = relaxes; is_closed && !is_done(solver) && solver->resolution < MOST_RESOLUTION;) {
    TRY(try_relaxation(solver, (RelaxationSettings){solver->resolution, work, NONE}, &is_closed, ctx));
    if (is_closed) solver->resolution *= 2;
  }
  return ALEA_OK;
}

static AleaStatus refine_bounds(PomdpSolver *solver, Context *ctx) {
  bool is_closed;
  double deadline = ctx->deadline;
  /* There must be some bounds, so the first ones ignore the deadline. They cost two problems of the model's own
   * size. */
  if (!solver->options->until_below_one) ctx->deadline = 0;
  TRY(try_relaxation(solver, (RelaxationSettings){0, 0, NONE}, &is_closed, ctx));
  ctx->deadline = deadline;
  while (!is_done(solver) && !(solver->is_full && solver->rounds > LAST_RELAXING_ROUND) &&
         (ctx->deadline > 0 || solver->rounds < solver->options->rounds)) {
    Interval bounds = bounds_of(solver->result);
    context_report(ctx, "round %u, gap %.1e", solver->rounds + 1, bounds.upper - bounds.lower);
    AleaStatus status = run_round(solver, ctx);
    if (status != ALEA_TIMEOUT) TRY(status);
    if (status != ALEA_TIMEOUT) continue;
    ctx->deadline = 0; /* what has been reached is the answer */
    break;
  }
  return ALEA_OK;
}

static AleaStatus explain_bounds(const PomdpSolver *solver, Context *ctx) {
  Result *result = solver->result;
  const Relaxation *relaxation = result->witness.relaxation;
  Phrase beliefs = phrase_count(interner_count(&relaxation->beliefs), "belief");
  if (solver->is_solved)
    TRY(result_add_step(result, ctx, "The controller can come to hold %s, which make an MDP.", beliefs.text));
  else if (relaxation->resolution)
    TRY(result_add_step(result, ctx,
                        "Splitting beliefs onto multiples of 1/%u can only help; the MDP of %s bounds the optimum.",
                        relaxation->resolution, beliefs.text));
  else
    TRY(result_add_step(result, ctx, "Revealing the state beyond %s can only help, which bounds the optimum.",
                        beliefs.text));
  return result_add_step(result, ctx, "The best controller found has %s; its chain of %s gives the other bound.",
                         phrase_count(result->strategy->memory, "memory state").text,
                         phrase_count(model_size(result->witness.played->question.model), "state").text);
}

static AleaStatus keep_bounds(Result *result, Context *ctx) {
  FRACTION(side);
  TRY(values_init(&result->values, 1, ctx));
  for (int upper = 0; upper < 2; upper++) {
    const Result *proof =
        upper == result->question.maximise ? result->witness.relaxation->solved : result->witness.played;
    values_side_at_start(&proof->values, proof->question.model, upper, side);
    TRY(values_set_side(&result->values, 0, upper, side, ctx));
  }
  result->stats = result->witness.relaxation->solved->stats;
  return ALEA_OK;
}

AleaStatus solve_pomdp(Result *result, const PomdpOptions *options, Context *ctx) {
  double start = clock_seconds();
  result->witness.kind = WITNESS_BELIEFS;
  const Question *question = &result->question;
  SCOPED(solver_free) PomdpSolver solver = {result, question, options, .resolution = 2};
  solver.inner = (SolveOptions){options->solving.method, options->solving.precision / 3};
  bool is_closed;
  if (question->horizon == UNBOUNDED) TRY(refine_bounds(&solver, ctx));
  solver.inner.exact = options->solving.exact;
  if (question->horizon != UNBOUNDED || (solver.is_solved && options->solving.exact)) {
    result_release(&result->witness.played);
    TRY(try_relaxation(&solver, (RelaxationSettings){0, INFINITY, solver.is_solved ? NONE : options->limit}, &is_closed,
                       ctx));
  }
  TRY(keep_bounds(result, ctx));
  if (options->solving.exact && !values_exact(&result->values, 0))
    return FAIL(ALEA_LIMIT, "the beliefs do not repeat, so no exact value was found; it lies in [%.9g, %.9g]",
                result->values.bounds[0].lower, result->values.bounds[0].upper);
  result->stats.seconds = clock_seconds() - start;
  return explain_bounds(&solver, ctx);
}

AleaStatus solve_pomdp_query(Result *result, const Query *query, const SolveOptions *options, Context *ctx) {
  (void)query;
  uint32_t limit = options->belief_limit ? options->belief_limit : DEFAULT_PARTIAL_LIMIT;
  return solve_pomdp(result, &(PomdpOptions){*options, limit, DEFAULT_POMDP_ROUNDS}, ctx);
}
