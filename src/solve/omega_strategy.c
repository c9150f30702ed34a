/* The memory is the automata's states and a counter. On the way, the controller follows the inner strategy, and the
 * counter is the step if that needs it. In an end component where it stays, it follows an attractor strategy to each
 * mark that must recur in turn, and the counter says which. Under fairness it takes all of the component's choices at
 * random instead. */
#include "solve/omega_strategy.h"

typedef struct {
  uint32_t event, mark;
} Goal;

typedef struct {
  OmegaWitness *omega;
  bool is_ltl;
  const Product *product;
  const AcceptingMecs *stays;
  const Graph *graph;
  const Strategy *inner;
  MoveTable *table;
  Bitset staying;               /* the choices of the components where it stays */
  Bitset staying_states;        /* their states */
  VECTOR(uint32_t *) attractor; /* by counter, then by state: the choice towards the counter's goal */
  Interner memories;
  uint32_t given_up; /* a memory, or NONE */
} Controller;

static void controller_free(Controller *controller) {
  bitset_free(&controller->staying);
  bitset_free(&controller->staying_states);
  for (size_t i = 0; i < controller->attractor.count; i++) free(controller->attractor.items[i]);
  free(controller->attractor.items);
  interner_free(&controller->memories);
}

/* The component's goal with this number, or one whose event is NONE. The mark of being read needs no effort where
 * nothing is hidden, but costs none either: it is on every choice. */
static Goal goal_of(const Controller *controller, uint32_t state, uint32_t counter) {
  uint32_t events = controller->product->event_count;
  const Marks *needs = controller->stays->needs.items + (size_t)mec_of(&controller->stays->maximal, state) * events;
  for (uint32_t event = 0; event < events; event++)
    for (Marks rest = needs[event]; rest; rest &= rest - 1)
      if (counter-- == 0) return (Goal){event, (uint32_t)__builtin_ctzll(rest)};
  return (Goal){NONE};
}

static bool meets(const Controller *controller, uint32_t choice, Goal goal) {
  return goal.event == NONE || product_marks(controller->product, choice)[goal.event] & mark_bit(goal.mark);
}

static bool stays_in(const Controller *controller, uint32_t part) {
  const OmegaWitness *omega = controller->omega;
  if (controller->is_ltl) return controller->stays->amount.items[part] == omega->event_reward.maximise;
  if (controller->stays->amount.items[part] == NONE) return false;
  uint32_t state = graph_owner(controller->graph, partition_members(&controller->stays->best, part)[0]);
  return omega->inner->strategy->choice[state] + 1 == omega->inner->question.model->rows.first_choice[state + 1];
}

/* Returns through `any` whether some component has a goal with this number. */
static AleaStatus plan_counter(Controller *controller, uint32_t counter, bool *any, Context *ctx) {
  const Model *model = controller->product->model;
  SCOPED(bitset_free) Bitset arrived = {0};
  TRY(bitset_init(&arrived, model_size(model), false, ctx));
  PUSH(controller->attractor, NULL);
  NEW_NONE(controller->attractor.items[counter], model_size(model));
  uint32_t *attractor = controller->attractor.items[counter];
  *any = false;
  EACH_MEMBER (choice, &controller->staying) {
    uint32_t state = graph_owner(controller->graph, choice);
    Goal goal = goal_of(controller, state, counter);
    *any |= goal.event != NONE;
    if (bitset_has(&arrived, state) || !meets(controller, choice, goal)) continue;
    bitset_add(&arrived, state);
    attractor[state] = choice;
  }
  return attractor_strategy(controller->graph, &model->numbers, &controller->staying, &arrived, attractor, ctx);
}

static AleaStatus plan_stays(Controller *controller, Context *ctx) {
  const AcceptingMecs *stays = controller->stays;
  TRY(bitset_init(&controller->staying, controller->product->model->rows.choice_count, false, ctx));
  TRY(bitset_init(&controller->staying_states, model_size(controller->product->model), false, ctx));
  for (uint32_t part = 0; part < stays->amount.count; part++) {
    if (!stays_in(controller, part)) continue;
    for (uint32_t i = 0; i < partition_size(&stays->best, part); i++)
      bitset_add(&controller->staying, partition_members(&stays->best, part)[i]);
  }
  bool more = !bitset_is_empty(&controller->staying);
  if (more) choices_add_owners(controller->graph, &controller->staying, &controller->staying_states);
  for (uint32_t counter = 0; more && !controller->omega->fair.words; counter++)
    TRY(plan_counter(controller, counter, &more, ctx));
  return ALEA_OK;
}

static AleaStatus number_memory(Controller *controller, uint32_t vector, uint32_t counter, uint32_t *memory,
                                Context *ctx) {
  return interner_add(&controller->memories, (Key){0, (uint32_t[]){vector, counter}, 2 * sizeof(uint32_t)}, memory,
                      ctx);
}

static AleaStatus add_position(Controller *controller, uint32_t state, uint32_t counter, uint32_t memory,
                               Context *ctx) {
  OmegaWitness *omega = controller->omega;
  uint32_t key[] = {product_base_state(controller->product, state), memory}, position;
  if (key[0] == NONE) return ALEA_OK;
  TRY(interner_add(&controller->table->positions, (Key){0, key, sizeof key}, &position, ctx));
  if (position < omega->position_state.count) return ALEA_OK;
  PUSH(omega->position_state, state);
  PUSH(omega->position_step, counter);
  return context_tick(ctx, 16);
}

static AleaStatus add_move(Controller *controller, uint32_t choice, uint32_t counter, Context *ctx) {
  const Product *product = controller->product;
  uint32_t memory;
  TRY(number_memory(controller, product->move_target.items[product->move.items[choice]], counter, &memory, ctx));
  /* If all is decided from the start, that memory has rows, which would repeat one action for ever. */
  const Rows *rows = &product->model->rows;
  bool decides = product_base_state(product, rows->transitions[rows->first_transition[choice]].target) == NONE;
  if (decides && controller->given_up != NONE) memory = controller->given_up;
  PUSH(controller->table->moves, (Move){product->origin.items[choice], memory});
  PUSH(controller->omega->move_choice, choice);
  EACH_TRANSITION (t, &product->model->rows, choice) TRY(add_position(controller, t->target, counter, memory, ctx));
  return ALEA_OK;
}

static AleaStatus add_staying_moves(Controller *controller, uint32_t state, uint32_t counter, Context *ctx) {
  if (controller->omega->fair.words) {
    EACH_CHOICE (choice, &controller->product->model->rows, state)
      if (bitset_has(&controller->staying, choice)) TRY(add_move(controller, choice, 0, ctx));
    return ALEA_OK;
  }
  uint32_t choice = controller->attractor.items[counter][state];
  Goal goal = goal_of(controller, state, counter);
  while (goal.event != NONE && meets(controller, choice, goal)) goal = goal_of(controller, state, ++counter);
  return add_move(controller, choice, goal.event == NONE ? 0 : counter, ctx);
}

/* Where the value is the worst possible, the inner strategy may cycle for ever, which would not be fair. */
static bool must_give_up(const Controller *controller, uint32_t state) {
  const OmegaWitness *omega = controller->omega;
  Interval bounds = omega->inner->values.bounds[state];
  return omega->fair.words && controller->is_ltl &&
         (omega->event_reward.maximise ? bounds.upper == 0 : bounds.lower == 1);
}

static AleaStatus add_moves(Controller *controller, uint32_t state, uint32_t counter, Context *ctx) {
  const Product *product = controller->product;
  const Strategy *inner = controller->inner;
  if (bitset_has(&controller->staying_states, state)) return add_staying_moves(controller, state, counter, ctx);
  if (must_give_up(controller, state)) {
    PUSH(controller->table->moves,
         (Move){product->base->rows.first_choice[product_base_state(product, state)], controller->given_up});
    PUSH(controller->omega->move_choice, NONE);
    return ALEA_OK;
  }
  uint32_t offset = strategy_choice_at(inner, state, counter) - inner->model->rows.first_choice[state];
  uint32_t next = inner->kind == STRATEGY_TIMED && counter + 1 < inner->memory ? counter + 1 : counter;
  if (strategy_controls(inner, state))
    return add_move(controller, product->model->rows.first_choice[state] + offset, next, ctx);
  EACH_CHOICE (choice, &product->model->rows, state) TRY(add_move(controller, choice, next, ctx));
  return ALEA_OK;
}

AleaStatus omega_strategy_build(Result *result, bool of_opponent, const Graph *graph, const AcceptingMecs *stays,
                                Context *ctx) {
  OmegaWitness *omega = result->witness.omega;
  if (omega->inner->strategy->kind == STRATEGY_PUMPING)
    return FAIL(ALEA_UNSUPPORTED, "negative rewards make this value diverge, and no finite memory attains it");
  Strategy **strategy = of_opponent ? &result->counter : &result->strategy;
  TRY(strategy_new(result->question.model, strategy, ctx));
  if (question_is_game(&result->question))
    TRY((of_opponent ? bitset_complement : bitset_copy)(&(*strategy)->others, &result->question.opponent, ctx));
  MoveTable *table = &(*strategy)->table;
  const Strategy *inner = of_opponent ? omega->inner->counter : omega->inner->strategy;
  SCOPED(controller_free)
  Controller controller = {
      omega,           result->question.objective == OBJECTIVE_LTL, &omega->product, stays, graph, inner, table,
      .given_up = NONE};
  omega->position_state.count = omega->position_step.count = omega->move_choice.count = 0;
  uint32_t start;
  TRY(plan_stays(&controller, ctx));
  TRY(number_memory(&controller, 0, 0, &start, ctx));
  if (omega->fair.words) {
    TRY(bitset_copy(&table->fair, &omega->fair, ctx));
    TRY(number_memory(&controller, NONE, 0, &controller.given_up, ctx));
  }
  for (uint32_t state = 0; state < omega->product.seed_count; state++)
    TRY(add_position(&controller, state, 0, start, ctx));
  PUSH(table->first_move, 0);
  for (size_t position = 0; position < omega->position_state.count; position++) {
    size_t first = table->moves.count;
    TRY(add_moves(&controller, omega->position_state.items[position], omega->position_step.items[position], ctx));
    for (size_t i = first; i < table->moves.count; i++)
      table->moves.items[i].probability = 1.0 / (double)(table->moves.count - first);
    PUSH(table->first_move, (uint32_t)table->moves.count);
  }
  (*strategy)->kind = STRATEGY_TABLE;
  (*strategy)->memory = interner_count(&controller.memories);
  return ALEA_OK;
}
