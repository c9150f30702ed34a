/* Checks any strategy with finite memory by what it attains. The caller has solved the same question on the model that
 * the strategy induces. That result is checked like any other, and its values must reach the bound on the strategy's
 * side. */
#include "verify/verify.h"

/* The mean over the initial states of the replayed model from `*next` on that copy `state`. */
static void mean_of_copies(const Result *replayed, uint32_t state, size_t *next, Quantity *mean) {
  const Model *played = replayed->question.model;
  ENCLOSURE(sum);
  FRACTION(total);
  FRACTION(scratch);
  double infinity = 0;
  for (; *next < played->initial.count && played->origin[played->initial.items[*next].target] == state; ++*next) {
    Transition start = played->initial.items[*next];
    mpq_srcptr weight = numbers_exact(&played->numbers, start.probability);
    Interval bounds = replayed->values.bounds[start.target];
    mpq_add(total, total, weight);
    if (interval_is_infinite(bounds) && infinity <= 0) infinity = bounds.lower;
    for (int side = 0; side < 2 && !interval_is_infinite(bounds); side++)
      rational_add_product(sum.side[side], weight, values_side(&replayed->values, start.target, side, scratch),
                           scratch);
  }
  for (int side = 0; side < 2; side++) mpq_div(sum.side[side], sum.side[side], total);
  quantity_set_exact(mean, sum.side[0]);
  mean->is_exact = mpq_equal(sum.side[0], sum.side[1]) && infinity == 0;
  mean->bounds.upper = rational_bounds(sum.side[1]).upper;
  if (infinity != 0) mean->bounds = (Interval){infinity, infinity};
}

/* Positive if the value is at least as good for its player as the bound, negative if it is worse, and 0 if the bounds
 * do not tell. */
static int reaches(const Quantity *attained, const Quantity *claimed, bool maximises) {
  double bound = maximises ? claimed->bounds.lower : claimed->bounds.upper;
  if (attained->is_exact && isfinite(bound)) {
    FRACTION(exact_bound);
    mpq_set_d(exact_bound, bound);
    int order = mpq_cmp(attained->exact, claimed->is_exact ? claimed->exact : exact_bound);
    return order == 0 || (order > 0) == maximises ? 1 : -1;
  }
  if (claimed->is_exact && isfinite(bound) && claimed->bounds.lower < claimed->bounds.upper &&
      attained->bounds.lower <= claimed->bounds.upper && claimed->bounds.lower <= attained->bounds.upper)
    return 0;
  if (maximises ? attained->bounds.lower >= bound : attained->bounds.upper <= bound) return 1;
  return (maximises ? attained->bounds.upper < bound : attained->bounds.lower > bound) ? -1 : 0;
}

AleaStatus verify_replay(const Result *result, const Result *replayed, Replay replay, bool *is_decided, Context *ctx) {
  const Question *question = &result->question;
  bool maximises = question->maximise != replay.of_opponent;
  QUANTITY(attained);
  QUANTITY(claimed);
  size_t next = 0;
  *is_decided = true;
  TRY(verify(replayed, replayed->strategy, ctx));
  for (uint32_t state = 0; state < (replay.from_every_state ? model_size(question->model) : 1); state++) {
    TRY(context_tick(ctx, FRACTION_WORK));
    if (replay.from_every_state) {
      mean_of_copies(replayed, state, &next, &attained);
      values_get(&result->values, state, &claimed);
    } else {
      result_at_start(replayed, &attained);
      result_at_start(result, &claimed);
    }
    /* A strategy that may miss the target costs infinitely much, which does not help one who maximises. */
    bool is_improper = question->objective == OBJECTIVE_SHORTEST_PATH && attained.bounds.lower == INFINITY &&
                       result->proper.words && bitset_has(&result->proper, state);
    int verdict = is_improper ? -1 : reaches(&attained, &claimed, maximises);
    *is_decided &= verdict != 0;
    if (verdict >= 0) continue;
    Phrase place = {0};
    phrase_append(&place, replay.from_every_state ? "in state %s" : "from the start",
                  model_state_phrase(question->model, state).text);
    return FAIL(ALEA_REFUTED, "%s the %s %s %.12g, and does not attain the %s bound %.12g", place.text,
                replay.of_opponent ? "counter-strategy" : "strategy",
                is_improper ? "may miss the target, which costs" : "yields", quantity_estimate(&attained),
                maximises ? "lower" : "upper", maximises ? claimed.bounds.lower : claimed.bounds.upper);
  }
  return ALEA_OK;
}
