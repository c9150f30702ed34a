/* Strategy improvement for one player of a game (Hoffman and Karp 1966; Condon 1993). Each round evaluates the strategy
 * by the other player's best response, and switches choices where the bounds prove that better. Value iteration from
 * the last evaluation then looks further ahead, so that an improvement travels along a whole path in one round; it
 * proves nothing, and so is given up after some rounds. The loop ends when the best responses to both strategies are
 * within the precision of each other. */
#include "base/interval_vector.h"
#include "numeric/game_sweeps.h"
#include "solve/games/best_response.h"

enum { FIRST_SWEEPS = 100, MOST_SWEEPS = 500, GUESSING_ROUNDS = 40, MOST_UNPROVED_SWITCHES = 3 };

typedef struct {
  GameSolver *solver;
  const Improvement *improvement;
  GameSweeps sweeps;
  Values before; /* the values at the last switch by `on_no_switch` */
  uint32_t rounds, unproved;
} Improver;

static void improver_free(Improver *improver) {
  improver->solver->options.estimate = NULL;
  game_sweeps_free(&improver->sweeps);
  values_free(&improver->before);
}

static AleaStatus prepare_sweeps(Improver *improver, Context *ctx) {
  const GameSolver *solver = improver->solver;
  const Question *posed = improver->improvement->posed;
  GameSweeps *sweeps = &improver->sweeps;
  *sweeps = (GameSweeps){posed, &solver->states[MAXIMISER]};
  NEW(sweeps->x, solver->rows->state_count);
  for (uint32_t state = 0; state < solver->rows->state_count; state++)
    sweeps->x[state] = bitset_has(&solver->maybe, state) ? improver->improvement->start
                       : bitset_has(&posed->stop, state)
                           ? numbers_bounds(&posed->amounts, amount_at(posed->payoff, state)).lower
                           : INFINITY;
  return scc_decompose(solver->rows, NULL, &solver->maybe, &sweeps->order, ctx);
}

static AleaStatus guess(Improver *improver, Context *ctx) {
  GameSolver *solver = improver->solver;
  const Improvement *improvement = improver->improvement;
  bool maximises = improvement->improver == MAXIMISER;
  if (solver->options.exact || improver->rounds > GUESSING_ROUNDS) return ALEA_OK;
  improver->sweeps.tolerance = solver->options.precision / 16;
  improver->sweeps.most_sweeps = improver->rounds ? MOST_SWEEPS : FIRST_SWEEPS;
  Stats *stats = &solver->result->stats;
  TRY(game_sweep(&improver->sweeps, maximises, solver->choice, &stats->sweeps, ctx));
  if (improver->rounds == 0 && improver->sweeps.unfinished) {
    if (solver->options.method == METHOD_AUTO)
      TRY(game_guess_by_multigrid(&improver->sweeps, maximises, solver->choice, stats, ctx));
    improver->sweeps.most_sweeps = MOST_SWEEPS - FIRST_SWEEPS;
    if (improver->sweeps.unfinished) TRY(game_sweep(&improver->sweeps, maximises, solver->choice, &stats->sweeps, ctx));
  }
  return improvement->repair ? improvement->repair(solver, improvement->data, ctx) : ALEA_OK;
}

static AleaStatus switch_where_better(Improver *improver, bool *switched, Context *ctx) {
  GameSolver *solver = improver->solver;
  Player player = improver->improvement->improver;
  int sign = player == MAXIMISER ? 1 : -1;
  ROUND_DOWN();
  EACH_MEMBER (state, &solver->maybe) {
    if (!bitset_has(&solver->states[player], state)) continue;
    uint32_t current = solver->choice[state];
    double best = 0, q_value;
    EACH_CHOICE (choice, solver->rows, state) {
      if (choice == current) continue;
      TRY(context_tick(ctx, solver->options.exact ? FRACTION_WORK : 8));
      if (game_compare(improver->improvement->posed, &solver->values[!player], state, choice, &q_value) != sign)
        continue;
      if (solver->choice[state] == current || sign * q_value > best)
        solver->choice[state] = choice, best = sign * q_value;
      *switched = true;
    }
  }
  return ALEA_OK;
}

/* With only bounds on the values, a switch by `on_no_switch` may improve nothing, and could be made again and again.
 * After a few of those the precision is raised. */
static AleaStatus watch_progress(Improver *improver, Context *ctx) {
  GameSolver *solver = improver->solver;
  Player player = improver->improvement->improver;
  const Values *now = &solver->values[!player];
  bool improves = false, worsens = false;
  for (uint32_t state = 0; state < improver->before.count; state++) {
    bool rose = now->bounds[state].lower > improver->before.bounds[state].upper;
    bool fell = now->bounds[state].upper < improver->before.bounds[state].lower;
    improves |= player == MAXIMISER ? rose : fell;
    worsens |= player == MAXIMISER ? fell : rose;
  }
  improver->unproved += improver->before.count && (!improves || worsens);
  TRY(values_join(&improver->before, now, now, ctx));
  if (improver->unproved < MOST_UNPROVED_SWITCHES || solver->options.exact) return ALEA_OK;
  improver->unproved = 0;
  return game_refine(solver, ctx);
}

static AleaStatus play_round(Improver *improver, bool *is_done, Context *ctx) {
  GameSolver *solver = improver->solver;
  const Improvement *improvement = improver->improvement;
  Player other = (Player)!improvement->improver;
  SCOPED(bitset_free) Bitset choices = {0};
  bool switched = false;
  improver->rounds++;
  TRY(game_respond(solver, other, improvement->posed, NULL, ctx));
  for (uint32_t state = 0; state < solver->values[other].count; state++) {
    Interval bounds = solver->values[other].bounds[state];
    improver->sweeps.x[state] = other == MINIMISER ? bounds.lower : bounds.upper;
  }
  TRY(switch_where_better(improver, &switched, ctx));
  if (switched) return guess(improver, ctx);
  if (improvement->on_no_switch) {
    TRY(improvement->on_no_switch(solver, improvement->data, &choices, &switched, ctx));
    if (switched) return watch_progress(improver, ctx);
  } else {
    EACH_MEMBER (state, &solver->maybe)
      if (bitset_has(&solver->states[other], state)) solver->choice[state] = solver->response[state];
  }
  if (solver->options.exact || !solver->asked->exact) {
    TRY(game_respond(solver, improvement->improver, improvement->answered, choices.words ? &choices : NULL, ctx));
    *is_done = game_is_decided(solver);
  }
  return *is_done ? ALEA_OK : game_refine(solver, ctx);
}

AleaStatus game_improve(GameSolver *solver, const Improvement *improvement, Context *ctx) {
  SCOPED(improver_free) Improver improver = {solver, improvement};
  TRY(prepare_sweeps(&improver, ctx));
  TRY(guess(&improver, ctx));
  solver->options.estimate = improver.sweeps.x; /* each response starts from the last values */
  for (bool is_done = false; !is_done;) TRY(play_round(&improver, &is_done, ctx));
  if (bitset_is_empty(&solver->maybe)) return ALEA_OK;
  return result_add_step(
      solver->result, ctx, "In %s, value iteration guesses the %s's strategy; improving it takes %s.",
      phrase_count(bitset_count(&solver->maybe), "state").text,
      improvement->improver == MAXIMISER ? "maximiser" : "minimiser", phrase_count(improver.rounds, "round").text);
}
