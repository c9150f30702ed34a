/* The infinite values are compared first. Each claim is then checked on the states of finite value, one choice at a
 * time, and verify/endless_runs.c does the end components. */
#include "verify/unbounded.h"

#include "graph/almost_sure.h"
#include "graph/reward_components.h"
#include "verify/end_components.h"

static void checker_free(BellmanChecker *checker) {
  graph_free(&checker->graph);
  bitset_free(&checker->finite);
}

static Phrase name_of(const BellmanChecker *checker, uint32_t state) {
  return model_state_phrase(checker->question->model, state);
}

static double shown_bound(const BellmanChecker *checker, const Claim *claim, uint32_t state) {
  return claim->upper ? checker->values->bounds[state].upper : checker->values->bounds[state].lower;
}

AleaStatus refute_claim(const BellmanChecker *checker, const Claim *claim, uint32_t state, const char *cause,
                        Context *ctx) {
  return FAIL(ALEA_REFUTED, "in state %s %s %s bound %.12g: %s", name_of(checker, state).text,
              claim->of_strategy ? "the strategy is not shown to attain the" : "nothing proves the",
              claim->upper ? "upper" : "lower", shown_bound(checker, claim, state), cause);
}

/* The Bellman inequality in one state: neither its payoff, if it stops, nor any allowed choice exceeds the bound. */
static AleaStatus check_choices(const BellmanChecker *checker, const Claim *claim, uint32_t state, Context *ctx) {
  const Question *question = checker->question;
  FRACTION(own_space);
  FRACTION(sum);
  FRACTION(scratch);
  mpq_srcptr own = values_side(checker->values, state, claim->upper, own_space);
  if (bitset_has(&question->stop, state) &&
      claim_is_exceeded(claim, numbers_exact(&question->amounts, amount_at(question->payoff, state)), own))
    return refute_claim(checker, claim, state, "the run ends there with another payoff", ctx);
  EACH_CHOICE (choice, checker->rows, state) {
    if (!bitset_has(claim->choices, choice)) continue;
    mpq_set_ui(sum, 0, 1);
    EACH_TRANSITION (t, checker->rows, choice) {
      TRY(context_tick(ctx, rational_work(own)));
      rational_add_product(sum, numbers_exact(&question->model->numbers, t->probability),
                           values_side(checker->values, t->target, claim->upper, scratch), scratch);
    }
    if (question->discount != NUMBER_ONE) mpq_mul(sum, sum, numbers_exact(&question->amounts, question->discount));
    if (question_traits(question)->adds_rewards)
      mpq_add(sum, sum, numbers_exact(&question->amounts, amount_at(question->reward, choice)));
    if (!claim_is_exceeded(claim, sum, own)) continue;
    Phrase action = model_action_phrase(question->model, state, choice), cause = {0};
    phrase_append(&cause, action.length ? "action %s yields %.12g" : "one more step%s yields %.12g", action.text,
                  mpq_get_d(sum));
    return refute_claim(checker, claim, state, cause.text, ctx);
  }
  return ALEA_OK;
}

static AleaStatus check_claim(const BellmanChecker *checker, const Claim *claim, Context *ctx) {
  EACH_MEMBER (choice, claim->choices) {
    uint32_t state = graph_owner(&checker->graph, choice);
    if (claim->of_strategy && bitset_has(&checker->finite, state) &&
        !rows_stays_in(checker->rows, choice, &checker->finite))
      return refute_claim(checker, claim, state, "the run may go on to a state of infinite value", ctx);
  }
  choices_confine(checker->rows, &checker->finite, claim->choices);
  EACH_MEMBER (state, &checker->finite) TRY(check_choices(checker, claim, state, ctx));
  return verify_endless_runs(checker, claim, ctx);
}

/* In expectation, the sums of the rewards and of the Bellman residuals differ by a bounded amount. So an end component
 * in which no residual is negative and one is positive collects without bound, whatever the signs of its rewards. Both
 * are signed in the optimiser's favour. */
static AleaStatus find_positive_by_bias(const BellmanChecker *checker, const Bitset *choices, Bitset *favourable,
                                        Context *ctx) {
  SCOPED(mec_free) EndComponents cycles = {0};
  SCOPED(bitset_free) Bitset nonnegative = {0};
  FRACTION(residual);
  TRY(bitset_init(&nonnegative, choices->size, false, ctx));
  TRY(bitset_init(favourable, choices->size, false, ctx));
  EACH_MEMBER (choice, choices) {
    mpq_srcptr reward = numbers_exact(&checker->question->amounts, amount_at(checker->question->reward, choice));
    TRY(bias_residual(checker->result, NULL, graph_owner(&checker->graph, choice), choice, residual, ctx));
    (checker->question->maximise ? mpq_add : mpq_sub)(residual, residual, reward);
    if (mpq_sgn(residual) >= 0) bitset_add(&nonnegative, choice);
    if (mpq_sgn(residual) > 0) bitset_add(favourable, choice);
  }
  TRY(mec_decompose(&checker->graph, &nonnegative, &cycles, ctx));
  bitset_intersect(favourable, &cycles.inner);
  return ALEA_OK;
}

static AleaStatus find_diverging(const BellmanChecker *checker, const Bitset *choices, Bitset *diverging,
                                 Context *ctx) {
  SCOPED(mec_free) EndComponents cycles = {0};
  SCOPED(bitset_free) Bitset favourable = {0};
  TRY(checker->result->witness.bias.count
          ? find_positive_by_bias(checker, choices, &favourable, ctx)
          : favourable_cycles(&checker->graph, checker->question, choices, &cycles, &favourable, ctx));
  TRY(bitset_init(diverging, checker->rows->state_count, false, ctx));
  choices_add_owners(&checker->graph, &favourable, diverging);
  return attract_some(&checker->graph, choices, diverging, ctx);
}

/* The states from which the sum ends almost surely: under some strategy (Prob1E), or under every one (Prob1A). */
static AleaStatus find_ending(const BellmanChecker *checker, const Bitset *choices, bool every, Bitset *ending,
                              Context *ctx) {
  SCOPED(bitset_free) Bitset avoiding = {0}, avoiding_surely = {0};
  TRY(bitset_copy(ending, &checker->question->stop, ctx));
  if (!question_traits(checker->question)->must_stop) {
    SCOPED(mec_free) EndComponents zero_mecs = {0};
    TRY(mec_by_preference(&checker->graph, checker->question, choices, PREFERENCE_NONE, &zero_mecs, ctx));
    choices_add_owners(&checker->graph, &zero_mecs.inner, ending);
  }
  if (every) return almost_sure_all(&checker->graph, choices, ending, &avoiding, &avoiding_surely, ctx);
  return almost_sure_some(&checker->graph, choices, ending, ctx);
}

/* Compares the claimed infinities with those under `choices`. A strategy pumps its cycles by `pump_choices`. */
static AleaStatus check_infinities(const BellmanChecker *checker, const Bitset *choices, const Bitset *pump_choices,
                                   bool of_strategy, Context *ctx) {
  const Question *question = checker->question;
  bool total = !question_traits(question)->must_stop;
  bool must_always_stop = question->objective == OBJECTIVE_REACH_REWARD && question->maximise;
  SCOPED(bitset_free) Bitset ending = {0}, diverging = {0}, usable = {0};
  TRY(bitset_init(&ending, checker->rows->state_count, true, ctx));
  TRY(bitset_init(&diverging, checker->rows->state_count, false, ctx));
  if (question_traits(question)->can_be_infinite) {
    TRY(find_ending(checker, choices, must_always_stop || of_strategy, &ending, ctx));
    if (checker->result->proper.words && !bitset_equal(&ending, &checker->result->proper))
      return FAIL(ALEA_REFUTED, "the states %s are not those that the result lists",
                  of_strategy ? "where the strategy is proper" : "with a proper strategy");
    TRY(bitset_copy(&usable, pump_choices, ctx));
    if (!total) choices_confine(checker->rows, &ending, &usable);
    TRY(find_diverging(checker, &usable, &diverging, ctx));
  }
  double best_infinity = question->maximise ? INFINITY : -INFINITY;
  for (uint32_t state = 0; state < checker->rows->state_count; state++) {
    double found = bitset_has(&diverging, state) ? best_infinity
                   : bitset_has(&ending, state)  ? 0
                   : total                       ? -best_infinity
                                                 : INFINITY;
    double claimed = bitset_has(&checker->finite, state) ? 0 : checker->values->bounds[state].lower;
    if (found == claimed) continue;
    return FAIL(ALEA_REFUTED, "in state %s the %s is %s, but the result says that it is %s",
                name_of(checker, state).text, of_strategy ? "strategy's value" : "value",
                found == 0  ? "finite"
                : found > 0 ? "inf"
                            : "-inf",
                claimed == 0  ? "finite"
                : claimed > 0 ? "inf"
                              : "-inf");
  }
  return ALEA_OK;
}

/* The strategy's choices while it repeats a favourable cycle, before it turns to the target. */
static AleaStatus pumping_choices(const Strategy *strategy, const Bitset *own, Bitset *choices, Context *ctx) {
  TRY(bitset_copy(choices, own, ctx));
  for (uint32_t state = 0; strategy->pump && state < model_size(strategy->model); state++) {
    if (strategy->pump[state] == NONE) continue;
    bitset_remove(choices, strategy->choice[state]);
    bitset_add(choices, strategy->pump[state]);
  }
  return ALEA_OK;
}

/* With memory, only what the strategy does in the end is checked here, so the rest must be checked elsewhere. */
static bool memory_is_covered(const BellmanChecker *checker, const Strategy *strategy) {
  const Question *question = checker->question;
  if (strategy->kind == STRATEGY_TABLE || strategy->kind == STRATEGY_TIME_SHARING) return strategy->memory == 1;
  if (strategy->kind == STRATEGY_COUNTING) return question->averaged;
  if (strategy->kind == STRATEGY_TIMED) return strategy->memory <= question->delay + 1;
  for (uint32_t state = 0; strategy->pump && state < checker->rows->state_count; state++)
    if (strategy->pump[state] != NONE && (bitset_has(&checker->finite, state) || !question_traits(question)->must_stop))
      return false;
  return true;
}

/* `all` gets the choices outside the stop set. */
static AleaStatus checker_init(BellmanChecker *checker, const Result *result, Bitset *all, Context *ctx) {
  const Question *question = &result->question;
  const Values *values = question->delay ? &result->witness.after_delay : &result->values;
  *checker = (BellmanChecker){.question = question, .values = values, .result = result, .rows = &question->model->rows};
  TRY(bitset_init(&checker->finite, values->count, false, ctx));
  for (uint32_t state = 0; state < values->count; state++)
    if (!interval_is_infinite(values->bounds[state])) bitset_add(&checker->finite, state);
  TRY(choices_outside(checker->rows, &question->stop, all, ctx));
  return graph_init(&checker->graph, checker->rows, all, ctx);
}

AleaStatus verify_optimiser_bound(const Result *result, Context *ctx) {
  SCOPED(checker_free) BellmanChecker checker = {0};
  SCOPED(bitset_free) Bitset all = {0};
  TRY(checker_init(&checker, result, &all, ctx));
  TRY(check_infinities(&checker, &all, &all, false, ctx));
  return check_claim(&checker, &(Claim){&all, result->question.maximise, false}, ctx);
}

AleaStatus verify_unbounded(const Result *result, const Strategy *strategy, Context *ctx) {
  SCOPED(checker_free) BellmanChecker checker = {0};
  SCOPED(bitset_free) Bitset all = {0}, own = {0}, pumping = {0};
  TRY(checker_init(&checker, result, &all, ctx));
  checker.strategy = strategy;
  if (!memory_is_covered(&checker, strategy))
    return FAIL(ALEA_REFUTED, "the strategy uses memory that this question has no proof for");
  TRY(strategy_support(strategy, &own, ctx));
  TRY(pumping_choices(strategy, &own, &pumping, ctx));
  bitset_intersect(&own, &all);
  bitset_intersect(&pumping, &all);
  TRY(check_infinities(&checker, &all, &all, false, ctx));
  TRY(check_infinities(&checker, &own, &pumping, true, ctx));
  TRY(check_claim(&checker, &(Claim){&all, result->question.maximise, false}, ctx));
  return check_claim(&checker, &(Claim){&own, !result->question.maximise, true}, ctx);
}
