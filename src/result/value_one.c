/* An automaton is posed as a blind POMDP, whose last state is the goal. On an acyclic knowledge graph, a support is won
 * if it accepts, or if some action, iterated where possible, leads only to supports that are won. */
#include "result/value_one.h"

void value_one_result_free(ValueOneResult *answer) {
  supports_free(&answer->supports);
  model_release(&answer->model);
  model_release(&answer->extended);
  bitset_free(&answer->goal);
  free(answer->word.items);
  free(answer->moves.items);
  interner_free(&answer->family);
  free(answer->rank.items);
  free(answer->generators.items);
  result_release(&answer->bounds);
  free(answer->steps.items);
  free(answer->obstacles.items);
  *answer = (ValueOneResult){0};
}

AleaStatus value_one_supports(const ValueOneResult *answer, bool merges_losing, Supports *supports, Context *ctx) {
  SCOPED(bitset_free) Bitset live = {0}, losing = {0};
  TRY(merges_losing ? find_losing_states(answer->model, &answer->goal, NULL, &losing, ctx)
                    : bitset_init(&losing, answer->goal.size, false, ctx));
  TRY(bitset_complement(&live, &losing, ctx));
  if (model_traits(answer->model)->has_observations) bitset_subtract(&live, &answer->goal);
  return supports_init(supports, answer->model, &live, &losing, ctx);
}

AleaStatus value_one_pose_reachability(const ValueOneResult *answer, Result **result, Context *ctx) {
  SCOPED(model_release) Model *blind = NULL;
  SCOPED(bitset_free) Bitset goal = {0};
  if (model_traits(answer->model)->reads_words) TRY(pomdp_from_automaton(answer->model, &answer->goal, &blind, ctx));
  TRY(blind ? bitset_init(&goal, model_size(blind), false, ctx) : bitset_copy(&goal, &answer->goal, ctx));
  if (blind) bitset_add(&goal, goal.size - 1);
  TRY(result_new(blind ? blind : answer->model, OBJECTIVE_REACH, true, result, ctx));
  question_stop_in(&(*result)->question, &goal);
  return question_pay_in(&(*result)->question, &goal, ctx);
}

static AleaStatus is_accepting(const ValueOneResult *answer, Supports *supports, uint32_t support, Indices *members,
                               bool *accepts, Context *ctx) {
  TRY(supports_members(supports, support, members, ctx));
  *accepts = model_traits(answer->model)->reads_words;
  for (size_t i = 0; i < members->count; i++) *accepts &= bitset_has(&answer->goal, members->items[i]);
  return ALEA_OK;
}

static bool leads_into(const SupportStep *step, const Bitset *won) {
  bool wins = !step->may_lose;
  for (size_t i = 0; i < step->outcomes.count; i++)
    wins &= step->outcomes.items[i] < won->size && bitset_has(won, step->outcomes.items[i]);
  return wins;
}

AleaStatus acyclic_game_is_won(const ValueOneResult *answer, Supports *supports, bool *is_won, Context *ctx) {
  SCOPED(bitset_free) Bitset won = {0};
  SCOPED(step_free) SupportStep step = {0};
  OWNED Indices members = {0};
  OWNED uint32_t *by_rank = NULL;
  NEW(by_rank, answer->rank.count);
  TRY(bitset_init(&won, (uint32_t)answer->rank.count, false, ctx));
  for (uint32_t support = 0; support < won.size; support++) by_rank[answer->rank.items[support]] = support;
  for (uint32_t i = 0; i < won.size; i++) {
    bool wins;
    TRY(is_accepting(answer, supports, by_rank[i], &members, &wins, ctx));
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

uint32_t support_moves_from(const SupportMoves *moves, uint32_t support) {
  uint32_t low = 0, high = (uint32_t)moves->count;
  while (low < high) {
    uint32_t middle = low + (high - low) / 2;
    if (moves->items[middle].support >= support)
      high = middle;
    else
      low = middle + 1;
  }
  return low;
}
