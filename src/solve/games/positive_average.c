/* Each proposal is tried by its rises, which costs nothing. Those leave an average of 0 open, so a ripe proposal is
 * also tried against the best responses, whose signs are decided exactly. */
#include "solve/games/positive_average.h"

#include "numeric/mean_payoff/game.h"

static const SolveOptions SIGNS_ONLY = {METHOD_AUTO, 1e-6, .without_strategy = true, .qualitative_only = true};

typedef struct {
  SignJudge *judge;
  const Candidate *candidate;
  Question part;
  Indices origin;
  Bitset states[2]; /* by Side */
  Graph graph;
  MeanPayoffGame game;
  Bitset lost;
  bool is_won;
} Hearing;

static void hearing_free(Hearing *hearing) {
  mean_payoff_game_free(&hearing->game);
  question_free(&hearing->part);
  free(hearing->origin.items);
  bitset_free(&hearing->states[PLAYER_EVEN]);
  bitset_free(&hearing->states[PLAYER_ODD]);
  graph_free(&hearing->graph);
  bitset_free(&hearing->lost);
}

/* In the part, parity always holds. */
static AleaStatus open_hearing(Hearing *hearing, Context *ctx) {
  const SignJudge *judge = hearing->judge;
  const Indices *members = &hearing->candidate->members;
  Question *part = &hearing->part;
  TRY(question_restrict(judge->question, (Part){hearing->candidate->choices, members, judge->local}, true, part,
                        &hearing->origin, ctx));
  TRY(bitset_init(&hearing->states[PLAYER_EVEN], (uint32_t)members->count, false, ctx));
  for (uint32_t i = 0; i < members->count; i++) {
    part->model->priority[i] = 0;
    if (bitset_has(&judge->certificate->even, members->items[i])) bitset_add(&hearing->states[PLAYER_EVEN], i);
  }
  TRY(bitset_complement(&hearing->states[PLAYER_ODD], &hearing->states[PLAYER_EVEN], ctx));
  TRY(bitset_init(&hearing->lost, (uint32_t)members->count, false, ctx));
  Question mean_payoff = *part;
  mean_payoff.objective = OBJECTIVE_MEAN_PAYOFF;
  mean_payoff.reward = part->averaged;
  return mean_payoff_game_init(&hearing->game, &mean_payoff, &hearing->states[PLAYER_EVEN], judge->stats, ctx);
}

/* With NULL for `bias`, the game's own vector serves. */
static AleaStatus add_subgame(Hearing *hearing, const Values *bias, Context *ctx) {
  Certificate *certificate = hearing->judge->certificate;
  const Indices *members = &hearing->candidate->members;
  FRACTION(scratch);
  hearing->is_won = true;
  TRY(certificate_add_subgame(certificate, hearing->candidate->top, ctx));
  for (uint32_t i = 0; i < members->count; i++) {
    if (!bias) mpq_set_d(scratch, hearing->game.x[i]);
    TRY(certificate_add_move(certificate, members->items[i], hearing->origin.items[hearing->game.choice[i]],
                             bias ? values_side(bias, i, false, scratch) : scratch, ctx));
  }
  return ALEA_OK;
}

static AleaStatus try_rises(Hearing *hearing, Context *ctx) {
  const Rows *rows = &hearing->part.model->rows;
  SCOPED(bitset_free) Bitset choices = {0};
  Bitset *hopeful = &hearing->lost;
  bool all_gain = true;
  for (uint32_t state = 0; state < rows->state_count; state++) {
    all_gain &= hearing->game.rise[state][0] > 0;
    if (hearing->game.rise[state][1] < 0) bitset_add(hopeful, state);
  }
  if (!all_gain && bitset_count(hopeful) < rows->state_count) {
    if (!hearing->graph.rows) TRY(graph_init(&hearing->graph, rows, NULL, ctx));
    TRY(choices_fixing(rows, &hearing->states[PLAYER_ODD], hearing->game.choice, &choices, ctx));
    TRY(attract_some(&hearing->graph, &choices, hopeful, ctx));
  }
  bitset_invert(hopeful);
  return all_gain ? add_subgame(hearing, NULL, ctx) : ALEA_OK;
}

AleaStatus sign_is_sure(const Question *posed, const Bitset *choices, bool *is_sure, Values *bias, Context *ctx) {
  SCOPED(result_release) Result *answer = NULL;
  TRY(solve_one_player(posed, choices, false, &SIGNS_ONLY, &answer, ctx));
  *is_sure = true;
  for (uint32_t state = 0; state < answer->values.count; state++) *is_sure &= answer->values.bounds[state].lower == 1;
  SWAP(*bias, answer->witness.bias);
  return ALEA_OK;
}

static AleaStatus try_responses(Hearing *hearing, Context *ctx) {
  const Rows *rows = &hearing->part.model->rows;
  SCOPED(bitset_free) Bitset choices = {0};
  SCOPED(result_release) Result *answer = NULL;
  SCOPED(values_free) Values bias = {0};
  bool is_sure;
  TRY(choices_fixing(rows, &hearing->states[PLAYER_ODD], hearing->game.choice, &choices, ctx));
  TRY(solve_one_player(&hearing->part, &choices, true, &SIGNS_ONLY, &answer, ctx));
  for (uint32_t state = 0; state < rows->state_count; state++)
    if (answer->values.bounds[state].upper == 0) bitset_add(&hearing->lost, state);
  if (!bitset_is_empty(&hearing->lost)) return ALEA_OK;
  TRY(choices_fixing(rows, &hearing->states[PLAYER_EVEN], hearing->game.choice, &choices, ctx));
  TRY(sign_is_sure(&hearing->part, &choices, &is_sure, &bias, ctx));
  return is_sure ? add_subgame(hearing, &bias, ctx) : ALEA_OK;
}

static bool is_open(const Hearing *hearing) {
  return !hearing->is_won && bitset_is_empty(&hearing->lost);
}

static AleaStatus judge_candidate(void *data, const Candidate *candidate, Indices *lost, uint32_t *choice,
                                  Context *ctx) {
  SCOPED(hearing_free) Hearing hearing = {data, candidate};
  hearing.judge->games++;
  TRY(open_hearing(&hearing, ctx));
  for (bool is_ripe = false, has_rises = true;;) {
    if (has_rises) TRY(try_rises(&hearing, ctx));
    if (is_ripe && is_open(&hearing)) TRY(try_responses(&hearing, ctx));
    if (!is_open(&hearing)) break;
    TRY(mean_payoff_game_advance(&hearing.game, &is_ripe, &has_rises, ctx));
  }
  EACH_MEMBER (i, &hearing.lost) {
    PUSH(*lost, candidate->members.items[i]);
    choice[candidate->members.items[i]] = hearing.origin.items[hearing.game.choice[i]];
  }
  return ALEA_OK;
}

SideCondition sign_proviso(SignJudge *judge) {
  return (SideCondition){judge_candidate, judge, &judge->certificate->subgames.count};
}
