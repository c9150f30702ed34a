/* Checks the two bounds on the value of a POMDP. Every witness that the result has must pass, and the bounds must
 * follow from the tightest. The controller's chain, the observed model and the unfolding are made again from the
 * question, so only their values come from the solver. */
#include "verify/pomdp.h"

static AleaStatus check_controller(const Result *result, const Strategy *strategy, Context *ctx) {
  SCOPED(result_release) Result *chain = NULL;
  SCOPED(strategy_release) Strategy *only = NULL;
  SCOPED(controller_free) Controller controller = {0};
  Result played = *result->witness.played; /* borrows everything */
  TRY(controller_init(&controller, strategy, ctx));
  TRY(controller_chain(&result->question, &controller, NULL, &chain, ctx));
  if (model_size(chain->question.model) != played.values.count)
    return FAIL(ALEA_REFUTED, "the controller's chain is not the one that was solved");
  TRY(strategy_new(chain->question.model, &only, ctx));
  played.question = chain->question;
  return verify(&played, only, ctx);
}

static AleaStatus check_observed(const Result *result, Context *ctx) {
  SCOPED(result_release) Result *posed = NULL;
  Result observed = *result->witness.observed; /* likewise */
  TRY(question_unfold(&result->question, true, &posed, ctx));
  observed.question = posed->question;
  return verify_enclosures(&observed, ctx) ?: verify_optimiser_bound(&observed, ctx);
}

static AleaStatus check_on_unfolding(const Result *result, Context *ctx) {
  SCOPED(result_release) Result *unfolded = NULL;
  const Witness *witness = &result->witness;
  TRY(question_unfold(&result->question, false, &unfolded, ctx));
  if (witness->relaxation) TRY(verify_relaxation(&unfolded->question, witness->relaxation, ctx));
  return witness->has_no_proper_strategy ? verify_no_proper_strategy(&unfolded->question, ctx) : ALEA_OK;
}

static bool side_follows(const Result *result, bool upper) {
  FRACTION(exact);
  FRACTION(scratch);
  double proved = pomdp_proved_side(result, upper, exact);
  double shown = upper ? result->values.bounds[0].upper : result->values.bounds[0].lower;
  int order = isinf(shown) || isinf(proved) ? (shown > proved) - (shown < proved)
                                            : mpq_cmp(values_side(&result->values, 0, upper, scratch), exact);
  return upper ? order >= 0 : order <= 0;
}

AleaStatus verify_pomdp(const Result *result, const Strategy *strategy, Context *ctx) {
  const Witness *witness = &result->witness;
  TRY(verify_enclosures(result, ctx));
  if (witness->relaxation || witness->has_no_proper_strategy) TRY(check_on_unfolding(result, ctx));
  if (strategy != result->strategy || !strategy->table.sees_observations)
    return FAIL(ALEA_REFUTED, "this is not the controller that was evaluated; induce evaluates another one");
  if (witness->played) TRY(check_controller(result, strategy, ctx));
  if (witness->vectors) TRY(verify_alpha_vectors(result, strategy, ctx));
  if (witness->observed) TRY(check_observed(result, ctx));
  if (witness->points) TRY(verify_belief_points(result, ctx));
  for (int upper = 0; upper < 2; upper++)
    if (!side_follows(result, upper))
      return FAIL(ALEA_REFUTED, "nothing proves the %s bound", upper ? "upper" : "lower");
  return ALEA_OK;
}
