/* Each pose_ function states one kind of question on the product. `solve` answers that inner question, and the result
 * takes over its values and keeps it as the witness. */
#include "solve/omega.h"

#include "automata/ltl_to_ldba.h"
#include "model/builder.h"
#include "solve/omega_strategy.h"

AleaStatus event_init(Event *event, Language language, bool complemented, uint32_t limit, Context *ctx) {
  if (language.ltl) {
    SCOPED(ltl_free) Ltl ltl = {0};
    TRY(ltl_copy(&ltl, language.ltl, ctx));
    Formula f = complemented ? ltl_not(&ltl, ltl.root) : ltl.root;
    TRY(ltl_check(&ltl));
    event->sense = complemented ? SENSE_COMPLEMENT : SENSE_SAME;
    return ltl_translate(&ltl, f, limit, &event->generator, ctx);
  }
  event->sense = complemented ? SENSE_OPPOSITE : SENSE_SAME;
  TRY(automaton_generator(language.automaton, limit, &event->generator, ctx));
  Guessing guessing = event->generator->guessing;
  bool serves = guessing == GUESSES_NOTHING || (guessing == GUESSES_BY_JUMPS && !complemented);
  return serves ? ALEA_OK : generator_determinise(&event->generator, ctx);
}

static AleaStatus indicator(void *data, const uint8_t *holds, mpq_ptr reward, Context *ctx) {
  (void)data, (void)ctx;
  mpq_set_ui(reward, holds[0], 1);
  return ALEA_OK;
}

/* A maximum is the probability of reaching an end component that satisfies the event. A minimum is that of avoiding
 * all those that violate it. The reward is the indicator of the event, so its id, 0 or 1, is compared with
 * `maximise`. */
static AleaStatus pose_probability(OmegaWitness *omega, const Graph *graph, const AcceptingMecs *mecs, Context *ctx) {
  bool maximise = omega->event_reward.maximise;
  TRY(result_new(omega->product.model, maximise ? OBJECTIVE_REACH : OBJECTIVE_SAFETY, maximise, &omega->inner, ctx));
  Question *question = &omega->inner->question;
  for (uint32_t part = 0; part < mecs->amount.count; part++)
    for (uint32_t i = 0; mecs->amount.items[part] == maximise && i < partition_size(&mecs->best, part); i++)
      bitset_add(&question->stop, graph_owner(graph, partition_members(&mecs->best, part)[i]));
  return maximise ? question_pay_in(question, &question->stop, ctx) : ALEA_OK;
}

/* Copies the product, and adds a last choice to one state of each best end component, which leads to a final state that
 * pays its reward. The final state of amount i is the product's size plus i. */
static AleaStatus add_final_states(const OmegaWitness *omega, const uint32_t *reward_at, Builder *builder,
                                   Context *ctx) {
  const Model *product = omega->product.model;
  uint32_t size = model_size(product), finals = numbers_count(&omega->event_reward.amounts);
  TRY(builder_init(builder, MODEL_MDP, ctx));
  Model *model = builder->model;
  TRY(numbers_copy(&model->numbers, &product->numbers, ctx));
  for (size_t i = 0; i < product->initial.count; i++) PUSH(model->initial, product->initial.items[i]);
  for (uint32_t state = 0; state < size; state++) {
    EACH_CHOICE (choice, &product->rows, state)
      TRY(builder_copy_choice(builder, &product->rows, choice, ABSENT_ID, ctx));
    if (reward_at[state] != NONE) {
      TRY(builder_add(builder, size + reward_at[state], NUMBER_ONE, ctx));
      TRY(builder_end_choice(builder, ABSENT_ID, ctx));
    }
    TRY(builder_end_state(builder, ctx));
  }
  for (uint32_t i = 0; i < finals; i++) TRY(builder_end_state(builder, ctx));
  builder_finish(builder);
  return model_number_states(model, "product state", ctx);
}

/* Staying in an end component for ever becomes a step to a final state. Every run must stay somewhere, so only the
 * strategies that reach a final state almost surely count, which is a shortest path problem. */
static AleaStatus pose_events(OmegaWitness *omega, const Graph *graph, const AcceptingMecs *mecs, Context *ctx) {
  uint32_t size = model_size(omega->product.model);
  SCOPED(builder_free) Builder builder = {0};
  OWNED uint32_t *reward_at = NULL;
  NEW_NONE(reward_at, size);
  for (uint32_t part = 0; part < mecs->amount.count; part++)
    if (mecs->amount.items[part] != NONE)
      reward_at[graph_owner(graph, partition_members(&mecs->best, part)[0])] = mecs->amount.items[part];
  TRY(add_final_states(omega, reward_at, &builder, ctx));
  TRY(result_new(builder.model, OBJECTIVE_SHORTEST_PATH, omega->event_reward.maximise, &omega->inner, ctx));
  Question *question = &omega->inner->question;
  TRY(numbers_copy(&question->amounts, &omega->event_reward.amounts, ctx));
  NEW(question->payoff, question->stop.size);
  for (uint32_t state = size; state < question->stop.size; state++) bitset_add(&question->stop, state);
  for (uint32_t state = 0; state < size; state++)
    if (reward_at[state] != NONE) question->payoff[size + reward_at[state]] = reward_at[state];
  return ALEA_OK;
}

/* The decided states in which the event holds, or those in which it does not. */
static void add_decided(const Product *product, bool rejected, Bitset *states) {
  for (uint32_t state = 0; state < states->size; state++)
    if (product_is_decided(product, state, rejected)) bitset_add(states, state);
}

/* Reading the letter of step n takes the product's step n + 1. */
static AleaStatus pose_horizon(OmegaWitness *omega, const Query *query, Context *ctx) {
  SCOPED(bitset_free) Bitset winning = {0};
  TRY(result_new(omega->product.model, OBJECTIVE_REACH, omega->event_reward.maximise, &omega->inner, ctx));
  Question *question = &omega->inner->question;
  question->horizon = query->horizon + 1;
  add_decided(&omega->product, omega->is_safety, &question->stop);
  TRY((omega->is_safety ? bitset_complement : bitset_copy)(&winning, &question->stop, ctx));
  return question_pay_in(question, &winning, ctx);
}

/* The step that reads the deciding letter is not paid for. */
static AleaStatus pose_cost(OmegaWitness *omega, const Question *in_base, Context *ctx) {
  const Product *product = &omega->product;
  const Rows *rows = &product->model->rows;
  TRY(result_new(product->model, OBJECTIVE_REACH_REWARD, omega->event_reward.maximise, &omega->inner, ctx));
  Question *question = &omega->inner->question;
  add_decided(product, false, &question->stop);
  TRY(numbers_copy(&question->amounts, &in_base->amounts, ctx));
  NEW(question->reward, rows->choice_count);
  for (uint32_t choice = 0; choice < rows->choice_count; choice++)
    if (product->origin.items[choice] != NONE && !rows_stays_in(rows, choice, &question->stop))
      question->reward[choice] = in_base->reward[product->origin.items[choice]];
  return ALEA_OK;
}

/* A product state has the priority of its automaton's state. Adding 1 complements the parity condition. */
static AleaStatus pose_parity(OmegaWitness *omega, const Event *event, Context *ctx) {
  const Product *product = &omega->product;
  NEW(product->model->priority, model_size(product->model));
  for (uint32_t state = 0; state < model_size(product->model); state++)
    product->model->priority[state] =
        generator_priority(event->generator, product_automaton_state(product, product_vector(product, state), 0)) +
        (event->sense != SENSE_SAME);
  return result_new(product->model, OBJECTIVE_PARITY, omega->event_reward.maximise, &omega->inner, ctx);
}

static AleaStatus mark_opponent_states(const Question *question, OmegaWitness *omega, Context *ctx) {
  Bitset *opponent = &omega->inner->question.opponent;
  TRY(bitset_init(opponent, model_size(omega->product.model), false, ctx));
  for (uint32_t state = 0; state < opponent->size; state++) {
    uint32_t base = product_base_state(&omega->product, state);
    if (base != NONE && question_is_opponent(question, base)) bitset_add(opponent, state);
  }
  return ALEA_OK;
}

static AleaStatus prepare_game(const Query *query, Context *ctx) {
  if (query->events.fair || query->events.product.hidden_states || query->events.product.hidden_actions)
    return FAIL(ALEA_UNSUPPORTED, "fairness and hidden steps are for one player, and this is a game");
  return query->objective == OBJECTIVE_LTL
             ? generator_state_based_parity(&query->events.product.events[0].generator, ctx)
             : ALEA_OK;
}

static AleaStatus note_product(Result *result, const Query *query, Context *ctx) {
  static const char *const kinds[] = {"deterministic", "limit-deterministic"};
  const Product *product = &result->witness.omega->product;
  for (uint32_t i = 0; i < product->event_count; i++) {
    const Event *event = &query->events.product.events[i];
    Phrase subject = {0};
    phrase_append(&subject, product->event_count > 1 ? "%sevent %u" : "%sthe event",
                  event->sense == SENSE_SAME ? "" : "the complement of ", i + 1);
    TRY(result_add_step(result, ctx, "A %s automaton%s tracks %s.",
                        kinds[event->generator->guessing != GUESSES_NOTHING],
                        question_is_game(&result->question) ? ""
                        : event->generator->source          ? ", determinised from the given one,"
                                                            : "",
                        subject.text));
  }
  return result_add_step(result, ctx, "The product, built as far as runs can go, has %s and meets %s of the automat%s.",
                         phrase_count(model_size(product->model), "state").text,
                         phrase_count(interner_count(&product->vectors), "state").text,
                         product->event_count > 1 ? "a" : "on");
}

static AleaStatus find_accepting_mecs(Result *result, const Query *query, Graph *graph, AcceptingMecs *mecs,
                                      Context *ctx) {
  OmegaWitness *omega = result->witness.omega;
  TRY(graph_init(graph, &omega->product.model->rows, NULL, ctx));
  TRY(accepting_mecs_find(&omega->product, graph, query->events.fair, &omega->event_reward, mecs, ctx));
  if (query->events.checks_monotony) TRY(event_reward_check_monotony(&omega->event_reward, ctx));
  uint32_t accepting = 0;
  for (size_t i = 0; i < mecs->amount.count; i++) accepting += mecs->amount.items[i] == omega->event_reward.maximise;
  Phrase count = phrase_count(mecs->amount.count, "maximal end component");
  const char *fair = query->events.fair ? "fair " : "";
  if (query->objective == OBJECTIVE_EVENTS)
    return result_add_step(result, ctx, "It has %s, each worth the best set of events that a %srun can satisfy there.",
                           count.text, fair);
  return result_add_step(result, ctx, "It has %s; in %u a %srun can stay and %s the event.", count.text, accepting,
                         fair, omega->event_reward.maximise ? "satisfy" : "violate");
}

static AleaStatus adopt_inner(Result *result, Context *ctx) {
  const Product *product = &result->witness.omega->product;
  const Result *inner = result->witness.omega->inner;
  Values *values = &result->values;
  TRY(values_init(values, model_size(product->base), ctx));
  for (uint32_t state = 0; state < values->count; state++) {
    values->bounds[state] = (Interval){-INFINITY, INFINITY};
    if (state < product->seed_count) TRY(values_copy_state(values, state, &inner->values, state, ctx));
  }
  for (size_t i = 0; i < product->base->initial.count; i++)
    TRY(values_copy_state(values, product->base->initial.items[i].target, &inner->values,
                          product->model->initial.items[i].target, ctx));
  for (size_t i = 0; i < inner->steps.count; i++) PUSH(result->steps, inner->steps.items[i]);
  result->stats = inner->stats;
  return ALEA_OK;
}

static AleaStatus start_witness(Result *result, const Query *query, Context *ctx) {
  const QueryEvents *events = &query->events;
  result->witness.kind = WITNESS_PRODUCT;
  NEW(result->witness.omega, 1);
  OmegaWitness *omega = result->witness.omega;
  EventReward *reward = &omega->event_reward;
  omega->is_safety = query->objective == OBJECTIVE_BOUNDED_LTL && events->is_safety;
  if (events->fair) TRY(bitset_copy(&omega->fair, events->fair, ctx));
  TRY(event_reward_init(reward, events->product.event_count, query->maximise, ctx));
  reward->function = events->reward ? events->reward : indicator;
  reward->data = events->data;
  for (uint32_t i = 0; events->reward && i < reward->event_count; i++)
    reward->complemented[i] = events->product.events[i].sense != SENSE_SAME;
  return ALEA_OK;
}

static AleaStatus pose_inner(Result *result, const Query *query, Graph *graph, AcceptingMecs *mecs, Context *ctx) {
  OmegaWitness *omega = result->witness.omega;
  if (query->objective == OBJECTIVE_BOUNDED_LTL) return pose_horizon(omega, query, ctx);
  if (query->objective == OBJECTIVE_COSAFE_REWARD) return pose_cost(omega, &result->question, ctx);
  if (question_is_game(&result->question)) return pose_parity(omega, query->events.product.events, ctx);
  TRY(find_accepting_mecs(result, query, graph, mecs, ctx));
  if (query->objective == OBJECTIVE_LTL) return pose_probability(omega, graph, mecs, ctx);
  omega->event_reward.function = NULL; /* the caller's function does not outlive the query */
  return pose_events(omega, graph, mecs, ctx);
}

AleaStatus solve_omega(Result *result, const Query *query, const SolveOptions *options, Context *ctx) {
  double start = clock_seconds();
  SCOPED(graph_free) Graph graph = {0};
  SCOPED(accepting_mecs_free) AcceptingMecs mecs = {0};
  ProductSpec plan = query->events.product;
  plan.from_every_state = !options->initial_only;
  plan.stop_when_decided = query->objective == OBJECTIVE_BOUNDED_LTL || (!plan.hidden_states && !plan.hidden_actions);
  TRY(start_witness(result, query, ctx));
  OmegaWitness *omega = result->witness.omega;
  if (question_is_probability(&result->question)) result_narrow_bounds(result, (Interval){0, 1});
  bool is_game = question_is_game(&result->question);
  if (is_game) TRY(prepare_game(query, ctx));
  TRY(product_build(query->model, &plan, &omega->product, ctx));
  TRY(note_product(result, query, ctx));
  TRY(pose_inner(result, query, &graph, &mecs, ctx));
  omega->inner->is_inner = true;
  if (is_game) TRY(mark_opponent_states(&result->question, omega, ctx));
  AleaStatus status = solve(omega->inner, options, ctx);
  result_narrow_bounds(result, omega->inner->reached);
  TRY(status);
  TRY(adopt_inner(result, ctx));
  if (!options->without_strategy && is_game) TRY(omega_strategy_build(result, true, &graph, &mecs, ctx));
  if (!options->without_strategy) TRY(omega_strategy_build(result, false, &graph, &mecs, ctx));
  result->stats.seconds = clock_seconds() - start;
  return ALEA_OK;
}
