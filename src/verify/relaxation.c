/* Checks that an MDP is a relaxation of a POMDP. In fractions, the beliefs that follow each action, weighted by their
 * probabilities, must add up to the distribution that the action gives in the POMDP, and a belief must earn the mean of
 * its states. By convexity the optimum of any such MDP is a bound (Lovejoy 1991), and that optimum is verified like any
 * other. */
#include "model/observations.h"
#include "verify/pomdp.h"

/* `balance` is the mass that an action gives each state, less that of the beliefs which it is said to lead to. It must
 * come to 0. */
typedef struct {
  const Model *model, *relaxed;
  const Relaxation *relaxation;
  const Question *question;
  uint32_t *steps; /* by state of the relaxed model: no run gets there in fewer */
  bool is_last;    /* the horizon is up after this step, so most states may pay alike */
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
    if (check->is_last && horizon_ends_alike(check->question) && !bitset_has(&check->question->stop, entry->target))
      continue;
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

/* Whether an amount of the relaxation is the mean over the belief of an action's rewards, or for NONE of the payoffs.
 */
static bool is_mean(const BalanceCheck *check, uint32_t action, uint32_t amount) {
  const Question *asked = check->question;
  FRACTION(sum);
  FRACTION(scratch);
  EACH_ITEM (share, check->belief) {
    uint32_t own = action == NONE ? amount_at(asked->payoff, share->target)
                                  : amount_at(asked->reward, action_choice(&check->model->rows, share->target, action));
    if (own != NUMBER_ZERO)
      rational_add_product(sum, numbers_exact(&check->relaxed->numbers, share->probability),
                           numbers_exact(&asked->amounts, own), scratch);
  }
  return mpq_equal(sum, numbers_exact(&check->relaxation->solved->question.amounts, amount));
}

/* After check_state. The model's own states end a run as they did, and a belief never does, so no belief may hold such
 * a state. Revealing the state takes a step, which must cost nothing. */
static bool asks_the_same(const BalanceCheck *check, uint32_t state) {
  const Question *asked = check->question, *relaxed = &check->relaxation->solved->question;
  const Rows *rows = &check->relaxed->rows;
  bool is_own = state < asked->stop.size,
       is_cut_off = !is_own && bitset_has(&check->relaxation->cut_off, state - asked->stop.size);
  bool holds = bitset_has(&relaxed->stop, state) == (is_own && bitset_has(&asked->stop, state)) &&
               is_mean(check, NONE, amount_at(relaxed->payoff, state));
  EACH_ITEM (share, check->belief) holds &= is_own || !bitset_has(&asked->stop, share->target);
  EACH_CHOICE (choice, rows, state) {
    uint32_t amount = amount_at(relaxed->reward, choice);
    holds &= is_cut_off ? amount == NUMBER_ZERO : is_mean(check, choice - rows->first_choice[state], amount);
  }
  return holds && (!is_cut_off || (asked->horizon == UNBOUNDED ? asked->discount == NUMBER_ONE
                                                               : check->steps[state] >= asked->horizon));
}

AleaStatus verify_relaxation(const Question *asked, const Relaxation *relaxation, Context *ctx) {
  const Question *question = &relaxation->solved->question;
  const Model *model = asked->model, *relaxed = question->model;
  SCOPED(balance_check_free) BalanceCheck check = {model, relaxed, relaxation, asked};
  bool holds =
      question->objective == asked->objective && question->maximise == asked->maximise &&
      question->horizon == asked->horizon && !question->delay && !question_is_game(question) &&
      mpq_equal(numbers_exact(&question->amounts, question->discount), numbers_exact(&asked->amounts, asked->discount));
  TRY(count_steps(&check, ctx));
  TRY(fractions_init(&check.balance, model_size(model), ctx));
  TRY(add_mass(&check, model->initial.items, model->initial.count, &model->numbers,
               numbers_exact(&model->numbers, NUMBER_ONE), ctx));
  TRY(check_balance(&check, relaxed->initial.items, relaxed->initial.count, ctx));
  for (uint32_t state = 0; state < model_size(relaxed); state++) {
    TRY(check_state(&check, state, ctx));
    holds = holds && asks_the_same(&check, state);
  }
  if (!holds) return FAIL(ALEA_REFUTED, "the question on the beliefs is not the one that was asked");
  return verify(relaxation->solved, relaxation->solved->strategy, ctx);
}
