/* Checks that no controller of a POMDP reaches the target almost surely. Only the belief supports matter for that
 * (Chatterjee, Doyen and Henzinger 2010). A support is lost if one of its states cannot reach the target by moves that
 * risk no lost support. Losses are added until none is left to add, and the start must then be among them. */
#include "graph/attractor.h"
#include "graph/belief_support.h"
#include "model/builder.h"
#include "verify/pomdp.h"

typedef struct {
  Supports supports;
  SupportStep step;
  Indices members;
  Interner pairs;               /* of support and state; pair 0 is the target */
  Builder builder;              /* an MDP on the pairs */
  Indices support_of;           /* by pair */
  Indices move_of;              /* by choice */
  Partition outcomes;           /* by move: the supports that may follow */
  Indices first_move, is_risky; /* by support; by move */
} SupportCheck;

static void check_free(SupportCheck *check) {
  supports_free(&check->supports);
  step_free(&check->step);
  interner_free(&check->pairs);
  builder_free(&check->builder);
  partition_free(&check->outcomes);
  void *blocks[] = {check->members.items, check->support_of.items, check->move_of.items, check->first_move.items,
                    check->is_risky.items};
  for (size_t i = 0; i < COUNT_OF(blocks); i++) free(blocks[i]);
}

static AleaStatus add_move(SupportCheck *check, Context *ctx) {
  const Indices *outcomes = &check->step.outcomes;
  PUSH(check->is_risky, check->step.may_lose);
  return partition_append(&check->outcomes, outcomes->items, check->step.may_lose ? 0 : outcomes->count, ctx);
}

/* Move 0 is the start. A support gets its moves once a move without risk leads there. */
static AleaStatus explore(SupportCheck *check, Context *ctx) {
  uint32_t pair[2] = {NONE}, id;
  TRY(interner_add(&check->pairs, (Key){0, pair, sizeof pair}, &id, ctx));
  PUSH(check->support_of, NONE);
  TRY(supports_start(&check->supports, &check->step, ctx) ?: add_move(check, ctx));
  for (size_t next = 0; next < check->outcomes.members.count; next++) {
    uint32_t support = pair[0] = check->outcomes.members.items[next];
    while (check->first_move.count <= support) PUSH(check->first_move, NONE);
    if (check->first_move.items[support] != NONE) continue;
    check->first_move.items[support] = (uint32_t)check->is_risky.count;
    TRY(supports_members(&check->supports, support, &check->members, ctx));
    EACH_ITEM (state, check->members) {
      pair[1] = *state;
      TRY(interner_add(&check->pairs, (Key){0, pair, sizeof pair}, &id, ctx));
      PUSH(check->support_of, support);
    }
    for (uint32_t action = 0; action < supports_action_count(&check->supports, &check->members); action++)
      TRY(supports_step(&check->supports, support, action, &check->step, ctx) ?: add_move(check, ctx));
  }
  return ALEA_OK;
}

static uint32_t pair_after(const SupportCheck *check, uint32_t move, uint32_t state) {
  const Supports *supports = &check->supports;
  for (uint32_t i = 0; bitset_has(&supports->live, state) && i < partition_size(&check->outcomes, move); i++) {
    uint32_t pair[] = {partition_members(&check->outcomes, move)[i], state};
    if (supports_observation(supports, pair[0]) == model_observation(supports->model, state))
      return interner_find(&check->pairs, (Key){0, pair, sizeof pair});
  }
  return 0;
}

static AleaStatus build_pairs(SupportCheck *check, Context *ctx) {
  const Rows *rows = &check->supports.model->rows;
  TRY(builder_init(&check->builder, MODEL_MDP, ctx) ?: builder_end_state(&check->builder, ctx));
  PUSH(check->move_of, 0);
  for (uint32_t id = 1, pair[2]; id < check->support_of.count; id++) {
    memcpy(pair, interner_key(&check->pairs, id).bytes, sizeof pair);
    EACH_CHOICE (choice, rows, pair[1]) {
      uint32_t move = check->first_move.items[pair[0]] + choice - rows->first_choice[pair[1]];
      EACH_TRANSITION (t, rows, choice)
        TRY(builder_add(&check->builder, pair_after(check, move, t->target), NUMBER_ONE, ctx));
      TRY(builder_end_choice(&check->builder, ABSENT_ID, ctx));
      PUSH(check->move_of, move);
    }
    TRY(builder_end_state(&check->builder, ctx));
  }
  builder_finish(&check->builder);
  return ALEA_OK;
}

/* Sets `has_changed` if more moves turn out to be risky. */
static AleaStatus add_losses(SupportCheck *check, bool *has_changed, Context *ctx) {
  const Rows *rows = &check->builder.model->rows;
  SCOPED(graph_free) Graph graph = {0};
  SCOPED(bitset_free) Bitset safe = {0}, reaching = {0}, lost = {0};
  TRY(bitset_init(&safe, rows->choice_count, false, ctx) ?: bitset_init(&reaching, rows->state_count, false, ctx));
  TRY(bitset_init(&lost, supports_count(&check->supports), false, ctx));
  for (uint32_t choice = 1; choice < rows->choice_count; choice++)
    if (!check->is_risky.items[check->move_of.items[choice]]) bitset_add(&safe, choice);
  bitset_add(&reaching, 0);
  TRY(graph_init(&graph, rows, &safe, ctx) ?: attract_some(&graph, NULL, &reaching, ctx));
  bitset_invert(&reaching);
  EACH_MEMBER (pair, &reaching) bitset_add(&lost, check->support_of.items[pair]);
  for (uint32_t move = 0; move < check->is_risky.count; move++)
    for (uint32_t i = 0; !check->is_risky.items[move] && i < partition_size(&check->outcomes, move); i++)
      if (bitset_has(&lost, partition_members(&check->outcomes, move)[i]))
        check->is_risky.items[move] = *has_changed = true;
  return ALEA_OK;
}

AleaStatus verify_no_proper_strategy(const Question *question, Context *ctx) {
  SCOPED(check_free) SupportCheck check = {0};
  SCOPED(bitset_free) Bitset losing = {0}, live = {0};
  TRY(find_losing_states(question->model, &question->stop, NULL, &losing, ctx));
  TRY(bitset_complement(&live, &losing, ctx));
  bitset_subtract(&live, &question->stop);
  TRY(supports_init(&check.supports, question->model, &live, &losing, ctx));
  check.supports.without_sharp = true;
  TRY(explore(&check, ctx) ?: build_pairs(&check, ctx));
  for (bool has_changed = true; has_changed && !check.is_risky.items[0];) {
    has_changed = false;
    TRY(add_losses(&check, &has_changed, ctx));
  }
  if (check.is_risky.items[0] && question_traits(question)->must_stop && !question->maximise) return ALEA_OK;
  return FAIL(ALEA_REFUTED, "nothing shows that every controller may miss the target");
}
