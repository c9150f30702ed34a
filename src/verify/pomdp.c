/* Checks the two bounds on a probability in a POMDP. For the controller's bound it builds the induced chain again, and
 * verifies the values on it. For the other it checks that the relaxed MDP is a relaxation: in fractions, the beliefs
 * that follow each action, weighted by their probabilities, must add up to the distribution that the action gives in
 * the POMDP. By convexity the optimum of any such MDP is a bound (Lovejoy 1991), and that optimum is verified like any
 * other. */
#include "model/observations.h"
#include "result/belief_bounds.h"
#include "verify/verify.h"

/* `balance` is the mass that an action gives each state, less that of the beliefs which it is said to lead to. It must
 * come to 0. */
typedef struct {
  const Model *model, *relaxed;
  const Relaxation *relaxation;
  const Question *question;
  uint32_t *steps; /* by state of the relaxed model: no run gets there in fewer */
  bool is_last;    /* the horizon is up after this step, so only the stop set matters */
  Fractions balance;
  Indices touched;
  Transitions belief, next;
} BalanceCheck;

static void balance_check_free(BalanceCheck *check) {
  fractions_free(&check->balance);
  free(check->steps);
  free(check->touched.items);
  free(check->belief.items);
  free(check->next.items);
}

static AleaStatus add_mass(BalanceCheck *check, const Transition *entries, size_t count, const Numbers *numbers,
                           mpq_srcptr weight, Context *ctx) {
  FRACTION(scratch);
  for (const Transition *entry = entries; entry < entries + count; entry++) {
    if (check->is_last && !bitset_has(&check->question->stop, entry->target)) continue;
    rational_add_product(check->balance.items[entry->target], weight, numbers_exact(numbers, entry->probability),
                         scratch);
    PUSH(check->touched, entry->target);
  }
  return context_tick(ctx, count * rational_work(weight));
}

static AleaStatus check_balance(BalanceCheck *check, const Transition *edges, size_t count, Context *ctx) {
  const Numbers *numbers = &check->relaxed->numbers;
  uint32_t size = model_size(check->model);
  FRACTION(weight);
  for (const Transition *edge = edges; edge < edges + count; edge++) {
    Transition whole = {edge->target, NUMBER_ONE};
    mpq_neg(weight, numbers_exact(numbers, edge->probability));
    if (edge->target >= size && check->is_last) return FAIL(ALEA_REFUTED, "a belief lies beyond the horizon");
    if (edge->target >= size) TRY(relaxation_belief(check->relaxation, edge->target - size, &check->next, ctx));
    TRY(edge->target < size ? add_mass(check, &whole, 1, numbers, weight, ctx)
                            : add_mass(check, check->next.items, check->next.count, numbers, weight, ctx));
  }
  while (check->touched.count) {
    uint32_t state = check->touched.items[--check->touched.count];
    if (mpq_sgn(check->balance.items[state]))
      return FAIL(ALEA_REFUTED, "the beliefs misplace the probability of state %s",
                  model_state_phrase(check->model, state).text);
  }
  return ALEA_OK;
}

static AleaStatus check_state(BalanceCheck *check, uint32_t state, Context *ctx) {
  const Model *model = check->model;
  const Rows *rows = &model->rows, *relaxed = &check->relaxed->rows;
  const Numbers *numbers = &check->relaxed->numbers;
  const Transitions *belief = &check->belief;
  uint32_t size = model_size(model);
  bool is_cut_off = state >= size && bitset_has(&check->relaxation->cut_off, state - size);
  check->is_last = check->question->horizon != UNBOUNDED && state >= size && !is_cut_off &&
                   check->steps[state] + 1 >= check->question->horizon;
  check->belief.count = 0;
  if (state < size) PUSH(check->belief, (Transition){state, NUMBER_ONE});
  if (state >= size) TRY(relaxation_belief(check->relaxation, state - size, &check->belief, ctx));
  for (const Transition *share = belief->items; share < belief->items + belief->count; share++)
    if (model_observation(model, share->target) != model_observation(model, belief->items->target) ||
        rows_choices_at(relaxed, state) != (is_cut_off ? 1 : rows_choices_at(rows, share->target)))
      return FAIL(ALEA_REFUTED, "a belief mixes observations, or lacks an action");
  EACH_CHOICE (choice, relaxed, state) {
    if (is_cut_off)
      TRY(add_mass(check, belief->items, belief->count, numbers, numbers_exact(numbers, NUMBER_ONE), ctx));
    for (const Transition *share = belief->items; !is_cut_off && share < belief->items + belief->count; share++) {
      const uint32_t *first =
          &rows->first_transition[action_choice(rows, share->target, choice - relaxed->first_choice[state])];
      TRY(add_mass(check, rows->transitions + first[0], first[1] - first[0], &model->numbers,
                   numbers_exact(numbers, share->probability), ctx));
    }
    const uint32_t *first = &relaxed->first_transition[choice];
    TRY(check_balance(check, relaxed->transitions + first[0], first[1] - first[0], ctx));
  }
  return ALEA_OK;
}

/* Breadth first; a state that no run reaches keeps 0. */
static AleaStatus count_steps(BalanceCheck *check, Context *ctx) {
  const Model *relaxed = check->relaxed;
  SCOPED(bitset_free) Bitset met = {0};
  OWNED Indices queue = {0};
  NEW(check->steps, model_size(relaxed));
  TRY(bitset_init(&met, model_size(relaxed), false, ctx));
  for (size_t i = 0; i < relaxed->initial.count; i++) bitset_add(&met, relaxed->initial.items[i].target);
  EACH_MEMBER (state, &met) PUSH(queue, state);
  for (size_t next = 0; next < queue.count; next++)
    EACH_CHOICE (choice, &relaxed->rows, queue.items[next])
      EACH_TRANSITION (t, &relaxed->rows, choice) {
        if (bitset_has(&met, t->target)) continue;
        bitset_add(&met, t->target);
        check->steps[t->target] = check->steps[queue.items[next]] + 1;
        PUSH(queue, t->target);
      }
  return ALEA_OK;
}

/* The model's own states end a run as they did, and a belief never does. So no belief may hold such a state. */
static AleaStatus check_relaxed_question(const Result *result, BalanceCheck *check, Context *ctx) {
  const Question *asked = &result->question, *relaxed = &result->witness.relaxation->solved->question;
  bool holds = relaxed->objective == asked->objective && relaxed->maximise == asked->maximise &&
               relaxed->horizon == asked->horizon && !relaxed->delay && !relaxed->reward &&
               relaxed->discount == NUMBER_ONE && !question_is_game(relaxed);
  for (uint32_t state = 0; state < relaxed->stop.size; state++) {
    bool is_own = state < asked->stop.size;
    holds &= bitset_has(&relaxed->stop, state) == (is_own && bitset_has(&asked->stop, state)) &&
             amount_at(relaxed->payoff, state) ==
                 (is_own ? amount_at(asked->payoff, state) : asked->objective == OBJECTIVE_SAFETY);
    if (is_own) continue;
    TRY(relaxation_belief(result->witness.relaxation, state - asked->stop.size, &check->belief, ctx));
    EACH_ITEM (share, check->belief) holds &= !bitset_has(&asked->stop, share->target);
  }
  return holds ? ALEA_OK : FAIL(ALEA_REFUTED, "the question on the beliefs is not the one that was asked");
}

static AleaStatus check_relaxation(const Result *result, Context *ctx) {
  const Result *solved = result->witness.relaxation->solved;
  const Model *model = result->question.model, *relaxed = solved->question.model;
  SCOPED(balance_check_free) BalanceCheck check = {model, relaxed, result->witness.relaxation, &result->question};
  TRY(count_steps(&check, ctx));
  TRY(fractions_init(&check.balance, model_size(model), ctx));
  TRY(add_mass(&check, model->initial.items, model->initial.count, &model->numbers,
               numbers_exact(&model->numbers, NUMBER_ONE), ctx));
  TRY(check_balance(&check, relaxed->initial.items, relaxed->initial.count, ctx));
  for (uint32_t state = 0; state < model_size(relaxed); state++) TRY(check_state(&check, state, ctx));
  TRY(check_relaxed_question(result, &check, ctx));
  return verify(solved, solved->strategy, ctx);
}

static AleaStatus check_controller(const Result *result, const Strategy *strategy, Context *ctx) {
  SCOPED(result_release) Result *chain = NULL;
  SCOPED(strategy_release) Strategy *only = NULL;
  if (strategy != result->strategy || !strategy->table.sees_observations)
    return FAIL(ALEA_REFUTED, "this is not the controller that was evaluated; induce evaluates another one");
  TRY(controller_chain(&result->question, strategy, false, &chain, ctx));
  if (model_size(chain->question.model) != result->witness.played->values.count)
    return FAIL(ALEA_REFUTED, "the controller's chain is not the one that was solved");
  TRY(strategy_new(chain->question.model, &only, ctx));
  return verify(&(Result){.question = chain->question, .values = result->witness.played->values}, only, ctx);
}

AleaStatus verify_pomdp(const Result *result, const Strategy *strategy, Context *ctx) {
  FRACTION(proved);
  FRACTION(scratch);
  TRY(verify_enclosures(result, ctx));
  TRY(check_relaxation(result, ctx));
  TRY(check_controller(result, strategy, ctx));
  for (int upper = 0; upper < 2; upper++) {
    const Result *proof =
        upper == result->question.maximise ? result->witness.relaxation->solved : result->witness.played;
    values_side_at_start(&proof->values, proof->question.model, upper, proved);
    int order = mpq_cmp(values_side(&result->values, 0, upper, scratch), proved);
    if (upper ? order < 0 : order > 0)
      return FAIL(ALEA_REFUTED, "nothing proves the %s bound", upper ? "upper" : "lower");
  }
  return ALEA_OK;
}
