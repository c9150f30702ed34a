/* Each pair of candidate strategies is first tested by the signs of its Bellman residuals, which is cheap. That may
 * never decide a mean payoff of exactly 0, so later candidates are also tested against their best responses, whose
 * signs are decided exactly. */
#include "solve/games/positive_average.h"

#include "numeric/mean_payoff/game.h"

static const SolveOptions SIGNS_ONLY = {METHOD_AUTO, 1e-6, .without_strategy = true, .qualitative_only = true};

typedef struct {
  PositiveAverage *average;
  const Candidate *candidate;
  Question part;
  Indices origin;
  Bitset states[2]; /* by Side */
  Graph graph;
  MeanPayoffGame game;
  Bitset lost;
  bool is_won;
} SubgameCheck;

static void subgame_check_free(SubgameCheck *check) {
  mean_payoff_game_free(&check->game);
  question_free(&check->part);
  free(check->origin.items);
  bitset_free(&check->states[PLAYER_EVEN]);
  bitset_free(&check->states[PLAYER_ODD]);
  graph_free(&check->graph);
  bitset_free(&check->lost);
}

/* Copies the subgame. All its priorities become 0, so that only the average matters. */
static AleaStatus subgame_check_init(SubgameCheck *check, Context *ctx) {
  const PositiveAverage *average = check->average;
  const Indices *members = &check->candidate->members;
  Question *part = &check->part;
  TRY(question_restrict(average->question, (Part){check->candidate->choices, members, average->local}, true, part,
                        &check->origin, ctx));
  TRY(bitset_init(&check->states[PLAYER_EVEN], (uint32_t)members->count, false, ctx));
  for (uint32_t i = 0; i < members->count; i++) {
    part->model->priority[i] = 0;
    if (bitset_has(&average->certificate->even, members->items[i])) bitset_add(&check->states[PLAYER_EVEN], i);
  }
  TRY(bitset_complement(&check->states[PLAYER_ODD], &check->states[PLAYER_EVEN], ctx));
  TRY(bitset_init(&check->lost, (uint32_t)members->count, false, ctx));
  Question mean_payoff = *part;
  mean_payoff.objective = OBJECTIVE_MEAN_PAYOFF;
  mean_payoff.reward = part->averaged;
  return mean_payoff_game_init(&check->game, &mean_payoff, &check->states[PLAYER_EVEN], average->stats, ctx);
}

/* With NULL for `bias`, the game's own vector serves. */
static AleaStatus add_subgame(SubgameCheck *check, const Values *bias, Context *ctx) {
  Certificate *certificate = check->average->certificate;
  const Indices *members = &check->candidate->members;
  FRACTION(scratch);
  check->is_won = true;
  TRY(certificate_add_subgame(certificate, check->candidate->top, ctx));
  for (uint32_t i = 0; i < members->count; i++) {
    if (!bias) mpq_set_d(scratch, check->game.x[i]);
    TRY(certificate_add_move(certificate, members->items[i], check->origin.items[check->game.choice[i]],
                             bias ? values_side(bias, i, false, scratch) : scratch, ctx));
  }
  return ALEA_OK;
}

static AleaStatus try_residuals(SubgameCheck *check, Context *ctx) {
  const Rows *rows = &check->part.model->rows;
  SCOPED(bitset_free) Bitset choices = {0};
  Bitset *may_be_positive = &check->lost;
  bool all_positive = true;
  for (uint32_t state = 0; state < rows->state_count; state++) {
    all_positive &= check->game.residual[state][0] > 0;
    if (check->game.residual[state][1] < 0) bitset_add(may_be_positive, state);
  }
  if (!all_positive && bitset_count(may_be_positive) < rows->state_count) {
    if (!check->graph.rows) TRY(graph_init(&check->graph, rows, NULL, ctx));
    TRY(choices_fixing(rows, &check->states[PLAYER_ODD], check->game.choice, &choices, ctx));
    TRY(attract_some(&check->graph, &choices, may_be_positive, ctx));
  }
  bitset_invert(may_be_positive);
  return all_positive ? add_subgame(check, NULL, ctx) : ALEA_OK;
}

AleaStatus positive_average_is_almost_sure(const Question *posed, const Bitset *choices, bool *is_sure, Values *bias,
                                           Context *ctx) {
  SCOPED(result_release) Result *answer = NULL;
  TRY(solve_one_player(posed, choices, false, &SIGNS_ONLY, &answer, ctx));
  *is_sure = true;
  for (uint32_t state = 0; state < answer->values.count; state++) *is_sure &= answer->values.bounds[state].lower == 1;
  SWAP(*bias, answer->witness.bias);
  return ALEA_OK;
}

static AleaStatus try_responses(SubgameCheck *check, Context *ctx) {
  const Rows *rows = &check->part.model->rows;
  SCOPED(bitset_free) Bitset choices = {0};
  SCOPED(result_release) Result *answer = NULL;
  SCOPED(values_free) Values bias = {0};
  bool is_sure;
  TRY(choices_fixing(rows, &check->states[PLAYER_ODD], check->game.choice, &choices, ctx));
  TRY(solve_one_player(&check->part, &choices, true, &SIGNS_ONLY, &answer, ctx));
  for (uint32_t state = 0; state < rows->state_count; state++)
    if (answer->values.bounds[state].upper == 0) bitset_add(&check->lost, state);
  if (!bitset_is_empty(&check->lost)) return ALEA_OK;
  TRY(choices_fixing(rows, &check->states[PLAYER_EVEN], check->game.choice, &choices, ctx));
  TRY(positive_average_is_almost_sure(&check->part, &choices, &is_sure, &bias, ctx));
  return is_sure ? add_subgame(check, &bias, ctx) : ALEA_OK;
}

static bool is_undecided(const SubgameCheck *check) {
  return !check->is_won && bitset_is_empty(&check->lost);
}

static AleaStatus decide_subgame(void *data, const Candidate *candidate, Indices *lost, uint32_t *choice,
                                 Context *ctx) {
  SCOPED(subgame_check_free) SubgameCheck check = {data, candidate};
  check.average->games++;
  TRY(subgame_check_init(&check, ctx));
  for (bool should_evaluate = false, has_residuals = true;;) {
    if (has_residuals) TRY(try_residuals(&check, ctx));
    if (should_evaluate && is_undecided(&check)) TRY(try_responses(&check, ctx));
    if (!is_undecided(&check)) break;
    TRY(mean_payoff_game_advance(&check.game, &should_evaluate, &has_residuals, ctx));
  }
  EACH_MEMBER (i, &check.lost) {
    PUSH(*lost, candidate->members.items[i]);
    choice[candidate->members.items[i]] = check.origin.items[check.game.choice[i]];
  }
  return ALEA_OK;
}

SideCondition positive_average_condition(PositiveAverage *average) {
  return (SideCondition){decide_subgame, average, &average->certificate->subgames.count};
}
