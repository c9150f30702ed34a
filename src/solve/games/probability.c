/* Probabilities in turn-based stochastic games. Each objective is a parity condition between the players Even and Odd;
 * for reachability and safety, Even is the one who wins a run that never stops. Graph analysis gives both almost-sure
 * regions. Between them, Odd's strategy, which may be taken positional, is improved (Chatterjee and Henzinger 2006).
 *
 * When no single switch is better, Odd may still win almost surely in some region as long as Even keeps to her optimal
 * choices, and he then switches there. If there is no such region, Even's strategy that prevents one is optimal.
 *
 * If the question also requires a positive mean payoff, Even may need unbounded memory. Her strategy is then given
 * by a certificate (strategy/parity_certificate.h): nested subgames, each with a mean-payoff strategy and the bias
 * that proves it. The comments call Even "she" and Odd "he". */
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
  PositiveAverage average;
  size_t almost_sure_subgames;
  Bitset almost_sure[2]; /* by Side: where it wins almost surely */
  Bitset settled;
  uint32_t *payoff, *scratch;
} ParitySolver;

static void parity_solver_free(ParitySolver *parity) {
  graph_free(&parity->graph);
  free(parity->own_priority);
  free(parity->average.local);
  bitset_free(&parity->almost_sure[PLAYER_EVEN]);
  bitset_free(&parity->almost_sure[PLAYER_ODD]);
  bitset_free(&parity->settled);
  free(parity->payoff);
  free(parity->scratch);
}

/* Büchi has the priority 2 in its set, and persistence 0; both have 1 outside. Reachability and safety need none. */
static AleaStatus set_priorities(ParitySolver *parity, Context *ctx) {
  const Question *question = parity->solver->question;
  if (question->objective == OBJECTIVE_PARITY) {
    parity->game.priority = question->model->priority;
    return model_require_priorities(question->model, ctx);
  }
  if (!question->recurring.words) return ALEA_OK;
  NEW(parity->own_priority, question->recurring.size);
  uint32_t recurring = question->objective == OBJECTIVE_BUCHI ? 2 : 0;
  for (uint32_t state = 0; state < question->recurring.size; state++)
    parity->own_priority[state] = bitset_has(&question->recurring, state) ? recurring : 1;
  parity->game.priority = parity->own_priority;
  return ALEA_OK;
}

static AleaStatus parity_solver_init(ParitySolver *parity, Context *ctx) {
  GameSolver *solver = parity->solver;
  const Question *question = solver->question;
  uint32_t size = solver->rows->state_count;
  parity->even = question->objective == OBJECTIVE_REACH ? MINIMISER : MAXIMISER;
  parity->game = (ParityGame){&parity->graph, &question->model->numbers, &solver->states[parity->even]};
  TRY(set_priorities(parity, ctx));
  TRY(graph_init(&parity->graph, solver->rows, NULL, ctx));
  NEW(parity->payoff, size);
  NEW(parity->scratch, size);
  if (!question->averaged) return ALEA_OK;
  TRY(certificate_new(parity->game.even, &solver->result->witness.certificate, ctx));
  parity->average = (PositiveAverage){question, solver->result->witness.certificate, &solver->result->stats};
  NEW(parity->average.local, size);
  parity->game.side_condition = positive_average_condition(&parity->average);
  return ALEA_OK;
}

/* Where Odd wins almost surely by `choices` without reaching `lost`. The strategies are left in `scratch`. */
static AleaStatus solve_for_odd(ParitySolver *parity, const Bitset *choices, const Bitset *lost, Bitset *kept,
                                Context *ctx) {
  SCOPED(bitset_free) Bitset grown = {0};
  TRY(bitset_copy(&grown, lost, ctx));
  memcpy(parity->scratch, parity->solver->choice, kept->size * sizeof *parity->scratch);
  if (parity->average.certificate) parity->average.certificate->subgames.count = parity->almost_sure_subgames;
  parity->game.choices = choices;
  return parity_game_solve(&parity->game, PLAYER_ODD, kept, &grown, parity->scratch, ctx);
}

/* Without chance, a positional strategy that wins a parity condition with positive probability wins it surely. One
 * search then gives both regions and both strategies, and no value is left to compute. */
static bool is_determined_by_graph(const ParitySolver *parity) {
  return parity->game.priority && !parity->average.certificate && !rows_have_chance(parity->solver->rows);
}

static AleaStatus find_almost_sure_regions(ParitySolver *parity, Context *ctx) {
  GameSolver *solver = parity->solver;
  const Question *question = solver->question;
  Bitset *almost_sure = parity->almost_sure;
  SCOPED(bitset_free) Bitset positive = {0};
  TRY(bitset_init(&almost_sure[PLAYER_EVEN], solver->rows->state_count, false, ctx));
  TRY(bitset_init(&almost_sure[PLAYER_ODD], solver->rows->state_count, false, ctx));
  EACH_MEMBER (state, &question->stop)
    bitset_add(&almost_sure[(amount_at(question->payoff, state) == NUMBER_ONE) != (parity->even == MAXIMISER)], state);
  TRY(bitset_copy(&positive, &almost_sure[PLAYER_ODD], ctx));
  TRY(parity_game_solve(&parity->game, PLAYER_EVEN, &almost_sure[PLAYER_EVEN], &positive, solver->choice, ctx));
  parity->almost_sure_subgames = parity->average.certificate ? parity->average.certificate->subgames.count : 0;
  if (is_determined_by_graph(parity)) {
    SWAP(almost_sure[PLAYER_ODD], positive);
  } else {
    TRY(solve_for_odd(parity, NULL, &almost_sure[PLAYER_EVEN], &almost_sure[PLAYER_ODD], ctx));
    EACH_MEMBER (state, &almost_sure[PLAYER_ODD]) solver->choice[state] = parity->scratch[state];
  }
  EACH_MEMBER (state, &almost_sure[parity->even == MAXIMISER ? PLAYER_EVEN : PLAYER_ODD])
    parity->payoff[state] = NUMBER_ONE;
  TRY(bitset_copy(&parity->settled, &almost_sure[PLAYER_EVEN], ctx));
  bitset_unite(&parity->settled, &almost_sure[PLAYER_ODD]);
  bitset_subtract(&solver->maybe, &parity->settled);
  bool is_even = parity->even == MAXIMISER;
  return result_add_step(solver->result, ctx,
                         "Graph analysis: the maximiser wins almost surely in %s, and the minimiser in %s.",
                         phrase_count(bitset_count(&almost_sure[!is_even]), "state").text,
                         phrase_count(bitset_count(&almost_sure[is_even]), "state").text);
}

/* Takes out of `choices` those of the maybe states that are surely worse for their owner than the state's value. */
static AleaStatus drop_worse_choices(const ParitySolver *parity, Bitset *choices, Context *ctx) {
  const GameSolver *solver = parity->solver;
  double q_value;
  ROUND_DOWN();
  EACH_MEMBER (state, &solver->maybe) {
    int worse = bitset_has(&solver->states[MAXIMISER], state) ? -1 : 1;
    EACH_CHOICE (choice, solver->rows, state)
      if (game_compare(solver->question, &solver->values[parity->even], state, choice, &q_value) == worse)
        bitset_remove(choices, choice);
    TRY(context_tick(ctx, solver->options.exact ? FRACTION_WORK : 8));
  }
  return ALEA_OK;
}

/* Odd switches in the part of `region` from which he never has to take a worse choice. */
static AleaStatus switch_in(ParitySolver *parity, const Bitset *region, const Bitset *optimal, Context *ctx) {
  GameSolver *solver = parity->solver;
  const Bitset *odd = &solver->states[!parity->even];
  SCOPED(bitset_free) Bitset choices = {0}, excluded = {0};
  TRY(choices_fixing(solver->rows, odd, parity->scratch, &choices, ctx));
  bitset_intersect(&choices, optimal);
  TRY(bitset_init(&excluded, region->size, false, ctx));
  EACH_MEMBER (state, region)
    if (bitset_has(odd, state) && !bitset_has(optimal, parity->scratch[state])) bitset_add(&excluded, state);
  TRY(attract_some(&parity->graph, &choices, &excluded, ctx));
  EACH_MEMBER (state, region)
    if (!bitset_has(&excluded, state)) solver->choice[state] = parity->scratch[state];
  return ALEA_OK;
}

/* Solves the almost-sure game in which Even has only her optimal choices. Odd keeps all of his, so that Even's strategy
 * wins whatever makes the run stay in the maybe states. */
static AleaStatus solve_qualitatively(GameSolver *solver, void *data, Bitset *support, bool *switched, Context *ctx) {
  ParitySolver *parity = data;
  Certificate *certificate = parity->average.certificate;
  SCOPED(bitset_free) Bitset optimal = {0}, usable = {0}, region = {0};
  TRY(bitset_init(&optimal, solver->rows->choice_count, true, ctx));
  TRY(drop_worse_choices(parity, &optimal, ctx));
  TRY(choices_outside(solver->rows, parity->game.even, &usable, ctx));
  bitset_unite(&usable, &optimal);
  TRY(bitset_init(&region, solver->rows->state_count, false, ctx));
  TRY(solve_for_odd(parity, &usable, &parity->settled, &region, ctx));
  *switched = !bitset_is_empty(&region);
  if (*switched) return switch_in(parity, &region, &optimal, ctx);
  EACH_MEMBER (state, &solver->maybe)
    if (bitset_has(parity->game.even, state)) solver->choice[state] = parity->scratch[state];
  if (!certificate) return ALEA_OK;
  memcpy(certificate->attractor, solver->choice, solver->rows->state_count * sizeof *solver->choice);
  return certificate_support(certificate, solver->rows, support, ctx);
}

/* Tries three positional strategies for Even: the mean-payoff strategies of the innermost subgames, the attractor
 * alone, and those of the outermost subgames. */
static AleaStatus try_positional_strategies(ParitySolver *parity, Context *ctx) {
  GameSolver *solver = parity->solver;
  const Certificate *certificate = parity->average.certificate;
  uint32_t size = solver->rows->state_count;
  SCOPED(bitset_free) Bitset choices = {0};
  Question posed = *solver->question;
  posed.stop = parity->almost_sure[PLAYER_ODD];
  posed.payoff = parity->payoff;
  for (uint32_t state = 0; state < size; state++) parity->payoff[state] = NUMBER_ONE;
  bool is_almost_sure = false;
  for (int attempt = 0; attempt < 3 && !is_almost_sure && size <= MOST_STATES_TO_SIMPLIFY; attempt++) {
    memcpy(parity->scratch, certificate->attractor, size * sizeof *parity->scratch);
    for (uint32_t state = 0; attempt != 1 && state < size; state++) {
      uint32_t subgame = certificate->innermost[state];
      while (attempt == 2 && subgame != NONE && certificate->subgames.items[subgame].parent != NONE)
        subgame = certificate->subgames.items[subgame].parent;
      if (subgame != NONE) parity->scratch[state] = certificate_move(certificate, subgame, state)->choice;
    }
    TRY(choices_fixing(solver->rows, &certificate->even, parity->scratch, &choices, ctx));
    TRY(positive_average_is_almost_sure(&posed, &choices, &is_almost_sure, &solver->bias[MINIMISER], ctx));
  }
  EACH_MEMBER (state, &certificate->even)
    if (is_almost_sure) solver->choice[state] = parity->scratch[state];
  solver->result->witness.needs_certificate = !is_almost_sure;
  return ALEA_OK;
}

/* The response that the verifier repeats needs a bias where Odd wins almost surely too. */
static AleaStatus finish_certificate(ParitySolver *parity, const Question *settled, Context *ctx) {
  GameSolver *solver = parity->solver;
  Certificate *certificate = parity->average.certificate;
  Question posed = *settled;
  posed.stop = parity->almost_sure[PLAYER_EVEN];
  TRY(game_respond(solver, MAXIMISER, &posed, NULL, ctx));
  TRY(bitset_copy(&certificate->almost_sure, &parity->almost_sure[PLAYER_EVEN], ctx));
  TRY(bitset_complement(&certificate->covered, &parity->almost_sure[PLAYER_ODD], ctx));
  TRY(certificate_finish(certificate, ctx));
  TRY(result_add_step(solver->result, ctx, "The sign of the average was decided in %s; the certificate keeps %s.",
                      phrase_count(parity->average.games, "subgame").text,
                      phrase_count(certificate->subgames.count, "zone").text));
  return try_positional_strategies(parity, ctx);
}

/* Whether the caller wants more than the almost-sure regions tell. */
static bool needs_numbers(const GameSolver *solver) {
  const SolveOptions *asked = solver->asked;
  const Transitions *initial = &solver->question->model->initial;
  if (asked->exact || !asked->without_strategy || solver->question->delay) return true;
  bool is_open = !asked->initial_only;
  for (size_t i = 0; i < initial->count; i++) is_open |= bitset_has(&solver->maybe, initial->items[i].target);
  return is_open && !asked->qualitative_only;
}

static AleaStatus leave_unsolved(ParitySolver *parity, Context *ctx) {
  for (Player player = MINIMISER; player <= MAXIMISER; player++) {
    Values *values = &parity->solver->values[player];
    TRY(values_init(values, parity->settled.size, ctx));
    for (uint32_t state = 0; state < values->count; state++) {
      bool wins = parity->payoff[state] == NUMBER_ONE;
      values->bounds[state] = (Interval){wins, wins || !bitset_has(&parity->settled, state)};
    }
  }
  return ALEA_OK;
}

AleaStatus game_solve_probability(GameSolver *solver, Context *ctx) {
  SCOPED(parity_solver_free) ParitySolver parity = {solver};
  TRY(parity_solver_init(&parity, ctx));
  TRY(find_almost_sure_regions(&parity, ctx));
  if (!needs_numbers(solver) || (is_determined_by_graph(&parity) && !solver->asked->exact))
    return leave_unsolved(&parity, ctx);
  Question posed = *solver->question; /* borrows everything */
  posed.stop = parity.settled;
  posed.payoff = parity.payoff;
  Question answered = posed;
  answered.objective = parity.even == MAXIMISER ? OBJECTIVE_SAFETY : OBJECTIVE_REACH;
  answered.averaged = NULL;
  Improvement improvement = {(Player)!parity.even, &posed, &answered, parity.even == MAXIMISER, .data = &parity};
  if (parity.game.priority) improvement.on_no_switch = solve_qualitatively;
  if (!parity.game.priority) graph_free(&parity.graph);
  TRY(game_improve(solver, &improvement, ctx));
  return parity.average.certificate ? finish_certificate(&parity, &posed, ctx) : ALEA_OK;
}
