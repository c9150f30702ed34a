/* The discounted reward of a POMDP. Both bounds come from the point-based solver, and converge to the value. */
#include "solve/partial/point_based.h"
#include "solve/partial/pomdp.h"

static const double DEFAULT_WORK = 4e9;

/* The share of the gap that a smaller controller may cost. */
static const double COMPRESSION_LOSS = 0.002;

/* The search goes a little further than it must, which leaves room for the compression. */
static const double SEARCH_PRECISION = 0.5;

static bool prefers_compressed(const PointBased *solver, const Question *question, double precision) {
  Interval bounds = point_based_bounds(solver), own = directed(question, bounds);
  double gap = own.upper - point_based_compressed_value(solver);
  return gap <=
         fmax((1 + COMPRESSION_LOSS) * (own.upper - own.lower), 0.99 * pomdp_tolerance(question, bounds, precision));
}

static AleaStatus search(Result *result, const PomdpOptions *options, Context *ctx) {
  const Question *question = &result->question;
  SCOPED(point_based_free) PointBased *solver = NULL;
  double deadline = ctx->deadline, precision = options->solving.precision;
  uint32_t rounds = options->solving.rounds ?: deadline > 0 ? NONE : point_based_rounds_for(DEFAULT_WORK);
  /* There must be some bounds, so the first ones ignore the deadline. */
  ctx->deadline = 0;
  TRY(pomdp_solve_observed(result, precision, ctx));
  TRY(point_based_new(question, result->witness.observed, SEARCH_PRECISION * precision, &solver, ctx));
  ctx->deadline = deadline;
  AleaStatus status = point_based_run(solver, rounds, ctx);
  /* A run that is repeated by its rounds must end as the timed one did. */
  if (status == ALEA_OK && point_based_rounds(solver) < rounds && !point_based_is_full(solver))
    status = point_based_spread(solver, ctx) ?: point_based_compress(solver, ctx);
  if (status != ALEA_TIMEOUT) TRY(status);
  ctx->deadline = 0;
  result->stats.rounds = point_based_rounds(solver);
  TRY(point_based_vectors(solver, prefers_compressed(solver, question, precision), &result->witness.vectors, ctx));
  return point_based_points(solver, &result->witness.points, ctx);
}

AleaStatus solve_pomdp_discounted(Result *result, const PomdpOptions *options, Context *ctx) {
  const Witness *witness = &result->witness;
  if (numbers_bounds(&result->question.amounts, result->question.discount).upper == 1)
    return FAIL(ALEA_UNSUPPORTED, "on a pomdp, the discount must differ from 1 as a double");
  TRY(search(result, options, ctx));
  TRY(policy_graph_controller(&witness->vectors->graph, result->question.model, &result->strategy, ctx));
  TRY(result_add_step(result, ctx, "Point-based backups give a policy graph, whose %s prove what it earns.",
                      phrase_count(witness->vectors->graph.nodes.count - 1, "alpha vector").text));
  return pomdp_explain_points(result, ctx);
}
