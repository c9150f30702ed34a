/* Every probability is that of a parity condition; for reaching and safety, Even is the one who wins by staying. Graph
 * analysis gives both almost-sure regions. Between them, Odd's strategy, which may be positional, is improved. When no
 * switch is better, he may still win almost surely by staying among equally good choices, so that Even has to leave for
 * a worse one (Chatterjee and Henzinger 2006). Where he cannot, her way to prevent that is optimal. */
#include <string.h>

#include "base/interval_vector.h"
#include "numeric/game_sweeps.h"
#include "solve/games/positive_average.h"

/* Up to this many states, it is worth trying whether Even can do without memory. */
enum { MOST_STATES_TO_SIMPLIFY = 10000 };

typedef struct {
  GameSolver *solver;
  Player even;
  Graph graph;
  ParityGame game;
  uint32_t *own_priority;
  SignJudge judge;
  size_t sure_subgames;
  Bitset sure[2]; /* by Side: where it wins almost surely */
  Bitset settled;
  uint32_t *payoff, *scratch;
} Match;

static void match_free(Match *match) {
  graph_free(&match->graph);
  free(match->own_priority);
  free(match->judge.local);
  bitset_free(&match->sure[PLAYER_EVEN]);
  bitset_free(&match->sure[PLAYER_ODD]);
  bitset_free(&match->settled);
  free(match->payoff);
  free(match->scratch);
}

static AleaStatus set_priorities(Match *match, Context *ctx) {
  const Question *question = match->solver->question;
  if (question->objective == OBJECTIVE_PARITY) {
    match->game.priority = question->model->priority;
    return model_require_priorities(question->model, ctx);
  }
  if (!question->recurring.words) return ALEA_OK;
  NEW(match->own_priority, question->recurring.size);
  uint32_t recurring = question->objective == OBJECTIVE_BUCHI ? 2 : 0;
  for (uint32_t state = 0; state < question->recurring.size; state++)
    match->own_priority[state] = bitset_has(&question->recurring, state) ? recurring : 1;
  match->game.priority = match->own_priority;
  return ALEA_OK;
}

static AleaStatus match_init(Match *match, Context *ctx) {
  GameSolver *solver = match->solver;
  const Question *question = solver->question;
  uint32_t size = solver->rows->state_count;
  match->even = question->objective == OBJECTIVE_REACH ? MINIMISER : MAXIMISER;
  match->game = (ParityGame){&match->graph, &question->model->numbers, &solver->states[match->even]};
  TRY(set_priorities(match, ctx));
  TRY(graph_init(&match->graph, solver->rows, NULL, ctx));
  NEW(match->payoff, size);
  NEW(match->scratch, size);
  if (!question->averaged) return ALEA_OK;
  TRY(certificate_new(match->game.even, &solver->result->witness.certificate, ctx));
  match->judge = (SignJudge){question, solver->result->witness.certificate, &solver->result->stats};
  NEW(match->judge.local, size);
  match->game.side_condition = sign_proviso(&match->judge);
  return ALEA_OK;
}

/* Where Odd wins almost surely by `choices` without reaching `lost`. The strategies are left in `scratch`. */
static AleaStatus solve_for_odd(Match *match, const Bitset *choices, const Bitset *lost, Bitset *kept, Context *ctx) {
  SCOPED(bitset_free) Bitset grown = {0};
  TRY(bitset_copy(&grown, lost, ctx));
  memcpy(match->scratch, match->solver->choice, kept->size * sizeof *match->scratch);
  if (match->judge.certificate) match->judge.certificate->subgames.count = match->sure_subgames;
  match->game.choices = choices;
  return parity_game_solve(&match->game, PLAYER_ODD, kept, &grown, match->scratch, ctx);
}

static AleaStatus find_sure_regions(Match *match, Context *ctx) {
  GameSolver *solver = match->solver;
  const Question *question = solver->question;
  Bitset *sure = match->sure;
  SCOPED(bitset_free) Bitset positive = {0};
  TRY(bitset_init(&sure[PLAYER_EVEN], solver->rows->state_count, false, ctx));
  TRY(bitset_init(&sure[PLAYER_ODD], solver->rows->state_count, false, ctx));
  EACH_MEMBER (state, &question->stop)
    bitset_add(&sure[(amount_at(question->payoff, state) == NUMBER_ONE) != (match->even == MAXIMISER)], state);
  TRY(bitset_copy(&positive, &sure[PLAYER_ODD], ctx));
  TRY(parity_game_solve(&match->game, PLAYER_EVEN, &sure[PLAYER_EVEN], &positive, solver->choice, ctx));
  match->sure_subgames = match->judge.certificate ? match->judge.certificate->subgames.count : 0;
  TRY(solve_for_odd(match, NULL, &sure[PLAYER_EVEN], &sure[PLAYER_ODD], ctx));
  EACH_MEMBER (state, &sure[PLAYER_ODD]) solver->choice[state] = match->scratch[state];
  EACH_MEMBER (state, &sure[match->even == MAXIMISER ? PLAYER_EVEN : PLAYER_ODD]) match->payoff[state] = NUMBER_ONE;
  TRY(bitset_copy(&match->settled, &sure[PLAYER_EVEN], ctx));
  bitset_unite(&match->settled, &sure[PLAYER_ODD]);
  bitset_subtract(&solver->open, &match->settled);
  bool is_even = match->even == MAXIMISER;
  return result_add_step(solver->result, ctx,
                         "Graph analysis: the maximiser wins almost surely in %s, and the minimiser in %s.",
                         phrase_count(bitset_count(&sure[!is_even]), "state").text,
                         phrase_count(bitset_count(&sure[is_even]), "state").text);
}

/* Takes out of `choices` those of the open states that are surely worse for their owner than the state's value. */
static AleaStatus drop_worse_choices(const Match *match, Bitset *choices, Context *ctx) {
  const GameSolver *solver = match->solver;
  double worth;
  ROUND_DOWN();
  EACH_MEMBER (state, &solver->open) {
    int worse = bitset_has(&solver->states[MAXIMISER], state) ? -1 : 1;
    EACH_CHOICE (choice, solver->rows, state)
      if (game_compare(solver->question, &solver->values[match->even], state, choice, &worth) == worse)
        bitset_remove(choices, choice);
    TRY(context_tick(ctx, solver->options.exact ? FRACTION_WORK : 8));
  }
  return ALEA_OK;
}

/* Odd switches in the part of `region` from which he never has to take a worse choice. */
static AleaStatus switch_in(Match *match, const Bitset *region, const Bitset *good, Context *ctx) {
  GameSolver *solver = match->solver;
  const Bitset *odd = &solver->states[!match->even];
  SCOPED(bitset_free) Bitset choices = {0}, spoilt = {0};
  TRY(choices_fixing(solver->rows, odd, match->scratch, &choices, ctx));
  bitset_intersect(&choices, good);
  TRY(bitset_init(&spoilt, region->size, false, ctx));
  EACH_MEMBER (state, region)
    if (bitset_has(odd, state) && !bitset_has(good, match->scratch[state])) bitset_add(&spoilt, state);
  TRY(attract_some(&match->graph, &choices, &spoilt, ctx));
  EACH_MEMBER (state, region)
    if (!bitset_has(&spoilt, state)) solver->choice[state] = match->scratch[state];
  return ALEA_OK;
}

/* Odd keeps all his choices here, so that Even's strategy wins whatever makes the run stay in the open states. */
static AleaStatus answer(GameSolver *solver, void *data, Bitset *support, bool *switched, Context *ctx) {
  Match *match = data;
  Certificate *certificate = match->judge.certificate;
  SCOPED(bitset_free) Bitset good = {0}, usable = {0}, region = {0};
  TRY(bitset_init(&good, solver->rows->choice_count, true, ctx));
  TRY(drop_worse_choices(match, &good, ctx));
  TRY(choices_outside(solver->rows, match->game.even, &usable, ctx));
  bitset_unite(&usable, &good);
  TRY(bitset_init(&region, solver->rows->state_count, false, ctx));
  TRY(solve_for_odd(match, &usable, &match->settled, &region, ctx));
  *switched = !bitset_is_empty(&region);
  if (*switched) return switch_in(match, &region, &good, ctx);
  EACH_MEMBER (state, &solver->open)
    if (bitset_has(match->game.even, state)) solver->choice[state] = match->scratch[state];
  if (!certificate) return ALEA_OK;
  memcpy(certificate->attractor, solver->choice, solver->rows->state_count * sizeof *solver->choice);
  return certificate_support(certificate, solver->rows, support, ctx);
}

/* Tries heading alone, and earning in the innermost and the outermost zones. */
static AleaStatus do_without_memory(Match *match, Context *ctx) {
  GameSolver *solver = match->solver;
  const Certificate *certificate = match->judge.certificate;
  uint32_t size = solver->rows->state_count;
  SCOPED(bitset_free) Bitset choices = {0};
  Question posed = *solver->question;
  posed.stop = match->sure[PLAYER_ODD];
  posed.payoff = match->payoff;
  for (uint32_t state = 0; state < size; state++) match->payoff[state] = NUMBER_ONE;
  bool is_sure = false;
  for (int attempt = 0; attempt < 3 && !is_sure && size <= MOST_STATES_TO_SIMPLIFY; attempt++) {
    memcpy(match->scratch, certificate->attractor, size * sizeof *match->scratch);
    for (uint32_t state = 0; attempt != 1 && state < size; state++) {
      uint32_t subgame = certificate->innermost[state];
      while (attempt == 2 && subgame != NONE && certificate->subgames.items[subgame].parent != NONE)
        subgame = certificate->subgames.items[subgame].parent;
      if (subgame != NONE) match->scratch[state] = certificate_move(certificate, subgame, state)->choice;
    }
    TRY(choices_fixing(solver->rows, &certificate->even, match->scratch, &choices, ctx));
    TRY(sign_is_sure(&posed, &choices, &is_sure, &solver->bias[MINIMISER], ctx));
  }
  EACH_MEMBER (state, &certificate->even)
    if (is_sure) solver->choice[state] = match->scratch[state];
  solver->result->witness.needs_certificate = !is_sure;
  return ALEA_OK;
}

/* The response that the verifier repeats needs a bias where Odd wins almost surely too. */
static AleaStatus finish_certificate(Match *match, const Question *settled, Context *ctx) {
  GameSolver *solver = match->solver;
  Certificate *certificate = match->judge.certificate;
  Question posed = *settled;
  posed.stop = match->sure[PLAYER_EVEN];
  TRY(game_respond(solver, MAXIMISER, &posed, NULL, ctx));
  TRY(bitset_copy(&certificate->almost_sure, &match->sure[PLAYER_EVEN], ctx));
  TRY(bitset_complement(&certificate->covered, &match->sure[PLAYER_ODD], ctx));
  TRY(certificate_finish(certificate, ctx));
  TRY(result_add_step(solver->result, ctx, "The sign of the average was decided in %s; the certificate keeps %s.",
                      phrase_count(match->judge.games, "subgame").text,
                      phrase_count(certificate->subgames.count, "zone").text));
  return do_without_memory(match, ctx);
}

static bool needs_numbers(const GameSolver *solver) {
  const SolveOptions *asked = solver->asked;
  const Transitions *initial = &solver->question->model->initial;
  if (asked->exact || !asked->without_strategy || solver->question->delay) return true;
  bool is_open = !asked->initial_only;
  for (size_t i = 0; i < initial->count; i++) is_open |= bitset_has(&solver->open, initial->items[i].target);
  return is_open && !asked->qualitative_only;
}

static AleaStatus leave_open(Match *match, Context *ctx) {
  for (Player player = MINIMISER; player <= MAXIMISER; player++) {
    Values *values = &match->solver->values[player];
    TRY(values_init(values, match->settled.size, ctx));
    for (uint32_t state = 0; state < values->count; state++) {
      bool wins = match->payoff[state] == NUMBER_ONE;
      values->bounds[state] = (Interval){wins, wins || !bitset_has(&match->settled, state)};
    }
  }
  return ALEA_OK;
}

AleaStatus game_solve_probability(GameSolver *solver, Context *ctx) {
  SCOPED(match_free) Match match = {solver};
  TRY(match_init(&match, ctx));
  TRY(find_sure_regions(&match, ctx));
  if (!needs_numbers(solver)) return leave_open(&match, ctx);
  Question posed = *solver->question; /* borrows everything */
  posed.stop = match.settled;
  posed.payoff = match.payoff;
  Question answered = posed;
  answered.objective = match.even == MAXIMISER ? OBJECTIVE_SAFETY : OBJECTIVE_REACH;
  answered.averaged = NULL;
  Improvement improvement = {(Player)!match.even, &posed, &answered, match.even == MAXIMISER, .data = &match};
  if (match.game.priority) improvement.answer = answer;
  if (!match.game.priority) graph_free(&match.graph);
  TRY(game_improve(solver, &improvement, ctx));
  return match.judge.certificate ? finish_certificate(&match, &posed, ctx) : ALEA_OK;
}
