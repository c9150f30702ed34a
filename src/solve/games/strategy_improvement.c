/* A switch counts only if the bounds prove it better. Value iteration from the last evaluation looks further ahead, so
 * that an improvement travels along a path at once; it proves nothing, and so is given up after some rounds. */
#include "numeric/game_sweeps.h"
#include "numeric/interval_vector.h"
#include "solve/games/best_response.h"

enum { FIRST_SWEEPS = 500, GUESSING_ROUNDS = 40, MOST_UNPROVED_SWITCHES = 3 };

typedef struct {
  Duel *duel;
  const Improvement *improvement;
  GameSweeps sweeps;
  Values before; /* the last switch by `answer` */
  uint32_t rounds, unproved;
} Improver;

static void improver_free(Improver *improver) {
  game_sweeps_free(&improver->sweeps);
  values_free(&improver->before);
}

static AleaStatus prepare_sweeps(Improver *improver, Context *ctx) {
  const Duel *duel = improver->duel;
  const Question *posed = improver->improvement->posed;
  GameSweeps *sweeps = &improver->sweeps;
  *sweeps = (GameSweeps){posed, &duel->states[MAXIMISER], .most_sweeps = FIRST_SWEEPS};
  NEW(sweeps->x, duel->rows->state_count);
  for (uint32_t state = 0; state < duel->rows->state_count; state++)
    sweeps->x[state] = bitset_has(&duel->open, state) ? improver->improvement->start
                       : bitset_has(&posed->stop, state)
                           ? numbers_bounds(&posed->amounts, amount_at(posed->payoff, state)).lower
                           : INFINITY;
  return scc_decompose(duel->rows, NULL, &duel->open, &sweeps->order, ctx);
}

static AleaStatus guess(Improver *improver, Context *ctx) {
  Duel *duel = improver->duel;
  const Improvement *improvement = improver->improvement;
  const Values *known = &duel->values[!improvement->improver];
  bool maximises = improvement->improver == MAXIMISER;
  if (duel->options.exact || improver->rounds > GUESSING_ROUNDS) return ALEA_OK;
  for (uint32_t state = 0; state < known->count; state++)
    improver->sweeps.x[state] = maximises ? known->bounds[state].lower : known->bounds[state].upper;
  improver->sweeps.tolerance = duel->options.precision / 16;
  TRY(game_sweep(&improver->sweeps, maximises, duel->choice, &duel->result->stats.sweeps, ctx));
  return improvement->mend ? improvement->mend(duel, improvement->data, ctx) : ALEA_OK;
}

static AleaStatus switch_where_better(Improver *improver, bool *switched, Context *ctx) {
  Duel *duel = improver->duel;
  Aiming aiming = improver->improvement->improver;
  int sign = aiming == MAXIMISER ? 1 : -1;
  ROUND_DOWN();
  EACH_MEMBER (state, &duel->open) {
    if (!bitset_has(&duel->states[aiming], state)) continue;
    uint32_t current = duel->choice[state];
    double best = 0, worth;
    EACH_CHOICE (choice, duel->rows, state) {
      if (choice == current) continue;
      TRY(context_tick(ctx, duel->options.exact ? FRACTION_WORK : 8));
      if (game_compare(improver->improvement->posed, &duel->values[!aiming], state, choice, &worth) != sign) continue;
      if (duel->choice[state] == current || sign * worth > best) duel->choice[state] = choice, best = sign * worth;
      *switched = true;
    }
  }
  return ALEA_OK;
}

/* With bounds for values, a switch by `answer` may be to no avail, and could be made again and again. */
static AleaStatus watch_progress(Improver *improver, Context *ctx) {
  Duel *duel = improver->duel;
  Aiming aiming = improver->improvement->improver;
  const Values *now = &duel->values[!aiming];
  bool gains = false, loses = false;
  for (uint32_t state = 0; state < improver->before.count; state++) {
    bool rose = now->bounds[state].lower > improver->before.bounds[state].upper;
    bool fell = now->bounds[state].upper < improver->before.bounds[state].lower;
    gains |= aiming == MAXIMISER ? rose : fell;
    loses |= aiming == MAXIMISER ? fell : rose;
  }
  improver->unproved += improver->before.count && (!gains || loses);
  TRY(values_join(&improver->before, now, now, ctx));
  if (improver->unproved < MOST_UNPROVED_SWITCHES || duel->options.exact) return ALEA_OK;
  improver->unproved = 0;
  return duel_refine(duel, ctx);
}

static AleaStatus play_round(Improver *improver, bool *is_done, Context *ctx) {
  Duel *duel = improver->duel;
  const Improvement *improvement = improver->improvement;
  Aiming other = (Aiming)!improvement->improver;
  SCOPED(bitset_free) Bitset choices = {0};
  bool switched = false;
  improver->rounds++;
  TRY(duel_respond(duel, other, improvement->posed, NULL, ctx));
  TRY(switch_where_better(improver, &switched, ctx));
  if (switched) return guess(improver, ctx);
  if (improvement->answer) {
    TRY(improvement->answer(duel, improvement->data, &choices, &switched, ctx));
    if (switched) return watch_progress(improver, ctx);
  } else {
    EACH_MEMBER (state, &duel->open)
      if (bitset_has(&duel->states[other], state)) duel->choice[state] = duel->response[state];
  }
  if (duel->options.exact || !duel->asked->exact) {
    TRY(duel_respond(duel, improvement->improver, improvement->answered, choices.words ? &choices : NULL, ctx));
    *is_done = duel_is_decided(duel);
  }
  return *is_done ? ALEA_OK : duel_refine(duel, ctx);
}

AleaStatus duel_improve(Duel *duel, const Improvement *improvement, Context *ctx) {
  SCOPED(improver_free) Improver improver = {duel, improvement};
  TRY(prepare_sweeps(&improver, ctx));
  TRY(guess(&improver, ctx));
  for (bool is_done = false; !is_done;) TRY(play_round(&improver, &is_done, ctx));
  if (bitset_is_empty(&duel->open)) return ALEA_OK;
  return result_add_step(duel->result, ctx, "In %s, value iteration guesses the %s's strategy; improving it takes %s.",
                         phrase_count(bitset_count(&duel->open), "state").text,
                         improvement->improver == MAXIMISER ? "maximiser" : "minimiser",
                         phrase_count(improver.rounds, "round").text);
}
