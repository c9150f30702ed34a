/* The ends of a Clopper-Pearson interval are found by bisection on the binomial tail. A run ends early once the graph
 * shows that it cannot reach the target. */
#include "strategy/estimate.h"

#include <inttypes.h>
#include <math.h>

#include "graph/attractor.h"
#include "strategy/simulate.h"

enum { BISECTIONS = 60 };

/* P(at least `wins` of `runs`) for p <= wins / runs, where the terms fall from the first on. */
static double binomial_tail(double runs, uint64_t wins, double p) {
  double k = (double)wins, sum = 0;
  double term = exp(lgamma(runs + 1) - lgamma(k + 1) - lgamma(runs - k + 1) + k * log(p) + (runs - k) * log1p(-p));
  for (uint64_t i = wins; term > 1e-17 * sum; i++) {
    sum += term;
    term *= (runs - (double)i) / (double)(i + 1) * p / (1 - p);
  }
  return sum;
}

static double clopper_pearson_lower(uint64_t runs, uint64_t wins, double risk) {
  double low = 0, high = (double)wins / (double)runs;
  for (int i = 0; wins && i < BISECTIONS; i++) {
    double middle = (low + high) / 2;
    *(middle < 1 && binomial_tail((double)runs, wins, middle) < risk ? &low : &high) = middle;
  }
  return low;
}

Estimate estimate_of_counts(uint64_t runs, uint64_t wins, uint64_t losses, double confidence) {
  double risk = (1 - confidence) / 2;
  return (Estimate){(double)wins / (double)runs, clopper_pearson_lower(runs, wins, risk),
                    1 - clopper_pearson_lower(runs, losses, risk), runs - wins - losses};
}

static double normal_quantile(double risk) {
  double low = 0, high = 40;
  for (int i = 0; i < BISECTIONS; i++) {
    double middle = (low + high) / 2;
    *(erfc(middle / sqrt(2)) / 2 > risk ? &low : &high) = middle;
  }
  return high;
}

static AleaStatus keep_possible_choices(const Strategy *strategy, Bitset *choices, Context *ctx) {
  SCOPED(bitset_free) Bitset possible = {0};
  if (!strategy || strategy->noisy || (strategy->memory > 1 && strategy->kind != STRATEGY_TIMED)) return ALEA_OK;
  TRY(strategy_support(strategy, &possible, ctx));
  for (size_t i = 0; i < strategy->timed.count; i++) bitset_add(&possible, strategy->timed.items[i].choice);
  bitset_intersect(choices, &possible);
  return ALEA_OK;
}

/* The states from which the strategy may still reach the target, so that the other runs can be cut short. */
static AleaStatus find_can_reach(const Experiment *experiment, Bitset *can_reach, Context *ctx) {
  const Strategy *strategy = experiment->strategy;
  const Rows *rows = &strategy_controlled(strategy)->rows;
  if (!experiment->target || (experiment->reward && experiment->steps_are_horizon))
    return bitset_init(can_reach, rows->state_count, true, ctx);
  SCOPED(bitset_free) Bitset choices = {0};
  SCOPED(graph_free) Graph graph = {0};
  TRY(bitset_init(&choices, rows->choice_count, true, ctx));
  TRY(keep_possible_choices(strategy, &choices, ctx));
  TRY(keep_possible_choices(experiment->counter, &choices, ctx));
  if (experiment->avoid) choices_drop_states(rows, experiment->avoid, &choices);
  TRY(graph_init(&graph, rows, &choices, ctx));
  TRY(bitset_copy(can_reach, experiment->target, ctx));
  return attract_some(&graph, NULL, can_reach, ctx);
}

static double step_reward(const Reward *reward, const Numbers *numbers, uint32_t state, uint32_t choice) {
  return numbers_bounds(numbers, amount_at(reward->of_state, state)).lower +
         numbers_bounds(numbers, amount_at(reward->of_choice, choice)).lower;
}

typedef struct {
  uint64_t wins, losses;
  double mean, squares; /* of the rewards, by Welford's method */
} Tally;

static AleaStatus play(const Experiment *experiment, const Bitset *can_reach, Tally *tally, Context *ctx) {
  SCOPED(run_free)
  Run run = {experiment->strategy, experiment->counter, {experiment->seed}, strategy_controlled(experiment->strategy)};
  for (uint64_t played = 1; played <= experiment->runs; played++) {
    double earned = 0;
    TRY(context_tick(ctx, 8));
    run_restart(&run);
    for (uint64_t step = 0;; step++) {
      uint32_t state = run.state, choice = NONE;
      bool won = experiment->target && bitset_has(experiment->target, state), last = step == experiment->steps;
      bool lost = !won && (!bitset_has(can_reach, state) || (last && experiment->steps_are_horizon));
      tally->wins += won;
      tally->losses += lost;
      if (won || lost || last) break;
      TRY(run_step(&run, &choice, ctx));
      if (experiment->reward) earned += step_reward(experiment->reward, experiment->numbers, state, choice);
    }
    double deviation = earned - tally->mean;
    tally->mean += deviation / (double)played;
    tally->squares += deviation * (earned - tally->mean);
  }
  return ALEA_OK;
}

AleaStatus estimate_run(const Experiment *experiment, Estimate *estimate, Context *ctx) {
  SCOPED(bitset_free) Bitset can_reach = {0};
  Tally tally = {0};
  TRY(find_can_reach(experiment, &can_reach, ctx));
  TRY(play(experiment, &can_reach, &tally, ctx));
  double runs = (double)experiment->runs, risk = (1 - experiment->confidence) / 2;
  *estimate = (Estimate){.undecided = experiment->runs - tally.wins - tally.losses};
  if (!experiment->reward) {
    *estimate = estimate_of_counts(experiment->runs, tally.wins, tally.losses, experiment->confidence);
  } else if (tally.losses && !experiment->steps_are_horizon) {
    estimate->value = estimate->lower = estimate->upper = INFINITY;
  } else if (estimate->undecided) {
    return FAIL(ALEA_LIMIT, "%s did not reach the target within %" PRIu64 " steps; raise max_steps, or give a horizon",
                phrase_count(estimate->undecided, "run").text, experiment->steps);
  } else {
    double radius = runs > 1 ? normal_quantile(risk) * sqrt(tally.squares / (runs - 1) / runs) : INFINITY;
    *estimate = (Estimate){tally.mean, tally.mean - radius, tally.mean + radius, 0};
  }
  return ALEA_OK;
}
