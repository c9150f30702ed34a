#include "result/value_one.h"

void limit_result_free(LimitResult *limit) {
  supports_free(&limit->supports);
  model_release(&limit->model);
  bitset_free(&limit->goal);
  free(limit->word.items);
  free(limit->tactics.items);
  interner_free(&limit->family);
  free(limit->rank.items);
  free(limit->generators.items);
  result_release(&limit->bounds);
  free(limit->steps.items);
  free(limit->obstacles.items);
  *limit = (LimitResult){0};
}

AleaStatus limit_supports(const LimitResult *limit, bool merges_doomed, Supports *supports, Context *ctx) {
  SCOPED(bitset_free) Bitset live = {0}, doomed = {0};
  TRY(merges_doomed ? find_doomed(limit->model, &limit->goal, NULL, &doomed, ctx)
                    : bitset_init(&doomed, limit->goal.size, false, ctx));
  TRY(bitset_complement(&live, &doomed, ctx));
  if (model_traits(limit->model)->has_observations) bitset_subtract(&live, &limit->goal);
  return supports_init(supports, limit->model, &live, &doomed, ctx);
}

AleaStatus limit_pose_reaching(const LimitResult *limit, Result **result, Context *ctx) {
  SCOPED(model_release) Model *blind = NULL;
  SCOPED(bitset_free) Bitset goal = {0};
  if (model_traits(limit->model)->reads_words) TRY(pomdp_from_automaton(limit->model, &limit->goal, &blind, ctx));
  TRY(blind ? bitset_init(&goal, model_size(blind), false, ctx) : bitset_copy(&goal, &limit->goal, ctx));
  if (blind) bitset_add(&goal, goal.size - 1);
  TRY(result_new(blind ? blind : limit->model, OBJECTIVE_REACH, true, result, ctx));
  question_stop_in(&(*result)->question, &goal);
  return question_pay_in(&(*result)->question, &goal, ctx);
}

static AleaStatus is_accepting(const LimitResult *limit, Supports *supports, uint32_t support, Indices *members,
                               bool *accepts, Context *ctx) {
  TRY(supports_members(supports, support, members, ctx));
  *accepts = model_traits(limit->model)->reads_words;
  for (size_t i = 0; i < members->count; i++) *accepts &= bitset_has(&limit->goal, members->items[i]);
  return ALEA_OK;
}

static bool leads_into(const SupportStep *step, const Bitset *won) {
  bool wins = !step->risks;
  for (size_t i = 0; i < step->outcomes.count; i++)
    wins &= step->outcomes.items[i] < won->size && bitset_has(won, step->outcomes.items[i]);
  return wins;
}

AleaStatus acyclic_game_is_won(const LimitResult *limit, Supports *supports, bool *is_won, Context *ctx) {
  SCOPED(bitset_free) Bitset won = {0};
  SCOPED(step_free) SupportStep step = {0};
  OWNED Indices members = {0};
  OWNED uint32_t *by_rank = NULL;
  NEW(by_rank, limit->rank.count);
  TRY(bitset_init(&won, (uint32_t)limit->rank.count, false, ctx));
  for (uint32_t support = 0; support < won.size; support++) by_rank[limit->rank.items[support]] = support;
  for (uint32_t i = 0; i < won.size; i++) {
    bool wins;
    TRY(is_accepting(limit, supports, by_rank[i], &members, &wins, ctx));
    for (uint32_t action = 0; !wins && action < supports_action_count(supports, &members); action++) {
      TRY(supports_step(supports, by_rank[i], action, &step, ctx));
      step_iterate(&step, by_rank[i]);
      wins = leads_into(&step, &won);
    }
    if (wins) bitset_add(&won, by_rank[i]);
  }
  TRY(supports_start(supports, &step, ctx));
  *is_won = leads_into(&step, &won);
  return ALEA_OK;
}

uint32_t tactics_from(const Tactics *tactics, uint32_t support) {
  uint32_t low = 0, high = (uint32_t)tactics->count;
  while (low < high) {
    uint32_t middle = low + (high - low) / 2;
    if (tactics->items[middle].support >= support)
      high = middle;
    else
      low = middle + 1;
  }
  return low;
}
