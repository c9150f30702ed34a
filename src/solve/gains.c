#include "solve/gains.h"

void gains_free(Gains *gains) {
  values_free(&gains->averages);
  free(gains->policy);
  free(gains->x);
  free(gains->rise);
  free(gains->local);
}

static uint32_t best_reward(const Gains *gains, uint32_t part) {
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

static AleaStatus allocate(Result *result, Gains *gains, Context *ctx) {
  uint32_t size = model_size(gains->question->model);
  gains->stats = &result->stats;
  gains->bias = &result->bias;
  gains->signed_scale = question_signed_scale(gains->question);
  NEW(gains->policy, size);
  NEW(gains->x, size);
  NEW(gains->rise, size);
  NEW(gains->local, size);
  TRY(values_init(&gains->averages, partition_count(&gains->components->parts), ctx));
  return values_init(gains->bias, size, ctx);
}

/* Where a component's best reward can be had at every step, that is its average. This finds every average of 0 among
 * rewards of one sign, which numbers could not do to a relative precision. */
AleaStatus gains_find(Reduction *reduction, Gains *gains, uint32_t *by_graph, Context *ctx) {
  const EndComponents *components = gains->components;
  const Question *question = gains->question;
  SCOPED(bitset_free) Bitset best_choices = {0}, resting = {0}, settled = {0};
  SCOPED(mec_free) EndComponents rests = {0};
  OWNED uint32_t *best = NULL;
  uint32_t count = partition_count(&components->parts);
  TRY(allocate(reduction->result, gains, ctx));
  NEW(best, count);
  TRY(bitset_init(&best_choices, reduction->rows->choice_count, false, ctx));
  TRY(bitset_init(&resting, reduction->rows->state_count, false, ctx));
  TRY(bitset_init(&settled, reduction->rows->state_count, false, ctx));
  for (uint32_t part = 0; part < count; part++) best[part] = best_reward(gains, part);
  EACH_MEMBER (choice, &components->inner)
    if (question->reward[choice] == best[mec_of(components, graph_owner(&reduction->graph, choice))])
      bitset_add(&best_choices, choice);
  TRY(mec_decompose(&reduction->graph, &best_choices, &rests, ctx));
  choices_add_owners(&reduction->graph, &rests.inner, &resting);
  mec_add_touching(components, &resting, &settled);
  EACH_MEMBER (choice, &components->inner) gains->policy[graph_owner(&reduction->graph, choice)] = choice;
  EACH_MEMBER (choice, &rests.inner) gains->policy[graph_owner(&reduction->graph, choice)] = choice;
  if (reduction->choice)
    TRY(steer(&reduction->graph, &question->model->numbers, &components->inner, &resting, gains->policy, ctx));
  for (uint32_t part = 0; part < count; part++) {
    bool is_settled = bitset_has(&settled, partition_members(&components->parts, part)[0]);
    *by_graph += is_settled;
    TRY(is_settled ? values_set_exact(&gains->averages, part, numbers_exact(&question->amounts, best[part]), ctx)
                   : gain_solve(gains, part, ctx));
  }
  return ALEA_OK;
}
