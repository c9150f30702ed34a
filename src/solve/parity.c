/* The probability of a parity objective in an MDP, alone or with a positive average (Oualhadj 2012, chapter 4). Almost
 * every run ends in an end component, so this is the probability of reaching those in which the optimiser wins. A
 * maximiser needs one whose highest priority is even and whose best gain is positive. A minimiser needs one whose
 * highest priority is odd, or whose least gain is not positive. The liminf and the limsup of the averages give the same
 * components.
 *
 * There the maximiser combines an attractor strategy, which leads to the highest priority, with a mean-payoff strategy.
 * It does so at random, or by counting steps. */
#include "graph/parity_components.h"

#include "solve/mec_gain.h"

/* The state takes its attractor choice with probability 1, 1/2, 1/4 or so, and otherwise its mean-payoff choice. The
 * probability is one that leaves the expected Bellman residual positive, and with it every average. */
static AleaStatus randomise(const MecGains *gains, uint32_t state, Strategy *strategy, Context *ctx) {
  uint32_t attractor = strategy->choice[state], mean_payoff = gains->policy[state];
  FRACTION(surplus);
  FRACTION(deficit);
  FRACTION(probability);
  TRY(mec_gains_residual(gains, state, attractor, deficit, ctx));
  if (mpq_sgn(deficit) > 0) return ALEA_OK;
  TRY(mec_gains_residual(gains, state, mean_payoff, surplus, ctx));
  mpq_sub(deficit, surplus, deficit);
  mpq_div(deficit, deficit, surplus);
  mpz_fdiv_q(mpq_numref(deficit), mpq_numref(deficit), mpq_denref(deficit));
  mpq_set_ui(probability, 1, 1);
  mpq_div_2exp(probability, probability, mpz_sizeinbase(mpq_numref(deficit), 2));
  if (strategy->kind == STRATEGY_POSITIONAL) TRY(strategy_make_randomised(strategy, ctx));
  TRY(numbers_intern(&strategy->weights, probability, &strategy->weight[attractor], ctx));
  return numbers_combine(&strategy->weights, NUMBER_DIFFERENCE, NUMBER_ONE, strategy->weight[attractor],
                         &strategy->weight[mean_payoff], ctx);
}

/* A pure strategy (Oualhadj 2012, proposition 4.8). It follows the attractor for as many steps as a component has other
 * states, and then the mean-payoff strategy for as many steps as make up for the most that this can lose. */
static AleaStatus count_steps(const MecGains *gains, const Bitset *winning, Strategy *strategy, Context *ctx) {
  const EndComponents *components = gains->components;
  uint64_t attractor_steps = 0;
  FRACTION(residual);
  FRACTION(surplus);
  FRACTION(deficit);
  bool suffices = true;
  EACH_MEMBER (state, winning) {
    uint32_t others = partition_size(&components->parts, mec_of(components, state)) - 1;
    if (others > attractor_steps) attractor_steps = others;
    TRY(mec_gains_residual(gains, state, gains->policy[state], residual, ctx));
    if (mpq_sgn(surplus) == 0 || mpq_cmp(residual, surplus) < 0) mpq_swap(surplus, residual);
    TRY(mec_gains_residual(gains, state, strategy->choice[state], residual, ctx));
    suffices &= mpq_sgn(residual) > 0;
    if (mpq_cmp(residual, deficit) < 0) mpq_swap(deficit, residual);
  }
  if (suffices) return ALEA_OK;
  attractor_steps += attractor_steps == 0;
  mpq_div(deficit, deficit, surplus);
  double mean_payoff_steps = floor(-rational_bounds(deficit).lower * (double)attractor_steps * (1 + 0x1p-50)) + 1;
  if (!(mean_payoff_steps < 0x1p52))
    return FAIL(ALEA_LIMIT,
                "the pure strategy would count more than 2^52 steps; without the option pure it randomises");
  TRY_POINTER(strategy->attractor = memory_duplicate(strategy->choice, winning->size, sizeof *strategy->choice));
  EACH_MEMBER (state, winning) strategy->choice[state] = gains->policy[state];
  strategy->kind = STRATEGY_COUNTING;
  strategy->attractor_steps = attractor_steps;
  strategy->memory = attractor_steps + (uint64_t)mean_payoff_steps;
  return ALEA_OK;
}

/* Where the mean-payoff strategy may lead to the highest priority by itself, it serves as the attractor too. */
static AleaStatus prefer_mean_payoff_choices(Reduction *reduction, const MecGains *gains, const Bitset *winning,
                                             Bitset *tops, Context *ctx) {
  SCOPED(bitset_free) Bitset mean_payoff = {0};
  TRY(bitset_init(&mean_payoff, reduction->rows->choice_count, false, ctx));
  EACH_MEMBER (state, winning) bitset_add(&mean_payoff, gains->policy[state]);
  bitset_intersect(tops, winning);
  TRY(attract_some(&reduction->graph, &mean_payoff, tops, ctx));
  EACH_MEMBER (state, tops) reduction->choice[state] = gains->policy[state];
  return ALEA_OK;
}

/* Adds to `winning` the components whose gain has the sign that the optimiser wants. */
static AleaStatus sort_by_sign(Reduction *reduction, MecGains *gains, Bitset *winning, Context *ctx) {
  const Partition *parts = &gains->components->parts;

  uint32_t by_graph = 0, positive = 0;
  TRY(mec_gains_find(reduction, gains, &by_graph, ctx));

  for (uint32_t part = 0; part < partition_count(parts); part++) {
    bool is_positive = false;
    TRY(mec_gains_decide_sign(gains, part, &is_positive, ctx));
    positive += is_positive;
    if (is_positive == gains->question->maximise) partition_add_members(parts, part, winning);
  }

  return result_add_step(reduction->result, ctx, "The %s average exceeds the threshold in %u of %s%s.",
                         gains->question->maximise ? "best" : "least", positive,
                         phrase_count(partition_count(parts), "end component").text,
                         gains->question->maximise ? " with an even highest priority" : "");
}

AleaStatus solve_parity(Reduction *reduction, Context *ctx) {
  const Question *question = reduction->question;
  SCOPED(bitset_free) Bitset inner = {0}, tops = {0}, goal = {0}, winning = {0};
  TRY(model_require_priorities(question->model, ctx));
  TRY(parity_components(&reduction->graph, &reduction->choices, question->model->priority, !question->maximise, &inner,
                        &tops, ctx));
  TRY(bitset_init(&goal, reduction->rows->state_count, false, ctx));
  choices_add_owners(&reduction->graph, &inner, &goal);
  reduction_take(reduction, &inner);
  TRY(reduction_steer(reduction, &inner, &tops, ctx));
  question_add_good_stops(question, &goal);
  if (!question->averaged) return solve_reaching(reduction, &goal, true, ctx);

  Question averaging = *question; /* borrows everything */
  averaging.objective = OBJECTIVE_MEAN_PAYOFF;
  averaging.reward = question->averaged;
  SolveOptions roughly = {reduction->options->method, SIGN_PRECISION};
  SCOPED(mec_free) EndComponents components = {0};
  SCOPED(mec_gains_free) MecGains gains = {&averaging, &components, roughly, .sign_suffices = true};
  TRY(mec_decompose(&reduction->graph, question->maximise ? &inner : &reduction->choices, &components, ctx));
  TRY(bitset_init(&winning, reduction->rows->state_count, false, ctx));
  TRY(sort_by_sign(reduction, &gains, &winning, ctx));
  (question->maximise ? bitset_intersect : bitset_unite)(&goal, &winning);
  question_add_good_stops(question, &goal);
  TRY(solve_reaching(reduction, &goal, true, ctx));
  if (!reduction->choice) return ALEA_OK;
  if (!question->maximise) {
    EACH_MEMBER (state, &winning) reduction->choice[state] = gains.policy[state];
    return ALEA_OK;
  }
  TRY(prefer_mean_payoff_choices(reduction, &gains, &winning, &tops, ctx));
  if (reduction->options->pure) return count_steps(&gains, &winning, reduction->result->strategy, ctx);
  EACH_MEMBER (state, &winning) TRY(randomise(&gains, state, reduction->result->strategy, ctx));
  return ALEA_OK;
}
