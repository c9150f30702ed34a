/* Picks the method, and reads the bounds off the witnesses that it leaves. */
#include "solve/partial/pomdp.h"

#include "partial/knowledge_graph.h"
#include "result/belief_bounds.h"
#include "solve/solve.h"

enum { MOST_EXIT_BITS = 1 << 14 };

int pomdp_compare_bounds(const Result *a, const Result *b, bool optimistic) {
  FRACTION(left);
  FRACTION(right);
  bool upper = optimistic == a->question.maximise;
  double first = result_side_at_start(a, upper, left), second = result_side_at_start(b, upper, right);
  int order = isinf(first) || isinf(second) ? (first > second) - (first < second) : mpq_cmp(left, right);
  return question_direction(&a->question) * ((order > 0) - (order < 0));
}

AleaStatus pomdp_try_controller(Result *result, Strategy *strategy, SolveOptions options, Context *ctx) {
  SCOPED(result_release) Result *chain = NULL;
  SCOPED(controller_free) Controller controller = {0};
  options.without_strategy = false;
  TRY(controller_init(&controller, strategy, ctx));
  TRY(controller_chain(&result->question, &controller, NULL, &chain, ctx));
  TRY(solve(chain, &options, ctx));
  if (result->witness.played && pomdp_compare_bounds(chain, result->witness.played, false) <= 0) return ALEA_OK;
  SWAP(result->witness.played, chain);
  strategy_release(&result->strategy);
  result->strategy = strategy_retain(strategy);
  return ALEA_OK;
}

AleaStatus support_strategy_witness(Supports *supports, const SupportMoves *moves, double epsilon, Result *result,
                                    Context *ctx) {
  SCOPED(strategy_release) Strategy *strategy = NULL;
  SolveOptions options = {METHOD_AUTO, fmax(fmin(epsilon / 16, 1e-7), 1e-12), .exact = epsilon < 1e-11};
  bool maximise = result->question.maximise;
  Model *unfolded;
  FRACTION(exit_probability);
  FRACTION(wanted);
  FRACTION(achieved);
  result->witness.kind = WITNESS_BELIEFS;
  TRY(model_unfolded(result->question.model, &unfolded, ctx));
  mpq_set_d(exit_probability, maximise ? epsilon : -epsilon);
  mpq_set_ui(wanted, maximise, 1);
  mpq_sub(wanted, wanted, exit_probability);
  for (uint32_t bits = (uint32_t)fmax(1, -ilogb(epsilon)); bits < MOST_EXIT_BITS; bits += 1 + bits / 4) {
    mpq_set_ui(exit_probability, 1, 1);
    mpq_div_2exp(exit_probability, exit_probability, bits);
    TRY(support_strategy_controller(supports, unfolded, moves, exit_probability, &strategy, ctx));
    TRY(controller_fold(result->question.model, &strategy, ctx));
    TRY(pomdp_try_controller(result, strategy, options, ctx));
    if (!question_is_probability(&result->question)) return ALEA_OK;
    result_side_at_start(result->witness.played, !maximise, achieved);
    if (maximise ? mpq_cmp(achieved, wanted) >= 0 : mpq_cmp(achieved, wanted) <= 0) return ALEA_OK;
  }
  return FAIL(ALEA_LIMIT, "the controller would have to wait for more than 2^%d steps", MOST_EXIT_BITS);
}

AleaStatus pomdp_solve_observed(Result *result, double precision, Context *ctx) {
  TRY(question_unfold(&result->question, true, &result->witness.observed, ctx));
  return solve(result->witness.observed, &(SolveOptions){METHOD_AUTO, fmin(precision / 16, 1e-7)}, ctx);
}

AleaStatus pomdp_explain_points(Result *result, Context *ctx) {
  return result_add_step(
      result, ctx, "The value is convex in the belief, so the fast informed bound and backups at %s bound the optimum.",
      phrase_count(result->witness.points->points.count - 2, "belief point").text);
}

static AleaStatus keep_bounds(Result *result, Context *ctx) {
  ENCLOSURE(exact);
  Interval bounds = {pomdp_proved_side(result, false, exact.side[0]), pomdp_proved_side(result, true, exact.side[1])};
  TRY(values_init(&result->values, 1, ctx));
  result->values.bounds[0] = bounds;
  if (interval_is_infinite(bounds)) return ALEA_OK;
  if (isinf(bounds.lower) || isinf(bounds.upper))
    return FAIL(ALEA_LIMIT, "it stays open whether the value is finite; it lies in [%.9g, %.9g]", bounds.lower,
                bounds.upper);
  for (int upper = 0; upper < 2; upper++) TRY(values_set_side(&result->values, 0, upper, exact.side[upper], ctx));
  return ALEA_OK;
}

AleaStatus solve_pomdp(Result *result, const PomdpOptions *options, Context *ctx) {
  double start = clock_seconds();
  const Question *question = &result->question;
  result->witness.kind = WITNESS_BELIEFS;
  bool is_discounted = question->discount != NUMBER_ONE && question->horizon == UNBOUNDED;
  TRY((is_discounted && !options->solving.exact ? solve_pomdp_discounted : solve_pomdp_undiscounted)(result, options,
                                                                                                     ctx));
  TRY(keep_bounds(result, ctx));
  Interval bounds = result->values.bounds[0];
  if (options->solving.exact && !interval_is_infinite(bounds) && !values_exact(&result->values, 0))
    return FAIL(ALEA_LIMIT, "the beliefs do not repeat, so no exact value was found; it lies in [%.9g, %.9g]",
                bounds.lower, bounds.upper);
  result->stats.seconds = clock_seconds() - start;
  return ALEA_OK;
}

AleaStatus solve_pomdp_query(Result *result, const Query *query, const SolveOptions *options, Context *ctx) {
  (void)query;
  return solve_pomdp(result, &(PomdpOptions){*options, options->belief_limit ?: DEFAULT_PARTIAL_LIMIT}, ctx);
}
