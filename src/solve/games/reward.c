/* Expected rewards in games. With rewards of one sign, a discount, or a target to reach, strategy improvement is right.
 * For averages, and totals of both signs, proposals are tried until the best responses to them meet. */
#include <string.h>

#include "graph/parity_game.h"
#include "graph/reward_components.h"
#include "numeric/mean_payoff/game.h"
#include "solve/games/best_response.h"

static AleaStatus try_proposals(Duel *duel, Context *ctx) {
  SCOPED(gain_game_free) GainGame game = {0};
  size_t bytes = duel->rows->state_count * sizeof *duel->choice;
  uint32_t tried = 0;
  TRY(gain_game_init(&game, duel->question, &duel->states[MAXIMISER], &duel->result->stats, ctx));
  if (duel->asked->exact) TRY(duel_refine(duel, ctx));
  for (bool is_ripe, has_rises; tried == 0 || !duel_is_decided(duel);) {
    TRY(gain_game_advance(&game, &is_ripe, &has_rises, ctx));
    if (!is_ripe || (tried && memcmp(duel->choice, game.choice, bytes) == 0)) continue;
    memcpy(duel->choice, game.choice, bytes);
    TRY(duel_respond(duel, MINIMISER, duel->question, NULL, ctx));
    TRY(duel_respond(duel, MAXIMISER, duel->question, NULL, ctx));
    tried++;
  }
  return result_add_step(duel->result, ctx, "Value iteration%s proposes both strategies (%s).",
                         game.discounts ? ", and then a vanishing discount," : "", phrase_count(tried, "attempt").text);
}

/* The first choice with a reward of this sign, or NONE. */
static uint32_t first_of_sign(const Question *question, int sign) {
  for (uint32_t choice = 0; choice < question->model->rows.choice_count; choice++)
    if (numbers_sign(&question->amounts, amount_at(question->reward, choice)) == sign) return choice;
  return NONE;
}

typedef struct {
  Graph graph;
  Bitset choices; /* those that keep the cost finite */
  uint32_t *safe; /* a strategy that reaches the target */
} Approach;

static void approach_free(Approach *approach) {
  graph_free(&approach->graph);
  bitset_free(&approach->choices);
  free(approach->safe);
}

/* Value iteration takes a cycle without cost for free, so the states that its choices leave short of the target are
 * sent there otherwise. */
static AleaStatus make_proper(Duel *duel, void *data, Context *ctx) {
  Approach *approach = data;
  SCOPED(bitset_free) Bitset chosen = {0}, arriving = {0};
  TRY(choices_fixing(duel->rows, &duel->states[MINIMISER], duel->choice, &chosen, ctx));
  bitset_intersect(&chosen, &approach->choices);
  TRY(bitset_copy(&arriving, &duel->question->stop, ctx));
  TRY(attract_all(&approach->graph, &chosen, NULL, &arriving, ctx));
  EACH_MEMBER (state, &duel->open)
    if (!bitset_has(&arriving, state)) duel->choice[state] = approach->safe[state];
  return ALEA_OK;
}

static AleaStatus duel_to_target(Duel *duel, Context *ctx) {
  const Question *question = duel->question;
  Bitset *proper = &duel->result->proper;
  SCOPED(approach_free) Approach approach = {0};
  SCOPED(bitset_free) Bitset missing = {0};
  uint32_t negative = first_of_sign(question, -1);
  if (negative != NONE)
    return FAIL(ALEA_BAD_INPUT,
                "in a game the costs on the way to a target may not be negative, but one is in state %s",
                model_state_phrase(question->model, rows_owner(duel->rows, negative)).text);
  TRY(graph_init(&approach.graph, duel->rows, NULL, ctx));
  TRY(bitset_copy(proper, &question->stop, ctx));
  TRY(bitset_init(&missing, proper->size, false, ctx));
  ParityGame game = {&approach.graph, &question->model->numbers, &duel->states[MAXIMISER]};
  TRY(parity_game_solve(&game, PLAYER_ODD, proper, &missing, duel->choice, ctx));
  TRY_POINTER(approach.safe = memory_duplicate(duel->choice, proper->size, sizeof *duel->choice));
  TRY(choices_outside(duel->rows, &question->stop, &approach.choices, ctx));
  choices_confine(duel->rows, proper, &approach.choices);
  bitset_subtract(&duel->open, &missing);
  if (!bitset_is_empty(&missing))
    TRY(result_add_step(duel->result, ctx, "Graph analysis: in %s the value is inf, since the run may miss the target.",
                        phrase_count(bitset_count(&missing), "state").text));
  Question posed = *question; /* borrows everything */
  posed.forever = FOREVER_INFINITE;
  return duel_improve(duel, &(Improvement){MINIMISER, &posed, &posed, 0, make_proper, .data = &approach}, ctx);
}

static AleaStatus require_defined_total(const Duel *duel, Context *ctx) {
  SCOPED(mec_free) EndComponents cycles = {0};
  uint32_t gain, loss;
  TRY(mec_find_all(duel->rows, NULL, &cycles, ctx));
  return total_find_recurring(duel->question, &cycles, &gain, &loss, ctx);
}

AleaStatus duel_for_reward(Duel *duel, Context *ctx) {
  const Question *question = duel->question;
  if (question->forever >= FOREVER_FORBIDDEN) return duel_to_target(duel, ctx);
  bool is_mixed_total = question->forever == FOREVER_KEEPS_SUM && duel->signed_scale > 0;
  if (is_mixed_total) TRY(require_defined_total(duel, ctx));
  if (is_mixed_total || question->forever == FOREVER_AVERAGE) return try_proposals(duel, ctx);
  Aiming improver = first_of_sign(question, 1) != NONE ? MAXIMISER : MINIMISER;
  return duel_improve(duel, &(Improvement){improver, question, question}, ctx);
}
