/* Checks a result that one player has on a product with automata. Three things make it right. The inner question on the
 * product is solved, which the other checks show. Staying in an end component never yields more than the optimiser's
 * bound. And the controller attains the other bound: it moves as the product does, no move falls short of that bound,
 * and neither does any bottom strongly connected component of the chain that it induces. */
#include <string.h>

#include "verify/verify.h"

typedef struct {
  OmegaWitness *omega;
  const Product *product;
  const Values *values;
  const MoveTable *table;
  bool maximise;
  Objective objective;
  Graph graph;
  Rows chain; /* over the positions; a successor without one is the last state */
  uint8_t *holds, *terms;
} Checker;

static void checker_free(Checker *checker) {
  graph_free(&checker->graph);
  rows_free(&checker->chain);
  free(checker->holds);
  free(checker->terms);
}

/* Whether the end components decide. Otherwise a finite prefix does, and the inner result is the whole proof. */
static bool depends_on_infinite_run(const Checker *checker) {
  return checker->objective == OBJECTIVE_LTL || checker->objective == OBJECTIVE_EVENTS;
}

static AleaStatus refute(const Checker *checker, uint32_t state, const char *cause, Context *ctx) {
  uint32_t origin = product_base_state(checker->product, state);
  if (origin == NONE) return FAIL(ALEA_REFUTED, "once every event is decided, %s", cause);
  return FAIL(ALEA_REFUTED, "in state %s, %s", model_state_phrase(checker->product->base, origin).text, cause);
}

/* Positive if the optimiser prefers `value` to the state's bound on its own side, or on the strategy's. */
static int compare_with_bound(const Checker *checker, mpq_srcptr value, uint32_t state, bool of_strategy) {
  FRACTION(scratch);
  int order = mpq_cmp(value, values_side(checker->values, state, checker->maximise != of_strategy, scratch));
  return checker->maximise ? order : -order;
}

static const Bitset *fair_states(const Checker *checker) {
  return checker->omega->fair.words ? &checker->omega->fair : NULL;
}

static AleaStatus check_end_components(Checker *checker, Context *ctx) {
  SCOPED(accepting_mecs_free) AcceptingMecs stays = {0};
  EventReward *reward = &checker->omega->event_reward;
  TRY(accepting_mecs_find(checker->product, &checker->graph, fair_states(checker), reward, &stays, ctx));
  for (uint32_t state = 0; state < model_size(checker->product->model); state++) {
    uint32_t part = mec_of(&stays.maximal, state), amount = part == NONE ? NONE : stays.amount.items[part];
    if (amount != NONE && compare_with_bound(checker, numbers_exact(&reward->amounts, amount), state, false) > 0)
      return refute(checker, state, "staying in an end component does better than the bounds allow", ctx);
  }
  return ALEA_OK;
}

/* For a run that takes exactly these choices again and again. */
static AleaStatus check_recurring(Checker *checker, Indices *choices, Bitset *taken, Context *ctx) {
  const Product *product = checker->product;
  uint32_t state = graph_owner(&checker->graph, choices->items[0]), amount;
  size_t count = choices->count;
  if (fair_states(checker)) drop_unfair(product, &checker->graph, fair_states(checker), taken, choices);
  if (choices->count < count) return refute(checker, state, "the strategy can circle for ever without being fair", ctx);
  for (uint32_t event = 0; event < product->event_count; event++) {
    Marks marks = 0;
    for (size_t i = 0; i < count; i++) marks |= product_marks(product, choices->items[i])[event];
    checker->holds[event] = acceptance_holds(&product->conditions[event], marks, marks, checker->terms);
  }
  EventReward *reward = &checker->omega->event_reward;
  TRY(event_reward_at_least(reward, checker->holds, &amount, ctx));
  for (size_t i = 0; i < count; i++)
    if (amount == NONE || compare_with_bound(checker, numbers_exact(&reward->amounts, amount),
                                             graph_owner(&checker->graph, choices->items[i]), true) < 0)
      return refute(checker, state, "the strategy can circle for ever without satisfying what its value promises", ctx);
  return ALEA_OK;
}

static AleaStatus check_bottom_components(Checker *checker, Context *ctx) {
  const Rows *chain = &checker->chain;
  SCOPED(partition_free) Partition components = {0};
  SCOPED(bitset_free) Bitset members = {0}, taken = {0};
  OWNED Indices choices = {0};
  TRY(scc_decompose(chain, NULL, NULL, &components, ctx));
  TRY(bitset_init(&members, chain->state_count, false, ctx));
  TRY(bitset_init(&taken, checker->product->base->rows.choice_count, false, ctx));
  for (uint32_t part = 0; part < partition_count(&components); part++) {
    const uint32_t *positions = partition_members(&components, part), size = partition_size(&components, part);
    bool closed = true;
    choices.count = 0;
    for (uint32_t i = 0; i < size; i++) bitset_add(&members, positions[i]);
    for (uint32_t i = 0; i < size; i++) {
      EACH_CHOICE (move, chain, positions[i]) {
        closed &= rows_stays_in(chain, move, &members);
        PUSH(choices, checker->omega->move_choice.items[move]);
      }
    }
    for (uint32_t i = 0; i < size; i++) bitset_remove(&members, positions[i]);
    if (closed && choices.count) TRY(check_recurring(checker, &choices, &taken, ctx));
  }
  for (uint32_t state = 0; state < model_size(checker->product->model); state++) {
    uint32_t loop = checker->product->model->rows.first_choice[state];
    if (product_base_state(checker->product, state) == NONE)
      TRY(check_recurring(checker, &(Indices){&loop, 1, 1}, &taken, ctx));
  }
  return ALEA_OK;
}

static AleaStatus check_mean(const Checker *checker, uint32_t state, uint32_t choice, Context *ctx) {
  const Model *model = checker->product->model;
  FRACTION(mean);
  FRACTION(scratch);
  mpq_set_ui(mean, choice == NONE && !checker->maximise, 1); /* giving up yields the worst probability */
  if (choice != NONE) {
    EACH_TRANSITION (t, &model->rows, choice)
      rational_add_product(mean, numbers_exact(&model->numbers, t->probability),
                           values_side(checker->values, t->target, !checker->maximise, scratch), scratch);
  }
  if (compare_with_bound(checker, mean, state, true) < 0 || (choice == NONE && checker->objective != OBJECTIVE_LTL))
    return refute(checker, state, "the strategy takes a step that does not attain the bound", ctx);
  return context_tick(ctx, FRACTION_WORK);
}

/* Where the question is not about the infinite run, the controller must simply be the inner strategy. */
static bool follows_inner(const Checker *checker, uint32_t position, uint32_t choice, uint32_t next_position) {
  const OmegaWitness *omega = checker->omega;
  const Strategy *inner = omega->inner->strategy;
  uint64_t step = omega->position_step.items[position], next = step + 1 < inner->memory ? step + 1 : step;
  return choice == strategy_choice_at(inner, omega->position_state.items[position], step) &&
         (next_position == NONE || omega->position_step.items[next_position] == next);
}

/* Checks that the move is the product's choice, and adds it to the chain. */
static AleaStatus add_move(Checker *checker, uint32_t position, uint32_t move, Transitions *transitions, Context *ctx) {
  const OmegaWitness *omega = checker->omega;
  const Product *product = checker->product;
  uint32_t state = omega->position_state.items[position], choice = omega->move_choice.items[move];
  uint32_t outside = checker->chain.state_count - 1;
  Move made = checker->table->moves.items[move];
  if (depends_on_infinite_run(checker)) TRY(check_mean(checker, state, choice, ctx));
  if (choice == NONE) {
    PUSH(*transitions, (Transition){outside});
    return ALEA_OK;
  }
  bool agrees = graph_owner(&checker->graph, choice) == state && product->origin.items[choice] == made.choice;
  EACH_TRANSITION (t, &product->model->rows, choice) {
    uint32_t origin = product_base_state(product, t->target);
    uint32_t next = origin == NONE ? NONE : move_table_find(checker->table, origin, (uint32_t)made.memory);
    agrees &= origin != NONE || !fair_states(checker) ||
              move_table_find(checker->table, product_base_state(product, state), (uint32_t)made.memory) == NONE;
    agrees &= origin == NONE || (next != NONE && omega->position_state.items[next] == t->target);
    agrees &= depends_on_infinite_run(checker) || follows_inner(checker, position, choice, next);
    PUSH(*transitions, (Transition){next == NONE ? outside : next});
  }
  return agrees ? ALEA_OK : refute(checker, state, "the strategy does not move as its proof says", ctx);
}

static AleaStatus check_moves(Checker *checker, Context *ctx) {
  const MoveTable *table = checker->table;
  uint32_t positions = interner_count(&table->positions);
  OWNED Transitions transitions = {0};
  Rows *chain = &checker->chain;
  *chain = (Rows){positions + 1, (uint32_t)table->moves.count};
  NEW(chain->first_choice, (size_t)positions + 2);
  NEW(chain->first_transition, table->moves.count + 1);
  memcpy(chain->first_choice, table->first_move.items, ((size_t)positions + 1) * sizeof(uint32_t));
  chain->first_choice[positions + 1] = chain->choice_count;
  for (uint32_t position = 0; position < positions; position++) {
    EACH_CHOICE (move, chain, position) {
      TRY(add_move(checker, position, move, &transitions, ctx));
      chain->first_transition[move + 1] = (uint32_t)transitions.count;
    }
  }
  SWAP(chain->transitions, transitions.items);
  return ALEA_OK;
}

static AleaStatus check_starts(const Checker *checker, const Values *shown, Context *ctx) {
  for (uint32_t state = 0; state < shown->count; state++) {
    uint32_t position = move_table_find(checker->table, state, 0);
    if (position == NONE || checker->omega->position_state.items[position] != state ||
        !verify_follows(shown, state, checker->values, state))
      return refute(checker, state, "the value is not the one that is proved for the product", ctx);
  }
  return ALEA_OK;
}

/* Where a run on the product stops, and with which payoff, if a finite prefix settles the event. */
static bool stops_where_decided(const OmegaWitness *omega, Objective objective) {
  const Question *inner = &omega->inner->question;
  bool holds = true;
  for (uint32_t state = 0; state < inner->stop.size; state++) {
    bool stops = product_is_decided(&omega->product, state, omega->is_safety);
    holds &= stops == bitset_has(&inner->stop, state) &&
             amount_at(inner->payoff, state) == (objective == OBJECTIVE_BOUNDED_LTL && stops != omega->is_safety);
  }
  return holds;
}

static bool has_the_players(const Result *result) {
  const Question *inner = &result->witness.omega->inner->question;
  bool holds =
      inner->maximise == result->question.maximise && question_is_game(inner) == question_is_game(&result->question);
  for (uint32_t state = 0; question_is_game(inner) && state < inner->opponent.size; state++) {
    uint32_t base = product_base_state(&result->witness.omega->product, state);
    holds &= base == NONE || question_is_opponent(inner, state) == question_is_opponent(&result->question, base);
  }
  return holds;
}

AleaStatus verify_inner_question(const Result *result, Context *ctx) {
  const OmegaWitness *omega = result->witness.omega;
  const Question *inner = &omega->inner->question;
  Objective objective = result->question.objective;
  bool holds = has_the_players(result) && !inner->delay && inner->discount == NUMBER_ONE && !inner->averaged &&
               inner->horizon == (objective == OBJECTIVE_BOUNDED_LTL ? result->question.horizon + 1 : UNBOUNDED) &&
               (inner->reward != NULL) == (objective == OBJECTIVE_COSAFE_REWARD);
  if (objective == OBJECTIVE_EVENTS)
    holds &=
        inner->objective == OBJECTIVE_SHORTEST_PATH && bitset_next(&inner->stop, 0) >= model_size(omega->product.model);
  else if (objective != OBJECTIVE_LTL)
    holds &= inner->objective == (objective == OBJECTIVE_COSAFE_REWARD ? OBJECTIVE_REACH_REWARD : OBJECTIVE_REACH) &&
             stops_where_decided(omega, objective);
  else if (question_is_game(inner))
    holds &= inner->objective == OBJECTIVE_PARITY && bitset_is_empty(&inner->stop);
  else if (holds)
    TRY(verify_asks_to_reach(inner, result->question.maximise, ctx));
  return holds ? ALEA_OK : FAIL(ALEA_REFUTED, "the question on the product is not the one that was asked");
}

AleaStatus verify_omega(const Result *result, const Strategy *strategy, Context *ctx) {
  OmegaWitness *omega = result->witness.omega;
  if (strategy != result->strategy)
    return FAIL(ALEA_REFUTED, "the strategy is not the one that the proof is about; evaluate it with induce");
  TRY(verify_inner_question(result, ctx));
  TRY(verify(omega->inner, omega->inner->strategy, ctx));
  SCOPED(checker_free)
  Checker checker = {omega,
                     &omega->product,
                     &omega->inner->values,
                     &strategy->table,
                     result->question.maximise,
                     result->question.objective};
  size_t terms = 0;
  for (uint32_t i = 0; i < omega->product.event_count; i++) terms += omega->product.conditions[i].count;
  NEW(checker.holds, omega->product.event_count);
  NEW(checker.terms, terms);
  TRY(graph_init(&checker.graph, &omega->product.model->rows, NULL, ctx));
  TRY(check_starts(&checker, &result->values, ctx));
  TRY(check_moves(&checker, ctx));
  if (!depends_on_infinite_run(&checker)) return ALEA_OK;
  TRY(check_end_components(&checker, ctx));
  return check_bottom_components(&checker, ctx);
}
