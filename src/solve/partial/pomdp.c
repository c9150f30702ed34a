/* Controllers are guessed from the supports, from each relaxation and by sampling; each is evaluated on its chain, and
 * the best one is kept. The other bound is that of the best relaxation. */
#include "solve/partial/pomdp.h"

#include "partial/knowledge_graph.h"
#include "partial/policy_graph.h"
#include "solve/partial/belief_mdp.h"
#include "solve/solve.h"

enum { MOST_HASTE_BITS = 1 << 14, LAST_RELAXING_ROUND = 7, MOST_RESOLUTION = 1 << 30 };

static const double FIRST_RELAXING_WORK = 4000, SAMPLING_SHARE = 256;

typedef struct {
  Result *result;
  const Question *question;
  const PomdpOptions *options;
  SolveOptions inner;
  Sampler *sampler;
  uint32_t resolution, rounds;
  bool is_solved; /* the beliefs are finitely many, and all were met */
  bool is_full;
} Tightener;

static void tightener_free(Tightener *tightener) {
  sampler_free(&tightener->sampler);
}

/* The side of the result that the optimiser can count on, or else the one that it hopes for; in a maximiser's terms. */
static void merit(const Result *result, bool hoped, mpq_ptr value) {
  bool maximise = result->question.maximise;
  values_side_at_start(&result->values, result->question.model, hoped == maximise, value);
  if (!maximise) mpq_neg(value, value);
}

static int compare_merits(const Result *a, const Result *b, bool hoped) {
  FRACTION(left);
  FRACTION(right);
  merit(a, hoped, left);
  merit(b, hoped, right);
  return mpq_cmp(left, right);
}

static AleaStatus try_controller(Result *result, Strategy *strategy, SolveOptions options, Context *ctx) {
  SCOPED(result_release) Result *chain = NULL;
  if (!strategy) return ALEA_OK;
  options.without_strategy = false;
  TRY(controller_chain(&result->question, strategy, false, &chain, ctx));
  TRY(solve(chain, &options, ctx));
  if (result->witness.played && compare_merits(chain, result->witness.played, false) <= 0) return ALEA_OK;
  SWAP(result->witness.played, chain);
  strategy_release(&result->strategy);
  result->strategy = strategy_retain(strategy);
  return ALEA_OK;
}

AleaStatus tactics_witness(Supports *supports, const Tactics *tactics, double epsilon, Result *result, Context *ctx) {
  SCOPED(strategy_release) Strategy *strategy = NULL;
  SolveOptions options = {METHOD_AUTO, fmax(fmin(epsilon / 16, 1e-7), 1e-12), .exact = epsilon < 1e-11};
  FRACTION(haste);
  FRACTION(wanted);
  FRACTION(achieved);
  result->witness.kind = WITNESS_BELIEFS;
  mpq_set_d(haste, epsilon);
  mpq_set_ui(wanted, result->question.maximise, 1);
  mpq_sub(wanted, wanted, haste);
  for (uint32_t bits = (uint32_t)fmax(1, -ilogb(epsilon)); bits < MOST_HASTE_BITS; bits += 1 + bits / 4) {
    mpq_set_ui(haste, 1, 1);
    mpq_div_2exp(haste, haste, bits);
    TRY(tactics_controller(supports, result->question.model, tactics, haste, &strategy, ctx));
    TRY(try_controller(result, strategy, options, ctx));
    merit(result->witness.played, false, achieved);
    if (mpq_cmp(achieved, wanted) >= 0) return ALEA_OK;
  }
  return FAIL(ALEA_LIMIT, "the controller would have to wait for more than 2^%d steps", MOST_HASTE_BITS);
}

static AleaStatus try_supports(Tightener *tightener, Context *ctx) {
  const Question *question = tightener->question;
  SCOPED(knowledge_free) Knowledge knowledge = {.without_risk = true};
  SCOPED(bitset_free) Bitset goal = {0}, lost = {0}, live = {0};
  OWNED Tactics tactics = {0};
  bool seeks = question->maximise == (question->objective == OBJECTIVE_REACH), is_won;
  TRY(bitset_init(&goal, question->stop.size, false, ctx));
  question_add_good_stops(question, &goal);
  TRY(seeks ? find_doomed(question->model, &goal, &question->stop, &lost, ctx)
            : bitset_copy(&lost, &question->stop, ctx));
  bitset_subtract(&lost, &goal);
  TRY(question_live_states(question, &live, ctx));
  bitset_subtract(&live, &lost);
  TRY(supports_init(&knowledge.supports, question->model, &live, &lost, ctx));
  TRY(knowledge_explore(&knowledge, tightener->options->limit, ctx));
  TRY(knowledge_solve(&knowledge, seeks ? GOAL_ALMOST_SURE : GOAL_SAFETY, &is_won, &tactics, ctx));
  if (!is_won && seeks) TRY(knowledge_solve(&knowledge, GOAL_LIMIT_SURE, &is_won, &tactics, ctx));
  if (!is_won) return ALEA_OK;
  TRY(result_add_step(tightener->result, ctx, "A strategy on supports makes the wanted outcome as sure as one likes."));
  return tactics_witness(&knowledge.supports, &tactics, tightener->inner.precision, tightener->result, ctx);
}

static AleaStatus try_relaxation(Tightener *tightener, RelaxPlan plan, bool *is_closed, Context *ctx) {
  Result *result = tightener->result;
  SCOPED(relaxation_release) Relaxation *relaxation = NULL;
  SCOPED(strategy_release) Strategy *strategy = NULL;
  TRY(relaxation_solve(tightener->question, plan, &tightener->inner, &relaxation, is_closed, ctx));
  TRY(relaxation_controller(relaxation, tightener->question->model, &strategy, ctx));
  bool is_whole = *is_closed && plan.resolution == 0;
  int order = !result->witness.relaxation
                  ? -1
                  : relaxation_falls_short(result->witness.relaxation) - relaxation_falls_short(relaxation);
  if (order == 0) order = is_whole ? -1 : compare_merits(relaxation->solved, result->witness.relaxation->solved, true);
  if (order < 0) SWAP(result->witness.relaxation, relaxation);
  TRY(try_controller(result, strategy, tightener->inner, ctx));
  tightener->is_solved = is_whole;
  return ALEA_OK;
}

static Interval bounds_of(const Result *result) {
  const Result *lower = result->question.maximise ? result->witness.played : result->witness.relaxation->solved;
  const Result *upper = result->question.maximise ? result->witness.relaxation->solved : result->witness.played;
  FRACTION(scratch);
  return (Interval){values_side_at_start(&lower->values, lower->question.model, false, scratch),
                    values_side_at_start(&upper->values, upper->question.model, true, scratch)};
}

static bool is_done(const Tightener *tightener) {
  const Result *result = tightener->result;
  if (tightener->options->until_short)
    return tightener->is_solved || relaxation_falls_short(result->witness.relaxation);
  Interval bounds = bounds_of(result);
  if (tightener->is_solved || tightener->options->solving.exact)
    return tightener->is_solved || bounds.lower == bounds.upper;
  /* A value of 0 may be a limit that no controller attains. */
  return (bounds.lower == 0 ? bounds.upper : interval_gap(bounds, 0)) <= tightener->options->solving.precision;
}

static AleaStatus play_round(Tightener *tightener, Context *ctx) {
  SCOPED(strategy_release) Strategy *strategy = NULL;
  uint32_t round = tightener->rounds++;
  double work = ldexp(FIRST_RELAXING_WORK, 2 * (int)(round < LAST_RELAXING_ROUND ? round : LAST_RELAXING_ROUND));
  bool is_closed, relaxes = round <= LAST_RELAXING_ROUND;
  if (relaxes) TRY(try_relaxation(tightener, (RelaxPlan){0, work, NONE}, &is_closed, ctx));
  if (round == 0 && !is_done(tightener) && !tightener->options->until_short) TRY(try_supports(tightener, ctx));
  if (is_done(tightener)) return ALEA_OK;
  if (!tightener->sampler) TRY(sampler_new(tightener->question, &tightener->sampler, ctx));
  TRY(sampler_improve(tightener->sampler, SAMPLING_SHARE * work, &strategy, &tightener->is_full, ctx));
  TRY(try_controller(tightener->result, strategy, tightener->inner, ctx));
  for (is_closed = relaxes; is_closed && !is_done(tightener) && tightener->resolution < MOST_RESOLUTION;) {
    TRY(try_relaxation(tightener, (RelaxPlan){tightener->resolution, work, NONE}, &is_closed, ctx));
    if (is_closed) tightener->resolution *= 2;
  }
  return ALEA_OK;
}

static AleaStatus tighten(Tightener *tightener, Context *ctx) {
  bool is_closed;
  double deadline = ctx->deadline;
  /* The first bounds cost two problems of the model's own size, and there must be some. */
  if (!tightener->options->until_short) ctx->deadline = 0;
  TRY(try_relaxation(tightener, (RelaxPlan){0, 0, NONE}, &is_closed, ctx));
  ctx->deadline = deadline;
  while (!is_done(tightener) && !(tightener->is_full && tightener->rounds > LAST_RELAXING_ROUND) &&
         (ctx->deadline > 0 || tightener->rounds < tightener->options->rounds)) {
    Interval bounds = bounds_of(tightener->result);
    context_report(ctx, "round %u, gap %.1e", tightener->rounds + 1, bounds.upper - bounds.lower);
    AleaStatus status = play_round(tightener, ctx);
    if (status != ALEA_TIMEOUT) TRY(status);
    if (status != ALEA_TIMEOUT) continue;
    ctx->deadline = 0; /* what has been reached is the answer */
    break;
  }
  return ALEA_OK;
}

static AleaStatus tell(const Tightener *tightener, Context *ctx) {
  Result *result = tightener->result;
  const Relaxation *relaxation = result->witness.relaxation;
  Phrase beliefs = phrase_count(interner_count(&relaxation->beliefs), "belief");
  if (tightener->is_solved)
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
  SCOPED(tightener_free) Tightener tightener = {result, question, options, .resolution = 2};
  tightener.inner = (SolveOptions){options->solving.method, options->solving.precision / 3};
  bool is_closed;
  if (question->horizon == UNBOUNDED) TRY(tighten(&tightener, ctx));
  tightener.inner.exact = options->solving.exact;
  if (question->horizon != UNBOUNDED || (tightener.is_solved && options->solving.exact)) {
    result_release(&result->witness.played);
    TRY(try_relaxation(&tightener, (RelaxPlan){0, INFINITY, tightener.is_solved ? NONE : options->limit}, &is_closed,
                       ctx));
  }
  TRY(keep_bounds(result, ctx));
  if (options->solving.exact && !values_exact(&result->values, 0))
    return FAIL(ALEA_LIMIT, "the beliefs do not repeat, so no exact value was found; it lies in [%.9g, %.9g]",
                result->values.bounds[0].lower, result->values.bounds[0].upper);
  result->stats.seconds = clock_seconds() - start;
  return tell(&tightener, ctx);
}

AleaStatus solve_pomdp_query(Result *result, const Query *query, const SolveOptions *options, Context *ctx) {
  (void)query;
  uint32_t limit = options->belief_limit ? options->belief_limit : DEFAULT_PARTIAL_LIMIT;
  return solve_pomdp(result, &(PomdpOptions){*options, limit, DEFAULT_POMDP_ROUNDS}, ctx);
}
