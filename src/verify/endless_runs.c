/* Checks the bounds against the runs that never stop, for each objective. Almost every such run settles in an end
 * component (de Alfaro 1997), so it suffices that no end component of the allowed choices yields more than the bound of
 * its states. */
#include "graph/reward_components.h"
#include "verify/end_components.h"
#include "verify/unbounded.h"

/* Checks the end components of `choices` that touch `marked` against the payoff of staying in them. */
static AleaStatus check_staying(const BellmanChecker *checker, const Claim *claim, const Bitset *choices,
                                const Bitset *marked, unsigned long payoff, Context *ctx) {
  SCOPED(mec_free) EndComponents components = {0};
  SCOPED(bitset_free) Bitset states = {0};
  FRACTION(value);
  FRACTION(scratch);
  mpq_set_ui(value, payoff, 1);
  TRY(mec_decompose(&checker->graph, choices, &components, ctx));
  TRY(bitset_init(&states, checker->rows->state_count, false, ctx));
  mec_add_touching(&components, marked, &states);
  EACH_MEMBER (state, &states)
    if (claim_is_exceeded(claim, value, values_side(checker->values, state, claim->upper, scratch)))
      return refute_claim(checker, claim, state,
                          payoff ? "the run can circle there for ever, which yields 1"
                                 : "the run can circle there for ever, which yields 0",
                          ctx);
  return ALEA_OK;
}

/* If no Bellman residual in an end component exceeds the bound, no average there does. */
AleaStatus endless_runs_by_average(const BellmanChecker *checker, const Claim *claim, Context *ctx) {
  const Question *question = checker->question;
  SCOPED(mec_free) EndComponents components = {0};
  FRACTION(residual);
  FRACTION(scratch);
  TRY(mec_decompose(&checker->graph, claim->choices, &components, ctx));
  EACH_MEMBER (choice, &components.inner) {
    uint32_t state = graph_owner(&checker->graph, choice);
    TRY(bias_residual(checker->result, question->reward, state, choice, residual, ctx));
    if (claim_is_exceeded(claim, residual, values_side(checker->values, state, claim->upper, scratch)))
      return refute_claim(checker, claim, state, "the bias does not bound the average of circling there", ctx);
  }
  return ALEA_OK;
}

AleaStatus endless_runs_lose(const BellmanChecker *checker, const Claim *claim, Context *ctx) {
  return check_staying(checker, claim, claim->choices, &checker->finite, 0, ctx);
}

AleaStatus endless_runs_win(const BellmanChecker *checker, const Claim *claim, Context *ctx) {
  return check_staying(checker, claim, claim->choices, &checker->finite, 1, ctx);
}

/* An end component that meets `visited` can yield `payoff`, and one that avoids it the other of 0 and 1. */
static AleaStatus check_recurrence(const BellmanChecker *checker, const Claim *claim, const Bitset *visited,
                                   bool payoff, Context *ctx) {
  SCOPED(bitset_free) Bitset choices = {0}, rest = {0};
  TRY(check_staying(checker, claim, claim->choices, visited, payoff, ctx));
  TRY(bitset_complement(&rest, visited, ctx));
  TRY(bitset_copy(&choices, claim->choices, ctx));
  choices_confine(checker->rows, &rest, &choices);
  return check_staying(checker, claim, &choices, &rest, !payoff, ctx);
}

AleaStatus endless_runs_by_visits(const BellmanChecker *checker, const Claim *claim, Context *ctx) {
  return check_recurrence(checker, claim, &checker->question->recurring, true, ctx);
}

AleaStatus endless_runs_by_staying(const BellmanChecker *checker, const Claim *claim, Context *ctx) {
  SCOPED(bitset_free) Bitset outside = {0};
  TRY(bitset_complement(&outside, &checker->question->recurring, ctx));
  return check_recurrence(checker, claim, &outside, false, ctx);
}

AleaStatus endless_runs_by_parity(const BellmanChecker *checker, const Claim *claim, Context *ctx) {
  SCOPED(bitset_free) Bitset marked = {0};
  TRY(parity_outcomes(checker->result, &checker->graph, claim->choices, claim->of_strategy ? checker->strategy : NULL,
                      claim->upper, &marked, ctx));
  return check_staying(checker, claim, claim->choices, &marked, claim->upper, ctx);
}

/* Where the value is finite, a run can stay for ever only without reward. */
AleaStatus endless_runs_by_sum(const BellmanChecker *checker, const Claim *claim, Context *ctx) {
  SCOPED(bitset_free) Bitset choices = {0};
  TRY(choices_by_preference(checker->question, claim->choices, PREFERENCE_NONE, &choices, ctx));
  return check_staying(checker, claim, &choices, &checker->finite, 0, ctx);
}

/* Under a discount the far future fades, and where runs must stop the check of the infinite values covers it. */
AleaStatus endless_runs_add_nothing(const BellmanChecker *checker, const Claim *claim, Context *ctx) {
  (void)checker, (void)claim, (void)ctx;
  return ALEA_OK;
}
