/* A second decomposition into end components, on the choices with the best reward only, finds the gains that need no
 * numbers. */
#include "solve/mec_gain.h"

void mec_gains_free(MecGains *gains) {
  values_free(&gains->averages);
  free(gains->policy);
  free(gains->x);
  free(gains->residual);
  free(gains->local);
}

static uint32_t best_reward(const MecGains *gains, uint32_t part) {
  const Question *question = gains->question;
  const Partition *parts = &gains->components->parts;
  uint32_t best = NONE;
  for (uint32_t i = 0; i < partition_size(parts, part); i++) {
    EACH_CHOICE (choice, &question->model->rows, partition_members(parts, part)[i]) {
      uint32_t reward = question->reward[choice];
      if (!bitset_has(&gains->components->inner, choice) || reward == best) continue;
      if (best == NONE || question_direction(question) * numbers_compare(&question->amounts, reward, best) > 0)
        best = reward;
    }
  }
  return best;
}

static AleaStatus allocate(Result *result, MecGains *gains, Context *ctx) {
  uint32_t size = model_size(gains->question->model);
  gains->stats = &result->stats;
  gains->bias = &result->witness.bias;
  gains->signed_scale = question_signed_scale(gains->question);
  NEW(gains->policy, size);
  NEW(gains->x, size);
  NEW(gains->residual, size);
  NEW(gains->local, size);
  TRY(values_init(&gains->averages, partition_count(&gains->components->parts), ctx));
  return values_init(gains->bias, size, ctx);
}

/* Where a component's best reward can be had at every step, that is its average. This finds every average of 0 among
 * rewards of one sign, which numbers could not do to a relative precision. */
AleaStatus mec_gains_find(Reduction *reduction, MecGains *gains, uint32_t *by_graph, Context *ctx) {
  const EndComponents *components = gains->components;
  const Question *question = gains->question;
  SCOPED(bitset_free) Bitset best_choices = {0}, best_states = {0}, settled = {0};
  SCOPED(mec_free) EndComponents best_mecs = {0};
  OWNED uint32_t *best = NULL;
  uint32_t count = partition_count(&components->parts);
  TRY(allocate(reduction->result, gains, ctx));
  NEW(best, count);
  TRY(bitset_init(&best_choices, reduction->rows->choice_count, false, ctx));
  TRY(bitset_init(&best_states, reduction->rows->state_count, false, ctx));
  TRY(bitset_init(&settled, reduction->rows->state_count, false, ctx));
  for (uint32_t part = 0; part < count; part++) best[part] = best_reward(gains, part);
  EACH_MEMBER (choice, &components->inner)
    if (question->reward[choice] == best[mec_of(components, graph_owner(&reduction->graph, choice))])
      bitset_add(&best_choices, choice);
  TRY(mec_decompose(&reduction->graph, &best_choices, &best_mecs, ctx));
  choices_add_owners(&reduction->graph, &best_mecs.inner, &best_states);
  mec_add_touching(components, &best_states, &settled);
  EACH_MEMBER (choice, &components->inner) gains->policy[graph_owner(&reduction->graph, choice)] = choice;
  EACH_MEMBER (choice, &best_mecs.inner) gains->policy[graph_owner(&reduction->graph, choice)] = choice;
  if (reduction->choice)
    TRY(attractor_strategy(&reduction->graph, &question->model->numbers, &components->inner, &best_states,
                           gains->policy, ctx));
  for (uint32_t part = 0; part < count; part++) {
    bool is_settled = bitset_has(&settled, partition_members(&components->parts, part)[0]);
    *by_graph += is_settled;
    TRY(is_settled ? values_set_exact(&gains->averages, part, numbers_exact(&question->amounts, best[part]), ctx)
                   : mec_gain_solve(gains, part, ctx));
  }
  return ALEA_OK;
}

AleaStatus mec_gains_residual(const MecGains *gains, uint32_t state, uint32_t choice, mpq_ptr residual, Context *ctx) {
  const Question *question = gains->question;
  FRACTION(scratch);
  mpq_sub(residual, numbers_exact(&question->amounts, question->reward[choice]),
          values_side(gains->bias, state, false, scratch));
  EACH_TRANSITION (t, &question->model->rows, choice)
    rational_add_product(residual, numbers_exact(&question->model->numbers, t->probability),
                         values_side(gains->bias, t->target, false, scratch), scratch);
  return context_tick(ctx, 4 * rational_work(residual));
}

/* Graph analysis finds a gain without a bias. A maximiser needs one unless every residual of its policy is positive
 * already. */
static AleaStatus ensure_bias(MecGains *gains, uint32_t part, Context *ctx) {
  const Partition *parts = &gains->components->parts;
  mpq_srcptr average = values_exact(&gains->averages, part);
  FRACTION(residual);
  if (!gains->question->maximise || !average || mpq_sgn(average) <= 0) return ALEA_OK;
  for (uint32_t i = 0; i < partition_size(parts, part); i++) {
    uint32_t state = partition_members(parts, part)[i];
    TRY(mec_gains_residual(gains, state, gains->policy[state], residual, ctx));
    if (mpq_sgn(residual) <= 0) return mec_gain_solve(gains, part, ctx);
  }
  return ALEA_OK;
}

/* A gain of exactly 0 is common, so bounds that leave the sign open are replaced by the fraction. So are those that
 * miss its size by more than a factor of 2, with which a parity strategy would take its attractor needlessly seldom. */
AleaStatus mec_gains_decide_sign(MecGains *gains, uint32_t part, bool *is_positive, Context *ctx) {
  FRACTION(scratch);
  TRY(ensure_bias(gains, part, ctx));
  FRACTION(twice_lower);
  mpq_mul_2exp(twice_lower, values_side(&gains->averages, part, false, scratch), 1);
  mpq_srcptr upper = values_side(&gains->averages, part, true, scratch);
  if (mpq_sgn(upper) > 0 && mpq_cmp(twice_lower, upper) < 0) {
    bool solved;
    gains->options.exact = true;
    TRY(mec_gain_by_policy_iteration(gains, part, INFINITY, &solved, ctx));
    gains->options.exact = false;
  }
  *is_positive = mpq_sgn(values_side(&gains->averages, part, false, scratch)) > 0;
  return ALEA_OK;
}
